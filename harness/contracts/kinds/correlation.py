"""Correlation plugins: `r -> g`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts.errors import InputError, PluginError, Unsupported
from gmrfbench.contracts.kind import Deviation, Kind, numeric_deviation
from gmrfbench.contracts.params import Param, WordParam
from gmrfbench.contracts.plugin import Choice, Params, Plugin, Reference, declare, gathered
from gmrfbench.kernels.arrays import Floats
from gmrfbench.kernels.runtime.bulk import extremes
from gmrfbench.kernels.runtime.threads import blocks

# Above this, 1 - g has lost a digit or more, and the plugin's own complement is asked.
_NEAR_ONE = 0.9

Validity: TypeAlias = bool | Literal["plane"]
OFF_SCALE = "most edges' correlations are"  # how the note on a useless range begins


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CorrelationPlugin(Plugin):
    """A correlation function, as `correlation_plugin` returns it."""

    kind = "correlation"

    complement: Callable[..., ArrayLike] | None = None
    order: float | Callable[..., float] | None = None
    valid: Validity | Callable[..., Validity] | None = None

    def __call__(self, *args: object, **kwargs: object) -> Floats:
        return cast(Floats, self.function(*args, **kwargs))


def correlation_plugin(
    *,
    name: str | None = None,
    complement: Callable[..., ArrayLike] | None = None,
    order: float | Callable[..., float] | None = None,
    valid: Validity | Callable[..., Validity] | None = None,
    references: Sequence[Reference] = (),
    params: Params | None = None,
    **keywords: Param | WordParam,
) -> Callable[[Callable[..., ArrayLike]], CorrelationPlugin]:
    """Declare a correlation function, `function(r, **params) -> g`.

    It takes distances in shape (m,), and returns a correlation from -1 to 1 for each.

    Args:
        name: What selectors call it, if not the function's own name.
        complement: `(r, **params) -> 1 - g`, accurate where g is close to 1.
        order: The power s in g(0) - g(r) ~ r^s. It is estimated if left out. Like `valid`, it may
            be a function of the parameters that it names.
        valid: True if g is a covariance in the plane and in space, and so on the sphere; "plane"
            if it is one in the plane only; False if it is none. None claims nothing.
        references: Values that it must reproduce.
        params: Parameters by name, for names that this decorator has or may get.
        **keywords: A `Param` or a `WordParam` for each of the function's other arguments.

    Returns:
        The decorator.
    """
    return declare(
        CorrelationPlugin,
        name,
        params=gathered(params, keywords),
        references=references,
        complement=complement,
        order=order,
        valid=valid,
    )


class Correlation(Choice[CorrelationPlugin]):
    """A correlation function with its parameters.

    Call it on distances of any shape to get the correlations g(r), in the same shape.
    """

    def __call__(self, r: ArrayLike) -> Floats:
        """Return g(r), in the shape of r."""
        return self._evaluate(self.plugin.function, r, -1.0, 1.0)

    def complement(self, r: ArrayLike) -> Floats:
        """Return 1 - g(r) in the shape of r, as accurately as the plugin can.

        Args:
            r: Distances, in the layout's unit.
        """
        if self.plugin.complement is None:
            return 1 - self(r)
        return self._evaluate(self.plugin.complement, r, 0.0, 2.0)

    @property
    def valid(self) -> bool | None:
        """Whether the plugin claims to be a covariance at these parameters; None if silent."""
        claim = self._declared(self.plugin.valid)
        if isinstance(claim, str) and not self.plane_only:
            raise PluginError(f'{self.plugin}: valid must be True, False or "plane", not {claim!r}')
        return None if claim is None else bool(claim)

    @property
    def plane_only(self) -> bool:
        """Whether it claims to be a covariance in the plane, but not in space or on the sphere."""
        return str(self._declared(self.plugin.valid)) == "plane"

    @cached_property
    def has_nugget(self) -> bool:
        """Whether two sensors at one site would still differ: g(0) < 1."""
        return bool(self.complement(0.0) > 0)

    @cached_property
    def order(self) -> float:
        """The s in g(0) - g(r) ~ r^s: as declared, or else estimated."""
        declared = self._declared(self.plugin.order)
        return estimated_order(self) if declared is None else float(declared)

    def _evaluate(
        self, function: Callable[..., object], r: ArrayLike, low: float, high: float
    ) -> Floats:
        try:
            distances = np.asarray(r, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"distances must be numbers: {error}") from None
        flat = np.require(distances.reshape(-1), requirements=["C", "W"])
        least, most = extremes(flat)
        if not (least >= 0 and most < math.inf):
            raise InputError("distances must be finite and not negative")
        returned = self._run(function, flat)
        try:
            values = np.asarray(returned, dtype=np.float64)
            if values.shape != flat.shape:
                values = np.full(flat.shape, values.reshape(()))
        except (TypeError, ValueError):
            raise PluginError(f"{self.plugin} must return one number for each distance") from None
        least, most = extremes(values)
        if not (least >= low - 1e-12 and most <= high + 1e-12):
            at = np.argmin((values >= low - 1e-12) & (values <= high + 1e-12))
            raise PluginError(
                f"correlation {self.resolved} gives {values[at]} at r = {flat[at]}, "
                f"outside [{low:g}, {high:g}]"
            )
        if least < low or most > high:  # rounding alone
            values = values.clip(low, high)
        return values.reshape(distances.shape)


def order_at_zero(correlation: Correlation | None) -> float:
    """Return the power of the distance that 1 - g goes as: 0 with a nugget, or no correlation."""
    return 0.0 if correlation is None or correlation.has_nugget else correlation.order


def with_innovation(correlation: Correlation, r: Floats) -> tuple[Floats, Floats]:
    """Return g(r) and 1 - g(r)^2, the variance that a neighbour leaves unexplained."""
    g = correlation(r)
    innovation = np.empty_like(g)
    blocks(lambda a, b: np.subtract(1, g[a:b] ** 2, out=innovation[a:b]), len(g))
    if correlation.plugin.complement is not None and extremes(g)[1] > _NEAR_ONE:
        close = np.flatnonzero(g > _NEAR_ONE)
        gap = correlation.complement(r[close])
        innovation[close] = gap * (2 - gap)
    return g, innovation


def require_covariance(correlation: Correlation, space: str, user: str) -> None:
    """Refuse a function that says it is no covariance in this space, for one that needs it."""
    if correlation.valid is False:
        raise Unsupported(f"{user} needs a valid covariance, and {correlation.resolved} is none")
    if correlation.plane_only and space == "sphere":
        raise Unsupported(
            f"{user} needs a valid covariance, and {correlation.resolved} is one in the plane "
            "only, not on the sphere"
        )


def between_all(correlation: Correlation, distances: Floats) -> Floats:
    """Return the full field's correlation matrix: g between all pairs, and 1 on the diagonal."""
    matrix = correlation(distances)
    np.fill_diagonal(matrix, 1)
    return matrix


def model_scale_notes(
    correlation: Correlation, background: Correlation | None, lengths: Floats
) -> tuple[str, ...]:
    """Return the `scale_notes` of a field, and then those of its background."""
    usual = () if background is None else scale_notes(background, lengths)
    return (*scale_notes(correlation, lengths), *(f"in the background, {note}" for note in usual))


def scale_notes(correlation: Correlation, lengths: Floats) -> tuple[str, ...]:
    """Warn if the range is so far off these edge lengths that it has no effect."""
    if not lengths.any() or not any(p.length_power for p in correlation.plugin.params.values()):
        return ()
    some = lengths[:: 1 + len(lengths) // 2000]
    peak, on_edges = abs(float(correlation(0.0))), np.abs(correlation(some))
    if np.mean(on_edges < 0.01 * peak) > 0.8:
        found = "near 0: the range is far below"
    elif np.mean(on_edges > 0.99 * peak) > 0.95:
        found = f"near {peak:g}: the range is far above"
    else:
        return ()
    return (f"{OFF_SCALE} {found} their typical length, {np.median(some):.3g}",)


def estimated_order(correlation: Correlation) -> float:
    """Return the s in g(0) - g(r) ~ r^s from the function alone; infinity if it is flat."""
    r = 2.0 ** np.arange(-120, 120, 0.5)
    with np.errstate(all="ignore"):
        drop = correlation(0.0) - correlation(r)
    slopes = []
    for level in (1e-10, 1e-6):
        at = int(np.argmax(drop > level))
        if drop[at] <= level or at + 1 == len(r) or drop[at + 1] <= 0:
            return math.inf
        slopes.append(2 * math.log2(drop[at + 1] / drop[at]))
    # A slope that is still creeping up to 2 is r^2 log r, which diverges as r^2 does.
    if slopes[0] > 1.7 and slopes[0] - slopes[1] > 0.01:
        return max(2.0, round(slopes[0], 3))
    return round(slopes[0], 3)


def _deviation(correlation: Correlation, reference: Reference) -> Deviation:
    return numeric_deviation(correlation, reference, correlation(reference.given))


KIND = Kind(
    plugin=CorrelationPlugin,
    choice=Correlation,
    plural="correlations",
    step=3,
    first_use="kl --process poisson --graph nng --correlation {}",
    deviation=_deviation,
)
