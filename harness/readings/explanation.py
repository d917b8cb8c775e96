"""The field behind one snapshot, fitted or given."""

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats
from gmrfbench.field.fields import Field, algebra_of, make_field
from gmrfbench.field.scenario import Scenario, settled
from gmrfbench.readings import doubts
from gmrfbench.readings.decision import Decision, Known
from gmrfbench.readings.estimates import Estimates, estimate, with_range
from gmrfbench.readings.family import nugget_parameters
from gmrfbench.readings.likelihood import Likelihood, evaluate
from gmrfbench.readings.network import Network
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """A model of the readings, and what speaks against it."""

    scenario: Scenario
    field: Field
    estimates: Estimates
    llr: float
    trend: Floats
    notes: tuple[str, ...]


def fitted(
    network: Network, snapshot: Snapshot, residuals: Residuals, decision: Decision
) -> Explanation:
    """Fit what the network's scenario leaves out."""
    asked, family = network.scenario, network.family
    likelihood = Likelihood(family, residuals.unit, asked.snr_db)
    best = likelihood.maximum()
    scenario = settled(asked.replace(correlation=family.at(best.point), snr_db=best.snr_db))
    field = make_field(scenario, network.graph)
    llr, _ = evaluate(algebra_of(field), best.snr_db, residuals.unit)  # at full accuracy
    estimates = estimate(likelihood, best, residuals.scale**2)
    notes = []
    if family.failure is not None:
        notes.append(f"the search left out some parameters: {family.failure}")
    if (nuggets := nugget_parameters(asked.correlation)) and len(family.axes) > 1:
        pinned = asked.correlation.using(**nuggets).label
        notes.append(f"{', '.join(nuggets)} and the noise are both nuggets; {pinned} fits one")
    warnings = list(doubts.of_variance(snapshot.title, estimates, residuals.scale**2))
    if decision.detected:  # or else the verdict already says that the fit may be one to noise
        warnings += doubts.of_likelihood(snapshot.title, llr)
        warnings += doubts.of_range(snapshot.title, estimates, family.diameter, residuals)
    return Explanation(
        scenario=scenario,
        field=field,
        estimates=estimates,
        llr=max(llr, 0.0) if asked.snr_db is None else llr,
        trend=snapshot.values - residuals.scale * residuals.unit,
        notes=(*notes, *warnings[:1]),  # one fault shows in several ways
    )


def given(network: Network, snapshot: Snapshot, known: Known, decision: Decision) -> Explanation:
    """Describe the model that the user gave."""
    field = network.known_field
    parameters = with_range(field.correlation, network.family.diameter)
    parameters["field_variance"] = field.observation.ratio * known.noise_sd**2
    parameters["noise_variance"] = known.noise_sd**2
    return Explanation(
        scenario=settled(network.scenario),
        field=field,
        estimates=Estimates(parameters | strength(network.scenario), intervals={}, at_bound=()),
        llr=decision.statistic,
        trend=np.full(field.graph.nodes, known.mean),
        notes=(
            *field.notes[len(field.graph.notes) :],
            *doubts.of_known_model(snapshot, known, field.observation),
        ),
    )


def strength(scenario: Scenario) -> dict[str, float]:
    """Return the keyword that says how strong the field is."""
    if scenario.snr_db is None:
        return {"variance_ratio": scenario.observation.ratio}
    return {"snr_db": scenario.snr_db}
