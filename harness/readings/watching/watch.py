"""Holds each new step against what is usual, and decides whether a field or a station is to blame."""

from __future__ import annotations

import copy

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.events import AlarmKind, Event, Step
from gmrfbench.readings.watching.evidence import KINDS, Charts
from gmrfbench.readings.watching.forecast import Forecaster
from gmrfbench.readings.watching.locating import likeliest_patch, loud_stations
from gmrfbench.readings.watching.spells import count_repeats
from gmrfbench.readings.watching.usual import NONE, State, Usual, is_repeating, on_scale

_MEMORY = 32  # steps
_SHARED = 0.6  # of a station's evidence, that its neighbours must have without it to make a field
_RECOVERED = 0.25  # of the way from a chart's floor to its threshold
_SAME_FIELD_STEPS, _SAME_FIELD_OVERLAP = 10, 0.2


class Watch:
    """A watch that goes on from a state."""

    def __init__(self, usual: Usual, state: State) -> None:
        self._usual, self._state = usual, copy.deepcopy(state)
        self._forecaster = Forecaster(usual.forecast, usual.patches)
        self._scorer = self._forecaster.scorer
        self._charts = Charts(usual.scales, usual.patches)
        self._station_floor = float(self._charts.floors[0])
        self._events: list[Event] = []

    @property
    def state(self) -> State:
        """A copy, from which another watch can go on."""
        return copy.deepcopy(self._state)

    def step(self, readings: Floats, lag: int) -> Step:
        """Take the readings that came `lag` steps after the last ones, with NaN for a gap."""
        usual, state, charts = self._usual, self._state, self._charts
        self._events = []
        values = on_scale(readings, usual.is_log, usual.has_zeros)
        with np.errstate(over="ignore"):
            deviations = np.clip((values - usual.forecast.level) / usual.forecast.spread, -1e6, 1e6)
        state.deviations = _remembered(state.deviations, deviations)
        self._count_spells(readings)
        values = np.where(is_repeating(state.repeats, usual.stuck_after), np.nan, values)
        scored, state.belief = self._forecaster.step(state.belief, values, lag, state.wild != NONE)
        state.errors = _remembered(state.errors, scored.kept)
        increments = charts.increments(scored.scores[None], np.array([scored.loudness]))[0]
        state.charts = np.maximum(state.charts + increments, charts.floors)
        state.since_field += 1
        self._review_wild_stations()
        heights = self._station_heights()
        field, wild = float(state.charts[charts.of_fields].max()), float(heights.max())
        if field >= usual.field_threshold or wild >= usual.wild_threshold:
            field, wild = self._blame(field, wild)
        return Step(
            field=_share(field, usual.field_threshold),
            wild=_share(wild, usual.wild_threshold),
            events=tuple(self._events),
        )

    def _count_spells(self, readings: Floats) -> None:
        usual, state = self._usual, self._state
        is_gap = np.isnan(readings)
        state.missed = (state.missed + 1) * is_gap
        state.repeats, state.last_readings = count_repeats(
            state.repeats, state.last_readings, readings
        )
        spells: list[tuple[AlarmKind, Ints, Ints, Ints]] = [
            ("silent", state.silent, state.missed, usual.silent_after),
            ("stuck", state.stuck, state.repeats, usual.stuck_after),
        ]
        for kind, numbers, lengths, limits in spells:
            numbers[lengths < limits] = NONE
            # A spell that passed its limit in the baseline is no news.
            for station in np.flatnonzero((lengths == limits) | (numbers != NONE)):
                if kind == "silent" or not is_gap[station]:
                    self._sound(kind, numbers, station, int(lengths[station]))

    def _review_wild_stations(self) -> None:
        """A wild station stays aside until its charts have come down."""
        state, threshold = self._state, self._usual.wild_threshold
        for station in np.flatnonzero(state.wild != NONE):
            own = self._charts.of_stations[:, station]
            height = state.charts[own].max()
            if height >= threshold:
                state.charts[own] = np.minimum(state.charts[own], threshold - 1e-6)
                self._sound("wild", state.wild, station, 1)
            elif height - self._station_floor < _RECOVERED * (threshold - self._station_floor):
                state.wild[station], state.charts[own] = NONE, self._station_floor

    def _station_heights(self) -> Floats:
        heights = self._state.charts[self._charts.of_stations].max(axis=0)
        return np.where(self._state.wild == NONE, heights, self._station_floor)

    def _blame(self, field: float, wild: float) -> tuple[float, float]:
        """Raise the alarms that are due. Return the two heights, as far as they were to blame."""
        usual, state, charts = self._usual, self._state, self._charts
        heights, raised = self._station_heights(), len(self._events)
        high = np.flatnonzero(heights >= usual.wild_threshold)
        shared = []
        for station in high[np.argsort(-heights[high], kind="stable")]:
            if not self._set_aside_if_alone(station, charts.of_shapes(usual.patches.around(station))):
                shared.append(station)
        while (field := float(state.charts[charts.of_fields].max())) >= usual.field_threshold:
            top = charts.of_fields[state.charts[charts.of_fields].argmax()]
            suspect = self._suspect(top)
            rivals = np.append(charts.of_shapes(usual.patches.around(suspect)), top)
            if suspect in shared or not self._set_aside_if_alone(suspect, rivals):
                break
        has_wild = len(self._events) > raised
        if shared or field >= usual.field_threshold:
            stations = self._sound_field()
            state.charts[charts.of_stations[:, [*shared, *stations]]] = self._station_floor
            field = max(field, usual.field_threshold)
        if has_wild:
            return field, max(wild, usual.wild_threshold)
        return field, float(self._station_heights().max())

    def _suspect(self, chart: int) -> int:
        """Return the station that is likeliest to have driven a field's chart up by itself."""
        heights = self._station_heights()
        if chart >= KINDS * self._charts.shapes:
            return int(heights.argmax())
        members = self._usual.patches.matrix[[chart % self._charts.shapes]].indices
        return int(members[heights[members].argmax()])

    def _set_aside_if_alone(self, station: int, rivals: Ints) -> bool:
        """Call a station wild, unless some of the rival charts climb even without it."""
        state, charts = self._state, self._charts
        own = self._station_heights()[station] - self._station_floor
        now = (state.charts - charts.floors)[rivals].max()
        if own <= _SHARED * now:
            return False
        errors = state.errors.copy()
        errors[:, station] = np.nan
        without = self._replayed(errors)
        if (without - charts.floors)[rivals].max() >= _SHARED * own:
            return False
        steps = self._steps_astray(station)
        state.errors = errors
        state.charts[charts.of_fields] = without[charts.of_fields]
        others = charts.of_stations[:, self._usual.forecast.persistence.neighbourhoods[station, 1:]]
        state.charts[others] = np.minimum(state.charts[others], without[others])
        itself = charts.of_stations[:, station]
        state.charts[itself[state.charts[itself].argmax()]] = self._usual.wild_threshold - 1e-6
        state.charts[itself] = np.minimum(state.charts[itself], self._usual.wild_threshold - 1e-6)
        self._sound("wild", state.wild, station, steps)
        return True

    def _steps_astray(self, station: int) -> int:
        if np.isnan(self._state.errors[-1, station]):  # an outlier
            return 1
        scores = np.nan_to_num([self._scorer.rescore(step)[0][station] for step in self._state.errors])
        return int(np.argmax(np.cumsum(scores[::-1] ** 2 - 1.5))) + 1

    def _replayed(self, errors: Floats) -> Floats:
        """Return the charts as they would stand after these steps alone."""
        scores, loudness = map(np.array, zip(*map(self._scorer.rescore, errors), strict=True))
        heights = self._charts.floors
        for increments in self._charts.increments(scores, loudness):
            heights = np.maximum(heights + increments, self._charts.floors)
        return heights

    def _sound_field(self) -> Ints:
        """Locate the field, and start its charts again. Return its stations."""
        usual, state, charts = self._usual, self._state, self._charts
        stations, steps = self._located()
        both = len(np.intersect1d(stations, state.field_stations))
        overlap = both / (len(stations) + len(state.field_stations) - both)
        if state.since_field > _SAME_FIELD_STEPS or overlap < _SAME_FIELD_OVERLAP:
            state.field, state.alarms = state.alarms, state.alarms + 1
        state.field_stations, state.since_field = stations, 0
        state.charts[charts.of_fields] = charts.floors[charts.of_fields]
        state.errors = state.errors[:0]
        self._emit(state.field, "field", stations, steps)
        return stations

    def _located(self) -> tuple[Ints, int]:
        """A field is local if the network is quiet without its likeliest patch."""
        usual, errors, charts = self._usual, self._state.errors, self._charts
        neighbourhoods = usual.forecast.persistence.neighbourhoods
        stations, steps, nats = likeliest_patch(errors, self._scorer, usual.scales, neighbourhoods)
        rest = errors.copy()
        rest[:, stations] = np.nan
        loud, loud_without = (
            heights[KINDS * charts.shapes :] for heights in (self._state.charts, self._replayed(rest))
        )
        family = int(loud.argmax())
        if loud_without.max() < max(usual.field_threshold, loud.max()) / 2 and nats > loud.max():
            return stations, steps
        steps = len(errors) if nats < loud.max() else steps
        return np.union1d(stations, loud_stations(errors[-steps:], self._scorer, family)), steps

    def _sound(self, kind: AlarmKind, numbers: Ints, station: int, steps: int) -> None:
        if numbers[station] == NONE:
            numbers[station] = self._state.alarms
            self._state.alarms += 1
            self._emit(int(numbers[station]), kind, np.array([station]), steps)
        else:
            self._emit(int(numbers[station]), kind, np.array([station]), 1)

    def _emit(self, number: int, kind: AlarmKind, stations: Ints, steps: int) -> None:
        latest = self._state.deviations[-steps:]
        deviations = latest[0]
        if len(latest) > 1:
            counts = np.count_nonzero(~np.isnan(latest), axis=0)
            deviations = np.nansum(latest, axis=0) / np.where(counts > 0, counts, np.nan)
        event = Event(number=number, kind=kind, stations=stations, steps=steps, deviations=deviations)
        self._events.append(event)


def _remembered(rows: Floats, row: Floats) -> Floats:
    return np.concatenate([rows[1 - _MEMORY :], row[None]])


def _share(height: float, threshold: float) -> float:
    return max(height / threshold, 0.0)
