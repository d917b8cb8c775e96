"""How much more memory this process can have."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil


class _Hierarchy(NamedTuple):
    """Where one version of Linux's control groups keeps its numbers."""

    folder: str
    limit: str
    usage: str
    caches: tuple[str, ...]  # the lines of memory.stat that count as used, but are given up at need


_BY_CONTROLLER = {
    "": _Hierarchy("", "memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": _Hierarchy(
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def available_bytes() -> int:
    """Return the least of what the machine, the control groups and `ulimit -v` leave."""
    rooms = [psutil.virtual_memory().available]
    rooms += room_in_groups(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            rooms.append(limit - process.memory_info().vms)
    return max(0, int(min(rooms)))


def room_in_groups(membership: Path, mount: Path) -> Iterator[int]:
    """Yield the bytes that are left in each control group that limits this process."""
    try:
        lines = membership.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controller, _, path = line.partition(":")[2].partition(":")
        if hierarchy := _BY_CONTROLLER.get(controller):
            own = Path(path.lstrip("/"))
            # A limit above holds too, and in a container only the top is there to be seen.
            for group in (own, *own.parents):
                if (room := _room(mount / hierarchy.folder / group, hierarchy)) is not None:
                    yield room


def _room(group: Path, hierarchy: _Hierarchy) -> int | None:
    try:
        limit = int((group / hierarchy.limit).read_text())
        usage = int((group / hierarchy.usage).read_text())
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return limit - usage + sum(int(counts.get(name, 0)) for name in hierarchy.caches)
    except (OSError, ValueError):  # no such group, or the limit is "max"
        return None
