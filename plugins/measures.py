"""Information measures, in nats per sensor. Each is written once, for every solver."""

from gmrfbench.contracts import Spectrum, measure_plugin
from gmrfbench.contracts.progress import working
from gmrfbench.plugins import references

# The minimum of L is about 1 / |log l| from an end at the least, and doubles keep |log l| < 750.
_INSIDE = 1e-3


@measure_plugin(references=references.KL)
def kl(spectrum: Spectrum) -> float:
    """D(p0 || p1): the rate at which the Neyman-Pearson miss probability falls."""
    return -spectrum.slope(0)


@measure_plugin(name="reverse-kl", references=references.REVERSE_KL)
def reverse_kl(spectrum: Spectrum) -> float:
    """D(p1 || p0): the rate at which false alarms fall, at a fixed miss probability."""
    return spectrum.slope(1)


@measure_plugin(observations=["hidden"], references=references.MI)
def mi(spectrum: Spectrum) -> float:
    """The mutual information between the field and the readings."""
    return spectrum.mean_log() / 2


@measure_plugin(references=references.BHATTACHARYYA)
def bhattacharyya(spectrum: Spectrum) -> float:
    """-L(1/2): a lower bound on the Chernoff information."""
    return -spectrum.cumulant(0.5).real


@measure_plugin(references=references.CHERNOFF)
def chernoff(spectrum: Spectrum) -> float:
    """-min L(u): the rate at which the Bayesian error probability falls."""
    from scipy.optimize import minimize_scalar

    with working("steps to the Chernoff information") as task:

        def cumulant(u: float) -> float:
            task.advance()
            return spectrum.cumulant(u).real

        # L is flat at its minimum, so eight digits of u give sixteen of the value.
        least = minimize_scalar(cumulant, bounds=(_INSIDE, 1 - _INSIDE), options={"xatol": 1e-7})
    return -float(least.fun)
