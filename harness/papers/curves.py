"""The numbers behind the papers' figures. The claims about the figures read the same tables."""

from itertools import product

import numpy as np
import pandas as pd

from gmrfbench.analyses import sfcar
from gmrfbench.analyses.measure import measure
from gmrfbench.design.densities.density import density

# The papers' texts give neither every curve's parameter nor the axes' ranges: these are ours.
DECAYS = (0, 0.25, 0.5, 1, 2, 4)
PEAKS = (0, 0.25, 0.5, 0.75, 0.9)
RATIOS_DB = range(-10, 21)
ENERGIES = (50, 100, 200)
# SPY prints alpha = 100, but the correlations that it reports are those of alpha = 10.
ALPHAS = (100, 10)
SNRS_DB = (10, 0, -3, -5)


def exponent(correlation: str, ratio: float, sensors_per_area: float = 1) -> float:
    """Return ATS's Theorem 4."""
    process = f"poisson:density={sensors_per_area}"
    return measure(
        "kl", process=process, graph="nng", correlation=correlation, variance_ratio=ratio
    ).value


def exponent_curves() -> pd.DataFrame:
    """ATS Fig. 6: the exponent against the variance ratio, for g = M exp(-a r) at density 1."""
    shapes = [("a", 0.5, a) for a in DECAYS] + [("b", M, 0.5) for M in PEAKS]
    rows = [
        (panel, M, a, db, exponent(f"exponential:M={M},a={a}", 10 ** (db / 10)))
        for (panel, M, a), db in product(shapes, RATIOS_DB)
    ]
    return pd.DataFrame(rows, columns=["panel", "M", "a", "variance_ratio_db", "kl"])


def rate_curves() -> pd.DataFrame:
    """SPY Fig. 2: the rates against zeta. Even steps in rho resolve the drop at zeta = 1/4."""
    snr_db, rho = (
        grid.ravel()
        for grid in np.meshgrid(SNRS_DB, [*np.arange(100) / 100, 0.999, 0.9999], indexing="ij")
    )
    rates = sfcar.rates(rho, snr_db)._asdict()
    return pd.DataFrame({"snr_db": snr_db, "rho": rho, "zeta": sfcar.zeta_of_rho(rho), **rates})


def budget_curves() -> pd.DataFrame:
    """SPY Fig. 3: the total information against density, up to the last affordable array."""
    tables = []
    for alpha, name, energy in product(ALPHAS, ("kl", "mi"), ENERGIES):
        curve = density(energy=energy, alpha=alpha, measure=name).curve
        tables.append(
            pd.DataFrame({"alpha": alpha, "measure": name, "energy": energy, **vars(curve)})
        )
    return pd.concat(tables, ignore_index=True)
