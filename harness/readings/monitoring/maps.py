"""Small maps of alarms, as the parts of an SVG. A Matplotlib figure each would take minutes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gmrfbench.contracts import Layout
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.plots.maps import stretch_of, unwrapped
from gmrfbench.plots.summary import printable
from gmrfbench.readings.monitoring.stations import names_of

SIDE, LETTER = 600, 22  # in the units of the SVG
LEVELS = (-4, -2, -1, 1, 2, 4)  # deviations that part the shades
SHADES = ("#2166ac", "#67a9cf", "#c2dceb", "#d9d9d9", "#fcc9ab", "#ef8a62", "#b2182b")
RANGES = (
    f"below {LEVELS[0]:+}",
    *(f"{low:+} to {high:+}" for low, high in pairwise(LEVELS)),
    f"above {LEVELS[-1]:+}",
)

_MARGIN = 30
_MOST_NAMED = 8  # the names of more stations would hide them
_LONGEST_NAME = 20


@dataclass(frozen=True)
class Name:
    """A station's id, and where its text starts."""

    x: int
    y: int
    text: str

    @property
    def width(self) -> float:
        """About that of its letters."""
        return 0.66 * LETTER * len(self.text)

    def covers(self, other: Name) -> bool:
        """Whether the two would run into each other."""
        beside = self.x >= other.x + other.width or other.x >= self.x + self.width
        return abs(self.y - other.y) < LETTER and not beside


@dataclass(frozen=True)
class Layer:
    """Paths whose strokes are dots.

    shaded: a colour and its stations, the strongest last so that they lie on top.
    gaps: the stations that gave no reading.
    """

    shaded: list[tuple[str, str]]
    gaps: str


@dataclass(frozen=True)
class Map:
    """The map of one alarm.

    own, marked: its stations, in their colours and as one path for their rings.
    is_plain: whether `others` is empty, and the page's one grey network stands in for it.
    """

    own: Layer
    marked: str
    others: Layer
    is_plain: bool
    names: list[Name]


class Chart:
    """The stations of a network on the square that all its maps share."""

    def __init__(self, layout: Layout) -> None:
        points = unwrapped(layout) * (1, -stretch_of(layout))
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        scale = (SIDE - 2 * _MARGIN) / (np.ptp(points, axis=0).max() or 1)
        self._points = np.rint((points - centre) * scale + SIDE / 2).astype(int).tolist()
        self._dots = np.array([f"M{x} {y}h0" for x, y in self._points], object)
        self._names = names_of(layout)
        self.dot = int(np.clip(300 / np.sqrt(len(layout)), 6, 24))
        self.network = "".join(self._dots)

    def map(self, deviations: Scalars, stations: Sequence[int], *, is_plain: bool) -> Map:
        """Return the map of one alarm. A plain one colours only the alarm's own stations."""
        is_own = np.isin(np.arange(len(deviations)), stations)
        return Map(
            own=_layer(self._dots[is_own], deviations[is_own]),
            marked="".join(self._dots[is_own]),
            others=Layer([], "") if is_plain else _layer(self._dots[~is_own], deviations[~is_own]),
            is_plain=is_plain,
            names=self._placed(stations) if len(stations) <= _MOST_NAMED else [],
        )

    def _placed(self, stations: Sequence[int]) -> list[Name]:
        """Write each name beside its station, away from the others; leave out what has no room."""
        middle = np.mean([self._points[station][0] for station in stations] or [0])
        placed: list[Name] = []
        for station in stations:
            (x, y), text = self._points[station], printable(self._names[station])
            if len(text) > _LONGEST_NAME:
                text = text[: _LONGEST_NAME - 1] + "…"
            gap, width = self.dot // 2 + 8, round(Name(0, 0, text).width)
            sides = [x + gap, x - gap - width]
            spots = (
                Name(left, y + LETTER // 3 + lift, text)
                for lift in (0, -LETTER, LETTER)
                for left in (sides if x >= middle else sides[::-1])
                if 0 <= left <= SIDE - width
            )
            free = next((spot for spot in spots if not any(map(spot.covers, placed))), None)
            if free is not None:
                placed.append(free)
        return placed


def _layer(dots: Scalars, deviations: Scalars) -> Layer:
    is_gap = np.isnan(deviations)
    shade = np.where(is_gap, -1, np.digitize(deviations, LEVELS))
    by_strength = sorted(range(len(SHADES)), key=lambda each: abs(each - len(SHADES) // 2))
    paths = [(SHADES[each], "".join(dots[shade == each])) for each in by_strength]
    return Layer([(colour, path) for colour, path in paths if path], "".join(dots[is_gap]))
