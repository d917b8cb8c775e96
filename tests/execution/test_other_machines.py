"""What differs on other machines, under simulated conditions."""

import psutil
import pytest

from gmrfbench.contracts import memory
from gmrfbench.execution import stopwatch


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("0::/job/step\n", {"job/step/memory.max": "max", "job/memory.max": "5000"}),
        ("0::/\n", {"memory.max": "5000"}),
        ("3:cpu:/a\n2:memory:/job\n", {"memory/job/memory.limit_in_bytes": "5000"}),
    ],
)
def test_the_memory_is_that_of_the_control_group(tmp_path, monkeypatch, memberships, files):
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "memberships")
    assert memory.total_memory.__wrapped__() == psutil.virtual_memory().total
    for name, text in {"memberships": memberships, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.total_memory.__wrapped__() == 5000


def test_a_system_that_keeps_no_peak_gives_the_present_memory(monkeypatch):
    monkeypatch.setattr(stopwatch.Path, "read_text", lambda _: "VmRSS:\t1 kB\n")
    present = psutil.Process().memory_info().rss / 1e6
    assert stopwatch._peak_mb() == pytest.approx(present, rel=0.1)
