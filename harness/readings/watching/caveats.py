"""What a baseline leaves out, and what it cannot promise."""

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.settings import Settings

RUNS_TO_PROMISE = 10

_POOLED_STEPS = 40
_SKEWED = 1.8  # the upper tail's length over the lower one's


def of_readings(layout: Layout, values: Floats, watched: Ints, settings: Settings) -> list[str]:
    """Name the stations that are not watched, and doubt the scale."""
    notes = []
    is_left_out = np.asarray(~np.isnan(values).all(axis=0))
    is_left_out[watched] = False
    if is_left_out.any():
        notes.append(
            f"not watched, since the baseline has too few readings, or only one value: "
            f"{_names(layout, is_left_out)}"
        )
    present = values[-2000:][~np.isnan(values[-2000:])]
    if settings.log and (zeros := int(np.count_nonzero(values <= 0))):
        notes.append(
            f"the baseline has {counted(zeros, 'reading')} of 0 or less; "
            "such readings have no log, and count as gaps"
        )
    if not settings.log and len(present) and present.min() >= 0:
        low, middle, high = np.quantile(present, [0.02, 0.5, 0.98])
        if high - middle > _SKEWED * (middle - low) > 0:
            notes.append(
                f"the readings are skewed toward high values; {assigned('log', True)} may suit them"
            )
    return notes


def of_silence(chosen: int, learnt: Ints) -> list[str]:
    """Say that a limit of the user's is outside the promise."""
    if chosen >= learnt.max():
        return []
    return [
        f"the baseline's own gaps call for {named('silent_after')} up to {learnt.max():,}; "
        f"at {chosen:,}, silent stations come on top of the false alarms that are due"
    ]


def of_faults(layout: Layout, is_faulty: Bools) -> list[str]:
    """Name the stations that were wild in the baseline."""
    return [
        f"wild in the baseline already: {_names(layout, np.asarray(is_faulty.any(axis=0)))}; "
        f"what is usual was learnt without {counted(int(is_faulty.sum()), 'reading')}"
    ]


def of_ending(layout: Layout, is_silent: Bools, is_stuck: Bools) -> list[str]:
    """Name the stations whose fault began too early for an alarm."""
    return [
        f"{kind} since the baseline, which raises no alarm: {_names(layout, is_so)}"
        for kind, is_so in (("silent", is_silent), ("stuck", is_stuck))
        if is_so.any()
    ]


def of_length(steps: int, run: float) -> list[str]:
    """Say what a short baseline cannot promise."""
    if steps >= RUNS_TO_PROMISE * run:
        return []
    promise = (
        f"cannot promise a mean run of {run:,.0f} steps, which takes {RUNS_TO_PROMISE * run:,.0f}"
    )
    if steps < _POOLED_STEPS:
        return [
            f"a baseline of {steps} steps {promise}. It pools the stations for their noise and "
            "persistence, and takes its thresholds from theory; weak fields will be missed, and "
            "what is usual but rare will raise alarms"
        ]
    return [
        f"a baseline of {steps:,} steps {promise}. The thresholds are extended past what it "
        "shows, so what is usual but rare, or belongs to another season, will raise alarms"
    ]


def _names(layout: Layout, is_named: Bools) -> str:
    names = np.arange(len(layout)) if layout.ids is None else layout.ids
    return listed(names[is_named].tolist())
