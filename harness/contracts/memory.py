"""How much memory this process can have."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil

_MEMBERSHIPS = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


class _Group(NamedTuple):
    """The bytes that a control group may have, and those that it has left."""

    limit: int
    room: int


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


@cache
def total_bytes() -> int:
    """Return the machine's memory, or less where a container or a batch job is held to less."""
    return min([int(psutil.virtual_memory().total), *(group.limit for group in _groups())])


def available_bytes() -> int:
    """Return the least of what the machine, the control groups and `ulimit -v` leave."""
    rooms = [psutil.virtual_memory().available, *(group.room for group in _groups())]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            rooms.append(limit - process.memory_info().vms)
    return max(0, int(min(rooms)))


def _groups() -> Iterator[_Group]:
    """Yield each control group that limits this process."""
    try:
        lines = _MEMBERSHIPS.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controller, _, path = line.partition(":")[2].partition(":")
        if hierarchy := _BY_CONTROLLER.get(controller):
            own = Path(path.lstrip("/"))
            # A limit above holds too, and in a container only the top is there to be seen.
            for group in (own, *own.parents):
                if (found := _read(_MOUNT / hierarchy.folder / group, hierarchy)) is not None:
                    yield found


def _read(group: Path, hierarchy: _Hierarchy) -> _Group | None:
    try:
        limit = int((group / hierarchy.limit).read_text())
        usage = int((group / hierarchy.usage).read_text())
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        cached = sum(int(counts.get(name, 0)) for name in hierarchy.caches)
        return _Group(limit, limit - usage + cached)
    except (OSError, ValueError):  # no such group, or the limit is "max"
        return None
