"""Process plugins: `(window, rng) -> layout`."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gmrfbench.contracts.errors import InputError, PluginError, Unsupported
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.params import Param
from gmrfbench.contracts.plugin import Choice, Plugin, Reference, declare
from gmrfbench.contracts.window import Shape, Window

_ATTEMPTS = 1000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProcessPlugin(Plugin):
    """A way to place sensors. See `process_plugin`."""

    kind = "process"

    intensity: float | Callable[..., float] = 1.0
    separation: float | Callable[..., float] = 0.0
    random: bool = True


def process_plugin(
    *,
    name: str | None = None,
    intensity: float | Callable[..., float] | None = None,
    separation: float | Callable[..., float] = 0.0,
    random: bool = True,
    references: Sequence[Reference] = (),
    **params: Param,
) -> Callable[[Callable[..., Any]], ProcessPlugin]:
    """Declare `function(window, rng, **params)`, which returns points or a `Layout`.

    intensity: sensors per unit area. Left out, it is the parameter `density`, or else 1.
    separation: the least distance between two sensors.
    random: False if the layout does not depend on `rng`.
    `intensity` and `separation` may be functions of the parameters that they name.
    """
    if intensity is None:
        intensity = _own_density if "density" in params else 1.0
    return declare(
        ProcessPlugin,
        name,
        params=params,
        references=references,
        intensity=intensity,
        separation=separation,
        random=random,
    )


def _own_density(density: float) -> float:
    return density


class Process(Choice[ProcessPlugin]):
    """A point process with its parameters."""

    @property
    def density(self) -> float:
        """Sensors per unit area."""
        density = float(self._declared(self.plugin.intensity))
        if not 0 < density < math.inf:
            raise InputError(f"{self.resolved} has density {density}; it must be positive")
        return density

    @property
    def separation(self) -> float:
        """The least distance between two sensors."""
        return float(self._declared(self.plugin.separation))

    def settled(self) -> Self:
        """Scale the default lengths, such as a cluster's radius, to the process's own density."""
        intensity = self.plugin.intensity
        names = inspect.signature(intensity).parameters if callable(intensity) else ()
        pinned = self.using(**{key: v for key, v in self.params.items() if key in names})
        return pinned.at_spacing(self.density**-0.5)

    def draw(self, n: int, shape: Shape, rng: np.random.Generator) -> Layout:
        """Fill the window that holds `n` sensors on average. An empty draw is drawn again."""
        window = Window(shape, n / self.density)
        for _ in range(_ATTEMPTS):
            drawn = self._run(self.plugin.function, window, rng)
            if isinstance(drawn, Layout):
                return drawn
            try:
                if drawn is None or len(drawn):
                    return window.layout(drawn)
            except (InputError, TypeError) as error:
                raise PluginError(f"{self.plugin} returned no usable points: {error}") from None
        raise Unsupported(f"{self.resolved} leaves the window empty at n = {n}; raise n")
