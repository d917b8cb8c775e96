"""Later calls on a folder give what one call on the whole log gives."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from watch_tools import BASELINE, SAMPLE_STEPS, SETTINGS, STEPS, STORED, TIMES, between

import gmrfbench as gb
from gmrfbench.readings.monitoring.stepping import REWIND
from gmrfbench.readings.watching import learning
from gmrfbench.readings.watching.watch import Watch


def assert_same(found, expected):
    assert found.alarms == expected.alarms
    pd.testing.assert_frame_equal(found.statistic, expected.statistic, check_exact=True)
    pd.testing.assert_frame_equal(found.stations, expected.stations, check_exact=True)


def said(found, words):
    return any(words in note for note in found.notes)


def raised(alarms):
    return [(alarm.time, alarm.kind, alarm.stations) for alarm in alarms]


@pytest.fixture(scope="module")
def untidy(log, tmp_path_factory):
    """A log in the order of arrival: some rows are late, and a new station sorts first."""
    newcomer = between(log, 80, STEPS).query("station == 'S0'").assign(station="A", x=5)
    rows = pd.concat([log, newcomer], ignore_index=True)
    arrival = TIMES.get_indexer(rows["time"])
    arrival[[600, 601, 900]] += 5
    arrival[450] += REWIND + 20
    rows = rows.iloc[arrival.argsort(kind="stable")]
    rows.to_csv(file := tmp_path_factory.mktemp("untidy") / "log.csv", index=False)
    return file, gb.monitor(file, "pm", **SETTINGS)


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 10_000), min_size=1, max_size=4))
@example(cuts=list(range(5000, 5080, 8)))  # within each cell of a line or two
def test_any_cuts_give_the_alarms_of_one_call(untidy, watched_until, cuts):
    (source, expected), folder = untidy, watched_until(42)
    text = source.read_text()
    file, start, reported = folder.with_name("log.csv"), text.index(TIMES[43]), []
    ends = [start + cut * (len(text) - start) // 10_000 for cut in sorted(cuts)]
    for end in (*ends, len(text)):
        file.write_text(text[:end])
        found = gb.monitor(file, out=folder)
        reported += found.new_alarms
    assert_same(found, expected)
    assert said(found, "the baseline has no reading of them: A;")
    kinds = {(alarm.time, alarm.kind) for alarm in reported}
    assert kinds >= {(a.time, a.kind) for a in expected.alarms if a.time >= TIMES[42]}


def test_a_later_call_takes_only_the_new_steps_and_the_last_few(
    log, whole, watched_until, monkeypatch
):
    folder, steps, step = watched_until(140), [], Watch.step
    monkeypatch.setattr(learning, "learn", None)
    monkeypatch.setattr(Watch, "step", lambda *given: steps.append(1) or step(*given))
    found = gb.monitor(log, "pm", **SETTINGS, out=folder)
    assert_same(found, whole)
    assert (found.new_steps, len(steps)) == (10, 10 + REWIND)

    written = (folder / "monitor.json").stat().st_mtime_ns
    assert gb.monitor(log, out=folder).new_alarms == ()
    assert (len(steps), (folder / "monitor.json").stat().st_mtime_ns) == (10 + REWIND, written)


@pytest.mark.parametrize(("seen", "start"), [(45, 45), (100, 100), (100, 70), (100, 20), (100, 1)])
def test_a_rotated_log_goes_on_from_the_folder(log, whole, watched_until, seen, start):
    folder = watched_until(seen)
    assert said(gb.monitor(between(log, start, 110), out=folder), "goes on from its stored state")
    assert_same(gb.monitor(between(log, 110, STEPS), out=folder), whole)


def test_a_log_may_be_rotated_within_a_step(log, whole, watched_until):
    folder = watched_until(42)
    gb.monitor(log[:1000], out=folder)
    assert_same(gb.monitor(log[1000:], out=folder), whole)


@pytest.mark.parametrize("clock", ["numbers", "Europe/Vienna"])
def test_a_wide_log_goes_on_one_step_at_a_time(log, whole, tmp_path, clock):
    """The clocks go back at step 93, where the log is also rotated."""
    wide = log.pivot(index="time", columns="station", values="pm")[:96]
    keywords = SETTINGS | {"stations": log.drop_duplicates("station")[["station", "x", "y"]]}
    times = pd.Index(np.arange(96) / 2)
    if clock != "numbers":
        times = pd.date_range(end="2024-10-27 04:00", periods=96, freq="h", tz=clock)
        keywords["zone"] = clock
    keywords["baseline_until"] = times[BASELINE - 1]
    wide = wide.set_axis(times).reset_index(names="time")
    for start, stop in [(0, 92), (92, 93), (93, 94), (94, 96)]:
        wide[start:stop].to_csv(tmp_path / "log.csv", index=False)
        found = gb.monitor(tmp_path / "log.csv", **keywords, out=tmp_path / "watch")
    np.testing.assert_array_equal(found.statistic.astype(float), whole.statistic[:96].astype(float))
    spelt = times[92] if clock == "numbers" else "2024-10-27T02:00:00+02:00"
    assert (spelt, "silent", ("S3",)) in raised(found.alarms)


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("start", "run_length"), [(35, 100), (100, 100), (35, 200)])
def test_a_rotated_log_keeps_the_offset_of_the_first(log, tmp_path, day, start, run_length):
    """The clocks change within the baseline, which is two days of hours."""
    hours = pd.date_range(day, periods=STEPS, freq="h", tz="Europe/Vienna")
    spelt = dict(zip(TIMES, hours.map(pd.Timestamp.isoformat), strict=True))

    def part(start, stop):
        return between(log, start, stop).replace({"time": spelt})

    keywords = SETTINGS | {"baseline_until": hours[30].date()}
    gb.monitor(part(0, 100), "pm", **keywords, out=tmp_path)
    found = gb.monitor(part(start, 110), run_length=run_length, out=tmp_path)
    assert_same(found, gb.monitor(part(0, 110), "pm", **keywords | {"run_length": run_length}))


def test_options_of_other_types_are_stored_so_that_they_read_alike(log, tmp_path):
    keywords = {"step": pd.Timedelta(days=1), "id": np.int64(2)}
    found = gb.monitor(between(log, 0, 45), "pm", **SETTINGS, **keywords, out=tmp_path)
    assert_same(gb.monitor(between(log, 0, 45), out=tmp_path), found)


def test_an_older_copy_of_the_log_loses_nothing(log, whole, watched_until):
    found = gb.monitor(between(log, 0, 120), out=watched_until(STEPS))
    assert_same(found, whole)
    assert said(found, "the later steps are kept")


def test_a_stray_row_far_ahead_is_forgotten_once_it_is_deleted(log, whole, watched_until):
    folder = watched_until(100)
    gb.monitor(pd.concat([between(log, 0, 100), log[:1].assign(time="2042-03-01")]), out=folder)
    assert_same(gb.monitor(log, out=folder), whole)


def test_a_clock_far_ahead_does_not_blind_the_watch_of_a_rotated_log(log, whole, watched_until):
    folder, ahead = watched_until(42), between(log, 0, REWIND + 5).query("station == 'S0'")
    ahead = ahead.assign(time=ahead["time"].str.replace("2024", "2042"))
    gb.monitor(pd.concat([between(log, 0, 100), ahead]), out=folder)
    with pytest.raises(gb.InputError, match=f"{TIMES[109]}, is new.*a clock ran ahead"):
        gb.monitor(between(log, 100, 110), out=folder)
    assert_same(gb.monitor(between(log, 0, STEPS), out=folder), whole)


@pytest.mark.parametrize(("step", "words"), [(50, "watched again"), (10, "learnt again")])
def test_corrected_readings_give_the_watch_of_the_corrected_log(log, watched_until, step, words):
    corrected = log.drop(between(log, step, step + 3).query("station == 'S1'").index)
    found = gb.monitor(corrected, out=watched_until(STEPS))
    assert_same(found, gb.monitor(corrected, "pm", **SETTINGS))
    assert said(found, f"the log has changed at {TIMES[step]}") and said(found, words)


def test_other_settings_are_named_and_withdrawn_alarms_stay_on_record(log, watched_until):
    folder, silence = watched_until(STEPS), (TIMES[92], "silent", ("S3",))
    found = gb.monitor(log, silent_after=5, out=folder)
    assert said(found, "was 3 and is now 5")
    assert silence in raised(found.withdrawn)
    assert (TIMES[94], "silent", ("S3",)) in raised(found.new_alarms)
    assert gb.monitor(log, out=folder).withdrawn == found.withdrawn
    assert silence not in raised(gb.monitor(log, silent_after=3, out=folder).withdrawn)


def test_other_settings_on_a_rotated_log_leave_the_older_alarms(log, whole, watched_until):
    found = gb.monitor(between(log, 140, STEPS), run_length=200, out=watched_until(145))
    start = TIMES[145 - REWIND]
    assert said(found, f"that holds from {start} on") and found.run_length == 200
    assert raised(a for a in found.alarms if a.time < start) == raised(
        a for a in whole.alarms if a.time < start
    )
    assert any(a.kind == "field" and TIMES[125] <= a.time <= TIMES[132] for a in found.alarms)


@pytest.mark.parametrize(
    ("change", "keywords", "cause"),
    [
        (lambda log: log, {"baseline_until": TIMES[BASELINE + 5]}, "takes the whole log"),
        (lambda log: log.rename(columns={"pm": "no2"}), {"value": "no2"}, "is of pm"),
        (lambda log: log.assign(station="T" + log["station"]), {}, "none of the stored stations"),
        (lambda log: log.assign(time=TIMES.get_indexer(log["time"])), {}, "plain numbers"),
    ],
)
def test_a_part_of_another_log_is_refused(log, watched_until, change, keywords, cause):
    folder = watched_until(100)
    before = (folder / "monitor-state.npz").read_bytes()
    with pytest.raises(gb.InputError, match=f"{cause}.*The stored watch is unchanged"):
        gb.monitor(change(between(log, 100, STEPS)), **keywords, out=folder)
    assert (folder / "monitor-state.npz").read_bytes() == before


@pytest.mark.parametrize(("lacking", "silent"), [(0, []), (2, [("S7",), ("S8",)])])
def test_a_silence_in_a_step_that_may_be_unfinished_waits_for_one_call(
    log, tmp_path, lacking, silent
):
    def newly_silent(rows):
        found = gb.monitor(rows, "pm", **SETTINGS | {"silent_after": 1}, out=tmp_path)
        assert "silent" not in [alarm.kind for alarm in found.withdrawn]
        return [alarm.stations for alarm in found.new_alarms if alarm.kind == "silent"]

    rows = between(log, 0, 45)
    assert newly_silent(between(log, 0, 44)) == newly_silent(rows[:-2]) == []
    assert newly_silent(rows[: len(rows) - lacking]) == silent


@pytest.fixture
def sample(tmp_path):
    folder = shutil.copytree(STORED / "monitor-format-1", tmp_path / "watch")
    return folder, pd.read_csv(folder / "log.csv"), pd.read_csv(folder / "alarms.csv")


def listed_in(table):
    return [(row.time, row.kind, tuple(row.stations.split(";"))) for row in table.itertuples()]


def test_a_folder_in_format_1_resumes(sample):
    folder, log, alarms = sample
    is_current = json.loads((folder / "monitor.json").read_text())["method"] == learning.METHOD
    assert gb.load_fit(folder).nodes == 9
    found, fresh = gb.monitor(log, out=folder), gb.monitor(log, "pm", **SETTINGS)
    remedy = "the statistics have changed, so raise METHOD"
    assert said(found, "learnt again") != is_current, remedy
    assert found.alarms == fresh.alarms, remedy
    assert found.new_steps == STEPS - SAMPLE_STEPS
    assert set(listed_in(alarms)) <= set(raised([*found.alarms, *found.withdrawn]))


@pytest.mark.parametrize("start", [0, SAMPLE_STEPS], ids=["whole log", "rotated log"])
def test_a_folder_of_another_method_keeps_every_alarm_and_goes_on(sample, monkeypatch, start):
    folder, log, alarms = sample
    monkeypatch.setattr(learning, "METHOD", learning.METHOD + 1)
    found = gb.monitor(between(log, start, STEPS), out=folder)
    assert said(found, "another method") and found.steps == STEPS - BASELINE
    assert set(listed_in(alarms)) <= set(raised([*found.alarms, *found.withdrawn]))
    assert "field" in [alarm.kind for alarm in found.new_alarms]
    assert not said(gb.monitor(between(log, start, STEPS), out=folder), "another method")


@pytest.mark.parametrize("name", ["monitor-state.npz", "monitor.json"])
def test_a_damaged_folder_is_refused_by_name(log, watched_until, name):
    path = watched_until(42) / name
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(gb.InputError, match=name):
        gb.monitor(log, out=path.parent)
