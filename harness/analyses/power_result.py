"""The result of `power`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

from gmrfbench.analyses.delay_result import Cusum, delay_headline, delay_lines
from gmrfbench.analyses.truth import extra_sensors, is_too_weak
from gmrfbench.contracts import Floats, InputError, lazy
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.field.settling import Selectors
from gmrfbench.plots.summary import Line, Summarised, Summary, model_lines


@dataclass(frozen=True)
class PowerCurves:
    """The numbers behind the pictures of `power`.

    Attributes:
        false_alarms: Rising false-alarm probabilities, in shape (k,).
        roc_log10_miss: For each, log10 of the miss probability on the first layout.
        sizes: Rising numbers of sensors, in shape (m,).
        log10_miss: For each, the mean log10 of the miss probability.
        exponent: The D of exp(-n D), in nats per sensor.
        exponent_is_limit: Whether D is a closed form. If not, it is `kl` at the largest size.
        log10_miss_promised: In another field than the detector's, what it expects at each size.
        log10_miss_best: In another field, what the detector that knows it misses at each size.
        run_lengths: With `run_length`, rising mean runs to a false alarm, in shape (r,).
        delays: For each, the delay of the CUSUM detector on the first layout.
        delay_limits: For each, log(run) / (n `reverse-kl`) on that layout.
    """

    false_alarms: Floats
    roc_log10_miss: Floats
    sizes: Floats
    log10_miss: Floats
    exponent: float
    exponent_is_limit: bool
    log10_miss_promised: Floats | None = None
    log10_miss_best: Floats | None = None
    run_lengths: Floats | None = None
    delays: Floats | None = None
    delay_limits: Floats | None = None


class _CurvesOnDemand:
    """Keeps the way to the curves out of a result's data.

    It holds plugins and layouts, which have no place in `vars`, in `asdict` or in a pickle.
    """

    __slots__ = ("_find_curves",)
    _find_curves: Callable[[], PowerCurves]

    def __getstate__(self) -> dict[str, object]:
        return vars(self)


@dataclass(frozen=True, kw_only=True)
class Power(Summarised, _CurvesOnDemand):
    """How often a model's test misses the field, and how many sensors it needs.

    The test reports a field when log(p1/p0) exceeds a threshold. Each layout has its own.

    Attributes:
        false_alarm: The probability of reporting a field that is not there.
        threshold: On log(p1/p0), in nats; the mean over the layouts. Where the truth has another
            background, it is the one that keeps the false-alarm probability there.
        log10_miss: The mean over the layouts of log10 of the miss probability, in the true field.
        miss: 10 to that power: the miss probability of a typical layout.
        mean_miss: The plain mean of the miss probabilities, which the worst layouts dominate.
        log10_miss_promised: What `log10_miss` would be if the detector's own field were true.
        log10_miss_best: The `log10_miss` of the detector that knows the true field.
        efficiency: `log10_miss` over `log10_miss_best`, from 0 to 1. A large network needs
            1 / efficiency times as many sensors as with that detector.
        efficiency_stderr: Its standard error over the layouts; None for one layout.
        target: The miss probability that was asked for, if any.
        sensors: The number that `target` needs, or without one the number used. It is None if no
            number up to the limit is enough; the other values then describe the largest tried.
        nodes: The mean number of sensors in the layouts.
        layouts: The number of layouts.
        averaged_over: Which layouts those are, in words.
        density: With `area`, the sensors per unit area in those layouts; otherwise None.
        spacing: With `area`, the typical distance between neighbours, 1 / sqrt(density).
        spread: The standard deviation of log10 of the miss probability; None for one layout.
        extremes: The least and the greatest log10 of the miss probability.
        kl: The mean of that measure over the layouts, in nats per sensor, in the detector's field.
        variance_share: How much of the evidence comes from louder readings alone: the `kl` of
            independent sensors with the same variance, over `kl`. Above 1, correlation hurts.
        model: The selector of each plugin by its keyword, with every parameter spelt out. With
            `area`, the process has the density and the lengths that fill it.
        truth: The same for the true field, if one was named.
        cusum: With `run_length`, the delay and the threshold of the CUSUM detector.
        notes: What a user should know about these values.
        curves: The numbers behind the pictures, if `power` was asked for them.
    """

    JSON_KEYS: ClassVar = (
        "false_alarm", "threshold", "log10_miss", "miss", "mean_miss", "target", "sensors",
        "nodes", "layouts", "averaged_over", "spread", "extremes", "kl", "variance_share",
        "model", "notes", "log10_miss_promised", "log10_miss_best", "efficiency",
        "efficiency_stderr", "truth", "density", "spacing", "cusum",
    )  # fmt: skip

    false_alarm: float
    threshold: float
    log10_miss: float
    miss: float
    mean_miss: float
    log10_miss_promised: float = math.nan
    log10_miss_best: float = math.nan
    efficiency: float = 1.0
    efficiency_stderr: float | None = None
    target: float | None
    sensors: int | None
    nodes: float
    layouts: int
    averaged_over: str
    density: float | None = None
    spacing: float | None = None
    spread: float | None
    extremes: tuple[float, float]
    kl: float
    variance_share: float | None
    model: Selectors
    truth: Selectors | None = None
    cusum: Cusum | None = None
    notes: tuple[str, ...]
    curves: PowerCurves | None = field(repr=False, compare=False)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the miss probability against the number of sensors, and return the axes.

        With `run_length`, it draws the delay against the mean run to a false alarm instead.
        Without `curves`, the first call computes them, for up to seven smaller networks.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.analyses.figures import draw_delays, draw_growth
        from gmrfbench.plots.style import drawing_on

        if self.curves is None and not hasattr(self, "_find_curves"):
            raise InputError("this copy of the result has no curves; give `curves=True` to `power`")
        curves = self.curves or self._find_curves()
        with drawing_on(ax) as axes:
            (draw_growth if self.cusum is None else draw_delays)(axes, self, curves)
        return axes

    def _summary(self) -> Summary:
        miss, average = spelt_probability(self.log10_miss), ""
        if self.layouts > 1:
            miss, average = f"{miss} on a typical layout,", ", on average"
        alone = "" if self.cusum is None else " of one snapshot"
        lines = [
            *self._against_the_truth(),
            ("threshold", f"{self.threshold:.8g} nats on log(p1/p0){alone}{average}"),
            ("log10 miss", f"{self.log10_miss:.8g}{average}"),
            ("layouts", self.averaged_over),
        ]
        if self.density is not None:
            apart = f"a spacing of {self.spacing:.4g}"
            lines.append(("density", f"{self.density:.6g} sensors per unit area; {apart}"))
        if self.layouts > 1:
            best, worst = map(spelt_probability, self.extremes)
            lines.append(("spread", f"sd {self.spread:.2g} in log10; from {best} to {worst}"))
            if self.mean_miss > 0:
                lines.append(("mean miss", f"{self.mean_miss:.3g}"))
        promise = "" if self.truth is None else ", if the detector's own field were true"
        lines.append(("kl", f"{self.kl:.6g} nats per sensor{promise}"))
        if self.variance_share is not None:
            cost = "; the correlation costs information" if self.variance_share > 1 else ""
            lines.append(("variance alone", f"gives {self.variance_share:.0%} of that{cost}"))
        answer = headlines(miss, self.false_alarm, self.target, self.sensors, self.nodes)
        if self.cusum is not None:
            answer = [*(f"{line}, in one snapshot" for line in answer), delay_headline(self.cusum)]
            lines = delay_lines(self.cusum, self.layouts) + lines
        return Summary(answer, lines + model_lines(self.model))

    def _against_the_truth(self) -> list[Line]:
        if self.truth is None:
            return []
        parts = (self.truth.get("field", SELECTION), self.truth["correlation"])
        promised, best = map(spelt_probability, (self.log10_miss_promised, self.log10_miss_best))
        error = f" +/- {self.efficiency_stderr:.1g}" if self.efficiency_stderr else ""
        cost = f"it needs {extra_sensors(self.efficiency)} the best"
        if self.efficiency < 1 and is_too_weak(self.log10_miss_best, self.false_alarm):
            cost = "all detectors nearly guess here, so it does not tell the cost in sensors"
        return [
            ("truth", " of ".join(parts)),
            ("promised miss", f"{promised}, if the detector's own field were true"),
            ("best miss", f"{best}, of the detector that knows the truth"),
            ("efficiency", f"{self.efficiency:.4g}{error}: {cost}"),
        ]


def offer_curves(result: Power, find_curves: Callable[[], PowerCurves]) -> None:
    """Let `plot` compute the curves on demand."""
    object.__setattr__(result, "_find_curves", find_curves)


def headlines(
    miss: str, false_alarm: float, target: float | None, sensors: int | None, nodes: float
) -> list[str]:
    """Say what a network misses, or how many sensors a target needs."""
    errors = f"miss {miss} at false alarm {false_alarm:g}"
    if target is None:
        return [f"{sensors:,} sensors: {errors}"]
    if sensors is None:
        return [
            f"no number of sensors is enough for a miss probability of {target:g}",
            f"with {nodes:,.0f} sensors: {errors}",
        ]
    needed = "sensor is needed" if sensors == 1 else "sensors are needed"
    return [f"{sensors:,} {needed}: {errors}"]


def spelt_probability(log10: float) -> str:
    """Spell a probability that may be far below the least double."""
    if log10 > -300 or math.isinf(log10):
        return f"{10**log10:.3g}"
    return f"{10 ** (log10 % 1):.2f}e{math.floor(log10)}"
