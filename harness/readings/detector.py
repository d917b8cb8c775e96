"""Runs the test and the fit on each snapshot of one network."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import cast

import numpy as np

from gmrfbench.contracts import Floats, GraphRule, InputError, Ints, Layout
from gmrfbench.contracts.progress import working
from gmrfbench.field.building import has_hidden_background
from gmrfbench.field.graphs import Graph
from gmrfbench.field.limits import require_few_for_background
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import selectors
from gmrfbench.readings import doubts, explanation, limits, summary
from gmrfbench.readings.autocorrelation import Moran, is_clear, moran_of
from gmrfbench.readings.comparison import MAX_WITH_CYCLES, Candidate, Progress, compare_models
from gmrfbench.readings.decision import (
    Decision,
    Known,
    neyman_pearson_test,
    null_variances,
    permutation_test,
)
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure
from gmrfbench.readings.network import Network
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.several import Evidence, adjusted_p_values
from gmrfbench.readings.snapshot import Merging, Snapshot
from gmrfbench.readings.source import Column
from gmrfbench.readings.wild import wild_sensors
from gmrfbench.registry import Selector, choose_graph, registry

USUAL_CORRELATION = "exponential:M=1"
# Few of a log's intervals are ever looked at. Until then, each fit keeps its sensors' distances.
_MOST_PAIRS_KEPT = 10_000_000


def usual_graph(n: int) -> str:
    """Return the graph that did best in the manual's power table, or a forest for large n."""
    return "delaunay" if n <= MAX_WITH_CYCLES else "mst"


@dataclass(frozen=True)
class Comparison:
    """Which parts of the model a comparison varies."""

    graphs: bool
    correlations: bool


@dataclass(kw_only=True)
class Detector:
    """Tests snapshots on the sensors of a scenario. What the scenario leaves out is fitted."""

    scenario: Scenario
    procedure: Procedure
    wishes: explanation.Wishes
    known: Known | None
    merging: Merging
    comparison: Comparison | None
    _last: tuple[bytes, Network] | None = None
    left_out: dict[str, str] = field(default_factory=dict)

    def __call__(self, columns: Sequence[Column], progress: Progress | None) -> list[Detection]:
        """Test every column. All that can be refused is refused before the first is fitted.

        A time of a log that cannot be tested goes into `left_out` instead, with the reason.
        """
        self._require_few(columns)
        prepared = []
        with working("snapshots checked", len(columns)) as task:
            for column in columns:
                with self._sparing_the_rest(column, len(columns)):
                    prepared.append((column, self._snapshot(column)))
                task.advance()

        def report(snapshot: int, done: int, total: int) -> None:
            if progress is not None:
                progress(snapshot * total + done, len(prepared) * total)

        is_small = len(columns) * len(self._layout) ** 2 <= _MOST_PAIRS_KEPT
        postpones = is_small and columns[0].quantity is not None
        found = []
        with working("snapshots", len(prepared)) as task:
            for at, (column, snapshot) in enumerate(prepared):
                report(at, 0, 1)
                with self._sparing_the_rest(column, len(columns)):
                    detection = self._detection(column, snapshot, partial(report, at), postpones)
                    detection = self._with_dependence(detection, snapshot)
                    found.append(self._with_wild_readings(detection, column, snapshot))
                task.advance()
        return [
            replace(each, adjusted_p_value=p_value)
            for each, p_value in zip(found, self._adjusted(found), strict=True)
        ]

    @contextmanager
    def _sparing_the_rest(self, column: Column, count: int) -> Iterator[None]:
        """Leave out a time of a log that is refused, unless it is the last of all `count`."""
        try:
            yield
        except InputError as error:
            if column.quantity is None:
                raise
            self.left_out[column.name] = str(error)
            if len(self.left_out) == count:
                none = f"none of the {count:,} times can be tested; " if count > 1 else ""
                raise type(error)(f"{none}{column.full_name}: {error}") from None

    def _adjusted(self, found: Sequence[Detection]) -> list[float]:
        if len(found) == 1 or self.known is not None:  # on exact p-values, Bonferroni has no floor
            return [min(1.0, len(found) * each.p_value) for each in found]
        evidence = [Evidence(each.statistic, each._null, each.field.graph.layout) for each in found]
        return adjusted_p_values(evidence, self.scenario.seed)

    @property
    def _layout(self) -> Layout:
        return self.scenario.draw_layout()

    def _require_few(self, columns: Sequence[Column]) -> None:
        limits.require_few_readings(len(columns), len(self._layout))
        if self.known is None:
            limits.require_few_scores(len(columns), self.procedure.permutations)
        limits.require_few_graphs([column.values for column in columns])
        fullest = min(columns, key=lambda column: np.isnan(column.values).sum())
        present = np.flatnonzero(~np.isnan(fullest.values))
        if has_hidden_background(self.scenario) and len(present) > 0:
            require_few_for_background(len(self._used(present)))
        if len(present) > limits.MAX_FITTED_WITH_CYCLES:  # the least of the limits
            used = self._used(present)
            # Own edges may lose their cycles with the gaps, and cost nothing to join.
            if isinstance(rule := self._rule(len(used)), GraphRule):
                limits.require_few_sensors(used, rule, fitted=self.known is None)

    def _used(self, present: Ints) -> Layout:
        layout = self._layout.take(present)
        return layout if self.merging == "none" else layout.merge_sites()

    def _snapshot(self, column: Column) -> Snapshot:
        snapshot = Snapshot.of(self._layout, column, self.procedure.log, self.merging)
        if self.known is None:
            try:
                self._residuals(snapshot)
            except InputError as error:
                if column.quantity is not None:
                    raise
                raise InputError("; ".join([f"{column.name}: {error}", *snapshot.notes])) from None
        return snapshot

    def _residuals(self, snapshot: Snapshot) -> Residuals:
        return Residuals.of(snapshot.values, snapshot.layout, self.procedure.trend)

    def _detection(
        self, column: Column, snapshot: Snapshot, progress: Progress, postpones: bool
    ) -> Detection:
        network = self._network(snapshot)
        moran = self._moran(network.graph, snapshot)
        decision = self._decide(network, snapshot)
        candidates: tuple[Candidate, ...] = ()
        if self.known is None:
            residuals = self._residuals(snapshot)
            found = explanation.fitted(network, snapshot, residuals, decision, self.wishes)
            candidates = self._compare(network, residuals, progress)
        else:
            found = explanation.given(network, snapshot, self.known, decision)
        model = {
            "graph": network.graph.name,
            **selectors(found.scenario),
            **explanation.strength(found.scenario),
        }
        return Detection(
            value=snapshot.name,
            nodes=len(snapshot.layout),
            detected=decision.detected,
            p_value=decision.p_value,
            adjusted_p_value=decision.p_value,
            false_alarm=self.procedure.false_alarm,
            method=decision.method,
            statistic=decision.statistic,
            threshold=decision.threshold,
            llr=found.llr,
            parameters=found.parameters,
            at_bound=found.at_bound,
            moran=moran,
            model=cast(FieldKeywords, model),
            comparison=candidates,
            notes=(*snapshot.notes, *network.graph.notes, *found.notes),
            readings=snapshot.values,
            trend=found.trend,
            denoised=found.denoised,
            scenario=found.scenario,
            field=found.field,
            _null=decision.null,
            _procedure=self.procedure,
            _quantity=column.quantity,
            _find_intervals=cache(found.intervals) if postpones else found.intervals().copy,
        )

    def _decide(self, network: Network, snapshot: Snapshot) -> Decision:
        if self.known is None:
            return permutation_test(network, self._residuals(snapshot), self.procedure.permutations)
        return neyman_pearson_test(network, snapshot.values, self.known)

    def _moran(self, graph: Graph, snapshot: Snapshot) -> Moran | None:
        try:
            return moran_of(graph, self._residuals(snapshot))
        except InputError:
            if self.known is None:
                raise
            return None  # Neyman and Pearson's test needs neither edges nor readings that vary

    def _with_dependence(self, found: Detection, snapshot: Snapshot) -> Detection:
        """Where no field is found, let Moran's I say if the readings still depend on each other."""
        moran, graph = found.moran, found.field.graph
        are_exchangeable = self.scenario.background is None and self.scenario.noise_scale is None
        if found.detected or moran is None or not are_exchangeable:
            return found
        if not is_clear(moran, graph, self._residuals(snapshot), self.scenario.seed):
            return found
        if moran.i < moran.expected:
            return replace(found, opposed=True)
        return replace(found, notes=(*found.notes, doubts.of_missed_likeness(snapshot.title)))

    def _with_wild_readings(
        self, found: Detection, column: Column, snapshot: Snapshot
    ) -> Detection:
        """Name the wild readings, and repeat the test as if they were gaps."""
        wild = self._wild(column, log=self.procedure.log)
        if len(wild) == 0:
            return found
        values, p_value = column.values.copy(), None
        values[wild] = np.nan
        try:
            tame = Snapshot.of(
                self._layout, replace(column, values=values), self.procedure.log, self.merging
            )
            network = self._join(tame)
            self._moran(network.graph, tame)  # refuses a graph that has lost all its edges
            p_value = self._decide(network, tame).p_value
            outcome = summary.outcome(p_value, found.false_alarm)
        except InputError as error:
            outcome = str(error)
        is_positive = not self.procedure.log and np.nanmin(column.values) > 0
        logs_help = self.known is None and is_positive and len(self._wild(column, log=True)) == 0
        where = summary.place(self._layout, wild, column.quantity is not None)
        warning = doubts.of_wild_readings(
            column.full_name, column.values, wild, where, outcome, logs_help=bool(logs_help)
        )
        return replace(
            found,
            wild_rows=tuple(self._layout.data_rows(wild).tolist()),
            _wild_place=where,
            p_value_without_wild=p_value,
            notes=(*found.notes, warning),
            _wild_sensors=tuple(snapshot.position[wild].tolist()),
        )

    def _wild(self, column: Column, *, log: bool) -> Ints:
        """Look before sites are merged, so that the very row is named."""
        present = np.flatnonzero(~np.isnan(column.values))
        values: Floats = np.log(column.values[present]) if log else column.values[present]
        if self.known is not None and self.scenario.noise_scale is not None:
            variances = null_variances(self.scenario)[present]
            values = (values - self.known.mean) / np.sqrt(variances)
        return present[wild_sensors(values, self._layout.take(present), self.procedure.trend)]

    def _network(self, snapshot: Snapshot) -> Network:
        key = snapshot.position.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, self._join(snapshot)
        return self._last[1]

    def _rule(self, n: int) -> GraphRule | Graph:
        if self.procedure.graph is None:  # gaps and merged sites may have changed the choice
            return choose_graph(usual_graph(n))
        assert self.scenario.graph is not None
        return self.scenario.graph

    def _join(self, snapshot: Snapshot) -> Network:
        rule = self._rule(len(snapshot.layout))
        with working("building the graph"):
            graph = snapshot.join(rule)
        limits.require_few_sensors(snapshot.layout, graph, fitted=self.known is None)
        scale = self.scenario.noise_scale
        scenario = self.scenario.replace(
            points=snapshot.layout,
            graph=rule if isinstance(rule, GraphRule) else graph,
            noise_scale=None if scale is None else snapshot.pick(scale),
        )
        return Network(scenario, graph, self.procedure.false_alarm)

    def _compare(
        self, network: Network, residuals: Residuals, progress: Progress
    ) -> tuple[Candidate, ...]:
        if self.comparison is None:
            return ()
        graphs: Sequence[Graph | str] = [network.graph]
        correlations: Sequence[Selector] = [self.scenario.correlation]
        if self.comparison.graphs:
            graphs = registry().names("graph")
        if self.comparison.correlations:
            correlations = registry().names("correlation")
        return compare_models(
            network.graph.layout, residuals, graphs, correlations, self.scenario.snr_db, progress
        )
