"""What later commands need of one snapshot's detection, from its folder or from memory."""

from dataclasses import dataclass, replace
from pathlib import Path

from gmrfbench.contracts import Floats, Layout
from gmrfbench.contracts.anisotropy import as_anisotropy
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.notes import WARNING
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure
from gmrfbench.readings.fitting.estimates import Estimates
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.stored_model import StoredModel


@dataclass(frozen=True, kw_only=True)
class Stored:
    """The attributes are those of a `Detection`."""

    value: str
    layout: Layout
    readings: Floats
    trend: Floats
    procedure: Procedure
    model: FieldKeywords
    estimates: Estimates
    method: str
    detected: bool
    notes: tuple[str, ...]

    @classmethod
    def of(cls, found: Detection) -> "Stored":
        """Take it from a detection in memory."""
        return cls(
            value=found.value,
            layout=found.field.graph.layout,
            readings=found.readings,
            trend=found.trend,
            procedure=found._procedure,
            model=found.model,
            estimates=Estimates(found.parameters, found.intervals, found.at_bound),
            method=found.method,
            detected=found.detected,
            notes=found.notes,
        )

    def as_model(self, source: str, files: tuple[Path, ...] = ()) -> StoredModel:
        """Return the field that was fitted or given."""
        model, parameters = self.model, self.estimates.parameters
        is_known, notes = self.method != "permutation", self.notes
        if not self.detected and not is_known:
            notes += (f"{WARNING}no field was found, so this one may be noise",)
        survey = Survey(
            layout=self.layout,
            names=(self.value,),
            values=self.readings[None],
            trend=self.procedure.trend,
            log=self.procedure.log,
            mean=float(self.trend[0]) if is_known else None,
        )
        return StoredModel(
            source=source,
            files=files,
            survey=survey,
            trend=self.trend[None],
            field=model.get("field", SELECTION),
            is_field_named=False,
            graph=None if "field" in model else model["graph"],
            correlation=model["correlation"],
            anisotropy=as_anisotropy(model["anisotropy"]) if "anisotropy" in model else None,
            field_variance=parameters["field_variance"],
            noise_variance=parameters["noise_variance"] if "snr_db" in model else 0.0,
            snr_db=model.get("snr_db"),
            variance_ratio=model.get("variance_ratio"),
            at_bound=self.estimates.at_bound,
            test_graph=model["graph"],
            is_known=is_known,
            notes=notes,
        )


def model_of_detection(found: Detection) -> StoredModel:
    """Return the model with its own plugins, which need not be registered."""
    model, scenario = Stored.of(found).as_model("the earlier detection"), found.scenario
    graph = None if model.graph is None else scenario.graph
    return replace(model, field=scenario.field, graph=graph, correlation=scenario.correlation)
