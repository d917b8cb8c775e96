"""A model of readings: as it is asked for, and as it was fitted."""

import math
from dataclasses import dataclass
from typing import Final, Literal

from gmrfbench.contracts import Correlation, FieldRule, GraphRule
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.field.graphs import Graph

FIT: Final = "fit"


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is given stays fixed. What is None is fitted, or for the field, chosen.

    graph: a `Graph` joins the sensors of its own layout, which a survey's match by their data rows.
    correlation: the parameters that it does not give are fitted.
    anisotropy: None means that there is none.
    snr_db: fixes the ratio of the variances, if neither is given.
    """

    correlation: Correlation
    field: FieldRule | None = None
    graph: GraphRule | Graph | None = None
    anisotropy: Anisotropy | Literal["fit"] | None = None
    field_variance: float | None = None
    noise_variance: float | None = None
    snr_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class FittedModel:
    """The covariance of the readings, with every parameter settled."""

    field: FieldRule
    graph: GraphRule | Graph | None
    correlation: Correlation
    anisotropy: Anisotropy | None
    field_variance: float
    noise_variance: float

    @property
    def snr_db(self) -> float:
        """The field's variance over that of the noise, in dB. Without noise it is infinite."""
        if self.noise_variance == 0:
            return math.inf
        return round(10 * math.log10(self.field_variance / self.noise_variance), 12)
