"""Installs a commit of a package, or its working tree, into a folder of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.gate.package import Package

_KEPT = Path(".asv", "regress")
_MOST_KEPT = 4
_MAIN_BRANCHES = ("main", "master", "origin/main", "origin/master")


class _CommandFailed(InputError):
    """git or pip did not do what it was asked."""


def resolve(package: Package, base: str | None) -> str:
    """Return the commit that `base` names, or else the usual one to compare with."""
    if shutil.which("git") is None:
        raise InputError("comparing commits needs git, which is not installed")
    try:
        _git(package, "rev-parse", "--git-dir")
    except _CommandFailed as failure:
        raise InputError(
            f"{package.folder} is not under git ({failure}); run `git init`, and commit it"
        ) from None
    if _commit(package, "HEAD") is None:
        raise InputError(f"{package.folder} has no commit to compare with yet; commit it first")
    base = base or _usual_base(package)
    commit = _commit(package, base)
    if commit is None:
        raise InputError(f"{base!r} names no commit; give {named('base')} one that `git log` shows")
    if not _has_package(package, commit):
        raise InputError(f"the commit {commit[:8]} has no pyproject.toml of {package.name}")
    return commit


def install_commit(package: Package, commit: str) -> Path:
    """Return the folder in which a commit is installed. The last few are kept."""
    kept = package.folder / _KEPT
    site = kept / f"{commit}-{sys.implementation.cache_tag}"
    if site.exists():
        return site
    kept.mkdir(parents=True, exist_ok=True)
    (kept / ".gitignore").write_text("*\n", encoding="utf-8")
    earlier = sorted(kept.glob(f"{'[0-9a-f]' * 40}*/"), key=os.path.getmtime, reverse=True)
    for old in earlier[_MOST_KEPT - 1 :]:
        shutil.rmtree(old, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=kept) as folder:
        source, built = Path(folder, "source.tar"), Path(folder, "site")
        _git(package, "archive", "--prefix=source/", "--output", source, commit)
        _install(source, built, f"the commit {commit[:8]}")
        if package.name == PROJECT:
            _lend_compiled_kernels(package.folder / "kernels", built / PROJECT / "kernels")
        if not site.exists():  # another run may have been quicker
            built.rename(site)
    return site


def install_tree(package: Package, scratch: Path) -> Path:
    """Return the folder, within `scratch`, in which the working tree is installed.

    The copy in the user's environment may be stale or absent. Building from a copy of the files
    leaves nothing in their folder, and takes nothing from an earlier build.
    """
    source, site = scratch / "source", scratch / "site"
    files = _git(package, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in files.split("\0"):
        if (package.folder / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(package.folder / name, source / name)
    _install(source, site, "the working tree")
    return site


def _usual_base(package: Package) -> str:
    """Return where a branch left the main one. On that, it is the parent, if there is one."""
    branch = _git(package, "rev-parse", "--abbrev-ref", "HEAD")
    if branch not in _MAIN_BRANCHES:
        for main in _MAIN_BRANCHES:
            with suppress(_CommandFailed):
                return _git(package, "merge-base", "HEAD", main)
    return "HEAD~" if _has_package(package, "HEAD~") else "HEAD"


def _commit(package: Package, name: str) -> str | None:
    try:
        return _git(package, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    except _CommandFailed:
        return None


def _has_package(package: Package, commit: str) -> bool:
    try:
        _git(package, "cat-file", "-e", f"{commit}:./pyproject.toml")
    except _CommandFailed:
        return False
    return True


def _install(source: Path, site: Path, what: str) -> None:
    # A build that takes its version from git finds none in a copy.
    environment = {"SETUPTOOLS_SCM_PRETEND_VERSION": "0", **os.environ}
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    try:
        _run([*pip, "install", "--no-deps", "--target", site, source], source.parent, environment)
    except _CommandFailed as failure:
        raise InputError(f"pip cannot install {what}: {failure}") from None


def _lend_compiled_kernels(own: Path, other: Path) -> None:
    """Numba checks each against its source, so the commit compiles only the files that differ."""
    for compiled in own.rglob("*.nb[ci]"):
        with suppress(FileNotFoundError):  # the commit has no such folder
            shutil.copy(compiled, other / compiled.relative_to(own))


def _git(package: Package, *words: str | Path) -> str:
    return _run(["git", *words], package.folder)


def _run(command: list[str | Path], folder: Path, environment: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        raise _CommandFailed(_cause(os.fsdecode(done.stderr)) or f"{command[0]} failed")
    return os.fsdecode(done.stdout).removesuffix("\n")


def _cause(output: str) -> str:
    """Return the line that names the cause. pip ends with general advice."""
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    marks = "Error: ", "fatal: ", "No matching distribution"
    causes = [line for line in lines if any(mark in line for mark in marks)]
    errors = [line for line in lines if line.lower().startswith("error: ")]
    return (causes[-1:] or errors[:1] or lines[-1:] or [""])[0]
