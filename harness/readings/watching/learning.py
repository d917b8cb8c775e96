"""Learns what is usual from a baseline, and sets the thresholds on steps that it held out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.errors import Unsupported
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.watching import caveats
from gmrfbench.readings.watching.baseline import Baseline
from gmrfbench.readings.watching.holding_out import faulty_readings, held_out
from gmrfbench.readings.watching.settings import Settings
from gmrfbench.readings.watching.spells import Spells, silent_limits, stuck_limits
from gmrfbench.readings.watching.thresholds import calibrate
from gmrfbench.readings.watching.usual import State, Usual, on_scale

METHOD = 1  # a stored watch of another method is learnt again
LEAST_STEPS, LEAST_STATIONS, MOST_STATIONS = 6, 4, 3000

_LEAST_READINGS = 5
# How the false alarms are shared out. Fields get the most, since they are what is looked for.
_FIELD, _WILD, _STUCK, _SILENT = 0.65, 0.25, 0.05, 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Portrait:
    """What is usual, for people to read.

    level, spread, noise: each station's, in the readings' unit or in logs.
    persistence: the correlation of a station's deviations from one step to the next.
    promised_run: the longest mean run for which the baseline can vouch.
    """

    level: Floats
    spread: Floats
    noise: Floats
    persistence: float
    promised_run: float
    silent_after: Ints
    stuck_after: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Learnt:
    """A watch that is ready for the step after the baseline.

    watched: the stations with enough readings. All other indices count within these.
    field, wild: the statistics of the baseline's own steps, held out; NaN where there is none.
    background: the field and the typical noise of the deviations from the levels.
    """

    watched: Ints
    usual: Usual
    state: State
    field: Floats
    wild: Floats
    background: FittedModel
    portrait: Portrait
    notes: tuple[str, ...]


def learn(layout: Layout, values: Floats, lags: Ints, settings: Settings) -> Learnt:
    """Learn from raw readings in shape (steps, n). `lags` counts each row's steps from the last."""
    if len(values) < LEAST_STEPS:
        raise InputError(f"a baseline needs at least {LEAST_STEPS} steps, not {len(values)}")
    scaled = on_scale(values, settings.log, has_zeros=True)
    watched = _watched(scaled, is_log=settings.log)
    notes = caveats.of_readings(layout, values, watched, settings)
    layout, values, scaled = layout.take(watched), values[:, watched], scaled[:, watched]

    run = settings.run_length
    stuck_after = stuck_limits(values, _STUCK / run)
    silent_after = silent_limits(values, _SILENT / run)
    if settings.silent_after is not None:
        notes += caveats.of_silence(settings.silent_after, silent_after)
        silent_after = np.full(len(watched), settings.silent_after)
    spells = Spells.fresh(len(watched))
    for step, readings in enumerate(values):
        spells.count(readings)
        scaled[step, spells.may_be_stuck(stuck_after)] = np.nan

    with serial_blas(), working("learning what is usual"):
        baseline = Baseline(layout, scaled, lags, settings.correlation)
        unseen = held_out(baseline)
        is_faulty = faulty_readings(unseen, len(values))
        if is_faulty.any():
            notes += caveats.of_faults(layout, is_faulty)
            scaled[is_faulty] = np.nan
            del unseen  # it is large
            baseline = Baseline(layout, scaled, lags, settings.correlation)
            unseen = held_out(baseline)
        rng = np.random.default_rng(settings.seed)
        charts, floors = unseen.charts, unseen.charts.floors
        of_fields, of_stations = floors[charts.of_fields], floors[charts.of_stations.ravel()]
        field = calibrate(unseen.of_fields, of_fields, run / _FIELD, rng, pools=True)
        wild = calibrate(unseen.of_stations, of_stations, run / _WILD, rng, pools=False)
        forecast = baseline.forecast()
        background, noise = baseline.background()

    notes += caveats.of_ending(layout, spells.missed >= silent_after, spells.repeats >= stuck_after)
    notes += caveats.of_length(len(values), run)
    not_tried = np.full(len(values) - len(unseen.of_fields), np.nan)
    return Learnt(
        watched=watched,
        usual=Usual(
            is_log=settings.log,
            has_zeros=bool((values <= 0).any()),
            forecast=forecast,
            patches=baseline.patches,
            scales=unseen.scales,
            field_threshold=field.threshold,
            wild_threshold=wild.threshold,
            silent_after=silent_after,
            stuck_after=stuck_after,
        ),
        state=State.first(unseen.belief, floors, spells),
        field=np.append(not_tried, field.statistic),
        wild=np.append(not_tried, wild.statistic),
        background=background,
        portrait=Portrait(
            level=forecast.level,
            spread=forecast.spread,
            noise=noise,
            persistence=baseline.autocorrelation,
            promised_run=len(values) / caveats.RUNS_TO_PROMISE,
            silent_after=silent_after,
            stuck_after=stuck_after,
        ),
        notes=tuple(notes),
    )


def _watched(values: Floats, *, is_log: bool) -> Ints:
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    watched = np.flatnonzero((counts >= _LEAST_READINGS) & varies)
    if len(watched) < LEAST_STATIONS:
        readings = "positive readings" if is_log else "readings"
        raise InputError(
            f"a watch needs {LEAST_STATIONS} stations, each with {_LEAST_READINGS} {readings} in "
            f"the baseline that are not all the same; it has {len(watched)}"
        )
    if len(watched) > MOST_STATIONS:
        raise Unsupported(
            f"a watch takes at most {MOST_STATIONS:,} stations, not {len(watched):,}; "
            "watch each region by itself"
        )
    return watched
