"""`--model`: a stored model gives all that the other options leave out, and says what it gave."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gmrfbench.contracts import Choice, InputError, Layout
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.notes import WARNING
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.contracts.params import rounded
from gmrfbench.field.graphs import OWN_EDGES, Graph
from gmrfbench.field.scenario import OPTIONS
from gmrfbench.readings.stored_model import StoredModel


@dataclass
class Loan:
    """The keywords that one call takes from a model.

    given: the keywords that the user gave. None counts as left out.
    """

    model: StoredModel
    given: Mapping[str, Any]
    taken: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def keywords(self) -> dict[str, Any]:
        """All that was given or taken."""
        return {**self.given, **self.taken}

    def lacks(self, *names: str) -> bool:
        """Whether the user left out all of these."""
        return all(self.given.get(name) is None for name in names)

    def offer(self, name: str, value: object) -> None:
        """Take a value, unless there is none or the user gave another."""
        if value is not None and self.lacks(name):
            self.taken[name] = value

    def offer_shape(self) -> None:
        """Take the correlation and the anisotropy."""
        if self.lacks("correlation"):
            self.taken["correlation"] = self.model.plugin("correlation")
        self.offer("anisotropy", self.model.anisotropy)

    def offer_background(self) -> None:
        """Take the background, and its power unless the observation is now direct."""
        model = self.model
        if self.given.get("background") == "":  # takes the model's away
            self.given = {**self.given, "background": None}
            return
        if model.background is not None and self.lacks("background"):
            self.taken["background"] = model.plugin("background")
        if model.background_db is not None and self.lacks("variance_ratio"):
            self.offer("background_db", self._over_the_noise(model.background_db))

    def offer_observation(self) -> None:
        """Take the SNR or the variance ratio. Either one that is given replaces both."""
        if not self.lacks("snr_db", "variance_ratio"):
            return
        model = self.model
        if model.snr_db is not None:
            self.offer("snr_db", self._over_the_noise(model.snr_db))
        self.offer("variance_ratio", model.variance_ratio)
        if "snr_db" in model.at_bound:
            self.remarks.append(
                f"{WARNING}the SNR of {model.source} is only where its search stopped; "
                f"if the noise matters here, give your sensors' with {named('snr_db')}"
            )
        if model.snr_db is not None and model.noise_variance == 0:
            self.remarks.append(f"{model.source} has no noise, so its SNR is the highest there is")
        elif model.survey.noise_scale is not None and not self._is_scaled:
            self.remarks.append(
                f"{WARNING}in {model.source} the sensors' noise differs; "
                "here all have that of the median sensor"
            )

    @property
    def _is_scaled(self) -> bool:
        return self.keywords.get("noise_scale") is not None

    def _over_the_noise(self, decibels: float) -> float:
        """Refer a power to the common noise if there is a scale, or else to the median sensor's."""
        survey = self.model.survey
        if survey.noise_scale is None or self._is_scaled == self.model.is_known:
            return decibels
        median = 10 * math.log10(survey.typical_share)
        decibels += median if self._is_scaled else -median
        return min(max(decibels, SNR_DB.low), SNR_DB.high)

    def offer_graph(self, *, on_its_sensors: bool) -> None:
        """Take the graph, if the model has one."""
        if self.model.graph is None or not self.lacks("graph"):
            return
        if not self.model.has_own_edges:
            self.taken["graph"] = self.model.plugin("graph")
        elif on_its_sensors:
            self.taken["graph"] = self.model.own_edges()
        else:
            raise InputError(
                f"the edges of {self.model.source} are your own, and join only its sensors; "
                f"give these sensors theirs, or choose a graph with {named('graph')}"
            )

    def note(self) -> str:
        """Say what was taken."""
        source = self.model.source
        if not self.taken:
            return f"took nothing from {source}, since the other options leave nothing out"
        return f"took from {source}: {'; '.join(map(_phrase, self.taken, self.taken.values()))}"

    def notes(self, layout: Layout | None) -> list[str]:
        """Say that, and what speaks against it on these sensors, or with None on a process's."""
        notes = [self.note(), *self.remarks]
        if "correlation" in self.taken:
            notes += _of_units(self.model, layout)
            notes += [
                f"{WARNING}in {self.model.source}, {note.removeprefix(WARNING)}"
                for note in self.model.notes
                if note.startswith(WARNING)
            ]
        return notes


def _phrase(name: str, value: object) -> str:
    if isinstance(value, Layout):
        return f"its {counted(len(value), 'sensor')}"
    if isinstance(value, np.ndarray):
        return "its noise scale" if name == "noise_scale" else "its trend"
    if isinstance(value, Graph):
        return f"your {OWN_EDGES}"
    if value is True:
        return name
    if name == "snr_db":
        return f"SNR {value:.4g} dB"
    if name == "background_db":
        return f"background {value:.4g} dB"
    if isinstance(value, Anisotropy):
        value = f"{value.ratio:.4g},{value.angle:.4g}"
    elif isinstance(value, float):
        value = f"{value:.4g}"
    elif isinstance(value, list | tuple):
        value = listed(value)
    elif name in OPTIONS and name != "noise_scale":
        value = rounded(value.label if isinstance(value, Choice) else str(value))
    return f"{name.replace('_', ' ')} {value}"


def _of_units(model: StoredModel, layout: Layout | None) -> list[str]:
    """Lengths are never converted, since planar coordinates need not say what their unit is."""
    own, source = model.survey.layout, model.source
    if layout is None:
        unit = "km" if own.space == "sphere" else "the unit of its coordinates"
        return [
            f"the lengths of {source} are in {unit}, and so are the process's; its own sensors "
            f"are about {own.spacing:.3g} apart, as at a density of {own.spacing**-2:.3g}"
        ]
    if own.space == "sphere" and layout.space != "sphere":
        return [f"{WARNING}the lengths of {source} are in km, so these coordinates must be too"]
    if own.space != "sphere" and layout.space == "sphere":
        return [
            f"{WARNING}the lengths of {source} are in the unit of its planar coordinates, "
            "and on the sphere they are taken as km"
        ]
    if own.space != "sphere" and own.crs and layout.crs and own.crs != layout.crs:
        return [
            f"{WARNING}{source} has another coordinate system than these sensors, and its "
            "lengths and angle are not converted"
        ]
    return []
