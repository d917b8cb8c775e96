"""The kernel cache never runs stale, foreign or damaged code."""

import errno
import os
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from filelock import FileLock

from gmrfbench.kernels.runtime import cache, jit

SOURCE = """
from gmrfbench.kernels.runtime.jit import kernel
STEP = {}
@kernel
def shifted(x) -> float:
    return x + STEP
"""


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    """Return the kernel of a source, as a new process would have it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def load(step):
        path = tmp_path / "shifts.py"
        path.write_text(SOURCE.format(step))
        os.utime(path, (0, 0))
        cache._origin.cache_clear()
        namespace = {"__name__": __name__}
        exec(compile(path.read_text(), str(path), "exec"), namespace)
        return namespace["shifted"]

    return load


def entries(tmp_path):
    return sorted(path for path in (tmp_path / "cache").rglob("*.*") if path.suffix != ".lock")


def was_compiled(kernel):
    return sum(kernel.stats.cache_misses.values()) > 0


def test_a_kernel_is_compiled_once_for_each_source(loaded, tmp_path):
    for step, compiles in ((1, True), (1, False), (2, True), (2, False)):
        kernel = loaded(step)
        assert (kernel(1.0), was_compiled(kernel)) == (1 + step, compiles)
    assert len(entries(tmp_path)) == 1


@pytest.mark.parametrize(
    "spoil", [lambda _: b"", lambda code: code[:-9], lambda code: code[:999] + b"?" + code[1000:]]
)
def test_a_damaged_entry_is_compiled_again(loaded, tmp_path, spoil):
    loaded(1)(1.0)
    (entry,) = entries(tmp_path)
    entry.write_bytes(spoil(entry.read_bytes()))
    for compiles in (True, False):
        kernel = loaded(1)
        assert (kernel(1.0), was_compiled(kernel)) == (2, compiles)


def test_one_signatures_code_is_not_taken_for_anothers(loaded, tmp_path):
    kernel = loaded(1)
    kernel(1), kernel(1.0)
    first, second = entries(tmp_path)
    shutil.copy(first, tmp_path / "spare")
    second.replace(first)
    (tmp_path / "spare").replace(second)
    assert (loaded(1)(0.5), loaded(1)(2**60)) == (1.5, 2**60 + 1)


def test_an_upgrade_on_a_full_disk_leaves_no_old_code_running(loaded, tmp_path, monkeypatch):
    def full(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    loaded(1)(1.0)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        assert loaded(2)(1.0) == 3
    assert len(entries(tmp_path)) == 1 and loaded(2)(1.0) == 3


def test_a_kernel_that_another_process_is_compiling_is_loaded_from_it(loaded, monkeypatch):
    first, second, acquire = loaded(1), loaded(1), FileLock.acquire

    def after_the_other(lock, *args, **keywords):
        monkeypatch.setattr(FileLock, "acquire", acquire)
        first(1.0)
        return acquire(lock, *args, **keywords)

    monkeypatch.setattr(FileLock, "acquire", after_the_other)
    assert (second(1.0), was_compiled(first), was_compiled(second)) == (2, True, False)


def test_a_lock_that_is_never_released_only_delays_a_kernel(loaded, monkeypatch):
    monkeypatch.setattr(cache, "_LONGEST_WAIT", 0.01)
    with loaded(1)._cache.turn():
        assert loaded(1)(1.0) == 2


def test_with_no_folder_to_write_to_a_kernel_still_runs(loaded, monkeypatch):
    def refuse(*args, **keywords):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    usual = numba.config.CACHE_DIR
    assert loaded(1)(1.0) == 2 and usual == numba.config.CACHE_DIR


def test_a_kernels_digits_do_not_depend_on_what_was_compiled_before(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @jit.fused
    def loose(a, b) -> complex:
        return a / b

    @jit.kernel
    def strict(a, b) -> complex:
        return a / b

    pairs = (np.random.default_rng(0).normal(size=(200, 2, 2)) @ [1, 1j]).tolist()
    loose(*pairs[0])
    assert [strict(a, b) for a, b in pairs] == [a / b for a, b in pairs]
