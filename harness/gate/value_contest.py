"""Sets the two sides' values and errors against each other."""

import re

from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.progress import working
from gmrfbench.gate.changes import Changes, Values, agrees, parts_of, without_newcomers
from gmrfbench.gate.findings import Findings, announce
from gmrfbench.gate.sides import Crash, Side
from gmrfbench.tracking.combinations import Case, by_combination
from gmrfbench.tracking.values import Outcome

# Each crash costs a new process, and a plugin that always crashes would need hundreds.
_MOST_CRASHES = 3


def compare_values(base: Side, tree: Side, only: re.Pattern[str], intended: Values) -> Findings:
    """Evaluate the cases that match `only`. A change to a value of `intended` is accepted."""
    plugins = base.plugins() | tree.plugins()
    (old, old_untried), (new, new_untried) = _outcomes(base, only), _outcomes(tree, only)
    failed_before = {case for case in old if old[case].failure}
    unknown = failed_before | old_untried | new_untried
    before = {case: old[case].value for case in old if case not in unknown}

    # A plugin that the base lacks has no values to keep, and neither have its combinations.
    known = parts_of(before)
    due = [case for case in new if case not in unknown and known.issuperset(case.parts)]
    now = {case: new[case] for case in without_newcomers(due, before, plugins)}

    def is_intended(case: Case) -> bool:
        value = new[case].value if case in new else None
        return bool(intended) and agrees(case, value, intended.get(case))

    faults = Changes(before, new, plugins).unsound()
    faults += Changes(before, now, plugins).differences(is_intended)

    notes = [
        f"{side.name} crashed {_MOST_CRASHES} times, so {len(untried):,} cases were not tried"
        for side, untried in ((base, old_untried), (tree, new_untried))
        if untried
    ]
    if failed_before:
        notes.append(f"{base.name} fails in {counted(len(failed_before), 'case')}")
    if added := sorted((parts_of(new) & plugins) - parts_of(old) - parts_of(old_untried)):
        notes.append(f"{base.name} has no values of {listed(added)}")
    return Findings(len(before.keys() & now.keys()), faults, notes)


def _outcomes(side: Side, only: re.Pattern[str]) -> tuple[dict[Case, Outcome], set[Case]]:
    """Return a side's outcomes, and the cases that it was not asked after too many crashes."""
    cases = [case for case in side.cases() if only.search(str(case))]
    announce(f"evaluating {counted(len(cases), 'case')} of {side.name}")
    outcomes: dict[Case, Outcome] = {}
    untried: set[Case] = set()
    crashes = 0
    with working("cases", len(cases), shown=True) as task:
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
                task.advance()
    return outcomes, untried
