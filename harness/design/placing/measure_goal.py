"""A measure as the goal: the most nats from the whole network."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property, lru_cache

import numpy as np

from gmrfbench.contracts import (
    EigenSpectrum,
    Floats,
    Ints,
    Measure,
    NoField,
    Observation,
    Spectrum,
    Unsupported,
)
from gmrfbench.design.placing.choices import Recomputed, Updated
from gmrfbench.design.placing.covariances import Covariances
from gmrfbench.design.placing.goal import Goal, Start
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.placing.influence import SHIFTS, Influence
from gmrfbench.design.placing.sweeping import Blocks, Term, regular_root, whitened
from gmrfbench.field.building import join
from gmrfbench.field.fields import make_field
from gmrfbench.field.graphs import Graph, renumbered
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.solver import LEAST_PIVOT, Singular

MOST_RECOMPUTED = 200  # sensors whose losses are each found from scratch
_MOST_DECOMPOSED = 1000  # sensors of a network whose eigenvalues are found for each score
_FAINT = 1e-4  # an excess below which the updates lose the digits that tell sensors apart
_TRIED = 24
_DOUBLING = 100  # sensors that take as long again as a field on a few
_ON_A_FOREST = 0.25  # the effort of a field there, which needs no iteration


class MeasureGoal(Goal):
    """The score is the measure's total."""

    likes_clusters = True

    def __init__(self, measure: Measure, ground: Ground) -> None:
        self._measure, self._ground = measure, ground
        self._remembered = lru_cache(maxsize=50_000)(self._total_of_bytes)

    @abstractmethod
    def _spectrum(self, sensors: Ints) -> Spectrum:
        """Return that of these sensors alone, or raise `Singular`."""

    def total(self, sensors: Ints) -> float:
        """Return the nats of these sensors alone; minus infinity if they are singular."""
        return self._remembered(np.sort(sensors).astype(np.int32).tobytes())

    def _total_of_bytes(self, packed: bytes) -> float:
        sensors = np.frombuffer(packed, np.int32).astype(np.int64)
        try:
            return self._nats(self._spectrum(sensors), len(sensors)) if len(sensors) else 0.0
        except Singular:
            return -math.inf

    def _nats(self, spectrum: Spectrum, count: int) -> float:
        value = self._measure(spectrum)
        if math.isinf(value):
            raise Unsupported(f"{self._measure.name} is infinite here, so no network is the best")
        return count * value

    def score(self, chosen: Ints) -> float:
        return self.total(np.append(self._ground.fixed, chosen))

    def losses(self, sensors: Ints, mapped: Ints) -> Floats:
        if self.total(sensors) == -math.inf:
            raise Singular
        return -Recomputed(sensors, np.arange(len(sensors)), self.total).removals()


class InFullField(MeasureGoal):
    """The covariances of any network are a block of those of all places, so they can be updated.

    typical: a network like the one that is sought.
    """

    def __init__(
        self, measure: Measure, covariances: Covariances, ground: Ground, typical: Ints
    ) -> None:
        super().__init__(measure, ground)
        self._covariances = covariances
        try:
            excess = self._spectrum(typical[-MOST_RECOMPUTED:]).excess
        except Singular:
            excess = self._spectrum(typical[-1:]).excess
        if covariances.observation.kind == "hidden":
            tried = np.geomspace(1e-3 * min(1, excess.mean()), 2 * excess.sum(), _TRIED)
        else:
            most = 2 * (1 + excess).sum()
            tried = (
                np.geomspace(max(1e-12, 1e-2 * (1 + excess).min()), max(most, 1e-10), _TRIED) - 1
            )
        self._influence = Influence.of(self._of_excess, excess, tried)
        is_faint = np.abs(excess).max() <= _FAINT
        self.is_exact = self._influence.is_exact and not is_faint
        self._scores_by_terms = len(typical) > _MOST_DECOMPOSED and not is_faint

    def _of_excess(self, excess: Floats) -> float:
        weights = np.full(len(excess), 1 / len(excess))
        return self._nats(EigenSpectrum(1 + excess, excess, weights), len(excess))

    def _spectrum(self, sensors: Ints) -> EigenSpectrum:
        covariances = self._covariances
        signal, noise = covariances.signal(sensors, sensors), covariances.observation.noise
        if covariances.has_background:
            root = regular_root(covariances.null(sensors, sensors))
            signal = whitened(root, whitened(root, signal).T)
        values = np.linalg.eigvalsh(signal)
        if (
            values[0] + noise < LEAST_PIVOT * values[-1] / len(values)
            or values[0] < -1e-9 * values[-1]
        ):
            raise Singular
        with_its_ratio = Observation(covariances.observation.kind, 1)
        return EigenSpectrum.observed(values.clip(min=0), with_its_ratio)

    def score(self, chosen: Ints) -> float:
        """For a large network, return what they add to the sum of determinants and traces."""
        if not self._scores_by_terms:
            return super().score(chosen)
        try:
            added = sum(term.value(chosen) for term in self._terms)
        except Singular:
            return -math.inf
        return added + self._influence.constant * len(chosen)

    def among(self, pool: Ints) -> Start:
        return self._updating(self._terms, pool)

    def losses(self, sensors: Ints, mapped: Ints) -> Floats:
        if len(sensors) <= MOST_RECOMPUTED:
            return super().losses(sensors, mapped)
        start = self._updating(self._terms_given(sensors[:0]), sensors)
        return -start(np.arange(len(sensors))).removals()

    def _updating(self, terms: list[Term], pool: Ints) -> Start:
        starts, constant = [term.among(pool) for term in terms], self._influence.constant
        return lambda chosen: Updated(
            len(pool), chosen, [start(chosen) for start in starts], constant
        )

    @cached_property
    def _terms(self) -> list[Term]:
        return self._terms_given(self._ground.fixed)

    def _terms_given(self, fixed: Ints) -> list[Term]:
        """Over all eigenvalues, log(l + t) adds up to log det(H1 + t H0) - log det H0."""
        h0, h1, mix = self._covariances.null, self._covariances.readings, self._influence

        def shifted(shift: float) -> Blocks:
            return lambda rows, columns: h1(rows, columns) + shift * h0(rows, columns)

        terms = [Term(h1, h0 if mix.inverse else None, (mix.logs[0], mix.inverse), fixed)]
        for shift, weight in zip(SHIFTS[1:], mix.logs[1:], strict=True):
            if weight:
                terms.append(Term(shifted(shift), None, (weight, 0), fixed))
        if mix.linear or self._covariances.has_background:
            terms.append(Term(h0, h1 if mix.linear else None, (-sum(mix.logs), mix.linear), fixed))
        return terms


class InOwnField(MeasureGoal):
    """A sparse field depends on which sensors there are, so it is built anew for each network."""

    is_costly = True

    def __init__(self, measure: Measure, scenario: Scenario, ground: Ground) -> None:
        super().__init__(measure, ground)
        self._scenario = scenario
        self._scales = ground.noise_scales(scenario.noise_scale)

    def _spectrum(self, sensors: Ints) -> Spectrum:
        scenario, layout = self._scenario, self._ground.places.take(sensors)
        if isinstance(scenario.graph, Graph) and scenario.field.plugin.uses_graph:
            place = np.full(scenario.graph.nodes, -1)
            place[sensors] = np.arange(len(sensors))
            graph = renumbered(scenario.graph, place, layout)
            scenario = scenario.replace(points=layout, graph=graph, noise_scale=None)
        else:
            graph = join(scenario, layout)
        is_quick = scenario.field.plugin.uses_graph and graph.is_forest
        self.effort += _ON_A_FOREST if is_quick else 1 + len(sensors) / _DOUBLING
        if self._scenario.noise_scale is not None:
            scenario = scenario.replace(points=layout, noise_scale=self._scales[sensors])
        try:
            return make_field(scenario, graph).spectrum
        except NoField:
            raise Singular from None

    def among(self, pool: Ints) -> Start:
        return lambda chosen: Recomputed(pool, chosen, self.score)
