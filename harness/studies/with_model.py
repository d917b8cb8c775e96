"""`run --model`: a stored fit gives a study's sensors and field, where the study names none."""

from collections.abc import Mapping
from typing import Any

from gmrfbench.analyses.truth import MAX_TRUTH_SENSORS
from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.readings.lending import Loan
from gmrfbench.readings.model_for_scenario import merge_sites
from gmrfbench.readings.stored_model import StoredModel


def usual_study(sensors: int) -> dict[str, object]:
    """Return the study that tries every graph and field on a fitted model."""
    study: dict[str, object] = {"title": "Graphs and fields for a fit", "measure": "kl"}
    return study | {"field": "*", "truth": "full"} if sensors <= MAX_TRUTH_SENSORS else study


def lent_to_study(model: StoredModel, table: Mapping[str, Any], *, has_sensors: bool) -> Loan:
    """Fill the top of a study. The graph and the field stay its own: they are what it compares."""
    if "data" in table:
        raise InputError(f"[[data]] fits models of its own, so it rules out {named('model')}")
    loan = Loan(model, table)
    if not has_sensors:
        loan.taken["points"] = model.survey.layout
    loan.offer_shape()
    loan.offer_background()
    loan.offer_observation()
    if not has_sensors and "correlation" in loan.taken:
        merge_sites(loan)
    return loan
