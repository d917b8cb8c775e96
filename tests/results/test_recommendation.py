"""What the findings say, on rows whose answer is plain."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from gmrfbench.results.figures.frontiers import draw_frontier
from gmrfbench.results.parts import Parts
from gmrfbench.results.schema import to_frame

SETTING = {
    "process": "poisson",
    "n": 100,
    "nodes": 100,
    "window": "square",
    "field": "selection",
    "correlation": "exponential",
    "snr_db": 0,
    "measure": "kl",
    "status": "ok",
    "value": 0.1,
    "edges": 99,
    "truth": "full",
    "false_alarm": 0.01,
    "log10_miss_best": -2,
}
GRAPHS = {"nng": (0.4, 1e-4), "mst": (1 / 1.12, 1e-3), "delaunay": (0.999, 0.06)}


def rows(detectors, **changes):
    made = []
    for name, (efficiency, seconds) in detectors.items():
        detector = {"field": name} if name in ("full", "vecchia") else {"graph": name}
        made.append(SETTING | detector | {"efficiency": efficiency, "seconds": seconds} | changes)
    return made


def findings(*groups):
    return Parts(to_frame(row for group in groups for row in group)).findings()


def test_the_first_finding_says_which_to_use_and_what_speed_costs():
    assert findings(rows(GRAPHS))[0] == (
        "Use `delaunay`, the most efficient: it needs about 0.1% more sensors than the best "
        "detector. For more speed, `mst` needs about 12% more sensors than the best detector, and "
        "is 60 times faster than `delaunay`. Faster still, `nng` needs about 2.5 times as many "
        "sensors as the best detector, and is 600 times faster than `delaunay`."
    )


def test_the_fastest_that_is_good_enough_wins():
    first = findings(rows(GRAPHS | {"mst": (0.99, 1e-3)}))[0]
    assert first.startswith("Use `mst`: it needs about 1.0% more sensors")


def test_a_cost_is_the_worst_over_the_strengths():
    strong = rows({name: (0.999, time) for name, (_, time) in GRAPHS.items()}, snr_db=20)
    said = findings(strong, rows(GRAPHS))
    assert said[0] == findings(rows(GRAPHS))[0]
    assert "SNR 0 dB" not in said[1] and "the worst over SNR (dB) from 0 to 20." in said[1]


def test_a_detector_that_missed_a_setting_is_named():
    said = findings(rows(GRAPHS), rows({"nng": (0.5, 1), "mst": (0.9, 1)}, snr_db=-5))
    assert said[1].endswith("Only some of these settings have `delaunay`.")


def test_a_tie_goes_to_the_faster():
    assert findings(rows({"gabriel": (0.881, 1), "mst": (0.88, 0.1)}))[0].startswith("Use `mst`")


def test_a_setting_in_which_all_nearly_guess_decides_nothing():
    alike = {"nng": (0.1, 1e-4), "mst": (0.99, 1e-3), "delaunay": (0.2, 0.06)}
    weak = rows(alike, snr_db=-30, log10_miss_best=-0.005)
    assert findings(weak)[0].startswith("No detector is recommended")
    assert findings(weak, rows(GRAPHS))[0] == findings(rows(GRAPHS))[0]


@pytest.mark.parametrize(
    ("note", "alarm"),
    [
        ("no miss: too many", "no efficiency in 3 cases with a truth. The commonest reason: too"),
        ("most edges' correlations are near 0", "In 3 cases the correlation's range is so far"),
    ],
)
def test_what_spoils_the_comparison_is_said_first(note, alarm):
    [said] = Parts(to_frame(rows(GRAPHS, notes=f"another | {note}"))).alarms()
    assert alarm in said


@pytest.mark.parametrize(
    ("seconds", "opening"), [(0.001, "At this size use the true field"), (1, "Use `vecchia`")]
)
def test_the_true_field_is_recommended_only_where_it_is_faster(seconds, opening):
    first = findings(rows({"mst": (0.8, 1e-4), "vecchia": (0.9999, 0.01), "full": (1, seconds)}))[0]
    assert first.startswith(opening) and "The best graph is `mst`" in first


def test_detectors_in_different_truths_are_never_ranked():
    # A truth that follows the detector's graph is another for each.
    each_its_own = [
        row | {"truth": "", "truth_correlation": "gaussian", "log10_miss_best": -1 - at}
        for at, row in enumerate(rows(GRAPHS))
    ]
    named = [rows({"nng": (0.9, 1)}), rows({"mst": (0.5, 2)}, truth="vecchia", log10_miss_best=-3)]
    for groups in ([each_its_own], named):
        said = findings(*groups)
        assert "none is recommended" in said[0] and 'truth = "full"' in said[0]
        assert not any("Use " in text or "faster" in text for text in said)


def test_without_a_truth_no_value_is_called_better_and_the_loss_has_no_snr():
    plain = pd.DataFrame(rows(GRAPHS, truth="", false_alarm=None, efficiency=None))
    parts = Parts(to_frame(plain.assign(approximation_loss=[3, 2, 1]).to_dict("records")))
    closest, warning = parts.findings()[:2]
    assert "`delaunay` is closest" in closest and 'add `truth = "full"`' in warning
    assert "SNR" not in closest + parts.tables(for_paper=True)["graphs"].caption


def test_efficiencies_that_differ_only_by_rounding_are_drawn_level():
    parts = Parts(to_frame(rows({"nng": (1 - 1e-10, 0.1), "mst": (1, 1)})))
    axes = Figure().subplots()
    draw_frontier(axes, parts.efficiencies[0], "seconds", parts.looks)
    low, high = axes.get_ylim()
    assert low <= 0.999 and high > 1
