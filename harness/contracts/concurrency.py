"""The number of threads that the kernels use."""

from gmrfbench.contracts.params import THREADS
from gmrfbench.kernels.runtime import threads


def set_threads(count: int | None) -> None:
    """Use this many threads from now on. No result depends on it.

    With None, the number is GMRFBENCH_THREADS or NUMBA_NUM_THREADS if set, else that of the cores.
    """
    threads.set_count(None if count is None else THREADS.whole("the number of threads", count))
