"""The part of `power`'s result that is about a network watched over time."""

from dataclasses import dataclass
from typing import ClassVar

from gmrfbench.plots.summary import Line


@dataclass(frozen=True, kw_only=True)
class Cusum:
    """How soon the CUSUM detector finds a field that has appeared, in independent snapshots.

    It adds up log(p1/p0), restarts at 0, and alarms above a threshold. Each layout has its own.

    Attributes:
        run_length: The mean number of snapshots to a false alarm.
        delay: The mean number of snapshots with the field until the alarm, that one included, when
            the sum starts at 0; the mean over the layouts. It is at least 1.
        extremes: The least and the greatest delay of a layout.
        delay_limit: log(`run_length`) / (n `reverse-kl`); the mean over the layouts. The delay
            over it tends to 1 as the run grows. At a finite run, the delay may lie on either side.
        threshold: The one whose mean run is `run_length`, in nats; the mean over the layouts. At 0
            or less, each snapshot is tested alone.
        safe_threshold: log(`run_length`), whose mean run is at least `run_length` for any model.
        error: An estimate of the delay's relative numerical error, on the worst layout.
    """

    JSON_KEYS: ClassVar = (
        "run_length", "delay", "extremes", "delay_limit", "threshold", "safe_threshold", "error",
    )  # fmt: skip

    run_length: float
    delay: float
    extremes: tuple[float, float]
    delay_limit: float
    threshold: float
    safe_threshold: float
    error: float


def delay_headline(cusum: Cusum) -> str:
    """Say how long the detector takes."""
    delay, run = _count(cusum.delay), f"{cusum.run_length:,.13g}"
    unit = "snapshot" if delay == "1" else "snapshots"
    return f"CUSUM: a mean delay of {delay} {unit}, with a false alarm every {run}"


def delay_lines(cusum: Cusum, layouts: int) -> list[Line]:
    """Return the details of the delay."""
    least, greatest = map(_count, cusum.extremes)
    spread = (
        [("delays", f"from {least} to {greatest} over the layouts")] if least != greatest else []
    )
    average = ", on average" if layouts > 1 else ""
    alone = "; each snapshot is tested alone" if cusum.threshold <= 0 else ""
    limit = "log N / (n reverse-kl), the leading term for long runs"
    return [
        *spread,
        ("delay limit", f"{_count(cusum.delay_limit)} = {limit}"),
        ("CUSUM threshold", f"{cusum.threshold:.4g} nats on the sum{average}{alone}"),
        ("safe threshold", f"{cusum.safe_threshold:.4g} nats = log N, whose run is at least N"),
    ]


def _count(snapshots: float) -> str:
    return f"{snapshots:,.0f}" if 1000 <= snapshots < 1e6 else f"{snapshots:.4g}"
