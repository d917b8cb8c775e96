"""A background and unequal noise as axes of a study."""

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.results import folder, prose
from gmrfbench.results.axes import varied_axes
from gmrfbench.results.parts import Parts
from gmrfbench.results.sweeps import chosen_sweep, sweeps_along
from gmrfbench.studies.keys import Keys
from gmrfbench.studies.study import read_study

from independent import twins
from study_tools import SMALL

POINTS = twins.uniform(600, 1)
SITES = pd.DataFrame(POINTS, columns=["x", "y"]).assign(quality=np.linspace(0.5, 2, len(POINTS)))
OWN = {"points": SITES, "graph": "nng", "correlation": "exponential", "measure": "kl", "snr_db": 0}


def test_a_power_multiplies_only_the_cases_with_a_hidden_background():
    axes = {"background": ["none", "constant"], "background_db": [0, 10], "snr_db": 3}
    cases = [case.scenario for case in read_study(SMALL | axes).cases]
    found = [(each.snr_db, each.background is not None, each.background_db) for each in cases]
    assert found == [
        (None, False, None),
        (None, True, None),
        (3, False, None),
        (3, True, 0),
        (3, True, 10),
    ]


@pytest.mark.slow
def test_a_command_reads_the_column_and_its_rows_are_those_of_measure(cli, tmp_path):
    SITES.to_csv(tmp_path / "sites.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'graph = "nng"\ncorrelation = "exponential:a=2"\nmeasure = "kl"\nsnr_db = 0\n'
        'background = ["none", "exponential"]\nnoise_scale = "quality"\n'
    )
    out = tmp_path / "out"
    done = cli("run", tmp_path / "study.toml", "--points", tmp_path / "sites.csv", "--out", out)
    assert done.status == 0, done.err
    rows = pd.read_csv(out / "results.csv")
    model = gb.Scenario(points=POINTS, graph="nng", correlation="exponential:a=2", snr_db=0)
    for value, background in zip(rows["value"], (None, "exponential"), strict=True):
        own = gb.measure("kl", model, background=background, noise_scale=SITES["quality"])
        assert value == pytest.approx(own.value, rel=1e-10)
    assert list(rows["noise_scale"]) == ["quality"] * 2 and rows["numerical_error"].max() < 1e-9
    # Both are exponentials, and the background must not be given the field's decay.
    decay = dict(prose.parameters("background", "exponential", rows["resolved"][1]))["a"]
    assert own.model["background"].endswith(f"a={decay}") and decay != "2"


def test_the_noise_scale_is_drawn_where_it_has_an_effect(tmp_path, no_workers, blank_pictures):
    study = OWN | {"points": SITES[:30], "variance_ratio": 2, "noise_scale": ["none", "quality"]}
    gb.run(study, out=tmp_path)
    frame = folder.load(tmp_path).frame
    asked = chosen_sweep(frame, "noise_scale", "value", None)
    for sweep in (asked, *sweeps_along(frame, asked.x, varied_axes(frame))):
        assert sweep.rows["value"].nunique() == len(sweep.rows) == 2


def test_a_panel_says_that_it_has_no_background(tmp_path, no_workers, blank_pictures):
    axes = {"background": ["none", "constant"], "noise_scale": ["none", "quality"]}
    study = OWN | axes | {"points": SITES[:30], "graph": ["nng", "mst"], "snr_db": [0, 5]}
    gb.run(study, out=tmp_path)
    frame = folder.load(tmp_path).frame
    figure = Parts(frame).of_sweep(chosen_sweep(frame, "snr_db", "value", "graph")).draw()
    titles = [panel.get_title("left") for panel in figure.axes]
    assert titles[:2] == ["no background; equal noise", "noise scaled by quality; no background"]


def test_a_changed_column_is_computed_again():
    def key(sites):
        study = read_study(OWN | {"points": sites, "noise_scale": "quality"})
        return Keys({}, study.layout).of_case(study.cases[0])

    assert key(SITES) == key(SITES.copy()) != key(SITES.assign(quality=1))


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (SMALL | {"background_db": 3}, "background_db needs a background"),
        (SMALL | {"background": "constant", "background_db": 3}, "and hidden observation"),
        (SMALL | {"noise_scale": "quality"}, "column of the study's points, and it has none"),
        ({"noise_scale": "quality", "data": [{"file": SITES}]}, "for a data set, put it in its"),
        (OWN | {"noise_scale": [1, 2]}, "give the name of a column"),
        (OWN | {"noise_scale": "qualty"}, "did you mean 'quality'"),
        (OWN | {"points": POINTS, "noise_scale": "quality"}, "these points have no columns"),
        (OWN | {"points": SITES.assign(quality=0), "noise_scale": "quality"}, "must be from"),
    ],
)
def test_senseless_axes_are_refused(study, words):
    with pytest.raises(gb.InputError, match=words):
        read_study(study)
