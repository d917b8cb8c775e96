"""The folder of a fit: it comes back whole, or is refused by name."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.files.json_form import plain

HOSTILE = ["x,\n=1+1", "row", "'Zn\rµg"]
GIVEN = {"correlation": "exponential:a=0.5", "field_variance": 1, "noise_variance": 0.1}
PLUGIN = '''import numpy as np, gmrfbench as gb
@gb.correlation_plugin()
def mine(r):
    """Decays."""
    return np.exp(-r)
'''


@pytest.fixture(autouse=True)
def quick_page(monkeypatch):
    monkeypatch.setattr("gmrfbench.readings.fit_page.fit_page", lambda fit: "a page")


def survey(n=40):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.uniform(1, 9, (n, 5)), columns=["x", "y", *HOSTILE])
    frame[HOSTILE[0]] += 3 * np.sin(frame["x"]) ** 2
    frame.loc[[2, 5], HOSTILE[0]] = frame.loc[[5, 7], HOSTILE[1]] = np.nan
    return frame.assign(id=["007", "=A1", "NA", *map(str, range(n - 3))], sd=rng.uniform(1, 2, n))


@pytest.fixture
def folder(tmp_path):
    gb.fit(survey(), HOSTILE[0], out=tmp_path / "fit", **GIVEN)
    return tmp_path / "fit"


@pytest.mark.parametrize(
    "keywords",
    [
        {"log": True, "trend": "linear", "noise_scale": "sd", "folds": 2, "anisotropy": (0.5, 20)},
        GIVEN | {"field": "vecchia:m=5", "lon": "x", "lat": "y", "mean": 4},
        GIVEN | {"graph": [(row, row + 1) for row in range(39)], "noise_variance": 0},
    ],
)
def test_it_comes_back_and_predicts_the_same_to_the_last_digit(tmp_path, keywords):
    first = gb.fit(survey(), HOSTILE[:2], covariates=HOSTILE[2], id="id", out=tmp_path, **keywords)
    again = gb.load_fit(tmp_path)
    assert plain(again) == plain(first) and str(again) == str(first)
    assert again.values == tuple(HOSTILE[:2]) and again.scores == first.scores
    assert again.scenario.points.ids[:3].tolist() == ["007", "=A1", "NA"]
    for name in ("points", "rows", "crs", "source_points"):
        assert np.array_equal(*(getattr(each.scenario.points, name) for each in (first, again)))
    assert gb.measure("mi", again.scenario).value == gb.measure("mi", first.scenario).value
    if "graph" in keywords:  # own edges reach no new sites
        assert np.array_equal(again.scenario.graph.edges, first.scenario.graph.edges)
        return
    sites = gb.Layout([(2, 3), (7.5, 1)], first.scenario.points.space)
    asked = {"covariates": {HOSTILE[2]: [1, 2]}, "value": HOSTILE[1], "draws": 2}
    pd.testing.assert_frame_equal(
        again.predict(sites, **asked), first.predict(sites, **asked), check_exact=True
    )


def test_its_table_has_the_trend_and_the_residuals(tmp_path):
    frame = survey().rename(columns={HOSTILE[0]: "zinc"})
    found = gb.fit(frame, "zinc", out=tmp_path, **GIVEN)
    table = pd.read_csv(tmp_path / "sensors.csv", index_col="row")
    mean, readings = found.coefficients["intercept"], frame["zinc"].dropna()
    assert list(table.index) == list(readings.index)
    np.testing.assert_allclose(table["trend:zinc"], mean)
    np.testing.assert_allclose(table["residual:zinc"], readings - mean)


@pytest.mark.parametrize("name", ["fit.json", "sensors.csv"])
@pytest.mark.parametrize(
    "harm", [lambda text: text[: len(text) // 2], lambda text: text.replace("5", "6", 1), None]
)
def test_a_cut_edited_or_missing_file_is_refused_by_name(folder, name, harm):
    if harm is None:
        (folder / name).unlink()
    else:
        (folder / name).write_text(harm((folder / name).read_text()))
    with pytest.raises(gb.InputError, match=name):
        gb.load_fit(folder)


def test_a_newer_format_and_a_summary_without_its_seal_are_refused(folder):
    summary = json.loads((folder / "fit.json").read_text())
    (folder / "fit.json").write_text(json.dumps(summary | {"format": 3}))
    with pytest.raises(gb.InputError, match=r"format 3.*upgrade"):
        gb.load_fit(folder)
    del summary["checksum"]
    (folder / "fit.json").write_text(json.dumps(summary))
    with pytest.raises(gb.InputError, match="edited"):
        gb.load_fit(folder)


def test_a_missing_plugin_is_named_where_it_is_needed(cli, tmp_path):
    plugin, out = tmp_path / "mine.py", tmp_path / "fit"
    plugin.write_text(PLUGIN)
    gb.register(plugin)
    gb.fit(survey(), HOSTILE[0], out=out, **GIVEN | {"correlation": "mine"})
    gb.registry.registry.cache_clear()
    with pytest.raises(gb.InputError, match=r"correlation plugin 'mine'.*gb\.register"):
        gb.load_fit(out)
    assert "--plugin" in cli("measure kl --model", out).refusal
    assert cli("measure kl --correlation exponential --model", out).status == 0
    assert cli("measure kl --model", out, "--plugin", plugin).status == 0


def test_only_its_own_files_are_replaced_and_never_its_model(folder, tmp_path):
    shutil.rmtree(folder / ".gmrfbench")  # as in a copy of the visible files
    (folder / "fit.html").unlink()
    gb.fit(survey(), HOSTILE[1], out=folder, **GIVEN)
    assert gb.load_fit(folder).values == (HOSTILE[1],)
    with pytest.raises(gb.InputError, match="input"):
        gb.fit(survey(), model=folder, out=folder)
    (tmp_path / "sensors.csv").write_text("mine")
    with pytest.raises(gb.InputError, match="in the way"):
        gb.fit(survey(), HOSTILE[0], out=tmp_path)
