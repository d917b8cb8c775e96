"""All that a watch remembers. The names of these fields are part of the stored format."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.readings.monitoring.choices import Choices
from gmrfbench.readings.watching.events import AlarmKind
from gmrfbench.readings.watching.usual import State, Usual


@dataclass(frozen=True, kw_only=True)
class Background:
    """A fitted model with its plugins as text, so that one that is absent matters only if used."""

    field: str
    graph: str | None
    correlation: str
    field_variance: float
    noise_variance: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Lesson:
    """What the baseline taught. From `level` on, the arrays are over the watched stations.

    members: the stations that have a reading in the baseline.
    readings: theirs in the baseline, to learn again from once the log no longer holds it.
    watched: those of them that have enough.
    """

    steps: int
    members: Layout
    readings: Floats
    watched: Ints
    level: Floats
    spread: Floats
    noise: Floats
    silent_after: Ints
    stuck_after: Ints
    persistence: float
    promised_run: float
    background: Background
    notes: tuple[str, ...]

    @property
    def layout(self) -> Layout:
        """The watched stations."""
        return self.members.take(self.watched)


@dataclass(frozen=True, kw_only=True)
class Raised:
    """An alarm, with steps for its times, and indices among the watched for its stations.

    number: that of its events, or None if an earlier engine raised it.
    until_at_checkpoint: what `until` was at the checkpoint, if the alarm is older than that.
    """

    number: int | None
    kind: AlarmKind
    stations: tuple[int, ...]
    since: int
    step: int
    until: int
    until_at_checkpoint: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Engine:
    """What the statistics need to go on. It changes with their method, unlike the history."""

    usual: Usual
    after_baseline: State
    at_checkpoint: State


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Every step so far, the baseline's included.

    times: numbers, or datetime64; in UTC if `is_zoned`.
    digests: of the members' readings at each step, to tell whether the log has changed there.
    reporting: how many watched stations gave a reading at each step.
    maps: the deviations of each alarm when it was raised, in shape (alarms, watched).
    checkpoint: the first step that the engine's `at_checkpoint` has not seen.
    tail: the members' readings from the checkpoint on; or all, while that is the baseline's end.
    latecomers: the stations whose first reading came after the baseline.
    offset: the seconds by which the times are shown ahead of UTC, if that is all their zone is.
    """

    value: str
    baseline_until: str
    choices: Choices
    lesson: Lesson
    times: Scalars
    is_zoned: bool
    digests: Ints
    reporting: Ints
    field: Floats
    wild: Floats
    alarms: tuple[Raised, ...]
    maps: Scalars
    checkpoint: int
    tail: Floats
    latecomers: tuple[str, ...]
    offset: float | None = None

    @property
    def tail_start(self) -> int:
        """The first step whose readings are kept."""
        return len(self.times) - len(self.tail)

    @property
    def has_dates(self) -> bool:
        """Whether the times are not plain numbers."""
        return bool(np.issubdtype(self.times.dtype, np.datetime64))
