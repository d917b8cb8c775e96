"""The result of `plugins baseline` and `plugins regress`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from gmrfbench.plots.summary import Summarised, Summary


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with one plugin.

    Attributes:
        subject: What is at fault, such as "graph 'mine'". Where no single plugin is, it is a
            package or a workload.
        label: "CHANGED", "LESS ACCURATE", "BROKEN", "NEW", "GONE", "SLOWER" or "LARGER".
        detail: By how much, and where.
        accepted: Whether it was declared to be intended, and so fails nothing.
    """

    JSON_KEYS: ClassVar = ("subject", "label", "detail", "accepted")

    subject: str
    label: str
    detail: str
    accepted: bool = False


@dataclass(frozen=True, kw_only=True)
class Verdict(Summarised):
    """Whether plugins are as they were. It is true if they passed, and prints as a report.

    Attributes:
        faults: What is wrong, each with the plugin that is to blame.
        conclusion: One sentence that sums up, or says what to do.
        notes: What was left out, and why.
    """

    JSON_KEYS: ClassVar = ("passed", "faults", "conclusion", "notes")

    faults: tuple[Fault, ...]
    conclusion: str
    notes: tuple[str, ...] = ()
    _table: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether there is no fault but those that were accepted."""
        return all(fault.accepted for fault in self.faults)

    def __bool__(self) -> bool:
        return self.passed

    def _summary(self) -> Summary:
        lines = [*self._table, ""] if self._table else []
        for subject in dict.fromkeys(fault.subject for fault in self.faults):
            first, *others = (_line(fault) for fault in self.faults if fault.subject == subject)
            lines += [f"{subject}: {first}", *(f"  and {line}" for line in others)]
        return Summary([*lines, self.conclusion], [])


def _line(fault: Fault) -> str:
    return f"{fault.label} {fault.detail}{' (accepted)' if fault.accepted else ''}"
