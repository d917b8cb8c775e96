"""Every long loop of `detect` and `power` is a task whose count moves."""

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.contracts.progress import Task, open_tasks
from gmrfbench.kernels.runtime import threads

from independent import twins

POINTS = twins.uniform(30)
READINGS = np.sin(POINTS.T) + np.random.default_rng(0).standard_normal((2, 30)) / 3


@pytest.fixture
def moved(monkeypatch):
    """The tasks that advanced. Each must be open then, and end at its total."""
    tasks, advance = {}, Task.advance

    def watched(task, *arguments):
        assert task in open_tasks()
        tasks[id(task)] = task
        advance(task, *arguments)

    def names():
        assert open_tasks() == []
        assert all(task.total in (None, task.done) for task in tasks.values())
        return {task.what for task in tasks.values()}

    threads.set_count(1)  # or the last to count may not be the last to write
    monkeypatch.setattr(Task, "advance", watched)
    return names


def test_detect(moved, tmp_path):
    calls = []
    gb.detect(
        POINTS,
        READINGS,
        correlation="exponential:M=1,a=1",
        compare=True,
        progress=lambda done, total: calls.append(done / total),
    )
    found = gb.detect(POINTS, READINGS[0], graph="mst", out=tmp_path)
    gb.detection_power(found, miss=0.5)
    assert moved() >= {
        "snapshots",
        "permutations",
        "likelihoods for the fit",
        "likelihoods for the intervals",
        "models compared",
        "pictures",
        "sizes tried",
        "layouts of 32 sensors",
        "batches of simulated readings",
    }
    assert calls == sorted(calls)
    assert calls[0] == 0 < 0.5 < calls[-1] <= 1


def test_power(moved):
    calls = []
    gb.power(
        process="binomial",
        graph="mst",
        correlation="exponential",
        snr_db=0,
        false_alarm=0.05,
        miss=0.1,
        replicates=2,
        curves=True,
        progress=lambda *call: calls.append(call),
    )
    assert moved() >= {"sizes tried", "layouts of 32 sensors", "steps", "sizes for the curve"}
    assert calls[:3] == [(0, 2), (1, 2), (2, 2)]
