"""The result of a detection."""

import shlex
from dataclasses import dataclass, field

from gmrfbench.contracts import Floats
from gmrfbench.contracts.params import spell
from gmrfbench.field.fields import Field
from gmrfbench.field.graphs import OWN_EDGES
from gmrfbench.readings.autocorrelation import Moran
from gmrfbench.readings.comparison import Candidate


@dataclass(frozen=True, eq=False)
class Procedure:
    """The test as the user asked for it, so that it can be repeated on simulated readings.

    graph: None for the default, which depends on the number of sensors.
    """

    graph: str | None
    correlation: str
    trend: str
    log: bool
    permutations: int
    false_alarm: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Detection:
    """Whether one snapshot holds a field, and which.

    method: "permutation", or "neyman-pearson" when the whole model was given.
    statistic, threshold: the test's statistic, and the value that noise exceeds with probability
        `false_alarm`. For Neyman-Pearson the statistic is `llr`.
    llr: log(p1/p0), of the fitted or given field against independent readings.
    parameters: the correlation's own, `range` (where it falls to 1/e), `field_variance`,
        `noise_variance` and `snr_db`, in the units of the file; after --log, of the logs.
    intervals: 95% intervals of those that were fitted; `at_bound` names any at a search limit.
    moran: None only for Neyman-Pearson, on readings or a graph that leave it undefined.
    model: the arguments that give this field in `gb.measure`, `gb.power` and `gb.simulate`.
    comparison: with `compare`, every candidate, the likeliest first. None has a p-value.
    field, readings, trend, denoised: by sensor of `field.graph.layout`, whose `rows` are the
        data rows. `denoised` is the trend plus the field's posterior mean.
    """

    value: str
    nodes: int
    detected: bool
    p_value: float
    false_alarm: float
    method: str
    statistic: float
    threshold: float
    llr: float
    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    at_bound: tuple[str, ...]
    moran: Moran | None
    model: dict[str, str | float]
    comparison: tuple[Candidate, ...]
    notes: tuple[str, ...]

    readings: Floats = field(repr=False)
    trend: Floats = field(repr=False)
    denoised: Floats = field(repr=False)
    _null: Floats = field(repr=False)
    _procedure: Procedure = field(repr=False)
    field: Field = field(repr=False)

    @property
    def verdict(self) -> str:
        """The finding, in a sentence."""
        name = f"log {self.value}" if self._procedure.log else self.value
        count = self._procedure.permutations
        if self.method == "permutation":
            least = ", the least that they can show" * (self.p_value * (count + 1) < 1.5)
            evidence = f"p = {self.p_value:.3g} from {count:,} permutations{least}"
        else:
            relation = "above" if self.detected else "not above"
            evidence = (
                f"log(p1/p0) = {self.llr:.4g} is {relation} the threshold {self.threshold:.4g}"
            )
        if self.detected:
            return f"There is a field in {name} ({evidence})."
        return (
            f"No field is found in {name}: independent readings could look like this ({evidence})."
        )

    @property
    def options(self) -> str:
        """The model as options for a shell. Own edges are left for the user to name."""
        words = [
            (f"--{name.replace('_', '-')}", value if isinstance(value, str) else spell(value))
            for name, value in self.model.items()
            if value != OWN_EDGES
        ]
        return shlex.join(word for pair in words for word in pair)
