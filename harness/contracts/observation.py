"""How the sensors see the field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported, listed
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.masks import masked_as_nan
from gmrfbench.contracts.params import Param
from gmrfbench.kernels.arrays import Floats

ObservationKind = Literal["direct", "hidden"]
OBSERVATIONS: tuple[ObservationKind, ...] = get_args(ObservationKind)

VARIANCE_RATIO = Param(default=2, low=1e-15, high=1e15)
SNR_DB = Param(default=0, low=-150, high=150)
LEAST_SNR, MOST_SNR = (10 ** (bound / 10) for bound in SNR_DB.bounds)
LEAST_SCALE, MOST_SCALE = 1e-6, 1e6


@dataclass(frozen=True, eq=False, repr=False)
class Observation:
    """How the sensors see the field.

    With C for the field's correlation matrix, readings have the covariance I without the field,
    and `noise * I + ratio * C` with it. A background and unequal noise take the place of that I.

    Attributes:
        kind: "direct" if the sensors read the field itself, and "hidden" if it lies in their noise.
        ratio: The variance ratio if direct, and the signal-to-noise ratio if hidden; not in dB.
        noise_scale: Each sensor's standard deviation of noise as a multiple of the common one, in
            shape (n,); None if they are equal. Direct readings are scaled by it as a whole.
    """

    kind: ObservationKind
    ratio: float
    noise_scale: Floats | None = None

    def __repr__(self) -> str:
        scale = "" if self.noise_scale is None else f", noise_scale={self.noise_scale!r}"
        return f"Observation(kind={self.kind!r}, ratio={self.ratio!r}{scale})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Observation):
            return NotImplemented
        own, others = np.asarray(self.noise_scale), np.asarray(other.noise_scale)
        return (self.kind, self.ratio) == (other.kind, other.ratio) and np.array_equal(own, others)

    def __hash__(self) -> int:
        return hash((self.kind, self.ratio))

    @property
    def noise(self) -> float:
        """The variance that H1 adds to the field: 1 if hidden, else 0."""
        return 1.0 if self.kind == "hidden" else 0.0

    @property
    def excess(self) -> float:
        """The variance of a reading under H1, less that under H0, where the noise is equal."""
        return self.ratio + (self.noise - 1)


def weights_of(observation: Observation) -> Floats | float:
    """Return one over each sensor's noise variance if hidden in unequal noise, and otherwise 1."""
    if observation.noise_scale is None or observation.kind == "direct":
        return 1.0
    return observation.noise_scale**-2.0


def ratios_of(observation: Observation) -> Floats | float:
    """Return each sensor's own ratio."""
    return observation.ratio * weights_of(observation)


def as_noise_scale(given: object, layout: Layout | None = None) -> Floats:
    """Return the sensors' noise scales as an array that nobody can edit.

    layout: knows the data rows that they came from.
    """
    name = named("noise_scale")
    try:
        scale = np.asarray(masked_as_nan(given), np.float64)
    except (TypeError, ValueError):
        scale = np.array(np.nan)
    if scale.ndim != 1:
        raise InputError(f"{name} must hold a number for each sensor, in shape (n,)")
    wrong = np.flatnonzero(~((scale >= LEAST_SCALE) & (scale <= MOST_SCALE)))
    if len(wrong):
        raise InputError(
            f"{name} must be from {LEAST_SCALE:g} to {MOST_SCALE:g}, not {scale[wrong[0]]:g}; "
            f"see rows {listed(wrong if layout is None else layout.data_rows(wrong))}"
        )
    if scale.flags.writeable or scale.base is not None:  # else all of a study's cases share it
        scale = scale.copy()
        scale.setflags(write=False)
    return scale


def require_observation(
    name: str, kinds: tuple[ObservationKind, ...], observation: Observation
) -> None:
    """Refuse an observation that is not of the kinds for which something has a meaning."""
    if observation.kind not in kinds:
        if observation.kind == "direct":
            raise Unsupported(f"{name} needs hidden observation ({named('snr_db')})")
        raise Unsupported(f"{name} needs direct observation ({named('variance_ratio')})")
