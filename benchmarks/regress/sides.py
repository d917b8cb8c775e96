"""The two sides of a comparison: a commit's installed copy, and the working tree."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import AbstractContextManager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TREE = ROOT / "harness"
_KEPT = ROOT / ".asv" / "regress"
_MOST_KEPT = 4


class Failure(Exception):
    """One side could not be built, or could not do what it was asked."""


def _run(*command):
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise Failure(done.stderr.strip().rpartition("\n")[2] or f"{command[0]} failed")
    return done.stdout.strip()


def resolve(base):
    """Return the commit that `base` names: by default the merge base, or the parent on main."""
    if not base:
        on_main = _run("git", "rev-parse", "--abbrev-ref", "HEAD") == "main"
        main = "main" if _run("git", "branch", "--list", "main") else "origin/main"
        base = "HEAD~" if on_main else _run("git", "merge-base", "HEAD", main)
    try:
        return _run("git", "rev-parse", "--verify", "--end-of-options", f"{base}^{{commit}}")
    except Failure:
        raise Failure(f"{base!r} names no commit") from None


def install(commit):
    """Return the folder of that commit's package. It is kept, and its compiled kernels with it."""
    site = _KEPT / commit
    if not site.exists():
        _KEPT.mkdir(parents=True, exist_ok=True)
        for old in sorted(_KEPT.iterdir(), key=os.path.getmtime, reverse=True)[_MOST_KEPT - 1 :]:
            shutil.rmtree(old)
        with tempfile.TemporaryDirectory(dir=_KEPT) as folder:
            source, built = Path(folder, "source.tar"), Path(folder, "site")
            _run("git", "archive", "--prefix=source/", "--output", source, commit)
            _run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", built, source)
            _lend_compiled_kernels(built / "gmrfbench" / "kernels")
            built.rename(site)
    return site / "gmrfbench"


def _lend_compiled_kernels(kernels):
    """Numba checks each against its source, so the commit compiles only the files that differ."""
    for compiled in (ROOT / "kernels").rglob("*.nb[ci]"):
        with suppress(FileNotFoundError):  # the commit has no such folder
            shutil.copy(compiled, kernels / compiled.relative_to(ROOT / "kernels"))


class Worker(AbstractContextManager):
    """A process that measures the package in one folder."""

    def __init__(self, package):
        self._package = package
        path = [ROOT] if package == TREE else [package.parent, ROOT]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "benchmarks.regress.worker"],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path)), **_STEADY},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        if (found := self.ask("location")) != str(self._package.resolve()):
            raise Failure(f"gmrfbench was imported from {found}, not from {self._package}")
        return self

    def __exit__(self, *_):
        self._process.kill()
        with suppress(BrokenPipeError):
            self._process.communicate()

    def ask(self, *request):
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise Failure(f"the process that measures {self._package} ended")
        answer = json.loads(line)
        if "error" in answer:
            raise Failure(answer["error"])
        return answer["result"]


# glibc hands large blocks back and faults them in again, or not, by each process's own history.
_STEADY = {
    "PYTHONHASHSEED": "0",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}
