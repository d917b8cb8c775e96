"""Holds plugins' values against a stored file: `plugins baseline`.

A change that the fast and the dense solver share, and that no reference meets, still moves a value.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.progress import working
from gmrfbench.gate import baseline_file
from gmrfbench.gate.changes import Changes, Values, agrees, parts_of, without_newcomers
from gmrfbench.gate.package import enclosing_package
from gmrfbench.gate.scope import (
    Scope,
    chosen_scope,
    copy_notes,
    not_loaded,
    scope_of_file,
    usual_file,
)
from gmrfbench.gate.verdict import Verdict
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.tracking.combinations import Case, by_combination
from gmrfbench.tracking.values import Outcome, evaluate


@checks_keywords
def check_baseline(
    *names: str, file: str | os.PathLike[str] | None = None, accept: bool = False
) -> Verdict:
    """Hold the values of plugins against a stored file, or store them there.

    Each plugin is combined with the built-ins and with the rest of its own package. Every measure
    and the loss must stay within 1e-8 of the file, and agree with dense algebra and references.

    Args:
        *names: Plugins, or installed packages of them. With none, it takes the plugins given to
            `register`, or else those of the package in whose folder it runs. Failing both, it takes
            those in the file, or for a new file all installed ones.
        file: The CSV file. By default it is benchmarks/baseline.csv in a package's folder, and
            baseline.csv elsewhere.
        accept: Store today's values of these plugins, and keep those of any others. Nothing is
            stored if a plugin fails or is inaccurate.

    Returns:
        The verdict. A changed value is a result, and raises nothing.
    """
    package = enclosing_package()
    scope = chosen_scope(names, package)
    path = usual_file(scope, package) if file is None else Path(file)
    stored = _to_add_to(path) if accept else _to_check(path)
    scope = scope or scope_of_file(stored, path)
    if accept:
        verdict = _accept(scope, stored, path, prune=scope.whole and not names)
    else:
        verdict = _check(scope, stored, path)
    return replace(verdict, notes=(*copy_notes(scope, package), *verdict.notes))


def _to_check(path: Path) -> Values:
    if not path.exists():
        raise InputError(
            f"{path} does not exist yet; make it with {assigned('accept', True)}, and commit it"
        )
    return baseline_file.read(path)


def _to_add_to(path: Path) -> Values:
    """A file that holds anything but a baseline is refused, even if the user named it."""
    is_new = not path.exists() or (path.is_file() and path.stat().st_size == 0)
    return {} if is_new else baseline_file.read(path)


def _check(scope: Scope, stored: Values, path: Path) -> Verdict:
    expected, absent, notes = scope.stored(stored), not_loaded(stored), []
    if scope.whole:
        expected |= _with_absent_plugins(stored)
    elif absent:
        notes.append(f"{path} also holds values of plugins that are not loaded: {listed(absent)}")
    if not expected:
        raise InputError(
            f"{path} holds no values of {listed(sorted(scope.subjects))}; "
            f"add them with {assigned('accept', True)}"
        )
    found = _measure(scope.cases())
    due = {case: found[case] for case in without_newcomers(found, expected, scope.subjects)}
    if later := [case for case in found if case not in due and not found[case].failure]:
        newcomers = sorted(parts_of(later) - parts_of(expected))
        notes.append(
            f"{path} lacks {counted(len(later), 'value')} with "
            f"{listed(newcomers) or 'newer plugins'}; {assigned('accept', True)} adds them"
        )
    changes = Changes(expected, due, {*scope.subjects, *absent})
    unsound, differences = changes.unsound(), changes.differences(accepted=lambda case: False)
    if unsound:
        conclusion = "No baseline excuses a failure or an error; mend the plugin."
    elif differences:
        conclusion = (
            f"If that is intended, store the new values with {assigned('accept', True)}, "
            f"and commit {path}."
        )
    else:
        worst = max(outcome.error for outcome in due.values())
        conclusion = f"All {len(due):,} values match {path}; the worst error is {worst:.1e}."
    return Verdict(faults=(*unsound, *differences), conclusion=conclusion, notes=tuple(notes))


def _accept(scope: Scope, stored: Values, path: Path, *, prune: bool) -> Verdict:
    """With `prune`, also drop the values of plugins that are no longer loaded."""
    outdated = scope.stored(stored) | (_with_absent_plugins(stored) if prune else {})
    found = _measure(scope.cases())
    if not found:
        raise InputError(
            f"no model of the built-ins makes sense with {listed(sorted(scope.subjects))}, "
            "so there is no value to store"
        )
    changes = Changes(outdated, found, {*scope.subjects, *not_loaded(stored)})
    if unsound := changes.unsound():
        conclusion = "Nothing was stored: no baseline excuses a failure or an error."
        return Verdict(faults=tuple(unsound), conclusion=conclusion)
    others = {case: value for case, value in stored.items() if case not in outdated}
    baseline_file.write(others | _keeping_digits(found, stored), path)
    kept = f", beside {len(others):,} of other plugins" if others else ""
    return Verdict(
        faults=tuple(changes.differences(accepted=lambda case: True)) if outdated else (),
        conclusion=f"Stored {counted(len(found), 'value')} in {path}{kept}; commit it.",
    )


def _with_absent_plugins(stored: Values) -> dict[Case, float]:
    absent = set(not_loaded(stored))
    return {case: value for case, value in stored.items() if absent.intersection(case.parts)}


def _keeping_digits(found: Mapping[Case, Outcome], stored: Values) -> dict[Case, float]:
    """Another processor's rounding must not fill the file's diff."""
    return {
        case: stored[case] if agrees(case, outcome.value, stored.get(case)) else outcome.value
        for case, outcome in found.items()
    }


def _measure(cases: Sequence[Case]) -> dict[Case, Outcome]:
    found: dict[Case, Outcome] = {}
    with serial_blas(), working("cases", len(cases), shown=True) as task:
        for group in by_combination(cases).values():
            found |= evaluate(group)
            for _ in group:
                task.advance()
    return found
