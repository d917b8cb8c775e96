"""What later commands need of one snapshot's detection, from its folder or from memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gmrfbench.contracts import Floats, Layout
from gmrfbench.contracts.anisotropy import as_anisotropy
from gmrfbench.contracts.arguments import spelt
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.notes import WARNING
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure
from gmrfbench.readings.fitting.estimates import Estimates
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.log_detection import LogDetection
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.readings.timeline import Timeline, choose


@dataclass(frozen=True, kw_only=True)
class Stored:
    """The attributes are those of a `Detection`."""

    value: str
    layout: Layout
    readings: Floats
    trend: Floats
    noise_scale: Floats | None
    procedure: Procedure
    model: FieldKeywords
    estimates: Estimates
    method: str
    detected: bool
    notes: tuple[str, ...]
    timeline: Timeline | None = None

    @classmethod
    def of(cls, found: Detection) -> "Stored":
        """Take it from a detection in memory."""
        quantity = found._quantity
        return cls(
            value=found.value,
            layout=found.field.graph.layout,
            readings=found.readings,
            trend=found.trend,
            noise_scale=found.scenario.noise_scale,
            procedure=found._procedure,
            model=found.model,
            estimates=Estimates(found.parameters, found.intervals, found.at_bound),
            method=found.method,
            detected=found.detected,
            notes=found.notes,
            timeline=None if quantity is None else Timeline(quantity, (found.value,)),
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
            noise_scale=self.noise_scale,
            noise_scale_name=self.procedure.noise_scale,
            trend=self.procedure.trend,
            log=self.procedure.log,
            mean=float(self.trend[0]) if is_known else None,
            timeline=self.timeline and Timeline(self.timeline.value, (self.value,)),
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
            background=model.get("background"),
            background_db=model.get("background_db"),
            at_bound=self.estimates.at_bound,
            test_graph=model["graph"],
            is_known=is_known,
            notes=notes,
        )


def choose_snapshot(
    names: Sequence[str],
    timeline: Timeline | None,
    strongest: int,
    value: str | None,
    *,
    must_match: bool = True,
) -> tuple[int, tuple[str, ...]]:
    """Return the place of the snapshot that is meant, and a warning if a log's was not chosen."""
    if timeline is None:
        return choose(names, value if must_match or len(names) > 1 else None), ()
    if value is not None and timeline.is_chosen_by(value, must_match=must_match):
        return timeline.place_of(value), ()
    if len(names) == 1:
        return 0, ()
    how = spelt(python="`value`", shell="--value TIME")
    return strongest, (
        f"{WARNING}each of the {len(names):,} times has a model of its own, and this is that of "
        f"{names[strongest]}, which has the strongest evidence; choose another with {how}, or "
        "pool them with `fit`",
    )


def one_snapshot(found: Detection, value: str | None, *, must_match: bool = True) -> Detection:
    """Return the snapshot of a log that is meant, or any other detection itself."""
    if not isinstance(found, LogDetection):
        return found
    names = [each.value for each in found]
    at, remarks = choose_snapshot(
        names, found._timeline, names.index(found.time), value, must_match=must_match
    )
    return replace(found[at], notes=(*remarks, *found[at].notes))


def model_of_detection(found: Detection) -> StoredModel:
    """Return the model with its own plugins, which need not be registered."""
    model, scenario = Stored.of(found).as_model("the earlier detection"), found.scenario
    graph = None if model.graph is None else scenario.graph
    return replace(
        model,
        field=scenario.field,
        graph=graph,
        correlation=scenario.correlation,
        background=scenario.background,
    )
