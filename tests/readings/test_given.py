"""The forms in which readings come, and the sizes at which they are refused."""

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.readings import detector, limits

from independent import twins

PATH = [(x, 0) for x in range(6)]
QUICK = {"graph": "mst", "correlation": "exponential:M=1,a=0.5", "snr_db": 0}
MASKED = np.ma.masked_equal([1, 2, -9, 4, 3, 6], -9)
WHOLE = [1, 2, 3, 4, 5, 7]
WITH_A_GAP = [
    MASKED,
    MASKED.astype(np.float32),
    MASKED.astype(object),
    np.ma.masked_invalid([1, 2, np.inf, 4, 3, 6]),
    list(MASKED),
    MASKED.tolist(),
    (1, 2, pd.NA, 4, 3, 6),
    pd.Series([1, 2, pd.NA, 4, 3, 6]),
    pd.array([1, 2, pd.NA, 4, 3, 6], dtype="Int64"),
]


@pytest.mark.parametrize("values", WITH_A_GAP)
def test_every_kind_of_gap_is_dropped_or_refused(values):
    frame = pd.DataFrame(PATH, columns=["x", "y"])
    for found in (
        gb.detect(PATH, values, **QUICK),
        gb.detect(PATH, [WHOLE, values], **QUICK)[1],
        gb.detect(frame, (values, WHOLE), **QUICK)[0],
    ):
        assert found.readings.tolist() == [1, 2, 4, 3, 6]
        assert found.moran.i == pytest.approx(5 / 37)
        assert any(note.endswith(": row 2") for note in found.notes)
    with pytest.raises(gb.InputError, match="drop the gaps first: rows 2"):
        gb.moran(gb.build_graph("mst", PATH), values)


@pytest.mark.parametrize(
    "rows", [np.ma.vstack([MASKED, WHOLE]), pd.DataFrame([MASKED.tolist(), WHOLE], dtype="Float64")]
)
def test_gaps_in_a_matrix_of_snapshots(rows):
    assert [each.nodes for each in gb.detect(PATH, rows, **QUICK)] == [5, 6]


@pytest.mark.parametrize(
    "values",
    [
        np.arange(6) * 1j,
        [1j, 2, 3, 4, 5, 6],
        np.arange(6).astype("M8[D]"),
        [WHOLE, [1]],
        [10**400] * 6,
    ],
)
def test_what_is_no_real_number_is_refused(values):
    with pytest.raises(gb.InputError, match="must be numbers"):
        gb.detect(PATH, values, **QUICK)


def test_a_geoseries_keeps_its_degrees_and_its_rows():
    geopandas = pytest.importorskip("geopandas")
    places = geopandas.GeoSeries(geopandas.points_from_xy(range(6), [0] * 6), crs=4326)
    places[0] = None
    found = gb.detect(places, WHOLE, **QUICK | {"graph": [(0, 1), (1, 2), (4, 5)]})
    graph = found.field.graph
    assert graph.layout.rows[graph.edges].tolist() == [[1, 2], [4, 5]]
    assert graph.lengths == pytest.approx(111.195, abs=1e-3)


@pytest.fixture
def nothing_is_built(monkeypatch):
    def fail(*_):
        raise AssertionError("a graph was built before the refusal")

    monkeypatch.setattr(detector.Snapshot, "join", fail)


@pytest.mark.usefixtures("nothing_is_built")
@pytest.mark.parametrize(
    ("sensors", "snapshots", "keywords", "cause"),
    [
        (50_001, 1, {"graph": "delaunay"}, "with cycles takes at most 50,000 sensors"),
        (1000, 500_000, {}, "at most 100,000 snapshots"),
        (1000, 60_000, {}, "50,000,000 readings"),
        (10, 200, {"permutations": 10**6}, "at most `permutations=500000`"),
        (10, 1, {"false_alarm": 1e-9}, "no p-value below 1e-06"),
    ],
)
def test_limits_refuse_before_any_work(sensors, snapshots, keywords, cause):
    readings = np.broadcast_to(
        np.arange(sensors, dtype=np.int8 if sensors < 99 else int), (snapshots, sensors)
    )
    with pytest.raises(gb.InputError, match=cause):
        gb.detect(twins.uniform(sensors), readings, **keywords)


@pytest.mark.usefixtures("nothing_is_built")
def test_a_bad_last_snapshot_is_refused_before_the_first_is_fitted():
    with pytest.raises(gb.InputError, match="snapshot 2: the readings are constant"):
        gb.detect(PATH, [WHOLE, WHOLE, [1] * 6])


@pytest.mark.usefixtures("nothing_is_built")
def test_gaps_that_keep_changing_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_REJOINED_SENSORS", 17)
    with pytest.raises(gb.InputError, match="the gaps change 3 times"):
        gb.detect(PATH, [WHOLE, MASKED, MASKED, WHOLE, MASKED])


def test_the_limit_counts_the_sensors_that_are_used(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FITTED_WITH_CYCLES", 4)
    monkeypatch.setattr(limits, "MAX_FITTED_SENSORS", 5)
    assert gb.detect(PATH * 2, np.ma.hstack([MASKED, MASKED]), **QUICK).nodes == 5
    with pytest.raises(gb.InputError, match="at most 5 sensors, not 6"):
        gb.detect(PATH * 2, WHOLE * 2, **QUICK)
    with pytest.raises(gb.InputError, match="with cycles"):
        gb.detect(PATH, MASKED, **QUICK | {"graph": [(3, 4), (4, 5), (3, 5)]})
