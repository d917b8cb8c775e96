"""Traces many failed cases to the few plugins that explain them."""

from collections import Counter
from collections.abc import Collection, Iterable

from gmrfbench.tracking.combinations import Case, Part


def blame(
    failed: Iterable[Case], checked: Iterable[Case], suspects: Collection[Part]
) -> dict[Part, list[Case]]:
    """Give each failed case to one suspect in it. Every case must have one.

    A faulty plugin spoils some cases of each plugin that it is combined with. So the first to be
    blamed is the one that best explains the failures: it has many, and few cases without.
    """
    totals = _counts(checked, suspects)
    left, blamed = list(failed), {}
    while left:
        counts = _counts(left, suspects)
        culprit = max(sorted(counts), key=lambda part: counts[part] ** 2 / totals[part])
        blamed[culprit] = [case for case in left if culprit in case.parts]
        left = [case for case in left if culprit not in case.parts]
    return blamed


def _counts(cases: Iterable[Case], suspects: Collection[Part]) -> Counter[Part]:
    return Counter(part for case in cases for part in case.parts if part in suspects)
