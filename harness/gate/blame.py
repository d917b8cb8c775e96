"""Traces many failed cases or workloads to the few plugins that explain them."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Protocol, TypeVar

from gmrfbench.tracking.combinations import Part


class _RestsOnPlugins(Protocol):
    @property
    def parts(self) -> Collection[Part]: ...


_Checked = TypeVar("_Checked", bound=_RestsOnPlugins)


def blame(
    failed: Iterable[_Checked], checked: Iterable[_Checked], suspects: Collection[Part]
) -> dict[Part, list[_Checked]]:
    """Give each failure to one suspect in it, if it has any.

    A faulty plugin spoils some cases of each plugin that it is combined with. So the first to be
    blamed is the one that best explains the failures: it has many, and few cases without.
    """
    totals = _counts(checked, suspects)
    left, blamed = list(failed), {}
    while counts := _counts(left, suspects):
        culprit = max(sorted(counts), key=lambda part: counts[part] ** 2 / totals[part])
        blamed[culprit] = [each for each in left if culprit in each.parts]
        left = [each for each in left if culprit not in each.parts]
    return blamed


def _counts(checked: Iterable[_RestsOnPlugins], suspects: Collection[Part]) -> Counter[Part]:
    return Counter(part for each in checked for part in each.parts if part in suspects)
