"""What a watch knows for good, and what it carries from step to step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.evidence import Scales
from gmrfbench.readings.watching.forecast import Belief, Forecast
from gmrfbench.readings.watching.patches import Patches
from gmrfbench.readings.watching.recent import Recent
from gmrfbench.readings.watching.spells import Spells

NONE = -1  # in place of an alarm's number


@dataclass(frozen=True, eq=False, kw_only=True)
class Usual:
    """All that was learnt from the baseline.

    has_zeros: whether readings without a log are usual, and so mere gaps.
    """

    is_log: bool
    has_zeros: bool
    forecast: Forecast
    patches: Patches
    scales: Scales
    field_threshold: float
    wild_threshold: float
    silent_after: Ints
    stuck_after: Ints


@dataclass(eq=False, kw_only=True)
class State:
    """Where a watch stands.

    errors, deviations: of the latest steps. Errors go back no further than the last field.
    wild, stuck, silent: for each station, the number of its open alarm.
    field, field_stations, since_field: the latest field's alarm, and the steps since it sounded.
    """

    belief: Belief
    charts: Floats
    errors: Recent
    deviations: Recent
    spells: Spells
    wild: Ints
    stuck: Ints
    silent: Ints
    field: int
    field_stations: Ints
    since_field: int
    alarms: int

    @classmethod
    def first(cls, belief: Belief, floors: Floats, spells: Spells) -> State:
        """Return the state at the end of a baseline."""
        n = len(belief.readings)
        return cls(
            belief=belief,
            charts=floors.copy(),
            errors=Recent.empty(n),
            deviations=Recent.empty(n),
            spells=spells,
            wild=np.full(n, NONE),
            stuck=np.full(n, NONE),
            silent=np.full(n, NONE),
            field=NONE,
            field_stations=np.empty(0, np.int64),
            since_field=0,
            alarms=0,
        )


def on_scale(readings: Floats, is_log: bool, has_zeros: bool) -> Floats:
    """Return the readings or their logs. One that has no log is a gap, or infinitely low."""
    if not is_log:
        return readings
    logs = np.log(np.where(readings > 0, readings, np.nan))
    return logs if has_zeros else np.where(readings <= 0, -np.inf, logs)
