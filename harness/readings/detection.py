"""The result of a detection."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NotRequired, TypedDict

from gmrfbench.contracts import Floats, lazy
from gmrfbench.contracts.params import spell
from gmrfbench.field.fields import Field
from gmrfbench.field.graphs import OWN_EDGES
from gmrfbench.field.scenario import Scenario
from gmrfbench.plots.summary import Summarised, Summary
from gmrfbench.readings import summary
from gmrfbench.readings.autocorrelation import Moran
from gmrfbench.readings.comparison import Candidate
from gmrfbench.readings.fitting.estimates import Intervals


@dataclass(frozen=True, eq=False)
class Procedure:
    """The test as the user asked for it, so that it can be repeated on simulated readings.

    graph: None for the default, which depends on the number of sensors.
    noise_scale: the name of its column, if it came from one.
    """

    JSON_KEYS: ClassVar = (
        "graph", "correlation", "trend", "log", "permutations", "false_alarm", "noise_scale",
    )  # fmt: skip

    graph: str | None
    correlation: str
    trend: str
    log: bool
    permutations: int
    false_alarm: float
    noise_scale: str | None = None


class FieldKeywords(TypedDict):
    """The keywords that give a detection's field in `measure`, `power` and `simulate`.

    Attributes:
        graph: The graph's selector, or "own edges".
        correlation: The correlation's selector, with every parameter spelt out.
        field: The field's selector, unless it is "selection". The graph is then only the test's.
        anisotropy: As "RATIO,ANGLE", if there is any.
        background: The correlation of the field that is always there, if one was given.
        background_db: Under hidden observation, its variance over that of the noise, in dB.
        snr_db: The signal-to-noise ratio in dB, for hidden observation.
        variance_ratio: In its place, for direct observation.
    """

    graph: str
    correlation: str
    field: NotRequired[str]
    anisotropy: NotRequired[str]
    background: NotRequired[str]
    background_db: NotRequired[float]
    snr_db: NotRequired[float]
    variance_ratio: NotRequired[float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Detection(Summarised):
    """Whether one snapshot holds a field, and which.

    Attributes:
        value: The name of the readings.
        nodes: The number of sensors that were used.
        detected: Whether a field was found.
        p_value: How often independent readings would speak as strongly for a field. With a
            background, its readings stand for independent ones, here and below.
        adjusted_p_value: The same, allowing for the number of snapshots that were tested together.
            The least of them is the p-value for a field in any.
        false_alarm: The probability, chosen beforehand, of reporting a field that is not there.
        method: "permutation", or "neyman-pearson" if the whole model was given.
        statistic: The test's statistic. For Neyman and Pearson's test it is `llr`.
        threshold: The value that independent readings exceed with the probability `false_alarm`.
        opposed: Whether no field was found, but neighbours differ more than chance allows.
        wild_rows: The data rows whose readings lie far from all the others. They were not dropped.
        p_value_without_wild: The p-value if they are; None if there are none, or no test is left.
        llr: The log-likelihood of the field above that of independent readings, in nats.
        parameters: The correlation's own parameters; `range`, where it falls to 1/e, in the unit of
            the coordinates; `field_variance` and `noise_variance`, in the square of the readings'
            unit; and `snr_db`. With `log` they describe the logs. A background adds
            `background_range`, and if hidden `background_variance`.
        at_bound: The parameters whose estimates lie at the edge of the search.
        moran: Moran's I on the same graph. It is None only for Neyman and Pearson's test, on
            readings or a graph that leave it undefined.
        model: The keywords that give this field in `measure`, `power` and `simulate`. A noise
            scale is only in `scenario`.
        comparison: With `compare`, every candidate, the likeliest first.
        notes: What was read, dropped and merged. Those that start with "warning: " cast doubt
            on the verdict or the fit.
        readings: The readings that were tested, in shape (n,). Like the next two, they are in the
            order of `field.graph.layout`, whose `rows` are the data rows.
        trend: The trend at each sensor.
        denoised: The trend plus the field's posterior mean.
        scenario: The fitted or given model on these sensors, ready for any analysis.
        field: That model's field.
    """

    JSON_KEYS: ClassVar = (
        "value", "nodes", "detected", "p_value", "false_alarm", "method", "statistic", "threshold",
        "llr", "parameters", "intervals", "at_bound", "moran", "model", "comparison", "notes",
        "adjusted_p_value", "opposed", "wild_rows", "p_value_without_wild",
    )  # fmt: skip

    value: str
    nodes: int
    detected: bool
    p_value: float
    adjusted_p_value: float
    false_alarm: float
    method: str
    statistic: float
    threshold: float
    opposed: bool = False
    wild_rows: tuple[int, ...] = ()
    p_value_without_wild: float | None = None
    llr: float
    parameters: dict[str, float]
    at_bound: tuple[str, ...]
    moran: Moran | None
    model: FieldKeywords
    comparison: tuple[Candidate, ...]
    notes: tuple[str, ...]

    readings: Floats = field(repr=False)
    trend: Floats = field(repr=False)
    denoised: Floats = field(repr=False)
    scenario: Scenario = field(repr=False)
    _null: Floats = field(repr=False)
    _procedure: Procedure = field(repr=False)
    _wild_sensors: tuple[int, ...] = field(default=(), repr=False)
    _wild_place: str = field(default="", repr=False)
    _quantity: str | None = field(default=None, repr=False)  # of a log, whose time `value` is
    _find_intervals: Callable[[], Intervals] = field(repr=False)
    field: Field = field(repr=False)

    def __getstate__(self) -> dict[str, object]:
        """A likelihood cannot pass between processes, so the intervals go in its place."""
        return vars(self) | {"_find_intervals": self.intervals.copy}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% interval of each parameter that was fitted.

        An end that only the edge of the search sets is open: infinite, or 0 for a positive number.
        """
        return self._find_intervals()

    @property
    def verdict(self) -> str:
        """The finding in words, and what it would be without any wild readings."""
        return " ".join(summary.findings(self))

    @property
    def options(self) -> str:
        """The model as options for a shell. Own edges are left for the user to name."""
        words, scale = [], self._procedure.noise_scale
        for name, value in (self.model | ({} if scale is None else {"noise_scale": scale})).items():
            if name != "graph" or (value != OWN_EDGES and "field" not in self.model):
                words.append(f"--{name.replace('_', '-')}")
                words.append(spell(value) if isinstance(value, float) else str(value))
        return shlex.join(words)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the denoised field at the sensors, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.plots.style import drawing_on
        from gmrfbench.readings.figures import draw_denoised

        with drawing_on(ax, 6, 5) as axes:
            draw_denoised(axes, self)
        return axes

    def _summary(self) -> Summary:
        headlines = summary.findings(self)
        if caveat := summary.caveat(self):
            headlines.append(caveat)
        lines = summary.aligned(summary.estimates(summary.estimated(self)))
        lines.append(("log(p1/p0)", f"{self.llr:.6g} nats, on {self.nodes:,} sensors"))
        lines.append(("Moran", summary.moran_line(self)))
        lines.append(("units", summary.units(self)))
        return Summary(headlines, lines)
