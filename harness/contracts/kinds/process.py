"""Process plugins: `(window, rng) -> layout`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts.errors import InputError, PluginError, Unsupported
from gmrfbench.contracts.kind import Kind
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.params import Param, WordParam
from gmrfbench.contracts.plugin import Choice, Params, Plugin, Reference, declare, gathered
from gmrfbench.contracts.window import Shape, Window

_ATTEMPTS = 1000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProcessPlugin(Plugin):
    """A way to place sensors, as `process_plugin` returns it."""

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
    params: Params | None = None,
    **keywords: Param | WordParam,
) -> Callable[[Callable[..., ArrayLike | Layout]], ProcessPlugin]:
    """Declare a point process, `function(window, rng, **params) -> points`.

    It takes a `Window` and a NumPy generator, and returns points in shape (n, 2) or a `Layout`.

    Args:
        name: What selectors call it, if not the function's own name.
        intensity: Sensors per unit area. Left out, it is the parameter `density`, or else 1. Like
            `separation`, it may be a function of the parameters that it names.
        separation: The least distance between two sensors.
        random: False if the layout does not depend on `rng`.
        references: Values that it must reproduce.
        params: Parameters by name, for names that this decorator has or may get.
        **keywords: A `Param` or a `WordParam` for each of the function's other arguments.

    Returns:
        The decorator.
    """
    params = gathered(params, keywords)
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
        """Return it with default lengths, such as a cluster's radius, that suit its density."""
        if not self.needs_spacing:
            return self.at_spacing(1)
        intensity = self.plugin.intensity
        names = inspect.signature(intensity).parameters if callable(intensity) else ()
        pinned = self.using(**{key: v for key, v in self.params.items() if key in names})
        return pinned.at_spacing(self.density**-0.5)

    def draw(self, n: int, shape: Shape, rng: np.random.Generator) -> Layout:
        """Return a layout of at least one sensor.

        Args:
            n: The number of sensors that the window holds on average.
            shape: The window's: "square", "disc" or "torus".
            rng: The source of randomness.
        """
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


KIND = Kind(
    plugin=ProcessPlugin,
    choice=Process,
    plural="processes",
    step=1,
    first_use="kl --process {} --graph nng --correlation exponential --n 10000",
)
