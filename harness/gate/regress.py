"""Compares a package's working tree with a commit: `plugins regress`."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.gate import baseline_file
from gmrfbench.gate.checkouts import install_commit, install_tree, resolve
from gmrfbench.gate.contest import Contest
from gmrfbench.gate.package import BASELINE, Package, enclosing_package, nearby
from gmrfbench.gate.sides import Side
from gmrfbench.gate.verdict import Verdict


@checks_keywords
def check_regressions(
    base: str | None = None,
    *,
    only: str | None = None,
    accept: str | None = None,
    file: str | os.PathLike[str] | None = None,
) -> Verdict:
    """Compare the package in the current folder with one of its commits.

    Its plugins must be as fast, as small and as accurate as they were, and give the same values
    and loss. Both versions are installed apart with pip, and the environment stays as it is.

    Args:
        base: The commit. By default it is where the branch left the main one; on that, it is the
            parent of the last commit, or the last if there is no other.
        only: A regular expression for the workloads and cases to compare, such as "mine|kl".
        accept: A regular expression for the workloads that are slower, larger or removed on
            purpose, such as "graph.mine".
        file: The baseline, by default benchmarks/baseline.csv. A value that has changed to what it
            holds is taken as intended.

    Returns:
        The verdict. A regression is a result; if nothing could be compared, it raises.
    """
    wanted = _pattern("only", only or "")
    excused = _pattern("accept", accept) if accept else None
    package = enclosing_package()
    if package is None:
        raise InputError(
            f"{Path.cwd()} is in no package of plugins: no pyproject.toml here or above has "
            f"[project.entry-points.{PROJECT}]; `gmrfbench plugins new` writes one"
        )
    commit = resolve(package, base)
    path = nearby(package.folder / BASELINE) if file is None else Path(file)
    stored = baseline_file.read(path) if file is not None or path.exists() else {}
    print(f"note: comparing the working tree with {commit[:8]}", file=sys.stderr, flush=True)
    with _sides(package, commit) as (old, new):
        contest = Contest(old, new, commit[:8], only=wanted, excused=excused, stored=stored)
        return contest.verdict(package.name)


def _pattern(argument: str, text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise InputError(f"{named(argument)}: {text!r} is no regular expression: {error}") from None


@contextmanager
def _sides(package: Package, commit: str) -> Iterator[tuple[Side, Side]]:
    with tempfile.TemporaryDirectory() as scratch:
        base = [install_commit(package, commit)]
        if package.name == PROJECT:
            # Its checkout is what runs, compiled kernels and all, and has both sides' workloads.
            base, tree = [*base, package.folder], [package.folder]
        else:
            tree = [install_tree(package, Path(scratch))]
        with Side(package.name, base) as old, Side(package.name, tree) as new:
            yield old, new
