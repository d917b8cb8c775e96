"""The verdict on many snapshots."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmrfbench as gb
from gmrfbench.readings import figures
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics
from gmrfbench.readings.several import Evidence, adjusted_p_values

from independent import twins

POINTS = twins.uniform(150)
QUICK = {"graph": "mst", "correlation": "exponential:M=1,a=0.5", "snr_db": 0}


def snapshots(with_field, count=60):
    rng = np.random.default_rng(0)
    root = np.linalg.cholesky(np.exp(-gb.Layout(POINTS).distance_matrix() / 2))
    readings = rng.standard_normal((count, 150))
    readings[with_field] += 3 * rng.standard_normal((len(with_field), 150)) @ root.T
    return readings


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("with_field", [[41], list(range(1, 60))])
def test_plain_fields_are_found_among_sixty(with_field, gaps):
    readings = snapshots(with_field)
    if gaps:
        readings[np.arange(60), np.arange(60)] = np.nan
    found = gb.detect(POINTS, readings, **QUICK)
    named = {at for at, each in enumerate(found) if each.adjusted_p_value <= 0.05}
    assert named <= set(with_field)
    assert len(named) > 0.9 * len(with_field)
    assert min(each.adjusted_p_value for each in found) == 0.001
    for each in found:
        assert each.p_value <= each.adjusted_p_value <= 60 * each.p_value + 1e-12


def test_copies_of_one_column_cost_nothing():
    values = snapshots([], 1)[0]
    alone = gb.detect(POINTS, values, **QUICK)
    copies = gb.detect(POINTS, [values, 3 * values + 1, -values], **QUICK)
    assert {each.adjusted_p_value for each in (alone, *copies)} == {alone.p_value}


@pytest.mark.parametrize("memory", [0, 0.9, 1])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_level_holds_where_snapshots_depend_on_each_other(memory, gaps):
    rng, count, runs, level = np.random.default_rng(3), 6, 300, 0.2
    kept = [np.flatnonzero(rng.random(30) > 0.15 * gaps) for _ in range(count)]
    graphs = [gb.build_graph("mst", POINTS[sensors]) for sensors in kept]
    scores = [score_statistics(each, gb.correlation("exponential:M=1,a=1")) for each in graphs]
    alarms = 0
    for seed in range(runs):
        values, evidence = rng.lognormal(size=30), []
        for sensors, graph, score in zip(kept, graphs, scores, strict=True):
            values = memory * values + (1 - memory) * rng.lognormal(size=30)
            residuals = Residuals.of(values[sensors], graph.layout, "mean")
            test = ScoreTest.of(score, residuals, 19, seed)
            evidence.append(Evidence(test.statistic, test.null, graph.layout))
        alarms += min(adjusted_p_values(evidence, seed)) <= level
    side = "greater" if gaps and memory else "two-sided"  # other gaps hide the dependence
    assert stats.binomtest(alarms, runs, level, alternative=side).pvalue > 0.005


def test_exact_p_values_get_bonferronis_product():
    found = gb.detect(POINTS, snapshots([], 3) * 1.1, mean=0, noise_sd=1, **QUICK)
    assert [each.adjusted_p_value for each in found] == [min(1, 3 * e.p_value) for e in found]


def test_the_page_the_command_and_its_json_agree(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "MOST_DRAWN", 1)
    frame = pd.DataFrame(snapshots([2], 4).T, columns=list("abcd"))
    frame.loc[5, "d"] = 99
    frame.assign(x=POINTS[:, 0], y=POINTS[:, 1]).to_csv(tmp_path / "data.csv", index=False)
    command = (
        "detect --value a --value b --value c --value d --graph mst --snr-db 0",
        "--correlation exponential:M=1,a=0.5",
        tmp_path / "data.csv",
    )
    text = cli(*command, "--out", tmp_path / "out").out
    page = (tmp_path / "out" / "detection.html").read_text()
    sentence = "Allowing for their number, there is a field in c (p = 0.001 for a field in any)."
    assert sentence in text
    assert sentence in page
    assert cli(*command, "--json").json["p_value"] == 0.001
    assert "<h2>c</h2>" in page
    assert "a wild value of d in row 5" in page
