// Sorts and filters the table of cases. Only the first rows are laid out until all are asked for.
const table = document.getElementById("cases");
const [filter, shown, all] = ["filter", "shown", "all"].map(id => document.getElementById(id));
const headings = [...table.tHead.rows[0].cells];
const rows = [...table.tBodies[0].rows].map(element => {
  const cells = [...element.cells].map(cell => cell.textContent);
  const text = cells.join(" ").toLowerCase();
  return { element, cells, text, words: new Set(text.split(/[\s:,]+/)) };
});
const known = new Set(rows.flatMap(row => [...row.words]));
const collator = new Intl.Collator("en", { numeric: true });
let most = 100;

function show() {
  // A whole word matches only itself, so that "kl" leaves out "reverse-kl".
  const wanted = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (row, word) => (known.has(word) ? row.words.has(word) : row.text.includes(word));
  let count = 0;
  for (const row of rows) {
    row.element.hidden = !wanted.every(word => has(row, word)) || ++count > most;
  }
  shown.textContent = `Showing ${Math.min(count, most)} of ${count}`;
  all.hidden = count <= most;
}

function sort(heading, column) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const value = text => Number(text.replace("inf", "Infinity"));
  const numeric = heading.classList.contains("number");
  const order = numeric ? (a, b) => value(a) - value(b) || 0 : collator.compare;
  rows.sort((first, second) => {
    const a = first.cells[column], b = second.cells[column];
    return a && b ? sign * order(a, b) : !a - !b; // empty cells go last
  });
  for (const other of headings) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  table.tBodies[0].replaceChildren(...rows.map(row => row.element));
  show();
}

headings.forEach((heading, column) => {
  heading.tabIndex = 0;
  heading.onclick = () => sort(heading, column);
  heading.onkeydown = event => event.key === "Enter" && sort(heading, column);
});
filter.oninput = show;
all.onclick = () => {
  most = Infinity;
  show();
};
show();
