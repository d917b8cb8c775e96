"""How the sensors see the field."""

from dataclasses import dataclass
from typing import Literal, get_args

from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.params import Param

ObservationKind = Literal["direct", "hidden"]
OBSERVATIONS: tuple[ObservationKind, ...] = get_args(ObservationKind)

VARIANCE_RATIO = Param(default=2, low=1e-15, high=1e15)
SNR_DB = Param(default=0, low=-150, high=150)


@dataclass(frozen=True)
class Observation:
    """Readings have covariance I under H0, and `noise * I + ratio * C` under H1.

    Direct observation has no noise, and `ratio` is the variance ratio K. Hidden observation has
    unit noise, and `ratio` is the signal-to-noise ratio S.
    """

    kind: ObservationKind
    ratio: float

    @classmethod
    def of(cls, variance_ratio: float | None = None, snr_db: float | None = None) -> "Observation":
        """Take exactly one of the two ways to say it."""
        if (variance_ratio is None) == (snr_db is None):
            raise InputError(
                "give exactly one of --variance-ratio (direct observation) and --snr-db (hidden)"
            )
        if snr_db is None:
            return cls("direct", VARIANCE_RATIO.check("the variance ratio", variance_ratio))
        return cls("hidden", 10 ** (SNR_DB.check("the SNR in dB", snr_db) / 10))

    @property
    def noise(self) -> float:
        """The variance that H1 adds to the field: 1 if hidden, else 0."""
        return float(self.kind == "hidden")

    @property
    def excess(self) -> float:
        """The variance of a reading under H1, less that under H0."""
        return self.ratio + (self.noise - 1)
