"""Compares a package's working tree with a commit: `plugins regress`."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import counted
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.gate import baseline_file
from gmrfbench.gate.checkouts import install_commit, install_tree, resolve
from gmrfbench.gate.findings import Findings, announce
from gmrfbench.gate.package import BASELINE, Package, enclosing_package, nearby
from gmrfbench.gate.sides import Failure, Side
from gmrfbench.gate.value_contest import compare_values
from gmrfbench.gate.verdict import Fault, Verdict
from gmrfbench.gate.workload_contest import compare_workloads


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
        accept: A regular expression for the workloads that are slower or larger on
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
    announce(f"comparing the working tree with {commit[:8]}")
    with _sides(package, commit) as (old, new):
        try:
            old.load()
        except Failure as failure:
            raise InputError(f"cannot compare with {old.name}: {failure}") from None
        try:
            new.load()
        except Failure as failure:
            fault = Fault(f"package {package.name!r}", "BROKEN", f"as {failure}")
            return Verdict(faults=(fault,), conclusion=_advice([fault], old.name))
        workloads = compare_workloads(old, new, wanted, excused)
        values = compare_values(old, new, wanted, stored)
    return _verdict(workloads, values, old.name, is_narrowed=bool(only))


def _verdict(workloads: Findings, values: Findings, base: str, *, is_narrowed: bool) -> Verdict:
    faults, notes = (*workloads.faults, *values.faults), (*workloads.notes, *values.notes)
    if failed := [fault for fault in faults if not fault.accepted]:
        conclusion = _advice(failed, base)
    elif faults or workloads.compared or values.compared:
        conclusion = (
            f"No {'other ' if faults else ''}regression against {base} in "
            f"{counted(workloads.compared, 'workload')} and {counted(values.compared, 'value')}."
        )
    else:
        matching = f" that matches {named('only')}" if is_narrowed else ""
        why = f"; {notes[0]}" if notes else ""
        raise InputError(f"compared nothing: no workload or case{matching} ran on both sides{why}")
    return Verdict(faults=faults, conclusion=conclusion, notes=notes, _table=workloads.table)


def _advice(failed: Sequence[Fault], base: str) -> str:
    advice, labels = f"The working tree fails against {base}.", {fault.label for fault in failed}
    # No baseline is stored while a plugin fails or is inaccurate.
    if labels & {"CHANGED", "NEW", "GONE"} and not labels & {"BROKEN", "LESS ACCURATE"}:
        storing = spelt(python="`gb.check_baseline`", shell="`plugins baseline --accept`")
        advice += f" If the new values are intended, store them with {storing}."
    if labels & {"SLOWER", "LARGER"}:
        advice += f" If the cost is intended, give its workload to {named('accept')}."
    return advice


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
        with (
            Side(commit[:8], package.name, base) as old,
            Side("the working tree", package.name, tree) as new,
        ):
            yield old, new
