"""Lets one process at a time write into a folder."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

_PATIENT_SECONDS = 1


@contextmanager
def locked(file: Path, folder: Path) -> Iterator[None]:
    """Wait until no other command holds the lock in `file`. A killed one leaves no lock behind."""
    lock = filelock.FileLock(file, mode=0o666)  # several users may share a folder
    try:
        try:
            lock.acquire(timeout=_PATIENT_SECONDS)
        except filelock.Timeout:
            warnings.warn(f"another run is writing into {folder}; waiting for it", stacklevel=2)
            lock.acquire()
    except PermissionError:
        raise
    except (OSError, NotImplementedError):  # as on some network file systems
        warnings.warn(f"{folder} cannot be locked; let one run at a time write there", stacklevel=2)
    try:
        yield
    finally:
        lock.release()
