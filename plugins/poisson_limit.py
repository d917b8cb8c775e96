"""Anandkumar, Tong and Swami's Theorem 4: sums over the nearest-neighbour graph's edges."""

import math
from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Model, NoField, Spectrum, limit_plugin
from gmrfbench.contracts.spectrum import EdgeSumSpectrum

# The area of two unit discs whose centres are one apart.
OMEGA = 4 * math.pi / 3 + math.sqrt(3) / 2

_SHORTEST, _LONGEST = 1e-40, 5.0  # edges, in units of 1 / sqrt(density)
_TOLERANCE = 1e-14
_MOST_PANELS = 20_000


@limit_plugin(
    name="poisson-nng", processes=["poisson", "binomial"], graphs=["nng"], observations=["direct"]
)
def poisson_nng(model: Model) -> Spectrum:
    """kl and reverse-kl for uniform sensors: Anandkumar, Tong and Swami's Theorem 4."""
    correlation, unit = model.correlation, model.process.density**-0.5
    order = 0.0 if correlation.has_nugget else correlation.order

    def integrands(log_z: Floats) -> Floats:
        z = np.exp(log_z)
        g, v = correlation.with_innovation(z * unit)
        if v.min() <= 0:
            raise NoField.perfect(correlation.resolved, unit * z.flat[v.argmin()])
        # Every sensor's edge to its neighbour, less half of those that are mutual.
        edges = math.pi * z**2 * (2 * np.exp(-math.pi * z**2) - np.exp(-OMEGA * z**2))
        logs = np.where(v > 0.5, np.log1p(-np.minimum(g * g, 0.5)), np.log(v))
        return np.stack([logs * edges, 2 * g * g / v * edges if order < 2 else 0 * g])

    start = math.log(_shortest_trusted(correlation, unit))
    log_det, trace = _integrate(integrands, start, math.log(_LONGEST))
    # Below the start, both integrands are powers of z.
    log_tail, trace_tail = integrands(np.array([start]))[:, 0]
    trace = trace + trace_tail / (2 - order) if order < 2 else math.inf
    return EdgeSumSpectrum(model.observation.ratio, log_det + log_tail / 2, trace)


def _shortest_trusted(correlation: Correlation, unit: float) -> float:
    """Return the length down to which 1 - g is more than rounding."""
    lengths = np.geomspace(_SHORTEST, 1e-3, 75)
    floor = 1e-9 if correlation.plugin.complement is None else 1e-250
    trusted = correlation.has_nugget | (correlation.complement(lengths * unit) > floor)
    return float(lengths[trusted.argmax() if trusted.any() else -1])


def _integrate(function: Callable[[Floats], Floats], start: float, stop: float) -> Floats:
    """Integrate each row of `function` by Gauss-Lobatto panels, halving those that disagree.

    A plugin takes whole arrays, so all open panels go through it in one call; SciPy's adaptive
    rules ask for one panel at a time. The nodes include the ends, so that no kink hides there.
    """
    legendre = np.polynomial.Legendre.basis(10)
    nodes = np.concatenate([[-1], legendre.deriv().roots(), [1]])
    weights = 1 / (110 * legendre(nodes) ** 2)

    def panels(lows: Floats, width: float) -> Floats:
        values = function((lows[:, None] + width * (nodes + 1) / 2).ravel())
        return np.asarray(values.reshape(len(values), len(lows), -1) * (width * weights)).sum(
            axis=2
        )

    count = math.ceil(2 * (stop - start))
    width = (stop - start) / count
    lows = start + width * np.arange(count)
    coarse = panels(lows, width)
    settled = np.zeros(len(coarse))
    while True:
        width /= 2
        left, right = panels(lows, width), panels(lows + width, width)
        total: Floats = settled + (left + right).sum(axis=1)
        rough = (np.abs(left + right - coarse) > _TOLERANCE * np.abs(total)[:, None]).any(axis=0)
        if not rough.any() or rough.sum() > _MOST_PANELS or width < 1e-14:
            return total
        settled += (left + right)[:, ~rough].sum(axis=1)
        lows = np.concatenate([lows[rough], lows[rough] + width])
        coarse = np.hstack([left[:, rough], right[:, rough]])
