"""Every registered graph and correlation, fitted to the same readings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gmrfbench.contracts import GmrfError, Layout, Unsupported
from gmrfbench.contracts.progress import working
from gmrfbench.field.graphs import Graph, build_graph
from gmrfbench.readings.doubts import is_plausible
from gmrfbench.readings.explanation import fitted_on_graph, over_independence
from gmrfbench.readings.fitting.model import Request
from gmrfbench.readings.limits import shows_cycles
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import on_edges
from gmrfbench.registry import Selector, choose_graph, correlation

MAX_WITH_CYCLES = 2000  # sensors; a fit on a graph with cycles takes seconds at this size

Progress = Callable[[int, int], None]


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One model of a comparison. If it could not be fitted, its numbers are None.

    Attributes:
        graph: The graph's selector.
        correlation: The correlation's selector, with the fitted parameters.
        snr_db: The fitted signal-to-noise ratio, in dB.
        fitted: How many of the correlation's parameters were fitted.
        llr: Its log-likelihood above that of independent readings, in nats.
        loo_rmse: The error of predicting each reading from all the others, in the readings' unit.
        loo_rank: Its rank by that error, from 1.
        plausible: Whether its variance is within a factor of 10 of that of the readings.
        reason: Why it could not be fitted, or None.
    """

    JSON_KEYS: ClassVar = (
        "graph", "correlation", "snr_db", "fitted", "llr", "loo_rmse", "loo_rank", "reason",
        "plausible",
    )  # fmt: skip

    graph: str
    correlation: str
    snr_db: float | None = None
    fitted: int | None = None
    llr: float | None = None
    loo_rmse: float | None = None
    loo_rank: int | None = None
    plausible: bool | None = None
    reason: str | None = None


def compare_models(
    layout: Layout,
    residuals: Residuals,
    graphs: Sequence[Graph | str],
    correlations: Sequence[Selector],
    snr_db: float | None,
    progress: Progress,
) -> tuple[Candidate, ...]:
    """Return the candidates, the likeliest first."""
    candidates: list[Candidate] = []
    total = len(graphs) * len(correlations)
    with working("models compared", total) as task:
        for given in graphs:
            try:
                graph = given if isinstance(given, Graph) else _affordable(given, layout)
            except GmrfError as error:
                candidates.append(
                    Candidate(graph=str(given), correlation="every correlation", reason=str(error))
                )
                for _ in correlations:
                    task.advance()
                continue
            for selector in correlations:
                progress(task.done, total)
                candidates.append(_candidate(graph, selector, residuals, snr_db))
                task.advance()
    errors = sorted(each.loo_rmse for each in candidates if each.loo_rmse is not None)
    ranked = [
        each if each.loo_rmse is None else replace(each, loo_rank=1 + errors.index(each.loo_rmse))
        for each in candidates
    ]
    return tuple(sorted(ranked, key=lambda each: math.inf if each.llr is None else -each.llr))


def _affordable(name: str, layout: Layout) -> Graph:
    is_small = len(layout) <= MAX_WITH_CYCLES
    if is_small or not shows_cycles(choose_graph(name), layout):
        graph = build_graph(name, layout)
        if is_small or graph.is_forest:
            return graph
    raise Unsupported(f"graphs with cycles are compared on at most {MAX_WITH_CYCLES:,} sensors")


def _candidate(
    graph: Graph, selector: Selector, residuals: Residuals, snr_db: float | None
) -> Candidate:
    try:
        return _fit(graph, selector, residuals, snr_db)
    except GmrfError as error:
        name = selector if isinstance(selector, str) else selector.name
        return Candidate(graph=graph.name, correlation=name, reason=str(error))


def _fit(graph: Graph, selector: Selector, residuals: Residuals, snr_db: float | None) -> Candidate:
    request = Request(correlation=on_edges(graph, correlation(selector)), snr_db=snr_db)
    found = fitted_on_graph(graph, residuals, request)
    model = found.model
    return Candidate(
        graph=graph.name,
        correlation=model.correlation.resolved,
        snr_db=model.snr_db,
        fitted=len(found.fitted),
        llr=over_independence(found, residuals),
        loo_rmse=math.sqrt(np.mean(found.kriging.left_out().errors ** 2)),
        plausible=is_plausible((model.field_variance + model.noise_variance) / found.variance),
    )
