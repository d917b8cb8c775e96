"""ATS Section VI: how the exponent depends on correlation, density and variance ratio."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats
from gmrfbench.papers.claims import Claim, Finding, between, equal, falling, rising
from gmrfbench.papers.curves import exponent
from gmrfbench.papers.geometry_claims import OMEGA

_RATIOS = (0.25, 1, 2, 100)
_USUAL = "exponential:M=0.5,a=0.5"


def exponent_claims(curves: pd.DataFrame) -> Iterator[Claim]:
    """Check Lemma 2, Corollary 1, and what is said of Fig. 6, whose `curves` these are."""
    smooth = [exponent(f"bessel:M={M},alpha=1", 2) for M in (0.9, 0.999999, 1)]
    yield Claim(
        "nugget",
        "Lemma 2",
        "With a nugget, M < 1, the exponent is finite.",
        Finding(
            all(map(math.isfinite, smooth[:2])),
            "for bessel with M = 0.9, 0.999999 and 1: " + ", ".join(f"{d:.4g}" for d in smooth),
        ),
        "The condition matters: without a nugget, a smooth field's exponent is infinite.",
    )
    yield from _corollaries()
    yield from _figure(curves)


def _over_ratios(correlation: str, density: float = 1) -> Floats:
    return np.array([exponent(correlation, ratio, density) for ratio in _RATIOS])


def _constant_formula(M: float) -> Floats:
    K = np.array(_RATIOS)
    f = math.log1p(-M * M) + 2 * M * M / (K * (1 - M * M))
    return np.asarray((np.log(K) + 1 / K - 1 + (1 - math.pi / (2 * OMEGA)) * f) / 2)


def _gain(M: float, ratio: float) -> float:
    return exponent(f"constant:M={M}", ratio) - exponent("constant:M=0", ratio)


def _corollaries() -> Iterator[Claim]:
    constant = [_over_ratios("constant:M=0.5", density) for density in (0.1, 1, 10)]
    yield Claim(
        "constant",
        "Corollary 1, (32)",
        "With constant correlation, the exponent is elementary and free of the density.",
        equal("Theorem 4 at densities 0.1, 1 and 10", constant, _constant_formula(0.5)),
    )
    yield Claim(
        "independent",
        "Corollary 1, (33)",
        "Without correlation, the exponent is (log K + 1/K - 1)/2.",
        equal("Theorem 4", _over_ratios("constant:M=0"), _constant_formula(0)),
    )
    peaks = (0.1, 0.5, 0.9, 0.99)
    yield Claim(
        "sign",
        "(34)",
        "Constant correlation helps for K < 2 and hurts for K > 2/(1 - M²).",
        between(f"gain at K = 1.999, for M in {peaks}", [_gain(M, 1.999) for M in peaks], low=0)
        & between("just past the bound", [_gain(M, 2.001 / (1 - M * M)) for M in peaks], high=0),
    )
    yield Claim(
        "scaling",
        "(36)",
        "Density λ with decay a is the same as density 1 with decay a/√λ.",
        equal("λ = 25", _over_ratios(_USUAL, 25), _over_ratios("exponential:M=0.5,a=0.1")),
    )
    yield Claim(
        "decay-limits",
        "Section VI-D",
        "The decay a = 0 gives the constant case, and a → ∞ the independent one.",
        equal("a = 0", _over_ratios("exponential:M=0.5,a=0"), _constant_formula(0.5))
        & equal("a = 1e6", _over_ratios("exponential:M=0.5,a=1e6"), _constant_formula(0)),
    )


def _figure(curves: pd.DataFrame) -> Iterator[Claim]:
    def across(panel: str, db: int) -> Floats:
        chosen = (curves["panel"] == panel) & (curves["variance_ratio_db"] == db)
        return curves["kl"][chosen].to_numpy()

    yield Claim(
        "decay-order",
        "Fig. 6(a)",
        "Slower decay raises the exponent at low K and lowers it at high K.",
        falling("as a grows, D at -5 dB", across("a", -5)) & rising("at 20 dB it", across("a", 20)),
    )
    yield Claim(
        "nugget-order",
        "Fig. 6(b)",
        "A larger M raises the exponent at low K, but not at high K.",
        rising("as M grows, D at -5 dB", across("b", -5)) & falling("at 20 dB it", across("b", 20)),
    )
    low, *_, high = np.transpose([_over_ratios(_USUAL, density) for density in (0.1, 1, 10, 100)])
    yield Claim(
        "density-order",
        "Section VI-D",
        "More density raises the exponent at low K, but not at high K.",
        rising("from λ = 0.1 to 100, D at K = 1/4", low) & falling("at K = 100 it", high),
    )
    yield Claim(
        "linear-in-db",
        "Fig. 6",
        "At large K, the exponent is linear in K in decibels.",
        equal(
            "every curve's slope at 20 dB, against log(10)/20 a decibel",
            np.concatenate([across(panel, 20) - across(panel, 19) for panel in "ab"]),
            math.log(10) / 20,
            within=0.05,
        ),
    )
    yield Claim(
        "little-effect",
        "Fig. 6",
        "At large K, a and M matter little.",
        between(
            "the spread over the mean at 20 dB, in (a) and in (b)",
            [np.ptp(across(panel, 20)) / across(panel, 20).mean() for panel in "ab"],
            high=0.2,
        ),
        "Only in proportion: the gaps between the curves tend to constants, while D grows.",
    )
