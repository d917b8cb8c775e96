"""The number of threads that the kernels use."""

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.params import THREADS
from gmrfbench.kernels.runtime import threads


def set_threads(count: int | None) -> None:
    """Choose the number of threads from now on. No result depends on it.

    Args:
        count: From 1 to 1,024. With None it is GMRFBENCH_THREADS or NUMBA_NUM_THREADS if either is
            set, and otherwise the number of cores.
    """
    threads.set_count(None if count is None else THREADS.whole(named("count"), count))
