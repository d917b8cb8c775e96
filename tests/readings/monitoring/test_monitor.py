"""One call: its result, its command, its page and its model."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy.spatial.distance import cdist
from watch_tools import BASELINE, FLAGS, SETTINGS, STATIONS, STEPS, TIMES, between

import gmrfbench as gb
from gmrfbench.files.logs.reading import read_log
from gmrfbench.readings.monitoring import page, stations
from gmrfbench.readings.monitoring.cadence import Cadence


def test_alarms_have_the_times_and_ids_of_the_log(whole):
    found = {(alarm.kind, alarm.stations): alarm for alarm in whole.alarms}
    assert found["silent", ("S3",)] == gb.Alarm(
        time=TIMES[92], kind="silent", stations=("S3",), since=TIMES[90], until=TIMES[119]
    )
    assert found["stuck", ("S2",)].until == TIMES[94]
    assert any(a.time == TIMES[50] and a.stations == ("S1",) for a in whole.alarms)
    assert any(a.kind == "field" and TIMES[125] <= a.time <= TIMES[132] for a in whole.alarms)
    assert (whole.baseline_steps, whole.steps) == (BASELINE, STEPS - BASELINE)
    assert whole.statistic["reporting"].iloc[89:91].tolist() == [STATIONS, STATIONS - 1]
    assert whole.stations["level"].to_numpy() == pytest.approx(50 + np.arange(STATIONS), abs=1)


def test_the_command_gives_the_same_and_fails_on_an_alarm_only_if_asked(cli, log, whole, tmp_path):
    log.to_csv(file := tmp_path / "log.csv", index=False)
    printed = cli("monitor", file, FLAGS, "--json").json
    assert printed["steps"] == whole.steps
    assert [(a["time"], a["kind"], tuple(a["stations"])) for a in printed["alarms"]] == [
        (a.time, a.kind, a.stations) for a in whole.alarms
    ]
    first = cli("monitor", file, FLAGS, "--fail-on-alarm --out", tmp_path / "watch")
    assert first.status == 3 and re.search(f"{TIMES[92]} +silent +S3", first.out)
    again = cli("monitor", file, "--fail-on-alarm --out", tmp_path / "watch")
    assert again.status == 0 and "0 new steps and 0 new alarms" in again.out
    assert len(pd.read_csv(tmp_path / "watch" / "alarms.csv")) == len(whole.alarms)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--value pm", "say where the baseline ends with --baseline-until"),
        ("--value pm --baseline-until 2020-01-01", "before the log starts at 2024-03-01"),
        ("--value pm --baseline-until 2024-03-02", "a baseline needs at least"),
        (f"{FLAGS} --run-length 1", "--run-length"),
        (f"{FLAGS} --silent-after 0", "--silent-after"),
        (f"{FLAGS} --correlation exponentail", "exponential"),
    ],
)
def test_bad_settings_are_refused(cli, log, tmp_path, flags, cause):
    log.to_csv(file := tmp_path / "log.csv", index=False)
    assert cause in cli("monitor", file, flags, "--out", tmp_path / "watch").refusal
    assert not list(tmp_path.glob("watch/[!.]*"))


def test_many_faults_do_not_push_a_field_off_the_printed_list(whole):
    field = next(alarm for alarm in whole.alarms if alarm.kind == "field")
    outage = [replace(field, kind="silent", stations=(f"T{each}",)) for each in range(25)]
    printed = str(replace(whole, alarms=(field, *outage)))
    assert re.search(f"6 other alarms.*\n +{field.time} +field .*\n.* T6;", printed)


def test_a_baseline_of_ten_steps_says_how_little_it_vouches_for(log):
    found = gb.monitor(between(log, 0, 12), "pm", baseline_until=TIMES[9])
    assert re.search("vouched for +1 step, or 24 hours", str(found))


def test_a_users_file_in_the_folder_is_not_replaced(log, tmp_path):
    (tmp_path / "alarms.csv").write_text("mine")
    with pytest.raises(gb.InputError, match="in the way"):
        gb.monitor(log, "pm", **SETTINGS, out=tmp_path)
    assert (tmp_path / "alarms.csv").read_text() == "mine"


def test_the_page_has_a_map_for_each_alarm_and_keeps_ids_as_text(log, real_page, monkeypatch):
    marked_up = log.replace({"station": {"S3": "<b>S3"}})
    found = gb.monitor(marked_up, "pm", **SETTINGS)
    monkeypatch.setattr(page, "MOST_DOTS", 2 * STATIONS)
    html = real_page(found)
    assert html.count('role="img"') == len(found.alarms)
    assert html.count('<use href="#network"') == len(found.alarms) - 2
    assert "&lt;b&gt;S3" in html and "<b>" not in html
    assert '#d9d9d9"></span>-1 to +1<' in html


@pytest.mark.parametrize("value", ["pm", "PM10 daily mean concentration at ambient conditions"])
def test_the_title_keeps_clear_of_the_legend(whole, value):
    axes = replace(whole, value=value).plot()
    axes.figure.draw_without_rendering()
    (title,) = axes.findobj(lambda each: isinstance(each, Text) and value in each.get_text())
    assert not title.get_window_extent().overlaps(axes.get_legend().get_window_extent())


def test_a_log_that_is_all_baseline_has_a_page_and_no_steps(log, real_page):
    found = gb.monitor(between(log, 0, 30), "pm", **SETTINGS)
    assert (found.steps, found.alarms) == (0, ())
    assert "No step lies after the baseline yet" in real_page(found)


def test_the_folder_is_a_model_for_other_commands(cli, log, whole, watched_until):
    folder = watched_until(65)
    measured = cli("measure kl --graph mst --json --model", folder).json
    assert measured["model"]["correlation"].startswith("exponential")

    drawn = folder.with_name("drawn.csv")
    assert "its trend" in cli("simulate --model", folder, "--out", drawn).err
    assert np.corrcoef(pd.read_csv(drawn)["value"], whole.stations["level"])[0, 1] > 0.8

    fit, usual = gb.load_fit(folder), whole.stations
    deviations = between(log, 64, 65)["pm"].to_numpy() - usual["level"].to_numpy()
    points = np.vstack([usual[["x", "y"]], [(4, 7)]])
    field = fit.parameters["field_variance"] * np.exp(-fit.parameters["a"] * cdist(points, points))
    covariance = field[:-1, :-1] + np.diag(usual["noise"] ** 2)
    expected = field[-1, :-1] @ np.linalg.solve(covariance, deviations)
    assert fit.predict([(4, 7)])["mean"][0] == pytest.approx(expected, rel=1e-8)


def test_a_network_that_has_long_been_silent_is_a_model_but_has_no_map(cli, log, watched_until):
    folder = watched_until(42)
    gb.monitor(log.assign(pm=log["pm"].where(log["time"] < TIMES[60])), out=folder)
    assert cli("measure kl --graph mst --model", folder).status == 0
    refusal = cli("predict --grid 5 --model", folder, "--out", folder.with_name("map.csv")).refusal
    assert "every station is silent or faulty" in refusal


def test_the_steps_of_some_stations_are_read_without_a_copy_of_the_log(log):
    read = read_log(log, value="pm")
    long = replace(read, times=pd.RangeIndex(15_000), values=np.tile(read.values, (100, 1)))
    some = read.layout.take(np.arange(1, STATIONS))
    tracemalloc.start()
    total = sum(row[0] for row in stations.rows_of(long, some))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == pytest.approx(long.values[:, 1].sum())
    assert peak < long.values.nbytes / 10


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (pd.date_range("2024-10-20", periods=300, freq="h", tz="Europe/Vienna"), "1 hour"),
        (pd.date_range("2024-03-01", periods=60, freq="D", tz="Europe/Vienna"), "1 day"),
        (pd.date_range("2020-01-01", periods=60, freq="MS"), "1 month"),
        (pd.bdate_range("2024-01-01", periods=60), "1 day, with regular pauses"),
        (pd.Index(np.arange(60) * 0.25), "0.25"),
    ],
)
def test_only_a_missing_step_counts_as_a_gap(times, step):
    cadence = Cadence.of(times[:30])
    assert str(cadence) == step
    assert set(cadence.lags(times)) == {1}
    lags = cadence.lags(times.delete([44, 45]))
    assert lags[44] == 3 and lags.sum() == len(times)
