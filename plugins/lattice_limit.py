"""Sung, Poor and Yu's Theorem 1, extended to direct observation and to every measure."""

from gmrfbench.contracts import EigenSpectrum, Model, Spectrum, limit_plugin
from gmrfbench.contracts.errors import perfectly_correlated


@limit_plugin(name="sfcar", processes=["lattice"], graphs=["grid"])
def sfcar(model: Model) -> Spectrum:
    """The spectrum of the infinite lattice: Sung, Poor and Yu's Theorem 1."""
    from gmrfbench.kernels.functions import sfcar

    spacing = float(model.process.params["spacing"])
    rho = float(model.correlation(spacing))
    # Flipping every other sensor turns rho into -rho and keeps the eigenvalues.
    complement = float(model.correlation.complement(spacing)) if rho > 0 else 1 + rho
    if complement == 0:
        raise perfectly_correlated(model.correlation.resolved, spacing)
    depth = sfcar.depth_of_rho(abs(rho), complement)
    observation = model.observation
    return EigenSpectrum(*sfcar.eigenvalues(depth, observation.noise, observation.ratio))
