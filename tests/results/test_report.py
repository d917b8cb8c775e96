"""The page, its exports, and the comparison of stored runs."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmrfbench as gb
from gmrfbench.results import contests, views
from gmrfbench.results.schema import COLUMNS, FORMAT, to_frame
from gmrfbench.results.views import power_law

from study_tools import SMALL, STORED

SCRIPT, FORMULA = "<script>document.title&&alert(1)</script>", r"@SUM($1|\x$)"

# Uses the page as a reader would, and leaves what it saw for --dump-dom.
READER = """<script>
const column = name => {
  const at = headings.findIndex(heading => heading.textContent === name);
  return [...table.tBodies[0].rows].filter(r => r.offsetHeight).map(r => r.cells[at].textContent);
};
const heading = headings.find(each => each.textContent === "value (nats)");
const seen = {scripts: document.scripts.length, correlations: column("correlation")};
heading.click(); seen.rising = column("value (nats)");
heading.click(); seen.falling = column("value (nats)");
filter.value = "MST expon"; filter.dispatchEvent(new Event("input"));
seen.filtered = column("graph");
onload = () => {
  seen.pictures = [...document.images].map(image => image.naturalWidth);
  seen.fetched = performance.getEntriesByType("resource").length;
  document.body.textContent = JSON.stringify(seen);
};
</script></body>"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def fails(r):
        raise ValueError("<img src=x onerror=alert(1)>")

    odd = [
        gb.correlation_plugin(name=name)(lambda r: 0.4 * np.exp(-r)) for name in (SCRIPT, FORMULA)
    ]
    blocks = [
        {"n": [40, 160]},
        {"correlation": [*odd, gb.correlation_plugin()(fails)]},
        {"measure": "mi"},
    ]
    out = tmp_path_factory.mktemp("run")
    study = SMALL | {"title": SCRIPT, "graph": ["nng", "mst"], "cases": blocks}
    gb.run(study, out=out, workers=1)
    return out


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(STORED, tmp_path / "old")


def edited(source, target, change):
    content = json.loads((source / "run.json").read_text())
    content.pop("checksum", None)
    change(content)
    target.mkdir(exist_ok=True)
    (target / "run.json").write_text(json.dumps(content))
    return target


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_works_in_a_browser(run, tmp_path):
    page = tmp_path / "page.html"
    page.write_text((run / "report.html").read_text().replace("</body>", READER))
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ] + ["--no-sandbox"] * (os.geteuid() == 0)
    command = ["chromium", *flags, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))

    assert seen["scripts"] == 2 and seen["fetched"] == 0
    assert len(seen["pictures"]) == 8 and all(seen["pictures"])
    assert seen["correlations"].count(SCRIPT) == 2 and len(seen["correlations"]) == 12
    values = sorted(pd.read_csv(run / "results.csv")["value"].dropna())
    assert list(map(float, seen["rising"][:8])) == pytest.approx(values, rel=1e-5)
    assert seen["falling"] == seen["rising"][7::-1] + [""] * 4
    assert seen["filtered"] == ["mst"] * 3


def test_the_page_leads_with_findings_and_lists_what_went_wrong(run):
    page = (run / "report.html").read_text()
    assert "<img src=x" not in page and page.count("<script>") == 1
    text = html.unescape(page)
    assert (
        text.index("2 cases failed")
        < text.index("mst</code> is closest")
        < text.index('<img src="')
    )
    assert "no independent reference for 4 cases" in text and text.count("<td>ok †</td>") == 4
    assert "mi needs hidden observation" in text and "gb.run({'process': 'binomial'" in text


def test_no_text_in_the_csv_is_a_formula(run):
    frame = pd.read_csv(run / "results.csv")
    assert list(frame.columns) == list(COLUMNS)
    assert f"'{FORMULA}" in set(frame["correlation"])


def test_tables_and_figures_are_exported(cli, run):
    def export(form):
        return cli("report --json --format", form, run).json["files"]

    markdown = run / "tables" / "cases.md"
    assert str(markdown) in export("markdown")
    *lines, _, caption = markdown.read_text().splitlines()
    assert caption.startswith("Table: All cases") and "Held fixed: binomial process" in caption
    assert len(lines) == 14 and len({len(re.findall(r"(?<!\\)\|", line)) for line in lines}) == 1
    assert r"\<script\>" in markdown.read_text()
    assert str(run / "tables" / "cases.tex") in export("latex")
    assert r"@SUM(\$1\textbar{}\textbackslash{}x\$)" in (run / "tables" / "cases.tex").read_text()
    assert len(export("svg")) == 8
    assert "<script>" not in (run / "figures" / "graph-by-correlation.svg").read_text()
    assert "choose from html, latex" in cli("report --format docx", run).refusal


def made_up(**columns):
    usual = {"process": "p", "field": "selection", "graph": "g", "status": "ok", "value": 1.0}
    rows = pd.DataFrame(usual | columns)
    return to_frame(rows.to_dict("records"))


def test_the_frontier_holds_the_graphs_that_nothing_beats():
    frame = made_up(graph=list("abcd"), seconds=[1, 2, 3, 4], approximation_loss=[5, 3, 4, 3])
    [contest] = contests.by_loss(frame)
    assert set(contest.rows.loc[contest.frontier("seconds"), "graph"]) == {"a", "b"}


def test_the_error_is_that_of_one_layout_and_its_rate_is_fitted():
    n, draws = np.array([10, 100, 1000]), np.random.default_rng(0).normal(0.3, 1, 20)
    errors = draws * n[:, None] ** -0.5
    stderr = errors.std(axis=1, ddof=1) / np.sqrt(20)
    margin = stats.t(19).ppf(0.975) * stderr
    columns = {"n": n, "stderr": stderr, "margin": margin, "replicates": 20}
    rows = views.convergences(made_up(**columns, sampling_error=errors.mean(axis=1)), 1)[0].rows
    np.testing.assert_allclose(rows["error"], np.sqrt((errors**2).mean(axis=1)))
    assert power_law(rows["n"], rows["error"])[0] == pytest.approx(-0.5)

    rows = views.convergences(made_up(**columns), 1)[0].rows  # no limit: the spread alone
    band = np.sqrt(19 / np.array(stats.chi2(19).interval(0.95))) * errors[0].std()
    np.testing.assert_allclose(rows[["error_high", "error_low"]].iloc[0], band, rtol=1e-6)


def test_a_newer_or_damaged_run_is_refused(cli, old, tmp_path):
    newer = edited(old, tmp_path / "newer", lambda content: content.update(format=FORMAT + 1))
    for command in (("report", newer), ("compare", old, newer), ("run --out", newer)):
        assert f"format {FORMAT + 1}" in cli(*command).refusal
    assert "holds no run" in cli("report", tmp_path).refusal
    (old / "run.json").write_text('{"format": 1, "ro')
    assert "damaged" in cli("report", old).refusal


def test_compare_tells_each_kind_of_change(cli, run, tmp_path):
    def change(content):
        rows = content["rows"]
        rows[0]["value"] *= 1 + 1e-6
        rows[1] |= {"seed": 1, "value": rows[1]["value"] + rows[1]["stderr"]}
        rows[2] |= {"seed": 1, "value": rows[2]["value"] + 9 * rows[2]["stderr"]}
        rows[3] |= {"status": "failed", "value": None}
        rows[4]["graph"] = "other"
        for row in rows:
            row["seconds"] = row.get("seconds") and 2 * row["seconds"]

    other = edited(run, tmp_path / "other", change)
    result = cli("compare --json", run, other).json
    changes = [case["change"] for case in result["cases"]]
    assert changes == ["value", "noise", "value", "status", "only in a", *["none"] * 7, "only in b"]
    assert result["time_ratio"] == pytest.approx(2)
    printed = cli("compare", run, other).out
    assert printed.splitlines()[1].startswith("status") and "2.00 times as long" in printed
    assert "no case in common" in cli("compare", run, STORED).refusal
