"""Positions and readings drawn from a model."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from gmrfbench.contracts import Floats, InputError, Layout, Observation
from gmrfbench.field.fields import Field
from gmrfbench.field.scenario import Setting
from gmrfbench.registry import Selector

_READINGS = (0, 0)  # a stream that no layout uses


@dataclass(frozen=True, eq=False)
class Simulation:
    """`values` has one reading for each sensor of `field`, or one snapshot of them in each row."""

    field: Field
    values: Floats
    model: dict[str, Any]

    @property
    def layout(self) -> Layout:
        """Where the sensors stand."""
        return self.field.graph.layout


def simulate(
    *,
    process: Selector | None = None,
    n: int | None = None,
    window: str | None = None,
    points: Layout | ArrayLike | None = None,
    graph: Any,
    correlation: Selector,
    variance_ratio: float | None = None,
    snr_db: float | None = None,
    snapshots: int | None = None,
    noise_sd: float = 1,
    seed: int = 0,
) -> Simulation:
    """Draw a layout, in a square unless `window` says otherwise, and exact readings under H1."""
    setting = Setting.of(
        process=process,
        n=n,
        window=window,
        points=points,
        graph=graph,
        correlation=correlation,
        observation=Observation.of(variance_ratio, snr_db),
        seed=seed,
    )
    if process is not None and setting.n is None:
        raise InputError("say with --n how many sensors to draw")
    field = setting.field(setting.join(setting.layout(setting.n or 0)))
    values = field.sample(snapshots, seed=setting.rng(*_READINGS), noise_sd=noise_sd)
    return Simulation(field, values, setting.describe())
