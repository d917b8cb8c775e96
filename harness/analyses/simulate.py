"""Positions and readings drawn from a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import Floats, InputError, Layout, lazy
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.params import POSITIVE
from gmrfbench.field.building import size_of, unused_graph
from gmrfbench.field.fields import Field
from gmrfbench.field.sampling import snapshot_count
from gmrfbench.field.scenario import (
    ModelOptions,
    Scenario,
    as_scenario,
    generator,
    takes_model_options,
)
from gmrfbench.field.settling import Selectors, selectors, settled

_READINGS = (0, 0)  # a stream that no layout uses


@dataclass(frozen=True, eq=False)
class Simulation:
    """Sensors, and readings of a field that is present.

    Attributes:
        field: The field that was sampled.
        values: The readings in shape (n,), or with `snapshots` in shape (snapshots, n).
        model: The selector of each plugin by its keyword, with every parameter spelt out.
    """

    field: Field
    values: Floats
    model: Selectors
    _remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Simulation with readings in shape {self.values.shape}, of {self.field}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know: that a graph was ignored, and then the field's own notes."""
        return (*self._remarks, *self.field.notes)

    @property
    def layout(self) -> Layout:
        """Where the sensors stand."""
        return self.field.graph.layout

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the first snapshot on the graph, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.plots.maps import draw_sample
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax, 6.4, 5.2) as axes:
            draw_sample(axes, self.field, self.values.reshape(-1, len(self.layout))[0])
        return axes


@takes_model_options
def simulate(
    scenario: Scenario | None = None,
    *,
    snapshots: int | None = None,
    noise_sd: float = 1,
    mean: ArrayLike = 0,
    **options: Unpack[ModelOptions],
) -> Simulation:
    """Draw a layout, and exact readings with the field present.

    Args:
        scenario: The model. Keywords change it, or with no scenario build one.
        snapshots: The number of independent sets of readings, or None for a single one.
        noise_sd: The common standard deviation of the noise, in the readings' own unit.
        mean: What is added to them: one number, or one for each sensor in shape (n,).
        **options: The keywords of `ModelOptions`.

    Returns:
        The field with its layout, and the readings.
    """
    scenario = as_scenario(scenario, options)
    noise_sd = POSITIVE.check(named("noise_sd"), noise_sd)
    trend = _checked_mean(mean)
    if snapshots is not None:  # before the field is built, and again once its size is exact
        snapshot_count("snapshots", snapshots, size_of(scenario) or 1)
    field = scenario.build_field()
    scenario = settled(scenario)
    if snapshots is not None:
        snapshots = snapshot_count("snapshots", snapshots, field.graph.nodes)
    if trend.shape not in ((), (field.graph.nodes,)):
        raise InputError(
            f"{named('mean')} must be one number or {field.graph.nodes:,}, not shape {trend.shape}"
        )
    values = field.sample(snapshots, seed=generator(scenario, *_READINGS), noise_sd=noise_sd)
    if trend.any():
        values += trend
    return Simulation(field, values, selectors(scenario), unused_graph(scenario))


def _checked_mean(mean: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(mean, np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"{named('mean')} must be a finite number, or one for each sensor")
    return numbers
