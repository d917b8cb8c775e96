"""Learns what is usual from a baseline, and sets the thresholds on steps that it held out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.errors import Unsupported, counted
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.watching import caveats
from gmrfbench.readings.watching.baseline import Baseline
from gmrfbench.readings.watching.evidence import Charts, fit_scales
from gmrfbench.readings.watching.holding_out import HeldOut, faulty_readings, held_out, heights_of
from gmrfbench.readings.watching.settings import Settings
from gmrfbench.readings.watching.spells import count_repeats, silent_limits, stuck_limits
from gmrfbench.readings.watching.thresholds import SHOWN, threshold
from gmrfbench.readings.watching.usual import NONE, State, Usual, is_repeating, on_scale

METHOD = 1  # a stored watch of another method is learnt again
LEAST_STEPS, LEAST_STATIONS, MOST_STATIONS = 6, 4, 3000

_LEAST_READINGS = 5
# How the false alarms are shared out. Fields get the most, since they are what is looked for.
_FIELD, _WILD, _STUCK, _SILENT = 0.65, 0.25, 0.05, 0.05
_LEAST_THRESHOLD = 0.5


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
    """Learn from raw readings in shape (steps, n). `lags` says how far each row is from the last."""
    if len(values) < LEAST_STEPS:
        raise InputError(f"a baseline needs at least {LEAST_STEPS} steps, not {len(values)}")
    has_zeros = settings.log and bool((values <= 0).any())
    scaled = on_scale(values, settings.log, has_zeros=True)
    watched = _watched(scaled, is_log=settings.log)
    notes = caveats.of_readings(layout, values, watched, settings)
    layout, values, scaled = layout.take(watched), values[:, watched], scaled[:, watched]
    run = settings.run_length
    stuck_after, silent_after = stuck_limits(values, _STUCK / run), silent_limits(values, _SILENT / run)
    if settings.silent_after is not None:
        notes += caveats.of_silence(settings.silent_after, silent_after)
        silent_after = np.full(len(watched), settings.silent_after)
    repeats, last = np.zeros(len(watched), np.int64), np.full(len(watched), np.nan)
    for step, readings in enumerate(values):
        repeats, last = count_repeats(repeats, last, readings)
        scaled[step, is_repeating(repeats, stuck_after)] = np.nan

    with serial_blas(), working("learning what is usual"):
        baseline = Baseline(layout, scaled, lags, settings.correlation)
        unseen, charts, usual = _tried(baseline, settings, has_zeros, silent_after, stuck_after)
        is_faulty = faulty_readings(unseen, charts, len(values))
        if is_faulty.any():
            notes += caveats.of_faults(layout, is_faulty)
            baseline = Baseline(layout, np.where(is_faulty, np.nan, scaled), lags, settings.correlation)
            unseen, charts, usual = _tried(baseline, settings, has_zeros, silent_after, stuck_after)
        rng = np.random.default_rng(settings.seed)
        increments = unseen.increments(charts)
        found = []
        for chosen, share in ((charts.of_fields, _FIELD), (charts.of_stations.ravel(), _WILD)):
            steps, floors = increments[:, chosen], charts.floors[chosen]
            steps = np.ascontiguousarray(steps)
            height = max(threshold(steps, floors, run / share, rng), _LEAST_THRESHOLD)
            statistic = np.full(len(values), np.nan)
            statistic[unseen.steps] = np.maximum(heights_of(steps, floors, height) / height, 0)
            found.append((height, statistic))
        background, noise = baseline.background()
    (field_threshold, field), (wild_threshold, wild) = found
    missed = np.argmax(~np.isnan(values[::-1]), axis=0)
    portrait = Portrait(
        level=usual.forecast.level,
        spread=usual.forecast.spread,
        noise=noise,
        persistence=baseline.autocorrelation,
        promised_run=len(values) / 10,
        silent_after=silent_after,
        stuck_after=stuck_after,
    )
    notes += caveats.of_ending(layout, missed >= silent_after, repeats >= stuck_after)
    notes += caveats.of_length(len(values), run)
    return Learnt(
        watched=watched,
        usual=replace(usual, field_threshold=field_threshold, wild_threshold=wild_threshold),
        state=_first_state(unseen, charts, last, repeats, missed),
        field=field,
        wild=wild,
        background=background,
        portrait=portrait,
        notes=tuple(notes),
    )


def _tried(baseline, settings, has_zeros, silent_after, stuck_after):
    unseen = held_out(baseline)
    scales = fit_scales(unseen.scores, unseen.loudness, baseline.patches, baseline.counts)
    usual = Usual(is_log=settings.log, has_zeros=has_zeros, forecast=baseline.forecast(), patches=baseline.patches, scales=scales, field_threshold=0, wild_threshold=0, silent_after=silent_after, stuck_after=stuck_after)
    return unseen, Charts(scales, baseline.patches), usual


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


def _first_state(unseen: HeldOut, charts: Charts, last: Floats, repeats: Ints, missed: Ints) -> State:
    n = len(last)
    return State(
        belief=unseen.belief,
        charts=charts.floors.copy(),
        errors=np.empty((0, n)),
        deviations=np.empty((0, n)),
        last_readings=last,
        repeats=repeats,
        missed=missed,
        wild=np.full(n, NONE),
        stuck=np.full(n, NONE),
        silent=np.full(n, NONE),
        field=NONE,
        field_stations=np.empty(0, np.int64),
        since_field=0,
        alarms=0,
    )
