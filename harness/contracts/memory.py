"""How much memory this process may have."""

from contextlib import suppress
from functools import cache
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIPS = Path("/proc/self/cgroup")


@cache
def total_memory() -> int:
    """Return the machine's bytes, or fewer where a container or a batch job is held to fewer."""
    import psutil

    return min([int(psutil.virtual_memory().total), *_group_limits()])


def _group_limits() -> list[int]:
    """Those of this process's control group and of its ancestors, in either version's layout."""
    files = []
    with suppress(OSError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for each in (group, *group.parents):
                if not controllers:
                    files.append(_GROUPS / each / "memory.max")
                elif "memory" in controllers.split(","):
                    files.append(_GROUPS / "memory" / each / "memory.limit_in_bytes")
    limits = []
    for file in files:
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(file.read_text()))
    return limits
