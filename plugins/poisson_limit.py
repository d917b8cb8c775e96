"""Anandkumar, Tong and Swami's Theorem 4: sums over the nearest-neighbour graph's edges."""

import math
from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Model, Spectrum, limit_plugin
from gmrfbench.contracts.errors import perfectly_correlated
from gmrfbench.contracts.kinds.correlation import order_at_zero, with_innovation
from gmrfbench.contracts.spectrum import EdgeSumSpectrum, edge_terms

# The area of two unit discs whose centres are one apart.
OMEGA = 4 * math.pi / 3 + math.sqrt(3) / 2

_SHORTEST = 1e-40  # edge, in units of the spacing or of the range, whichever is less
_LONGEST = 5.0  # edge, in units of the spacing, 1 / sqrt(density)
_TOLERANCE = 1e-14
_MOST_PANELS = 20_000


@limit_plugin(
    name="poisson-nng",
    processes=["poisson", "binomial"],
    graphs=["nng"],
    observations=["direct"],
    takes_background=True,
)
def poisson_nng(model: Model) -> Spectrum:
    """kl and reverse-kl for uniform sensors: Anandkumar, Tong and Swami's Theorem 4."""
    field, background, unit = model.correlation, model.background, model.process.density**-0.5
    # On the shortest edges, the field's 1 - g over the background's goes as z^order.
    order = order_at_zero(field) - order_at_zero(background)
    diverges = np.array([False, order >= 2, order <= -2])

    def integrands(log_z: Floats) -> Floats:
        z = np.exp(log_z)
        terms = edge_terms(*_on_edges(field, z * unit), *_on_edges(background, z * unit))
        terms[diverges] = 0
        # Every sensor's edge to its neighbour, less half of those that are mutual.
        terms *= math.pi * z**2 * (2 * np.exp(-math.pi * z**2) - np.exp(-OMEGA * z**2))
        return terms

    start = math.log(max(_shortest_trusted(each, unit) for each in (field, background) if each))
    sums = _integrate(integrands, start, math.log(_LONGEST))
    if order_at_zero(field) or order_at_zero(background):
        # Shorter edges are rare, but 1 - g is so small there that they count.
        (log_at_start, _), traces, reverse_traces = integrands(np.array([start, start + 1]))
        sums += (
            (log_at_start - order / 2 * math.pi * math.exp(2 * start)) / 2,
            _trace_tail(traces, 2 - max(order, 0)),
            _trace_tail(reverse_traces, 2 + min(order, 0)),
        )
    return EdgeSumSpectrum(model.observation.ratio, *sums.tolist())


def _on_edges(correlation: Correlation | None, lengths: Floats) -> tuple[Floats, Floats]:
    """Return g and 1 - g^2. No background is one without correlation."""
    if correlation is None:
        return np.zeros_like(lengths), np.ones_like(lengths)
    g, v = with_innovation(correlation, lengths)
    if v.min() <= 0:
        raise perfectly_correlated(correlation.resolved, lengths.flat[v.argmin()])
    return g, v


def _shortest_trusted(correlation: Correlation, unit: float) -> float:
    """Return a length far below the spacing and the range, where 1 - g is more than rounding."""
    lengths = np.geomspace(1e-140, 1e-3, 275)
    drop = correlation.complement(lengths * unit)
    faded = np.abs(1 - drop) < abs(correlation(0.0)) / 2
    floor = 1e-9 if correlation.plugin.complement is None else 1e-250
    trusted = (lengths >= _SHORTEST * lengths[faded].min(initial=1)) & (
        correlation.has_nugget | (drop > floor)
    )
    return float(lengths[trusted.argmax() if trusted.any() else -1])


def _trace_tail(values: Floats, power: float) -> float:
    """Integrate the trace's integrand below the first of two points that are 1 apart in log z.

    With 1 - g = A z^order - B z^2 it is 1 / (A z^-power - B). Near order 2, B never fades.
    """
    if power <= 0:
        return math.inf
    if not (values.min() > 0 or values.max() < 0):
        return 0.0
    excess = (values[0] / values[1] - 1) / math.expm1(-power) - 1  # B times the first value
    correction = math.log1p(excess) / excess if excess > -1 and excess != 0 else 1
    return float(values[0] / power * correction)


def _integrate(function: Callable[[Floats], Floats], start: float, stop: float) -> Floats:
    """Integrate each row of `function` by Gauss-Lobatto panels, halving those that disagree.

    A plugin takes whole arrays, so all open panels go through it in one call; SciPy's adaptive
    rules ask for one panel at a time. The nodes include the ends, so that no kink hides there.
    """
    legendre = np.polynomial.Legendre.basis(10)
    nodes = np.concatenate([[-1], legendre.deriv().roots().real, [1]])
    weights = 1 / (110 * legendre(nodes) ** 2)

    def panels(lows: Floats, width: float) -> Floats:
        values = function((lows[:, None] + width * (nodes + 1) / 2).ravel())
        weighted = values.reshape(len(values), len(lows), -1) * (width * weights)
        return np.asarray(weighted.sum(axis=2))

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
