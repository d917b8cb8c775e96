"""The two tests that decide whether a snapshot holds a field."""

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses import tails
from gmrfbench.analyses.trial import CountedSpectrum
from gmrfbench.contracts import Floats
from gmrfbench.contracts.progress import working
from gmrfbench.field.building import has_hidden_background
from gmrfbench.field.scenario import Scenario
from gmrfbench.readings.network import Network
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest


@dataclass(frozen=True)
class Known:
    """What the Neyman-Pearson detector is given, beside the model."""

    mean: float
    noise_sd: float


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The outcome of either test. `null` holds the statistic of each permutation."""

    method: str
    detected: bool
    p_value: float
    statistic: float
    threshold: float
    null: Floats


def background_share(scenario: Scenario) -> float:
    """Return a hidden background's variance over that of the common noise, or 0 without one."""
    return 10 ** ((scenario.background_db or 0) / 10) if has_hidden_background(scenario) else 0.0


def null_variances(scenario: Scenario) -> Floats:
    """Return each reading's variance without the field, over that of the common noise."""
    scale = scenario.noise_scale
    noise = np.ones(len(scenario.draw_layout())) if scale is None else scale**2
    return noise + background_share(scenario)


def permutation_test(network: Network, residuals: Residuals, permutations: int) -> Decision:
    """Decide with no model given."""
    test = ScoreTest.of(network.scores, residuals, permutations, network.scenario.seed)
    # The test rejects when fewer than this many permutations reach the statistic.
    allowed = math.floor(network.false_alarm * (len(test.null) + 1) + 1e-9)
    return Decision(
        method="permutation",
        detected=test.p_value <= network.false_alarm,
        p_value=test.p_value,
        statistic=test.statistic,
        threshold=float(np.sort(test.null)[-allowed]),
        null=test.null,
    )


def neyman_pearson_test(network: Network, values: Floats, known: Known) -> Decision:
    """Decide with the whole model given."""
    field = network.known_field
    llr = float(field.llr(values - known.mean, noise_sd=known.noise_sd))
    with working("steps to the p-value") as task:
        log_p_value = tails.log_false_alarm(CountedSpectrum(field.spectrum, task), len(values), llr)
    return Decision(
        method="neyman-pearson",
        detected=llr > network.known_threshold,
        p_value=math.exp(log_p_value),
        statistic=llr,
        threshold=network.known_threshold,
        null=np.empty(0),
    )
