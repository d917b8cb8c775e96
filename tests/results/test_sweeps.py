"""Any axis can be drawn, and what is exported suits a paper."""

import html
import re
import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.results import folder
from gmrfbench.results.parts import Parts
from gmrfbench.results.sweeps import chosen_sweep

TINY = {
    "process": "binomial",
    "n": 30,
    "replicates": 2,
    "correlation": "exponential:M=0.9",
    "snr_db": 0,
    "measure": "kl",
}
SNRS = [-10, -5, 0, 5, 10]
NOTE = "give --fast if λ < 2,\nor 50% of a_b"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    @gb.graph_plugin()
    def noted(layout):
        gb.note(NOTE)
        return gb.build_graph("nng", layout).edges

    study = {
        "process": "binomial",
        "n": 30,
        "replicates": 3,
        "graph": ["mst", noted, {"name": "knn", "k": [2, 3]}],
        "correlation": "exponential:M=0.9",
        "truth": "full",
        "snr_db": 0,
        "measure": "kl",
        "cases": [
            {"snr_db": SNRS},
            {"graph": "mst", "correlation": {"name": "exponential", "M": [0.3, 0.6]}},
            {"graph": "mst", "window": "disc", "n": 20},
        ],
    }
    out = tmp_path_factory.mktemp("run")
    gb.run(study, out=out, workers=1)
    return out


def test_each_varied_axis_is_drawn_or_said_not_to_be(run):
    page = html.unescape((run / "report.html").read_text())
    table = re.search(r'<table id="varied">(.*?)</table>', page, re.S)[1]
    cells = dict(re.findall(r"<code>(.*?)</code></td>\s*<td>.*?</td>\s*<td>(.*?)</td>", table))
    drawn = {"graph", "graph.k", "correlation", "correlation.M", "snr_db"}
    assert set(cells) == drawn | {"n", "window"}
    for name, cell in cells.items():
        links = re.findall(r'href="#(.*?)"', cell)
        assert bool(links) == (name in drawn) == ("no two cases" not in cell)
        assert all(f'id="{link}"' in page for link in links)
    assert 'id="figure-graphs"' in page and 'id="figure-correlations"' in page


def test_a_curve_holds_every_step_of_the_results_with_its_band(run):
    frame = folder.load(run).frame
    figure = Parts(frame).of_sweep(chosen_sweep(frame, "snr_db", "efficiency", "graph")).draw()
    [axes] = figure.axes
    mst = frame[: 4 * len(SNRS)].query("graph == 'mst'")
    assert len(axes.lines) == 4
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), mst[["snr_db", "efficiency"]])
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert band.min() == pytest.approx((mst["efficiency"] - mst["efficiency_margin"]).min())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("SNR (dB)", "efficiency")
    assert figure.legends[0].get_texts()[0].get_text() == "minimum spanning tree"
    caption = " ".join(figure.get_supxlabel().split())
    assert "30 sensors" in caption and "exponential correlation (M = 0.9" in caption


def test_the_frontier_has_all_costs_and_error_bars(run):
    frame = folder.load(run).frame
    for picture in Parts(frame).frontiers:
        panels = picture.draw().axes
        costs = ["time for one layout (ms)", "edges", "energy of fusion per sensor"]
        assert [axes.get_xlabel() for axes in panels] == costs
        bars = [np.ptp(bar.get_segments()[0][:, 1]) for bar in panels[1].collections]
        assert len(bars) == 4 and min(bars) > 0
    assert "SNR" not in picture.draw().get_supxlabel()  # the last is that of the loss


@pytest.mark.parametrize(("low", "high"), [(110, 450), (3.5e3, 1.2e7), (2.8e4, 1.9e5)])
def test_the_labels_of_a_frontiers_costs_do_not_touch(run, low, high):
    frame = folder.load(run).frame
    costs = np.where(frame["graph"] == "mst", low, high)
    figure = Parts(frame.assign(edges=costs, fusion_energy=costs)).frontiers[0].draw()
    figure.draw_without_rendering()
    for axes in figure.axes[1:]:
        left, right = axes.get_xlim()
        shown = [each for each in axes.get_xticklabels() if left <= each.get_position()[0] <= right]
        boxes = [each.get_window_extent() for each in shown]
        assert len(boxes) > 1 and all(one.x1 < other.x0 for one, other in pairwise(boxes))


def test_a_sweep_of_the_energy_says_what_a_hop_costs(run):
    [table] = gb.report(run, "markdown", x="k", y="fusion_energy")
    assert "at 1 d^2 for a hop" in table.read_text()


@pytest.mark.parametrize("name", ["k", "knn.k", "graph.k"])
def test_a_chosen_sweep_is_exported_as_a_figure_or_a_table(cli, run, name):
    [figure] = cli("report --json --y loss --x", name, run).json["files"]
    assert figure.endswith("approximation_loss-against-graph-k.png")
    [table] = gb.report(run, "markdown", x=name, y="value", by="snr_db")
    numbers = [line.strip("| ").split(" | ") for line in table.read_text().splitlines()[2:-2]]
    frame = folder.load(run).frame.set_index(["snr_db", "graph"]).sort_index()
    assert len(numbers) == 10
    for snr, k, value, _ in numbers:
        expected = frame.loc[(float(snr), f"knn:k={k}"), "value"].item()
        assert float(value) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--x process", "does not vary 'process'; it varies only n, "),
        ("--x snr_db --y loss", "does not depend on snr_db"),
        ("--x snr_db --y eficiency", "did you mean 'efficiency'"),
        ("--x snr_db --by snr_db", "different axes"),
        ("--x n", "no two cases"),
        ("--y value", "give --x"),
    ],
)
def test_a_sweep_that_cannot_be_drawn_is_refused(cli, run, options, cause):
    assert cause in cli("report", run, options).refusal


def test_exported_tables_have_words_and_keep_a_note_as_text(run):
    tables = {path.stem: path.read_text() for path in gb.report(run, "latex")}
    assert "minimum spanning tree" in tables["detectors"] and "knn:" not in "".join(tables.values())
    assert "Held fixed: binomial process" in tables["detectors"]
    assert r"give -{}-fast if $\lambda$ \textless{} 2, or 50\% of a\_b" in tables["notes"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles_without_a_package(run, tmp_path):
    tables = "".join(path.read_text() for path in gb.report(run, "latex"))
    paper = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


@pytest.mark.usefixtures("blank_pictures", "no_workers")
def test_a_word_is_an_axis_too(tmp_path):
    fields = {"name": "vecchia", "m": [1, 2], "order": ["maxmin", "rows"]}
    frame = gb.run(TINY | {"field": fields, "truth": "full"}, out=tmp_path, workers=1)
    assert "<code>field.order</code>" in (tmp_path / "report.html").read_text()
    [table] = gb.report(tmp_path, "markdown", x="m", by="order")
    lines = [line.strip("| ").split(" | ") for line in table.read_text().splitlines()[2:-2]]
    efficiency = frame.set_index("field")["efficiency"]
    assert len(lines) == 4
    for order, m, value, _ in lines:
        assert float(value) == pytest.approx(efficiency[f"vecchia:m={m},order={order}"], rel=1e-5)


@pytest.mark.usefixtures("no_workers")
def test_the_graph_of_a_truth_is_not_put_in_a_detectors_name():
    study = {"field": ["selection", "full"], "graph": ["nng", "mst"], "truth": "selection"}
    said = " ".join(gb.run(TINY | study, workers=1).findings)
    assert "`full`" in said and "full on" not in said and "the worst over" not in said
