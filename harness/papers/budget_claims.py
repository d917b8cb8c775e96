"""SPY Section 3.2: total information on an energy budget."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from gmrfbench.analyses import sfcar
from gmrfbench.contracts import Floats
from gmrfbench.design.densities.density import density
from gmrfbench.papers.claims import Claim, Finding, between, equal
from gmrfbench.papers.curves import ALPHAS

_ENERGY = 50  # the one budget that the text names


def budget_claims(curves: pd.DataFrame) -> Iterator[Claim]:
    """Check the energy model, and what is said of Fig. 3, whose `curves` these are."""
    best = density(energy=_ENERGY, alpha=100, measure="mi")
    assert best.n is not None
    steps = np.abs(np.arange(-best.n, best.n + 1))
    yield Claim(
        "hops",
        "(16)",
        "Sending every reading to the centre takes 2n(n + 1)(2n + 1) hops.",
        equal(
            f"energy of the hops, counted one by one at n = {best.n}",
            np.add.outer(steps, steps).sum() * 0.1 * best.spacing**2,
            best.communication_energy,
        ),
    )
    yield from _optima(curves)
    yield from _parameters(curves)
    yield from _tails(curves)


def _curve(curves: pd.DataFrame, alpha: float, name: str = "kl") -> pd.DataFrame:
    chosen = (curves["alpha"] == alpha) & (curves["measure"] == name)
    return curves[chosen & (curves["energy"] == _ENERGY)].reset_index(drop=True)


def _right_edge(curve: pd.DataFrame) -> int:
    """Return the row nearest to -10 dB, where the paper's figure is said to end."""
    return int(np.abs(curve["snr_db"].to_numpy() + 10).argmin())


def _optima(curves: pd.DataFrame) -> Iterator[Claim]:
    totals = [
        curve.to_numpy() for _, curve in curves.groupby(["alpha", "measure", "energy"])["total"]
    ]
    inside = sum(0 < total.argmax() < len(total) - 1 for total in totals)
    yield Claim(
        "optimum",
        "Fig. 3",
        "For every budget and both measures, some finite density is best.",
        Finding(inside == len(totals), f"{inside} of {len(totals)} curves peak between their ends"),
    )

    def loss(alpha: float, name: str) -> float:
        curve = _curve(curves, alpha, name)
        return float(1 - curve["total"][_right_edge(curve)] / curve["total"].max())

    yield Claim(
        "sensitivity",
        "Fig. 3",
        "Total KL is more sensitive to the density than total MI.",
        between(
            "share of its peak that KL has lost at -10 dB, less MI's, for alpha = 100 and 10",
            [loss(alpha, "kl") - loss(alpha, "mi") for alpha in ALPHAS],
            low=0,
        ),
    )
    peaks = {alpha: _peak_densities(alpha) for alpha in ALPHAS}
    yield Claim(
        "second-peak",
        "Fig. 3(a)",
        "With E = 50, total KL has a second peak near 95 sensors/m².",
        Finding(
            any(((found > 60) & (found < 150)).any() for found in peaks.values()),
            "; ".join(f"alpha = {alpha} peaks at {_densities(peaks[alpha])}" for alpha in ALPHAS)
            + " (one must be between 60 and 150)",
        ),
        "n is taken as a real number here, so no peak can hide between two arrays. "
        "alpha = 10 gives a shoulder at about that density.",
    )
    rich = curves.query("alpha == 100 and measure == 'kl' and energy == energy.max()")
    found = _peaks(rich["density"].to_numpy(), rich["total"].to_numpy())
    yield Claim(
        "some-second-peak",
        "Section 3.2",
        "The gain from correlation at low SNR can give total KL a second peak.",
        Finding(
            len(found) > 1,
            f"alpha = 100 and E = {rich['energy'].max()} peak at {_densities(found)}",
        ),
    )


def _peak_densities(alpha: float) -> Floats:
    n = np.arange(1, 123, 0.1)  # up to the last affordable array
    sensors = (2 * n + 1) ** 2
    snr = (_ENERGY - 2 * n * (n + 1) * (2 * n + 1) * 0.1 / n**2) / sensors
    total = sensors * sfcar.rates(sfcar.rho_of_spacing(1 / n, alpha), 10 * np.log10(snr)).kl
    return _peaks(sensors / 4, total)


def _peaks(densities: Floats, totals: Floats) -> Floats:
    return np.asarray(densities[find_peaks(totals)[0]])


def _densities(found: Floats) -> str:
    return " and ".join(f"{peak:,.1f}" for peak in found) + " sensors/m²"


def _parameters(curves: pd.DataFrame) -> Iterator[Claim]:
    curve = _curve(curves, 100)
    yield Claim(
        "snr-range",
        "Fig. 3",
        "The sensors' SNR runs from about 10 dB down to about -10 dB.",
        between("with E = 50, dB at the sparsest array", curve["snr_db"][0], 7, 13)
        & between("at 95 sensors/m²", np.interp(95, curve["density"], curve["snr_db"]), -13, -7),
    )
    for key, where, alpha, remark in (
        (
            "rho-range-as-printed",
            "Fig. 3",
            100,
            "Likely a misprint for alpha = 10: see the next row.",
        ),
        ("rho-range", "Fig. 3, corrected", 10, ""),
    ):
        curve = _curve(curves, alpha)
        edge = _right_edge(curve)
        yield Claim(
            key,
            where,
            f"With alpha = {alpha}, rho runs from almost 0 to 0.6.",
            between("rho at n = 1", curve["rho"][0], high=0.01)
            & between(f"at -10 dB, n = {curve['n'][edge]}", curve["rho"][edge], 0.55, 0.65),
            remark,
        )


def _tails(curves: pd.DataFrame) -> Iterator[Claim]:
    last = _curve(curves, 100).iloc[-1]
    yield Claim(
        "sensing-energy",
        "(18)",
        "At a fixed budget and nu = 2, each sensor's energy falls like 1/n² as n → ∞.",
        between(
            f"with E = 50 no array past n = {last['n']} is affordable; the share of the budget "
            "that it leaves for sensing",
            10 ** (last["snr_db"] / 10) * (2 * last["n"] + 1) ** 2 / _ENERGY,
            low=0.5,
        ),
        "Communication costs about 4 E0 L² n, which outgrows any budget. The law needs nu ≥ 3.",
    )
    yield Claim(
        "tails",
        "after (18)",
        "Correlation aside, total KL falls like 1/density and total MI levels off.",
        _tail_laws("constant:M=0"),
        "Checked with nu = 3, where every n is affordable.",
    )
    yield Claim(
        "tails-with-correlation",
        "after (18), extended",
        "Going beyond the paper: the two tail laws carry over to the correlated field.",
        _tail_laws("bessel:alpha=100"),
        "The paper warns that its laws ignore correlation. With it, KL falls like "
        "log(density)/density, and MI falls to 0 as well.",
    )


def _tail_laws(correlation: str) -> Finding:
    def slope(name: str) -> float:
        curve = density(energy=_ENERGY, correlation=correlation, measure=name, nu=3).curve
        return float(np.diff(np.log(curve.total))[-1] / np.diff(np.log(curve.density))[-1])

    kl = between("log-log slope of KL at the largest array", slope("kl"), -1.01, -0.99)
    return kl & between("of MI", slope("mi"), -0.01, 0.01)
