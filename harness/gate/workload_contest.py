"""Sets the two sides' workloads against each other, in time and memory."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gmrfbench.contracts.errors import counted
from gmrfbench.contracts.progress import working
from gmrfbench.gate.blame import blame
from gmrfbench.gate.findings import Findings, announce
from gmrfbench.gate.sides import Crash, Declined, Failure, Side
from gmrfbench.gate.speed import ROUNDS, Comparison, table
from gmrfbench.gate.verdict import Fault
from gmrfbench.tracking.combinations import Part


class _Symptom(NamedTuple):
    workload: str
    label: str
    detail: str


class _Traced(NamedTuple):
    workload: str
    parts: set[Part]


def compare_workloads(
    base: Side, tree: Side, only: re.Pattern[str], excused: re.Pattern[str] | None
) -> Findings:
    """Time the workloads that match `only`. Those that match `excused` may be worse."""
    workloads = tree.workloads()  # a plugin that has gone is missed by its values
    names = list(filter(only.search, workloads))
    announce(f"timing {counted(len(names), 'workload')}; a first run compiles the kernels")
    compared, broken, notes = _first_trial(base, tree, names)
    broken |= _retry_suspects(base, tree, compared)
    compared = [each for each in compared if each.name not in broken]

    symptoms = _symptoms(compared, broken)
    owners = {_own_workload(part): part for part in base.plugins() | tree.plugins()}
    culprits = _culprits(tree, names, {each.workload for each in symptoms}, owners)
    faults = []
    for name, label, detail in symptoms:
        culprit = culprits.get(name)
        subject = str(culprit) if culprit else f"workload {name} (for {workloads[name]})"
        detail = detail.replace(f"{subject} ", "")
        if culprit and name != _own_workload(culprit):
            detail += f", in the workload {name}"
        faults.append(Fault(subject, label, detail, bool(excused and excused.search(name))))
    return Findings(len(compared), faults, notes, tuple(table(compared)) if compared else ())


def _first_trial(
    base: Side, tree: Side, names: Sequence[str]
) -> tuple[list[Comparison], dict[str, Failure], list[str]]:
    """Return the comparisons, what the tree cannot run, and a note on what the base cannot."""
    broken: dict[str, Failure] = {}
    compared, notes, earlier = [], [], base.workloads()
    with working("workloads", len(names), shown=True) as task:
        for name in names:
            try:
                before = base.memory(name)
            except Failure as failure:
                notes.append(f"{base.name} cannot run {name}: {failure}")
                if name not in earlier:
                    broken |= _try_newcomer(tree, name)
            else:
                try:
                    comparison = Comparison(name, (before, tree.memory(name)))
                    comparison.trial(base, tree, ROUNDS[0])
                    compared.append(comparison)
                except Failure as failure:
                    broken[name] = failure
            task.advance()
    return compared, broken, notes


def _try_newcomer(tree: Side, name: str) -> dict[str, Failure]:
    """It has no time to keep, but it must run."""
    try:
        with suppress(Declined):
            tree.memory(name)
    except Failure as failure:
        return {name: failure}
    return {}


def _retry_suspects(base: Side, tree: Side, compared: Sequence[Comparison]) -> dict[str, Failure]:
    """Use new processes each time: one can be unlucky for life, in where its memory lies."""
    broken: dict[str, Failure] = {}
    for rounds in ROUNDS[1:]:
        suspects = [each for each in compared if each.suspects and each.name not in broken]
        if suspects:
            announce(f"timing {counted(len(suspects), 'workload')} again, in new processes")
            base.stop()
            tree.stop()
        for suspect in suspects:
            try:
                suspect.trial(base, tree, rounds)
            except Failure as failure:
                broken[suspect.name] = failure
    return broken


def _symptoms(compared: Sequence[Comparison], broken: Mapping[str, Failure]) -> list[_Symptom]:
    found = [_Symptom(name, "BROKEN", f"when timed: {cause}") for name, cause in broken.items()]
    for each in compared:
        if slowdown := each.slowdown():
            found.append(_Symptom(each.name, "SLOWER", slowdown))
        if growth := each.growth():
            found.append(_Symptom(each.name, "LARGER", growth))
    return found


def _culprits(
    tree: Side, names: Sequence[str], failed: Collection[str], owners: Mapping[str, Part]
) -> dict[str, Part]:
    """A slow plugin slows each workload that calls it. Its own must be among them."""
    suspects = {name: owners[name] for name in failed if name in owners}
    if not suspects or len(failed) == 1:
        return suspects
    announce(f"tracing {counted(len(failed), 'workload')} to their plugins")
    traced = []
    for name in names:
        parts = {owners[name]} if name in owners else set()
        with suppress(Crash):
            parts |= tree.plugins_in(name)
        traced.append(_Traced(name, parts))
    blamed = blame([each for each in traced if each.workload in failed], traced, suspects.values())
    return {each.workload: culprit for culprit, own in blamed.items() for each in own}


def _own_workload(part: Part) -> str:
    return f"{part.kind}.{part.name}"
