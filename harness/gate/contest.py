"""Sets the two sides of `plugins regress` against each other, and gives the verdict."""

import re
import sys
from dataclasses import dataclass, field

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.execution.progress import counting
from gmrfbench.gate.changes import Changes, Values, agrees, parts_of, without_newcomers
from gmrfbench.gate.sides import Crash, Failure, Side
from gmrfbench.gate.speed import ROUNDS, Comparison, table
from gmrfbench.gate.verdict import Fault, Verdict
from gmrfbench.plots.summary import printable
from gmrfbench.tracking.combinations import Case, Part, by_combination
from gmrfbench.tracking.values import Outcome

# Each crash costs a new process, and a plugin that always crashes would need hundreds.
_MOST_CRASHES = 3
_DIFFERENCES = ("CHANGED", "NEW", "GONE")


@dataclass
class Contest:
    """One comparison of a base with the tree.

    only: the workloads and cases to compare.
    excused: the workloads that may be worse.
    stored: the tree's baseline, which holds the values that are intended.
    """

    base: Side
    tree: Side
    commit: str
    only: re.Pattern[str]
    excused: re.Pattern[str] | None
    stored: Values
    _notes: list[str] = field(default_factory=list)

    def verdict(self, package: str) -> Verdict:
        """Measure both sides. Raise if they have nothing in common to compare."""
        try:
            self.base.load()
        except Failure as failure:
            raise InputError(f"cannot compare with {self.commit}: {failure}") from None
        try:
            self.tree.load()
        except Failure as failure:
            fault = Fault(f"package {package!r}", "BROKEN", f"as {failure}")
            return Verdict(faults=(fault,), conclusion=self._advice([fault]))
        plugins = self.base.plugins() | self.tree.plugins()
        compared, faults = self._speed(plugins)
        count, changed = self._values(plugins)
        faults += changed
        if failed := [fault for fault in faults if not fault.accepted]:
            conclusion = self._advice(failed)
        elif compared:
            conclusion = (
                f"No {'other ' if faults else ''}regression against {self.commit} in "
                f"{counted(len(compared), 'workload')} and {counted(count, 'value')}."
            )
        else:
            why = f"; {self._notes[0]}" if self._notes else ""
            matching = f" that matches {named('only')}" if self.only.pattern else ""
            raise InputError(f"compared nothing: no workload{matching} ran on both sides{why}")
        return Verdict(
            faults=tuple(faults),
            conclusion=conclusion,
            notes=tuple(self._notes),
            _table=tuple(table(compared)) if compared else (),
        )

    def _advice(self, failed: list[Fault]) -> str:
        advice, labels = f"The working tree is worse than {self.commit}.", {f.label for f in failed}
        if labels.intersection(_DIFFERENCES):
            storing = spelt(python="`gb.check_baseline`", shell="`plugins baseline --accept`")
            advice += f" If the new values are intended, store them with {storing}."
        if labels & {"SLOWER", "LARGER"}:
            advice += f" If the cost is intended, give its workload to {named('accept')}."
        return advice

    def _speed(self, plugins: set[Part]) -> tuple[list[Comparison], list[Fault]]:
        workloads = self.base.workloads() | self.tree.workloads()
        names = list(filter(self.only.search, workloads))
        _progress(f"timing {counted(len(names), 'workload')}; a first run compiles the kernels")
        compared, broken = self._first_trial(names)
        broken |= self._retry_suspects(compared)
        compared = [each for each in compared if each.name not in broken]
        found = [(name, "BROKEN", f"in its workload: {cause}") for name, cause in broken.items()]
        for each in compared:
            found += [(each.name, "SLOWER", each.slowdown()), (each.name, "LARGER", each.growth())]

        owners, faults = {".".join(part): str(part) for part in plugins}, []
        for name, label, detail in found:
            if detail:
                subject = owners.get(name, f"workload {name} (for {workloads[name]})")
                accepted = bool(self.excused and self.excused.search(name))
                faults.append(Fault(subject, label, detail.replace(f"{subject} ", ""), accepted))
        return compared, faults

    def _first_trial(self, names: list[str]) -> tuple[list[Comparison], dict[str, Failure]]:
        """Return the comparisons, and the workloads that the tree can no longer run."""
        compared, broken = [], {}
        with counting(0, len(names)) as advance:
            for name in names:
                try:
                    before = self.base.memory(name)
                except Failure as failure:
                    self._notes.append(f"{self.commit} cannot run {name}: {failure}")
                else:
                    try:
                        comparison = Comparison(name, (before, self.tree.memory(name)))
                        comparison.trial(self.base, self.tree, ROUNDS[0])
                        compared.append(comparison)
                    except Failure as failure:
                        broken[name] = failure
                advance()
        return compared, broken

    def _retry_suspects(self, compared: list[Comparison]) -> dict[str, Failure]:
        """Use new processes each time: one can be unlucky for life, in where its memory lies."""
        broken: dict[str, Failure] = {}
        for rounds in ROUNDS[1:]:
            suspects = [each for each in compared if each.suspects and each.name not in broken]
            if suspects:
                _progress(f"timing {counted(len(suspects), 'workload')} again, in new processes")
                self.base.stop()
                self.tree.stop()
            for suspect in suspects:
                try:
                    suspect.trial(self.base, self.tree, rounds)
                except Failure as failure:
                    broken[suspect.name] = failure
        return broken

    def _values(self, plugins: set[Part]) -> tuple[int, list[Fault]]:
        """Return the number of values that both sides have, and the faults of the tree's."""
        old, old_untried = self._outcomes(self.base, self.commit)
        new, new_untried = self._outcomes(self.tree, "the working tree")
        unknown = {case for case in old if old[case].failure} | old_untried | new_untried
        before = {case: old[case].value for case in old if case not in unknown}
        if mended := [case for case in old if old[case].failure]:
            self._notes.append(f"{self.commit} fails in {counted(len(mended), 'case')}")

        # A plugin that the base lacks has no values to keep, and neither have its combinations.
        known = parts_of(before)
        due = [case for case in new if case not in unknown and known.issuperset(case.parts)]
        now = {case: new[case] for case in without_newcomers(due, before, plugins)}

        def is_intended(case: Case) -> bool:
            value = new[case].value if case in new else None
            return bool(self.stored) and agrees(case, value, self.stored.get(case))

        faults = Changes(before, new, plugins).unsound()
        faults += Changes(before, now, plugins).differences(is_intended)
        if added := sorted(parts_of(new) - parts_of(old) - parts_of(old_untried)):
            self._notes.append(f"{self.commit} has no values of {listed(added)}")
        return len(before.keys() & now.keys()), faults

    def _outcomes(self, side: Side, name: str) -> tuple[dict[Case, Outcome], set[Case]]:
        """Return a side's outcomes, and the cases that it was not asked after too many crashes."""
        cases = [case for case in side.cases() if self.only.search(str(case))]
        _progress(f"evaluating {counted(len(cases), 'case')} of {name}")
        outcomes: dict[Case, Outcome] = {}
        untried: set[Case] = set()
        crashes = 0
        with counting(0, len(cases)) as advance:
            for group in by_combination(cases).values():
                if crashes == _MOST_CRASHES:
                    untried.update(group)
                    continue
                try:
                    outcomes |= side.outcomes(group)
                except Crash as crash:
                    outcomes |= dict.fromkeys(group, Outcome(failure=str(crash)))
                    crashes += 1
                for _ in group:
                    advance()
        if untried:
            self._notes.append(
                f"{name} crashed {crashes} times, so {len(untried):,} cases were not tried"
            )
        return outcomes, untried


def _progress(text: str) -> None:
    print(f"note: {printable(text)}", file=sys.stderr, flush=True)
