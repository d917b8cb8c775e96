"""Which sensors share a site, and what a layout remembers of its source."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components

import gmrfbench as gb
from gmrfbench.studies.keys import _digest_of

SURVEY = [(450799.22, 5501322.9), (450799.22, 5501322.900000001), (450799.22, 5501322.901)]


@pytest.mark.parametrize(
    ("layout", "sites"),
    [
        (gb.Layout(SURVEY), [0, 0, 1]),
        (gb.Layout([(0.1 + 0.2, 5), (0.3, 5), (0.1 + 0.2 - 0.3, 5), (-0.0, 5)]), [0, 0, 1, 1]),
        (gb.Layout([(0, 0), (1e-12, 0), (0, 1e-12), (0, 0), (1e20, 0)]), [0, 1, 2, 0, 3]),
        (gb.Layout([(1, 1), (1 + 1e-12, 1), (1, 1 + 1e-14)]), [0, 1, 2]),
        (
            gb.Layout([(20.1, 7), (380.1, 7), (-339.9, 7), (20.1 + 1e-10, 7)], "sphere"),
            [0, 0, 0, 1],
        ),
        (gb.Layout([(0, 3), (np.nextafter(7, 0), 3), (6.9, 3)], "torus", period=7), [0, 0, 1]),
    ],
)
def test_only_rounding_joins_sensors(layout, sites):
    assert layout.sites()[1].tolist() == sites


def test_a_chain_of_rounding_steps_is_not_one_site():
    x = 2.0**52 + np.array([*range(50), 7])
    assert gb.Layout(np.c_[x, x]).sites()[1].tolist() == [*range(50), 7]


@pytest.mark.parametrize("others", [0, 10_000])
@pytest.mark.parametrize("on_a_lattice", [False, True])
def test_sites_match_all_pairs_in_any_row_order(on_a_lattice, others):
    rng = np.random.default_rng(0)
    sites = rng.integers(1, 7, (30, 2)) / 10 if on_a_lattice else rng.uniform(0.1, 1, (30, 2))
    points = 1e6 * sites[rng.integers(30, size=60)]
    points = np.nextafter(points, points + rng.integers(-1, 2, points.shape))
    near = np.abs(points[:, None] - points).max(axis=2) < 1e-6
    expected = connected_components(near)[1]
    site = gb.Layout(np.vstack([points, rng.uniform(0, 1e6, (others, 2))])).sites()[1]
    assert np.array_equal(site, np.append(expected, expected.max() + 1 + np.arange(others)))


def test_detect_averages_sensors_a_rounding_step_apart():
    rng = np.random.default_rng(0)
    points = np.vstack([SURVEY[:2], SURVEY[0] + rng.uniform(-50, 50, (30, 2))])
    exact, values = np.vstack([points[0], points[0], points[2:]]), rng.normal(size=32)
    found, expected = (gb.detect(each, values, permutations=19) for each in (points, exact))
    assert "averaged the readings of sensors at one site: rows 0, 1" in found.notes
    assert np.array_equal(found.denoised, expected.denoised)


def test_a_model_refuses_a_table_with_such_sensors_as_it_does_exact_repeats():
    sensors = gb.read_sensors(pd.DataFrame(SURVEY, columns=["x", "y"]))
    assert "rows 0, 1 are only a rounding step apart, and share a site" in sensors.notes
    assert sensors.layout.points.tolist() == [list(SURVEY[row]) for row in (0, 0, 2)]
    with pytest.raises(gb.NoField, match="rows 0, 1 stand at one site"):
        gb.measure(
            "kl", points=sensors.layout, graph="mst", correlation="exponential:M=1", snr_db=0
        )


def labelled(**changes):
    source = {"ids": ["007", "b", "c"], "crs": "EPSG:3857", "source_points": np.eye(3)}
    return gb.Layout([(1, 1), (1, 1), (2, 3)], "sphere", **source | changes)


def test_ids_and_the_system_follow_their_sensors():
    merged = labelled().merge_sites()
    assert (merged.ids.tolist(), merged.crs) == (["007", "c"], "EPSG:3857")
    assert merged.source_points.tolist() == [[1, 0, 0], [0, 0, 1]]


def test_a_layout_copies_its_ids_and_source_points():
    ids, points = np.arange(3), np.ones((3, 2))
    layout = labelled(ids=ids, source_points=points)
    ids[:], points[:] = 9, 9
    assert (layout.ids.tolist(), layout.source_points.max()) == ([0, 1, 2], 1)


@pytest.mark.parametrize(
    "change", [{"ids": ["a"]}, {"ids": "abc"}, {"crs": 4326}, {"source_points": np.ones((3, 4))}]
)
def test_labels_that_do_not_fit_are_refused(change):
    with pytest.raises(gb.InputError, match=next(iter(change))):
        labelled(**change)


def test_scenarios_compare_and_pickle_with_labels():
    def scenario(layout):
        return gb.Scenario(points=layout, graph="mst", correlation="exponential")

    assert pickle.loads(pickle.dumps(scenario(labelled()))) == scenario(labelled())
    for change in ({"ids": [1, 2, 3]}, {"ids": None}, {"crs": None}, {"source_points": None}):
        assert scenario(labelled(**change)) != scenario(labelled())


def test_a_layout_that_was_pickled_without_labels_has_none():
    layout = gb.Layout([(0, 0), (1, 1)])
    for name in ("ids", "crs", "source_points"):
        del vars(layout)[name]
    assert pickle.loads(pickle.dumps(layout)).take(np.array([1])).ids is None


def test_labels_do_not_change_the_keys_of_stored_studies():
    assert _digest_of(labelled()) == _digest_of(gb.Layout(labelled().points, "sphere"))


def test_a_masked_coordinate_is_no_number():
    with pytest.raises(gb.InputError, match="see rows 1"):
        gb.Layout(np.ma.masked_equal([(0, 0), (-9, 1)], -9))


def test_a_model_on_bare_points_a_rounding_step_apart_names_them():
    points = [[450799.22, 5501322.9], [450790, 5501300], [450799.22, 5501322.900000001]]
    model = {"points": points, "graph": "mst", "variance_ratio": 2}
    with pytest.raises(gb.NoField, match="rows 0, 2 stand at one site"):
        gb.measure("kl", correlation="exponential:M=1", **model)
    assert gb.measure("kl", correlation="exponential:M=0.9", **model).value < 10
