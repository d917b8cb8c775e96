"""Holds today's values against earlier ones, and says which plugin changed them."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from gmrfbench.contracts.errors import counted, listed
from gmrfbench.gate.blame import blame
from gmrfbench.gate.verdict import Fault
from gmrfbench.tracking.combinations import DEFAULT_FIELD, LOSS, Case, Part
from gmrfbench.tracking.values import Outcome, relative_gap

# A hundred times below the 1e-6 that must be caught, and far above another processor's rounding.
TOLERANCE = 1e-8

Values = Mapping[Case, float]


def agrees(case: Case, value: float | None, expected: float | None) -> bool:
    """Whether two values are the same but for rounding. None stands for no value."""
    if value is None or expected is None:
        return value is expected
    return relative_gap(case, value, expected) <= TOLERANCE


def parts_of(cases: Iterable[Case]) -> set[Part]:
    """Return every plugin that some of these cases rest on."""
    return {part for case in cases for part in case.parts}


@dataclass(frozen=True)
class Changes:
    """Two sets of values of the same subjects: the plugins that are judged, and can be blamed."""

    before: Values
    now: Mapping[Case, Outcome]
    subjects: Collection[Part]

    def unsound(self) -> list[Fault]:
        """Return the failures and the large errors, which nothing excuses."""
        broken = [case for case, outcome in self.now.items() if outcome.failure]
        inaccurate = [case for case, outcome in self.now.items() if not outcome.error <= TOLERANCE]
        return [
            *self._faults("BROKEN", broken, self._how_broken),
            *self._faults("LESS ACCURATE", inaccurate, self._how_inaccurate),
        ]

    def differences(self, accepted: Callable[[Case], bool]) -> list[Fault]:
        """Return the values that have moved, appeared or gone."""
        working = [case for case, outcome in self.now.items() if not outcome.failure]
        shared = [case for case in working if case in self.before]
        moved = [c for c in shared if not agrees(c, self.now[c].value, self.before[c])]
        new = [case for case in working if case not in self.before]
        gone = [case for case in self.before if case not in self.now]
        return [
            *self._faults("CHANGED", moved, self._how_moved, accepted),
            *self._faults("NEW", new, lambda *_: "which had no value before", accepted),
            *self._faults("GONE", gone, lambda *_: "which have no value now", accepted),
        ]

    def _faults(
        self,
        label: str,
        failed: list[Case],
        describe: Callable[[Part, list[Case]], str],
        accepted: Callable[[Case], bool] = lambda case: False,
    ) -> list[Fault]:
        faults, blamed = [], blame(failed, self._checked, self.subjects)
        for culprit, cases in blamed.items():
            own = [case for case in self._checked if culprit in case.parts]
            extent = f"in {len(cases):,} of {counted(len(own), 'case')}{_only_with(cases, own)}"
            alone = [case for case in cases if blamed.keys() & case.parts == {culprit}]
            detail = f"{extent}, {describe(culprit, alone or cases)}"
            faults.append(Fault(str(culprit), label, detail, all(map(accepted, cases))))
        return faults

    @cached_property
    def _checked(self) -> set[Case]:
        return {*self.before, *self.now}

    def _how_broken(self, culprit: Part, cases: list[Case]) -> str:
        cause = self.now[cases[0]].failure.removeprefix(str(culprit)).lstrip(": ")
        return f"such as {_where(cases[0], culprit)}: {cause}"

    def _how_inaccurate(self, culprit: Part, cases: list[Case]) -> str:
        worst = max(cases, key=lambda case: self.now[case].error)
        size = f"with errors up to {self.now[worst].error:.1e} where {TOLERANCE:g} is allowed"
        if self.now[worst].is_off_reference:
            return f"{size}, against its own `references`; if it changed on purpose, so must they"
        return f"{size}; the worst is {_where(worst, culprit)}"

    def _how_moved(self, culprit: Part, cases: list[Case]) -> str:
        gaps = {case: relative_gap(case, self.now[case].value, self.before[case]) for case in cases}
        worst = max(cases, key=gaps.__getitem__)
        return (
            f"typically by {_share(statistics.median(gaps.values()))}; the most is "
            f"{_where(worst, culprit)}, from {self.before[worst]:.9g} "
            f"to {self.now[worst].value:.9g}"
        )


def without_newcomers(
    cases: Iterable[Case], earlier: Iterable[Case], subjects: Collection[Part]
) -> list[Case]:
    """Leave out each case whose subject had earlier values, but none with one of its partners.

    That partner is a newcomer, such as a later release's built-in. It changes nothing that was.
    """
    partners: defaultdict[Part, set[Part]] = defaultdict(set)
    for case in earlier:
        for part in case.parts:
            partners[part].update(case.parts)

    def is_due(case: Case) -> bool:
        own = [part for part in case.parts if part in subjects]
        return any(not partners[part] or partners[part].issuperset(case.parts) for part in own)

    return list(filter(is_due, cases))


def _only_with(failed: list[Case], own: list[Case]) -> str:
    """Name the partners that all the failed cases have, and that the plugin's others do not."""
    narrowing = _common(failed) - _common(own) - {DEFAULT_FIELD}
    if len(failed) == 1 or not narrowing:
        return ""
    return f" (only with {listed(sorted(narrowing))})"


def _common(cases: list[Case]) -> set[Part]:
    return set(cases[0].parts).intersection(*(case.parts for case in cases))


def _where(case: Case, culprit: Part) -> str:
    """Describe a case without naming the culprit again."""
    model = [part.name for part in case.combination.parts if part not in (culprit, DEFAULT_FIELD)]
    if case.measure == LOSS:
        return f"the loss on {'/'.join(model)}"
    measure = "value" if culprit == Part("measure", case.measure) else case.measure
    return f"the {case.observation} {measure} on {'/'.join(model)}"


def _share(gap: float) -> str:
    if math.isinf(gap):
        return "an infinite amount"
    return f"{gap:.1%}" if gap >= 0.001 else f"{gap:.1e} of the value"
