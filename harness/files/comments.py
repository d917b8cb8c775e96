"""Tells comments from rows whose id starts as a comment does, such as "#2,1,0,2"."""

from collections.abc import Iterator, Sequence

from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.files.cells import is_number, is_text
from gmrfbench.files.header import Head, Row, numeric_columns
from gmrfbench.files.names import axis_of, has_coordinates
from gmrfbench.files.records import is_bare_mark

CHOICES = ("skip", "data")


class Comments:
    """Judges a table's records that start with a comment mark, and remembers what it skipped.

    `choice` says what those are that fit the table. Without one they are skipped, and named.
    """

    def __init__(self, choice: str | None, head: Head, data: Sequence[Row], separator: str) -> None:
        self._choice, self._separator = choice, separator
        self._starts_with_id = not (head.names and axis_of(head.names[0]))
        self._numeric = numeric_columns(data)
        rows = [row for row in data if row.may_be_data] or data
        self._fewest = min(row.width for row in rows)
        self._most = max(len(head.names or ()), *(len(row.cells) for row in rows))
        self._doubtful_lines: list[int] = []
        self._skipped = 0

    def fits(self, cells: Sequence[str]) -> bool:
        """Whether these cells, the first of which has the mark, could be a row of the table."""
        if not self._starts_with_id or is_bare_mark(cells[0], self._separator):
            return False
        if not self._fewest <= len(cells) <= self._most:
            return False
        wanted = [cells[column] for column in self._numeric if 0 < column < len(cells)]
        return sum(map(is_number, wanted)) > sum(map(is_text, wanted))

    def keeps(self, line: int, cells: Sequence[str]) -> bool:
        """Decide whether the record on this line is data."""
        fits = self._choice != "skip" and self.fits(cells)
        if fits and self._choice == "data":
            return True
        if fits:
            self._doubtful_lines.append(line)
        else:
            self._skipped += 1
        return False

    def first_line(self, head: Head, rows: Sequence[Row]) -> int:
        """Return the first line of data, counting the marked rows that fit right above the rest."""
        first = head.first_line
        for row in reversed([row for row in rows if row.line < head.first_line]):
            if not row.is_comment or has_coordinates(row.cells):
                break
            if row.line != head.line and self.fits(row.marked_cells):
                first = row.line
        return first

    def notes(self) -> Iterator[str]:
        if lines := self._doubtful_lines:
            one = len(lines) == 1
            yield (
                f"skipped {counted(len(lines), 'comment')} that would fit the table: "
                f"{'line' if one else 'lines'} {listed(lines)}; if "
                f"{'it is a sensor' if one else 'they are sensors'}, "
                f"give {assigned('comments', 'data')}, and if not, {assigned('comments', 'skip')}"
            )
        if self._skipped:
            yield f"skipped the comment lines among the data ({self._skipped:,})"
