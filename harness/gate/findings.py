"""What one half of `plugins regress` reports, while it runs and when it is done."""

import sys
from dataclasses import dataclass

from gmrfbench.gate.verdict import Fault
from gmrfbench.plots.summary import printable


@dataclass(frozen=True)
class Findings:
    """compared: how many workloads or values both sides have."""

    compared: int
    faults: list[Fault]
    notes: list[str]
    table: tuple[str, ...] = ()


def announce(step: str) -> None:
    """Say at once what the next long step is."""
    print(f"note: {printable(step)}", file=sys.stderr, flush=True)
