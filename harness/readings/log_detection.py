"""The result of a detection on a log."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import ClassVar

import pandas as pd

from gmrfbench.contracts import lazy
from gmrfbench.contracts.arguments import spelt
from gmrfbench.plots.summary import Summary, summary_of
from gmrfbench.readings import digest, summary
from gmrfbench.readings.detection import Detection
from gmrfbench.readings.timeline import Timeline

_ENOUGH_FOR_USUAL = 10  # times


@dataclass(frozen=True, kw_only=True, eq=False)
class LogDetection(Detection):
    """Whether a log holds a field at any of its times. It is a sequence of their detections.

    It is a `Detection` too. Its `value` names what was measured, and its `detected`, `p_value`,
    `verdict` and `notes` speak of the whole log. The rest describes the snapshot at `time`.

    Attributes:
        time: The time with the strongest evidence.
        snapshots: A detection for each time that could be tested, in order. Its `value` is the
            time.
    """

    JSON_KEYS: ClassVar = (*Detection.JSON_KEYS, "time", "left_out", "snapshots")  # type: ignore[assignment]

    time: str
    snapshots: tuple[Detection, ...] = field(repr=False)
    _timeline: Timeline = field(repr=False)

    def __len__(self) -> int:
        return len(self.snapshots)

    def __iter__(self) -> Iterator[Detection]:
        return iter(self.snapshots)

    def __getitem__(self, which: int | str) -> Detection:
        """Return a snapshot by its place, or by its time as text."""
        return self.snapshots[self._timeline.place_of(which) if isinstance(which, str) else which]

    @property
    def left_out(self) -> dict[str, str]:
        """The times that could not be tested, each with the reason."""
        return dict(self._timeline.left_out)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each time, with its verdict and its estimates, as in `snapshots.csv`."""
        return digest.table(self.snapshots, self._timeline)

    @property
    def verdict(self) -> str:
        """The finding on the whole log, in words."""
        return " ".join(self._summary().headlines) if len(self) > 1 else self[0].verdict

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the test's statistic over time, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.plots.style import drawing_on
        from gmrfbench.readings.digest_figures import draw_evidence

        with drawing_on(ax, 9, 3.5) as axes:
            draw_evidence(axes, self.table)
        return axes

    def _summary(self) -> Summary:
        if len(self) == 1:
            return summary_of(self[0])
        return digest.whole(self.snapshots, self._timeline)


def of_log(found: Sequence[Detection], timeline: Timeline, notes: Sequence[str]) -> LogDetection:
    """Sum up the snapshots of a log. `notes` say how it was read."""
    best, p_value = summary.strongest(found)[0], summary.any_field_p_value(found)
    attributes = {each.name: getattr(best, each.name) for each in fields(Detection)}
    attributes.update(
        value=timeline.value,
        detected=best.detected and p_value <= best.false_alarm,
        p_value=p_value,
        notes=(*notes, *timeline.notes(), *digest.notes(found), *_of_a_usual_field(found)),
    )
    return LogDetection(**attributes, time=best.value, snapshots=tuple(found), _timeline=timeline)


def _of_a_usual_field(found: Sequence[Detection]) -> list[str]:
    if len(found) < _ENOUGH_FOR_USUAL or 2 * sum(each.detected for each in found) <= len(found):
        return []
    monitor = spelt(python="`gb.monitor`", shell="`monitor`")
    return [f"most times hold a field, so that is usual here; {monitor} finds what is not"]
