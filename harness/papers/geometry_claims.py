"""ATS Lemmas 1 and 3 and Theorems 3 and 4, against simulated nearest-neighbour graphs."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gmrfbench.contracts import Layout
from gmrfbench.field.fields import build_field
from gmrfbench.field.graphs import build_graph
from gmrfbench.papers.claims import Claim, Finding, between, equal, estimated
from gmrfbench.papers.curves import exponent

OMEGA = 4 * math.pi / 3 + math.sqrt(3) / 2

_LAYOUTS, _SENSORS = 64, 8000
_DENSITY = 2  # not 1, where a misplaced density would not show
_CORRELATION, _RATIO = "exponential:M=0.8,a=0.5", 1.5
_RADIUS = 0.4


def geometry_claims(rng: np.random.Generator) -> Iterator[Claim]:
    """Check what the paper derives for uniformly scattered sensors."""
    poisson = pd.DataFrame(_survey(rng.poisson(_SENSORS), rng) for _ in range(_LAYOUTS))
    binomial = pd.DataFrame(_survey(_SENSORS, rng) for _ in range(_LAYOUTS))
    yield from _structure(poisson)
    yield from _distances(poisson)
    yield from _limits(poisson, binomial)


def _survey(n: int, rng: np.random.Generator) -> dict[str, float]:
    """Return the statistics of one layout on the torus. Its sums are per expected sensor."""
    side = math.sqrt(_SENSORS / _DENSITY)
    points = rng.uniform(0, side, (n, 2))
    graph = build_graph("nng", Layout(points, "torus", period=side))
    field = build_field(graph, _CORRELATION, variance_ratio=_RATIO)
    distances, found = KDTree(points, boxsize=side).query(points, k=2)
    z, neighbour = distances[:, 1], found[:, 1]
    mutual = neighbour[neighbour] == np.arange(n)
    components, _ = connected_components(graph.to_sparse())
    return {
        "cycles": len(graph.edges) - n + components,
        "degree": np.bincount(graph.edges.ravel()).max(),
        "unrooted": abs(components - mutual.sum() / 2),
        "mutual": mutual.mean(),
        "beyond": (z > _RADIUS).mean(),
        "z1_variance": z.var(),
        "z2_variance": z[mutual].var(),
        "z1_square": (z**2).mean(),
        "z2_square": (z[mutual] ** 2).mean(),
        "log_det": field.log_det / _SENSORS,
        "log_det_at_sensor": 2 * np.log1p(-(field.correlation(graph.lengths) ** 2)).sum() / n,
        "llr": -float(field.llr(rng.standard_normal(n))) / _SENSORS,
    }


def _structure(seen: pd.DataFrame) -> Iterator[Claim]:
    cycles, degree, unrooted = (int(seen[name].max()) for name in ("cycles", "degree", "unrooted"))
    yield Claim(
        "nng-shape",
        "Section IV-B",
        "The nearest-neighbour graph is a forest of degree at most 5, with a mutual pair per tree.",
        Finding(
            cycles == unrooted == 0 and degree <= 5,
            f"in {_LAYOUTS} layouts of about {_SENSORS:,} sensors at density {_DENSITY}: {cycles} "
            f"cycles, degrees up to {degree}, trees and mutual pairs differ by {unrooted}",
        ),
    )
    # By symmetry, four times the area over one disc's arc, out from the discs' common chord.
    area = 4 * quad(lambda x: math.sqrt(1 - x * x), -0.5, 1, epsabs=1e-12)[0]
    yield Claim(
        "omega",
        "Lemma 3, (29)",
        "Two unit discs with centres 1 apart cover ω = 4π/3 + √3/2.",
        equal("the area by quadrature", area, OMEGA),
    )
    yield Claim(
        "omega-rounded",
        "Lemma 3, (29)",
        "To two decimals, ω is 5.06.",
        between("the area by quadrature", area, 5.055, 5.065),
        "A slip in rounding, with no effect on the results.",
    )


def _distances(seen: pd.DataFrame) -> Iterator[Claim]:
    scales = 1 / (2 * math.pi * _DENSITY), 1 / (2 * OMEGA * _DENSITY)

    def moments(name: str, label: str, factor: int = 1) -> Finding:
        first, second = (
            estimated(label.format(k), seen[f"z{k}_{name}"], factor * scale)
            for k, scale in enumerate(scales, 1)
        )
        return first & second

    yield Claim(
        "rayleigh-variance",
        "Lemma 3",
        "The distances Z1 and Z2 to any and to a mutual neighbour have variances "
        "1/(2πλ) and 1/(2ωλ).",
        moments("variance", "var Z{}"),
        "These are the Rayleigh laws' squared scales; the variances are 2 - π/2 times as large.",
    )
    yield Claim(
        "rayleigh-moment",
        "Theorem 4",
        "The second moments of Z1 and Z2 are 1/(2πλ) and 1/(2ωλ).",
        moments("square", "E Z{}²"),
        "The second moments are twice the squared scales, as in the next row.",
    )
    yield Claim(
        "rayleigh-law",
        "(52), (54)",
        "P(Z1 > z) = exp(-πλz²) and P(Z2 > z) = exp(-ωλz²).",
        estimated(f"P(Z1 > {_RADIUS})", seen["beyond"], math.exp(-(_RADIUS**2) / (2 * scales[0])))
        & moments("square", "E Z{}²", 2),
    )
    yield Claim(
        "mutual-share-as-printed",
        "(56)",
        "A share λ/ω of the sensors are in mutual pairs.",
        estimated("the share", seen["mutual"], _DENSITY / OMEGA),
        "A misprint: the paper goes on with π/ω, as in the next row.",
    )
    yield Claim(
        "mutual-share",
        "(28), (57)",
        "A share π/ω of the sensors are in mutual pairs.",
        estimated("the share", seen["mutual"], math.pi / OMEGA),
    )


def _limits(poisson: pd.DataFrame, binomial: pd.DataFrame) -> Iterator[Claim]:
    yield Claim(
        "edge-sum-as-printed",
        "(48), (49)",
        "A sum over all edges, per sensor, tends to the expected sum over one sensor's edges.",
        estimated(
            "their ratio for log(1 - g²)", poisson["log_det"] / poisson["log_det_at_sensor"], 1
        ),
        "Every edge has two ends, so a factor 1/2 is missing. Theorem 3 itself has it.",
    )
    limit = exponent(_CORRELATION, _RATIO, _DENSITY)
    yield Claim(
        "exponent",
        "Lemmas 1 and 3, Theorems 3 and 4",
        "Under H0, log(p0/p1) per sensor tends to (30), for Poisson and binomial layouts alike.",
        estimated("Poisson", poisson["llr"], limit) & estimated("binomial", binomial["llr"], limit),
        f"Simulated readings, with {_CORRELATION} and K = {_RATIO}.",
    )
