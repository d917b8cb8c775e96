"""What differs on other machines, under simulated conditions."""

import psutil
import pytest

import gmrfbench as gb
from gmrfbench.execution import isolation, stopwatch

from study_tools import SMALL


def test_the_usual_memory_limit_is_that_of_the_workers_own_machine(monkeypatch):
    monkeypatch.setattr(isolation, "total_bytes", lambda: 50 * 10**6)
    (reason,) = gb.run(SMALL, workers=1)["reason"]
    assert "memory limit of 40 MB" in reason


def test_a_system_that_keeps_no_peak_gives_the_present_memory(monkeypatch):
    monkeypatch.setattr(stopwatch.Path, "read_text", lambda _: "VmRSS:\t1 kB\n")
    present = psutil.Process().memory_info().rss / 1e6
    assert stopwatch._peak_mb() == pytest.approx(present, rel=0.1)
