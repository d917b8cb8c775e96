"""The misses and the efficiency that a study records."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.studies.study import read_study

from independent import fields, twins
from study_tools import SMALL

pytestmark = pytest.mark.usefixtures("no_workers")

POINTS, G = twins.uniform(30, 2), fields.bessel(0.9, 0.8)
MISSES = ["log10_miss", "log10_miss_promised", "log10_miss_best", "efficiency"]


def test_a_row_holds_the_misses_of_dense_algebra():
    study = {
        "field": ["vecchia:m=1", "full"],
        "truth": "full",
        "correlation": "bessel:M=0.9,alpha=0.8",
        "snr_db": -2,
        "false_alarm": [0.01, 0.2],
        "measure": "kl",
    }
    rows = gb.run(study, points=POINTS, workers=1).set_index(["field", "false_alarm"])
    d = cdist(POINTS, POINTS)
    true = fields.under_h1(fields.full(d, G), snr_db=-2)
    assumed = fields.under_h1(fields.vecchia(POINTS, d, G, 1, "maxmin"), snr_db=-2)
    assert len(rows) == 4 and rows["independent"].all()
    for alarm in (0.01, 0.2):
        pairs = (assumed, true), (assumed, assumed), (true, true)
        real, promised, best = (fields.log10_miss(*pair, alarm) for pair in pairs)
        found = rows.loc[("vecchia:m=1", alarm), MISSES].tolist()
        assert found == pytest.approx([real, promised, best, real / best], abs=1e-6)
        assert rows.loc[("full", alarm), MISSES].tolist() == pytest.approx(
            [best] * 3 + [1], abs=1e-6
        )


def test_a_process_gives_what_power_gives_and_a_margin():
    trial = {"truth": "full", "truth_correlation": "exponential:M=0.8", "false_alarm": 0.05}
    row = gb.run(SMALL | trial | {"replicates": 5}, workers=1).iloc[0]
    model = {key: value for key, value in SMALL.items() if key not in ("measure", "replicates")}
    result = gb.power(**model, **trial, replicates=5)
    assert row[MISSES].tolist() == pytest.approx([getattr(result, name) for name in MISSES])
    assert row["efficiency_margin"] == pytest.approx(2.7764451 * result.efficiency_stderr)


def test_a_case_without_misses_keeps_its_value_and_says_why():
    blocks = [{"n": np.inf, "truth": "full"}, {"truth": "spde"}, {}]
    rows = gb.run(SMALL | {"cases": blocks}, workers=1)
    assert rows["value"].notna().all() and rows[MISSES].isna().all(axis=None)
    assert "no miss: infinitely many" in rows["notes"][0]
    assert "no miss: " in rows["notes"][1] and "hidden observation" in rows["notes"][1]
    assert "no miss" not in rows["notes"][2]


def test_another_truth_is_not_taken_from_the_stored_cases(tmp_path):
    def run(truth):
        return gb.run(SMALL | {"truth": truth}, out=tmp_path, workers=1)

    first, other, again = run("full"), run("vecchia:m=1"), run("full")
    assert (other.attrs["reused"], again.attrs["reused"]) == (0, 1)
    assert first["efficiency"][0] == again["efficiency"][0] != other["efficiency"][0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"truth": "ful"}, "did you mean 'full'"), ({"false_alarm": 2}, "false_alarm")],
)
def test_a_bad_trial_is_refused_before_any_case(change, cause):
    with pytest.raises(gb.InputError, match=cause):
        read_study(SMALL | change)
