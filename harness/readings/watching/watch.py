"""Holds each new step against what is usual, and raises the alarms that are due."""

from __future__ import annotations

import copy

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.blame import Judge, Replay
from gmrfbench.readings.watching.events import AlarmKind, Event, Step
from gmrfbench.readings.watching.evidence import Charts
from gmrfbench.readings.watching.forecast import FARTHEST, Forecaster
from gmrfbench.readings.watching.locating import locate, near
from gmrfbench.readings.watching.usual import NONE, State, Usual, on_scale

_HELD = 0.999  # of its threshold: where a chart stands that has raised no new alarm
_MOST_SUSPECTS = 20  # in one step; the others wait for the next
_RECOVERED = 0.25  # of the way from a chart's floor to its threshold
_QUIET = 0.75  # of the threshold
_SAME_FIELD_STEPS, _SAME_FIELD_OVERLAP = 10, 0.2


class Watch:
    """A watch that goes on from a state."""

    def __init__(self, usual: Usual, state: State) -> None:
        self._usual, self._state = usual, copy.deepcopy(state)
        self._forecaster = Forecaster(usual.forecast, usual.patches)
        self._scorer = self._forecaster.scorer
        self._charts = Charts(usual.scales, usual.patches)
        self._judge = Judge(self._scorer, self._charts)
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
            deviations = (values - usual.forecast.level) / usual.forecast.spread
        state.deviations.add(np.clip(deviations, -FARTHEST, FARTHEST))
        self._count_spells(readings)
        values = np.where(state.spells.may_be_stuck(usual.stuck_after), np.nan, values)
        scored, state.belief = self._forecaster.step(state.belief, values, lag, state.wild != NONE)
        state.errors.add(scored.kept)
        increments = charts.increments(scored.scores[None], np.array([scored.loudness]))[0]
        state.charts = np.maximum(state.charts + increments, charts.floors)
        state.since_field += 1
        self._review_wild_stations()
        wild = self._look_for_wild_stations()
        field = self._look_for_field()
        return Step(field=field, wild=wild, events=tuple(self._events))

    def _count_spells(self, readings: Floats) -> None:
        usual, state = self._usual, self._state
        state.spells.count(readings)
        spells: list[tuple[AlarmKind, Ints, Ints, Ints]] = [
            ("silent", state.silent, state.spells.missed, usual.silent_after),
            ("stuck", state.stuck, state.spells.repeats, usual.stuck_after),
        ]
        for kind, numbers, lengths, limits in spells:
            numbers[lengths < limits] = NONE
            # A spell that passed its limit in the baseline is no news.
            for station in np.flatnonzero((lengths == limits) | (numbers != NONE)).tolist():
                if kind == "silent" or state.spells.missed[station] == 0:
                    self._sound(kind, numbers, station, int(lengths[station]))

    def _review_wild_stations(self) -> None:
        """A wild station stays aside until its charts have come down."""
        state, threshold = self._state, self._usual.wild_threshold
        for station in np.flatnonzero(state.wild != NONE).tolist():
            own = self._charts.of_stations[:, station]
            height = state.charts[own].max()
            if height >= threshold:
                state.charts[own] = np.minimum(state.charts[own], _HELD * threshold)
                self._sound("wild", state.wild, station, 1)
            elif height - self._station_floor < _RECOVERED * (threshold - self._station_floor):
                state.wild[station], state.charts[own] = NONE, self._station_floor

    def _station_heights(self) -> Floats:
        heights = self._state.charts[self._charts.of_stations].max(axis=0)
        return np.where(self._state.wild == NONE, heights, self._station_floor)

    def _look_for_wild_stations(self) -> float:
        """Raise the alarms that are due, and return the statistic."""
        state, threshold = self._state, self._usual.wild_threshold
        heights = self._station_heights()
        statistic = min(max(float(heights.max()) / threshold, 0), _HELD)
        high = np.flatnonzero(heights >= threshold)
        for station in high[np.argsort(-heights[high], kind="stable")][:_MOST_SUSPECTS].tolist():
            height = self._station_heights()[station]  # another suspect may have lifted it
            if height < threshold:
                continue
            rest = self._judge.replay(state.errors.latest(), np.array([station]))
            if self._judge.is_alone(station, height - self._station_floor, rest):
                steps = self._judge.steps_astray(state.errors.latest(), station)
                self._discount(station, rest)
                own = self._charts.of_stations[:, station]
                state.charts[own] = np.minimum(state.charts[own], _HELD * threshold)
                self._sound("wild", state.wild, station, steps)
                statistic = max(statistic, height / threshold)
        return statistic

    def _look_for_field(self) -> float:
        """The same for a field."""
        state, fields, threshold = self._state, self._charts.of_fields, self._usual.field_threshold
        while (height := self._charts.field_evidence(state.charts)) >= threshold:
            top = int(fields[state.charts[fields].argmax()])
            driven = self._judge.without_driver(state.errors.latest(), top)
            if driven is None:
                self._sound_field()
                break
            station, rest = driven
            self._discount(station, rest)
            state.charts[top] = min(rest.heights[top], state.charts[top])
        return max(height / threshold, 0)

    def _discount(self, station: int, rest: Replay) -> None:
        """Take back what a station added to the charts around it, and to the network's."""
        state, charts = self._state, self._charts
        neighbours = self._usual.forecast.persistence.neighbourhoods[station, 1:]
        around = charts.of_shapes(np.append(self._scorer.related(station), neighbours))
        touched = np.append(around, charts.of_families)
        state.charts[touched] = np.minimum(state.charts[touched], rest.heights[touched])
        state.errors.forget(station)

    def _sound_field(self) -> None:
        """Locate the field, and start its charts again."""
        usual, state, charts = self._usual, self._state, self._charts
        errors = state.errors.latest()
        stations, steps, rest = self._echo() or locate(errors, state.charts, self._judge, usual)
        both = len(np.intersect1d(stations, state.field_stations))
        overlap = both / (len(stations) + len(state.field_stations) - both)
        # A weak field needs many steps to sound again, and has been there through all of them.
        goes_on = state.since_field <= max(_SAME_FIELD_STEPS, steps)
        if not goes_on or overlap < _SAME_FIELD_OVERLAP:
            state.field, state.alarms = state.alarms, state.alarms + 1
        state.field_stations, state.since_field = stations, 0
        state.charts[charts.of_fields] = charts.floors[charts.of_fields]
        # Beside a field, a sound station looks too low or too high.
        is_member = np.isin(np.arange(len(state.wild)), stations)
        is_near = near(is_member, usual.forecast.persistence.neighbourhoods)
        own = charts.of_stations[:, is_near & (state.wild == NONE)]
        state.charts[own] = np.minimum(state.charts[own], rest[own])
        state.errors.clear()
        self._emit(state.field, "field", stations, steps)

    def _echo(self) -> tuple[Ints, int, Floats] | None:
        """Locate a field at the stations of the last one, if all is quiet without them.

        A plume that ends is as unforeseen as one that begins, and its errors change their sign.
        """
        state, stations = self._state, self._state.field_stations
        if state.since_field > _SAME_FIELD_STEPS or not 0 < len(stations) < len(state.wild) / 2:
            return None
        rest = self._judge.replay(state.errors.latest(), stations).heights
        if self._charts.field_evidence(rest) > _QUIET * self._usual.field_threshold:
            return None
        return stations, state.since_field, rest

    def _sound(self, kind: AlarmKind, numbers: Ints, station: int, steps: int) -> None:
        if numbers[station] == NONE:
            numbers[station] = self._state.alarms
            self._state.alarms += 1
            self._emit(int(numbers[station]), kind, np.array([station]), steps)
        else:
            self._emit(int(numbers[station]), kind, np.array([station]), 1)

    def _emit(self, number: int, kind: AlarmKind, stations: Ints, steps: int) -> None:
        latest = self._state.deviations.latest(steps)
        deviations = latest[0]
        if len(latest) > 1:
            counts = np.count_nonzero(~np.isnan(latest), axis=0)
            deviations = np.nansum(latest, axis=0) / np.where(counts > 0, counts, np.nan)
            deviations /= self._usual.forecast.persistence.spread_of_mean(len(latest))
        event = Event(
            number=number, kind=kind, stations=stations, steps=steps, deviations=deviations
        )
        self._events.append(event)
