"""What one step of a watch gives."""

from dataclasses import dataclass
from typing import Literal

from gmrfbench.contracts import Floats, Ints

AlarmKind = Literal["field", "wild", "stuck", "silent"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Event:
    """An alarm that is raised at this step, or that goes on.

    number: counts the alarms from 0. An event with a known number prolongs that alarm.
    stations: indices into the layout. Only a field has several.
    steps: how many steps the evidence spans, this one included.
    deviations: for a map: how far each station's mean over those steps lay from its level, in the
        usual standard deviations of such a mean; NaN where it gave no reading.
    """

    number: int
    kind: AlarmKind
    stations: Ints
    steps: int
    deviations: Floats


@dataclass(frozen=True, kw_only=True)
class Step:
    """The evidence of a field and of a wild station, each over its threshold: 1 raises an alarm."""

    field: float
    wild: float
    events: tuple[Event, ...]
