"""Which way each sensor should move to save energy at the same miss.

These are only directions. Whether a move pays is decided by the exact tail and the real routes.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from gmrfbench.analyses import tails
from gmrfbench.contracts import Floats
from gmrfbench.contracts.anisotropy import stretch
from gmrfbench.design.planning.aims import Aim, Outcome
from gmrfbench.design.planning.network import Network

_STEP = 1e-4  # of a distance, for the correlation's slope


def energy_slopes(outcome: Outcome, aim: Aim, points: Floats) -> Floats:
    """Return the gradient of a placed network's energy, in the shape of its points on the plane."""
    (network,) = outcome.networks
    sensing = _of_log_snr(network, outcome.snr, aim.false_alarm, points)
    return outcome.sensing * sensing + _of_sending(network, points)


def _of_sending(network: Network, points: Floats) -> Floats:
    traffic, radio = network.routes[1], network.setting.radio
    gaps, lengths = points[traffic.sources] - points[traffic.targets], traffic.lengths
    pulls = traffic.packets * radio.E0 * radio.nu * lengths ** (radio.nu - 1)
    pulls = gaps * np.divide(pulls, lengths, out=np.zeros(len(pulls)), where=lengths > 0)[:, None]
    slopes = np.zeros(points.shape)
    np.add.at(slopes, traffic.sources, pulls)
    np.subtract.at(slopes, traffic.targets, pulls)
    return slopes


def _of_log_snr(network: Network, snr: float, false_alarm: float, points: Floats) -> Floats:
    """Both error probabilities stay as they are if the cumulant at the test's saddle does."""
    spectrum, n, scenario = network.spectrum(snr), len(points), network.setting.scenario
    level = tails.threshold(spectrum, n, false_alarm) / n
    saddle = minimize_scalar(
        lambda u: spectrum.cumulant(u).real - u * level,
        bounds=(0.02, 0.98),
        options={"xatol": 1e-3},
    ).x
    values, vectors = np.linalg.eigh(network.covariance())
    excess = snr * values.clip(min=0)
    worth = excess / ((1 + (1 - saddle) * excess) * (1 + excess))  # of one more in an eigenvalue
    by_pair = (vectors * worth) @ vectors.T / (values @ worth)
    turn = np.eye(2) if scenario.anisotropy is None else stretch(np.eye(2), scenario.anisotropy)
    even = (points - points.mean(axis=0)) @ turn
    away, g = cdist(even, even), scenario.correlation
    falls = by_pair * (g(away * (1 - _STEP)) - g(away * (1 + _STEP)))
    pushes = np.divide(falls, _STEP * away**2, out=np.zeros((n, n)), where=away > 0)
    return np.asarray((pushes.sum(axis=1)[:, None] * even - pushes @ even) @ turn.T)
