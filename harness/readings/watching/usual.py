"""What a watch knows for good, and what it carries from step to step."""

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.evidence import Scales
from gmrfbench.readings.watching.forecast import Belief, Forecast
from gmrfbench.readings.watching.patches import Patches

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

    errors, deviations: of the latest steps, the newest last. Errors go back to the last field.
    wild, stuck, silent: for each station, the number of its open alarm.
    field, field_stations, since_field: the latest field's alarm, and the steps since it sounded.
    """

    belief: Belief
    charts: Floats
    errors: Floats
    deviations: Floats
    last_readings: Floats
    repeats: Ints
    missed: Ints
    wild: Ints
    stuck: Ints
    silent: Ints
    field: int
    field_stations: Ints
    since_field: int
    alarms: int


def on_scale(readings: Floats, is_log: bool, has_zeros: bool) -> Floats:
    """Return the readings or their logs. One that has no log is a gap, or infinitely low."""
    if not is_log:
        return readings
    logs = np.log(np.where(readings > 0, readings, np.nan))
    return logs if has_zeros else np.where(readings <= 0, -np.inf, logs)


def is_repeating(repeats: Ints, stuck_after: Ints) -> np.typing.NDArray[np.bool_]:
    """Tell which stations may be stuck, and are left out before they can look like a field."""
    return np.asarray(repeats >= stuck_after // 3)
