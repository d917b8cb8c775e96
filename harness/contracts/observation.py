"""How the sensors see the field."""

from dataclasses import dataclass
from typing import Literal, get_args

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import Unsupported
from gmrfbench.contracts.params import Param

ObservationKind = Literal["direct", "hidden"]
OBSERVATIONS: tuple[ObservationKind, ...] = get_args(ObservationKind)

VARIANCE_RATIO = Param(default=2, low=1e-15, high=1e15)
SNR_DB = Param(default=0, low=-150, high=150)


@dataclass(frozen=True)
class Observation:
    """How the sensors see the field.

    With C for the field's correlation matrix, readings have the covariance I without the field,
    and `noise * I + ratio * C` with it.

    Attributes:
        kind: "direct" if the sensors read the field itself, and "hidden" if it lies in their noise.
        ratio: The variance ratio if direct, and the signal-to-noise ratio if hidden; not in dB.
    """

    kind: ObservationKind
    ratio: float

    @property
    def noise(self) -> float:
        """The variance that H1 adds to the field: 1 if hidden, else 0."""
        return 1.0 if self.kind == "hidden" else 0.0

    @property
    def excess(self) -> float:
        """The variance of a reading under H1, less that under H0."""
        return self.ratio + (self.noise - 1)


def require_observation(
    name: str, kinds: tuple[ObservationKind, ...], observation: Observation
) -> None:
    """Refuse an observation that is not of the kinds for which something has a meaning."""
    if observation.kind not in kinds:
        if observation.kind == "direct":
            raise Unsupported(f"{name} needs hidden observation ({named('snr_db')})")
        raise Unsupported(f"{name} needs direct observation ({named('variance_ratio')})")
