"""Runs the test and the fit on each snapshot of one network."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gmrfbench.analyses import tails
from gmrfbench.contracts import Correlation, Floats, InputError, Layout, Observation, Unsupported
from gmrfbench.field.fields import Field, make_field
from gmrfbench.field.graphs import Graph
from gmrfbench.readings.autocorrelation import moran_of
from gmrfbench.readings.comparison import MAX_WITH_CYCLES, Candidate, Progress, compare_models
from gmrfbench.readings.estimates import estimate, with_range
from gmrfbench.readings.family import Family, nugget_parameters
from gmrfbench.readings.likelihood import Likelihood, evaluate
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics
from gmrfbench.readings.snapshot import Merging, Snapshot
from gmrfbench.readings.verdict import Detection, Procedure
from gmrfbench.registry import registry

USUAL_CORRELATION = "exponential:M=1"
MAX_FITTED_SENSORS = 2_000_000
MAX_FITTED_WITH_CYCLES = 50_000


def usual_graph(n: int) -> str:
    """Return the graph that did best in the manual's power table, or a forest for large n."""
    return "delaunay" if n <= MAX_WITH_CYCLES else "mst"


@dataclass(frozen=True)
class Known:
    """What the Neyman-Pearson detector is given."""

    mean: float
    noise_sd: float
    observation: Observation


class _Network:
    """What snapshots with the same sensors share. None of it depends on a reading."""

    def __init__(self, graph: Graph, correlation: Correlation) -> None:
        self.graph, self.family = graph, Family(graph, correlation)
        self.known: tuple[Field, float] | None = None

    @cached_property
    def scores(self) -> Callable[[Floats], Floats]:
        return score_statistics(self.graph, self.family.correlation)


@dataclass
class Detector:
    """graph: None for the usual one. compare: whether to vary the graph and the correlation."""

    layout: Layout
    graph: Any
    correlation: Correlation
    procedure: Procedure
    snr_db: float | None
    known: Known | None
    merging: Merging
    compare: tuple[bool, bool] | None
    seed: int
    _last: tuple[bytes, _Network] | None = None

    def __call__(self, values: Floats, name: str, progress: Progress) -> Detection:
        """Test one snapshot."""
        snapshot = Snapshot.of(self.layout, values, name, self.procedure.log, self.merging)
        if self.known is None:
            found = self._fit_and_test(snapshot, name, progress)
        else:
            found = self._test_known(snapshot, self.known)
        field: Field = found["field"]
        anomaly = snapshot.values - found["trend"]
        if field.observation.kind == "hidden":
            anomaly = field.posterior(anomaly)[0]
        found["notes"] = (*snapshot.notes, *field.graph.notes, *found["notes"])
        return Detection(
            **found,
            value=name,
            nodes=len(snapshot.layout),
            false_alarm=self.procedure.false_alarm,
            readings=snapshot.values,
            denoised=found["trend"] + anomaly,
            _procedure=self.procedure,
        )

    def _network(self, snapshot: Snapshot) -> _Network:
        key, n = snapshot.position.tobytes(), len(snapshot.layout)
        if self._last is None or self._last[0] != key:
            if self.known is None and n > MAX_FITTED_SENSORS:
                raise Unsupported(f"a fit takes at most {MAX_FITTED_SENSORS:,} sensors, not {n:,}")
            graph = snapshot.join(usual_graph(n) if self.graph is None else self.graph, self.layout)
            if self.known is None and n > MAX_FITTED_WITH_CYCLES and not graph.is_forest:
                raise Unsupported(
                    f"a fit on a graph with cycles takes at most {MAX_FITTED_WITH_CYCLES:,} "
                    f"sensors, not {n:,}; use a forest such as --graph mst"
                )
            self._last = key, _Network(graph, self.correlation)
        return self._last[1]

    def _fit_and_test(self, snapshot: Snapshot, name: str, progress: Progress) -> dict[str, Any]:
        try:
            residuals = Residuals.of(snapshot.values, snapshot.layout, self.procedure.trend)
        except InputError as error:
            raise InputError("; ".join([f"{name}: {error}", *snapshot.notes])) from None
        network = self._network(snapshot)
        moran = moran_of(network.graph, residuals)
        graph, alarm = network.graph, self.procedure.false_alarm
        test = ScoreTest.of(network.scores, residuals, self.procedure.permutations, self.seed)
        likelihood = Likelihood(network.family, residuals.unit, self.snr_db)
        best = likelihood.maximum()
        fitted = network.family.at(best.point)
        field = make_field(graph, fitted, Observation.of(snr_db=best.snr_db))
        llr, _ = evaluate(field._algebra, best.snr_db, residuals.unit)  # at full accuracy
        estimates = estimate(likelihood, best, residuals.scale**2)
        notes = []
        if network.family.failure is not None:
            notes.append(f"the search left out some parameters: {network.family.failure}")
        if (nuggets := nugget_parameters(self.correlation)) and len(network.family.axes) > 1:
            pinned = self.correlation.using(**nuggets).label
            notes.append(f"{', '.join(nuggets)} and the noise are both nuggets; {pinned} fits one")
        # The test rejects when fewer than this many permutations reach the statistic.
        allowed = math.floor(alarm * (len(test.null) + 1) + 1e-9)
        return vars(estimates) | {
            "method": "permutation",
            "detected": test.p_value <= alarm,
            "p_value": test.p_value,
            "statistic": test.statistic,
            "threshold": float(np.sort(test.null)[-allowed]),
            "llr": max(llr, 0.0) if self.snr_db is None else llr,
            "model": {"graph": graph.name, "correlation": fitted.resolved, "snr_db": best.snr_db},
            "notes": notes,
            "field": field,
            "trend": snapshot.values - residuals.scale * residuals.unit,
            "moran": moran,
            "comparison": self._compare(network, residuals, progress),
            "_null": test.null,
        }

    def _test_known(self, snapshot: Snapshot, known: Known) -> dict[str, Any]:
        network, moran = self._network(snapshot), None
        with suppress(InputError):  # this test needs neither edges nor readings that vary
            moran = moran_of(network.graph, Residuals.of(snapshot.values, snapshot.layout, "mean"))
        n, alarm, seen = network.graph.nodes, self.procedure.false_alarm, known.observation
        if network.known is None:
            field = make_field(network.graph, self.correlation, seen)
            network.known = field, tails.threshold(field.spectrum, n, alarm)
        field, threshold = network.known
        llr = float(field.llr(snapshot.values - known.mean, noise_sd=known.noise_sd))
        strength = (
            {"variance_ratio": seen.ratio} if self.snr_db is None else {"snr_db": self.snr_db}
        )
        derived = with_range(field.correlation, network.family.diameter) | {
            "field_variance": seen.ratio * known.noise_sd**2,
            "noise_variance": known.noise_sd**2,
        }
        return {
            "method": "neyman-pearson",
            "detected": llr > threshold,
            "p_value": math.exp(tails.log_false_alarm(field.spectrum, n, llr)),
            "statistic": llr,
            "threshold": threshold,
            "llr": llr,
            "parameters": derived | strength,
            "intervals": {},
            "at_bound": (),
            "model": {"graph": network.graph.name, "correlation": field.correlation.resolved}
            | strength,
            "notes": field.notes[len(network.graph.notes) :],
            "field": field,
            "trend": np.full(n, known.mean),
            "moran": moran,
            "comparison": (),
            "_null": np.empty(0),
        }

    def _compare(
        self, network: _Network, residuals: Residuals, progress: Progress
    ) -> tuple[Candidate, ...]:
        if self.compare is None:
            return ()
        any_graph, any_correlation = self.compare
        return compare_models(
            network.graph.layout,
            residuals,
            registry().names("graph") if any_graph else [network.graph],
            registry().names("correlation") if any_correlation else [self.correlation],
            self.snr_db,
            progress,
        )
