"""A call that is killed, or that overlaps with another, hides no alarm."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from watch_tools import FLAGS, SETTINGS, TIMES, between

import gmrfbench as gb
from gmrfbench.readings.monitoring.choices import Call
from gmrfbench.readings.monitoring.monitor import reporting


@pytest.mark.parametrize(
    "is_first", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["later", "first"]
)
def test_a_kill_at_any_moment_leaves_the_alarms_to_the_next_call(
    log, watched_until, tmp_path, monkeypatch, is_first
):
    """What a kill leaves is the folder as it is then, so copy it before each file is moved."""
    folder = tmp_path / "watch" if is_first else watched_until(85)
    log, moments, numbers, move = between(log, 0, 95), [], itertools.count(), Path.replace

    def keep():
        moments.append(shutil.copytree(folder, tmp_path / str(next(numbers))))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda *paths: keep() or move(*paths))
        with reporting(Call(data=log, value="pm", reading={}, **SETTINGS), folder) as expected:
            keep()  # all is stored, and nothing printed yet
    assert len(moments) > 10 and TIMES[92] in [alarm.time for alarm in expected.new_alarms]
    for left in moments:
        found = gb.monitor(log, "pm", **SETTINGS, out=left)
        assert (found.alarms, found.new_alarms) == (expected.alarms, expected.new_alarms), left.name
    assert gb.monitor(log, out=folder).new_alarms == ()


@pytest.mark.slow
def test_overlapping_calls_report_each_alarm_once(log, whole, tmp_path):
    log.to_csv(tmp_path / "log.csv", index=False)
    words = f"-m gmrfbench monitor log.csv {FLAGS} --out watch --json --fail-on-alarm".split()
    calls = [
        subprocess.Popen([sys.executable, *words], cwd=tmp_path, stdout=subprocess.PIPE)
        for _ in range(2)
    ]
    printed = [json.loads(call.communicate(timeout=300)[0]) for call in calls]
    assert sorted(call.returncode for call in calls) == [0, 3]
    assert sorted(len(each["new_alarms"]) for each in printed) == [0, len(whole.alarms)]
    assert printed[0]["alarms"] == printed[1]["alarms"]
