"""What `fit` and `detect` take from a stored model, to hold it fixed on new readings."""

import functools
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import KeywordError
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.logs.log import Log
from gmrfbench.readings.lending import Loan
from gmrfbench.readings.loading import model_of
from gmrfbench.readings.log_input import asks_for_a_log
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import choose_field

F = TypeVar("F", bound=Callable[..., Any])


def takes_model(fill: Callable[[Loan], None]) -> Callable[[F], F]:
    """Fill a function's keywords from its `model`, which then reaches it as the loan.

    Only out here does a keyword that was left out differ from one that was given its default.
    """

    def decorator(function: F) -> F:
        @functools.wraps(function)
        def filled(data: object, value: object = None, **keywords: Any) -> object:
            source = keywords.pop("model", None)
            if source is None:
                if value is None and not asks_for_a_log(data, keywords):
                    raise KeywordError(f"name the readings with {named('value')}")
                return function(data, value, **keywords)
            model = model_of(source, _one_name(value), must_match=False)
            loan = _with_readings(model, data, value, keywords)
            loan.offer("log", model.survey.log or None)
            fill(loan)
            try:
                return function(data, model=loan, **loan.keywords)
            except InputError as error:  # its cause may be nothing that the user typed
                error.args = (f"{error} ({loan.note()})",)
                raise

        return cast(F, filled)

    return decorator


def _with_readings(
    model: StoredModel, data: object, value: object, keywords: Mapping[str, Any]
) -> Loan:
    """Start a loan with the name of the readings. A time only chooses a log's snapshot."""
    timeline, names, name = model.survey.timeline, model.survey.names, _one_name(value)
    if timeline is not None:
        if name is not None and timeline.is_chosen_by(name, must_match=False):
            timeline.place_of(name)
            value = None
        names = (timeline.value,)
    loan = Loan(model, {"value": value, **keywords})
    if not isinstance(data, Log):
        loan.offer("value", names[0] if len(names) == 1 else list(names))
    return loan


def for_fit(loan: Loan) -> None:
    """Fix every parameter. The trend's coefficients are estimated again."""
    model, survey = loan.model, loan.model.survey
    model.require_fittable()
    _offer_trend(loan)
    loan.offer("covariates", list(survey.covariates) or None)
    if loan.lacks("field", "graph") and model.is_field_named:
        loan.taken["field"] = model.plugin("field")
    if choose_field(loan.keywords.get("field") or SELECTION).plugin.uses_graph:
        loan.offer_graph(on_its_sensors=False)
    loan.offer_shape()
    if not _has_its_unit(loan):
        return
    if loan.lacks("trend"):
        loan.offer("mean", survey.mean)
    loan.offer("field_variance", model.field_variance)
    loan.offer("noise_variance", model.noise_variance)
    if "noise_scale" not in loan.given:
        loan.offer("noise_scale", survey.noise_scale_name)
    if survey.noise_scale is not None and loan.keywords.get("noise_scale") is None:
        loan.remarks.append(
            f"{WARNING}in {model.source} the sensors' noise differs; without "
            f"{named('noise_scale')}, all have that of a sensor whose scale is 1"
        )


def for_detection(loan: Loan) -> None:
    """Fix the correlation and the SNR. A model that was known in full is so again."""
    model, survey = loan.model, loan.model.survey
    if not loan.given.get("compare"):  # which then ranks the graphs
        loan.offer_graph(on_its_sensors=False)
    loan.offer_shape()
    if model.is_known:
        _offer_what_is_known(loan)
    loan.offer_observation()
    if model.is_known and _has_its_unit(loan):
        loan.offer("mean", survey.mean)
        ratio = model.variance_ratio or model.field_variance / model.noise_variance
        share = survey.typical_share if loan.keywords.get("noise_scale") is None else 1
        loan.offer("noise_sd", math.sqrt(share * model.field_variance / ratio))
    _offer_trend(loan)
    if survey.covariates:
        loan.remarks.append(
            f"{WARNING}{model.source} has covariates, which a detection does not remove; "
            "what they explain counts as a field here"
        )


def _offer_what_is_known(loan: Loan) -> None:
    """Without the whole null, the detector's false alarms would not be those that it promises."""
    model, survey = loan.model, loan.model.survey
    if loan.lacks("field", "graph") and choose_field(model.plugin("field")).name != SELECTION:
        loan.taken["field"] = model.plugin("field")
    if survey.noise_scale is not None and "noise_scale" not in loan.given:
        if survey.noise_scale_name is None:
            raise InputError(
                f"in {model.source} the sensors' noise differs, and no column is named for it; "
                f"give these sensors their {named('noise_scale')}"
            )
        loan.taken["noise_scale"] = survey.noise_scale_name
    loan.offer_background()


def lent_notes(model: object, layout: Layout) -> list[str]:
    """Return what a function under `takes_model` has to say of its model, if it got one."""
    return model.notes(layout) if isinstance(model, Loan) else []


def lent_files(model: object) -> tuple[Path, ...]:
    """Return the files that this model was read from."""
    return model.model.files if isinstance(model, Loan) else ()


def _has_its_unit(loan: Loan) -> bool:
    """Whether its mean and its variances describe these readings. If not, say so."""
    if bool(loan.keywords.get("log")) == loan.model.survey.log:
        return True
    loan.remarks.append(f"its mean and variances were not taken, since {named('log')} differs")
    return False


def _offer_trend(loan: Loan) -> None:
    if loan.lacks("mean") and loan.model.survey.trend != "mean":
        loan.offer("trend", loan.model.survey.trend)


def _one_name(value: object) -> str | None:
    if isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    return value if isinstance(value, str) else None
