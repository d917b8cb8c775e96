"""Spreads tasks over a Dask cluster.

Dask cannot stop a task that hangs, and a crash takes down a worker's other tasks. So each of its
threads hands its tasks to a child process, as on one machine.
"""

import contextlib
import threading
import uuid
import warnings
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from gmrfbench.contracts import GmrfError, InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import cause_of
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.execution.fingerprint import own_source
from gmrfbench.execution.isolation import Limits
from gmrfbench.execution.outcome import Failure, Outcome
from gmrfbench.execution.pools import Children

_CONNECT_SECONDS = 10

# On a Dask worker: the children of each run that it serves.
_serving: dict[str, Children] = {}
_lock = threading.RLock()


class ClusterPool:
    """A client of a running scheduler."""

    def __init__(self, address: str, shipment: bytes, limits: Limits) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f"{named('scheduler')} needs Dask: pip install 'gmrfbench[dask]'"
            ) from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        try:  # it unpacks the tasks, and so imports their functions
            self._client.run_on_scheduler(metadata.version, PROJECT)
        except metadata.PackageNotFoundError:
            self._client.close()
            raise InputError(
                f"the scheduler at {address} lacks gmrfbench; install it there, as on the workers"
            ) from None
        if not self._client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting", stacklevel=2)
        self._run = uuid.uuid4().hex
        self._futures: dict[Any, str] = {}
        # A task, because scattered data would be lost with the worker that held it.
        self._job = self._client.submit(_Job, self._run, own_source(), shipment, limits, pure=False)

    def results(self, tasks: Mapping[str, bytes]) -> Iterator[tuple[str, Outcome]]:
        from distributed import KilledWorker, as_completed

        futures = self._client.map(_do, list(tasks.values()), job=self._job, pure=False)
        keys = dict(zip(futures, tasks, strict=True))
        self._futures |= keys
        for future in as_completed(futures, loop=self._client.loop):
            try:
                yield keys[future], future.result()
            except KilledWorker:
                yield keys[future], Failure("every Dask worker that tried it died")
            except GmrfError:
                raise
            except Exception as error:
                raise GmrfError(f"the cluster failed: {cause_of(error)}") from error
            future.release()

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_finish, self._run, on_error="ignore")
        self._client.close()


@dataclass(frozen=True, repr=False)
class _Job:
    """What all tasks of a run share."""

    run: str
    source: str
    shipment: bytes
    limits: Limits


def _do(task: bytes, job: _Job) -> Outcome:
    with _lock:
        if job.run not in _serving:
            if job.source != own_source():
                raise GmrfError("a Dask worker has another gmrfbench; install the same on all")
            _serving[job.run] = Children(job.shipment, job.limits, threads=1)
            weakref.finalize(job, _finish, job.run)  # Dask drops the job of a client that died
        children = _serving[job.run]
    return children.run(task)


def _finish(run: str) -> None:
    with _lock:
        children = _serving.pop(run, None)
    if children is not None:
        children.close()
