"""SPY Sections 2 and 3.1: the lattice field's rates, and the maps between its parameters."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import ellipk, j0

from gmrfbench.analyses import sfcar
from gmrfbench.analyses.measure import measure
from gmrfbench.papers.claims import Claim, between, equal, falling, rising

_ZETA, _SIDE = 0.2, 48  # a torus this wide is infinite to the last digit, at this zeta


def lattice_claims(curves: pd.DataFrame) -> Iterator[Claim]:
    """Check both theorems, and what is said of Fig. 2, whose `curves` these are."""
    yield from _theorem_1()
    yield from _figure(curves)
    yield from _theorem_2()
    yield from _diffusion()


def _theorem_1() -> Iterator[Claim]:
    cosines = np.cos(2 * np.pi * np.arange(_SIDE) / _SIDE)
    spectrum = 1 / (1 - 2 * _ZETA * np.add.outer(cosines, cosines))
    power, rho = spectrum.mean(), float(sfcar.rho_of_zeta(_ZETA))
    yield Claim(
        "power",
        "Section 2",
        "The signal's power is 2K(4ζ)/(πκ).",
        equal(f"the spectrum's mean at ζ = {_ZETA}", power, 2 / np.pi * ellipk((4 * _ZETA) ** 2)),
        "4ζ is the modulus of K. SciPy's ellipk takes its square.",
    )
    yield Claim(
        "rho-of-zeta",
        "(14)",
        "Neighbours' correlation follows from ζ through K, and runs from 0 to 1.",
        equal("from the spectrum", (spectrum * cosines).mean() / power, rho)
        & equal("the two ends", sfcar.rho_of_zeta([0, 0.25]), [0, 1]),
    )
    values = 1 + spectrum / power
    integrals = [np.mean(np.log(values) + 1 / values - 1) / 2, np.mean(np.log(values)) / 2]
    on_torus = [
        measure(
            name,
            process="lattice",
            n=_SIDE**2,
            graph="grid",
            correlation=f"constant:M={rho}",
            snr_db=0,
        ).value
        for name in ("kl", "mi")
    ]
    yield Claim(
        "rates",
        "Theorem 1",
        "The KL and mutual information per sensor tend to the double integrals (8) and (9).",
        equal(f"a field of {_SIDE} x {_SIDE} sensors at 0 dB", on_torus, integrals, within=1e-7)
        & equal("gb.sfcar.rates", sfcar.rates(rho, 0), integrals),
    )
    # A function that is C1 up to the end has chords of bounded slope there. Its end value is 0.
    near = np.array([0.6, 0.8, 0.9])
    chords = sfcar.rates(near, 0).kl / (np.exp(sfcar.log_gap_of_rho(near)) / 4)
    yield Claim(
        "smooth",
        "after Theorem 1",
        "The rates are continuously differentiable in ζ, up to and including 1/4.",
        between(
            "slope of the KL rate's chord to ζ = 1/4 from rho = 0.8 and 0.9, over that from 0.6",
            chords[1:] / chords[0],
            high=100,
        ),
        "They are smooth below 1/4, but reach 0 like 1/log(1 - 4ζ), with an infinite slope.",
    )


def _figure(curves: pd.DataFrame) -> Iterator[Claim]:
    high = curves[curves["snr_db"] == 10]
    low = [curves[curves["snr_db"] == db] for db in (-3, -5)]

    def gains(name: str) -> list[float]:
        return [curve[name].iloc[1:].max() / curve[name].iloc[0] - 1 for curve in low]

    yield Claim(
        "high-snr-falls",
        "Fig. 2(a)",
        "At high SNR, both rates fall as correlation grows.",
        falling("at 10 dB, KL", high["kl"]) & falling("MI", high["mi"]),
    )
    yield Claim(
        "low-snr-kl",
        "Fig. 2(c), (d)",
        "At low SNR, correlation raises the KL rate, in a lobe at strong correlation.",
        between("best relative gain over ζ = 0, at -3 and -5 dB", gains("kl"), low=0)
        & between(
            "its ζ", [curve["zeta"].iloc[curve["kl"].argmax()] for curve in low], 0.125, 0.25
        ),
        "The paper calls it a second lobe; at these SNRs it is the curve's only maximum.",
    )
    yield Claim(
        "low-snr-mi",
        "after Fig. 2",
        "The mutual information behaves alike, so it too gains from correlation at low SNR.",
        between("best relative gain over ζ = 0, at -3 and -5 dB", gains("mi"), low=0),
        "log(1 + x) is concave, so at a fixed SNR independent sensors always give the most MI.",
    )
    yield Claim(
        "vanishing",
        "Section 3.2",
        "The information per sensor tends to 0 as ζ → 1/4.",
        between("KL and MI at 10 dB and rho = 1 - 1e-9", sfcar.rates(1 - 1e-9, 10), 0, 1e-6),
    )


def _theorem_2() -> Iterator[Claim]:
    rho = np.array([[0], [0.3], [0.6]])
    kl, mi = sfcar.rates(rho, np.arange(-60, 61, 2))
    yield Claim(
        "rising-in-snr",
        "Theorem 2",
        "Both rates rise with the SNR.",
        rising("over ±60 dB at rho = 0, 0.3 and 0.6, KL", kl) & rising("MI", mi),
    )
    yield Claim(
        "high-snr-law",
        "Theorem 2",
        "At high SNR, both rates grow like log(SNR)/2.",
        equal(
            "their slopes in log SNR at 80 dB",
            np.diff(sfcar.rates(rho, [80, 90])) / math.log(10),
            0.5,
            within=1e-6,
        ),
    )
    yield Claim(
        "low-snr-law",
        "Theorem 2, (10), (11)",
        "At low SNR, the KL rate is c SNR² and the MI rate c' SNR.",
        equal(
            "each rate over its law at -100 dB",
            np.divide(sfcar.rates(rho, -100), sfcar.low_snr_rates(rho, -100)),
            1,
            within=1e-6,
        ),
        "c' is 1/2. c is infinite at ζ = 1/4: the laws need an SNR well below 1 - 4ζ.",
    )


def _diffusion() -> Iterator[Claim]:
    def from_spectrum(r: float) -> float:
        """Return the Hankel transform of the spectrum 1 / (k^2 + 1)^2, scaled to 1 at r = 0."""
        return float(quad(lambda k: 2 * k * j0(k * r) / (k * k + 1) ** 2, 0, 500, limit=1000)[0])

    spacings = (0.5, 1, 2)
    yield Claim(
        "whittle",
        "(12), (13)",
        "The stochastic Laplace equation gives the correlation alpha d K1(alpha d).",
        equal(
            "its spectrum, transformed",
            [from_spectrum(r) for r in spacings],
            sfcar.rho_of_spacing(spacings, 1),
            within=1e-6,
        ),
    )
    yield Claim(
        "flat-at-origin",
        "Section 3.1",
        "That correlation falls with distance, and is flat at 0.",
        falling("it", sfcar.rho_of_spacing(np.linspace(0, 10, 101), 1))
        & between("mean slope up to 1e-6", (sfcar.rho_of_spacing(1e-6, 1) - 1) / 1e-6, -1e-4, 0),
    )
