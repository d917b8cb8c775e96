"""How many sensors the permutation test needs for a field, by simulation."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from gmrfbench.analyses import deployments
from gmrfbench.analyses.sizing import Sizing, smallest_size
from gmrfbench.contracts import Floats, Layout, Param
from gmrfbench.field.fields import build_field
from gmrfbench.field.graphs import build_graph
from gmrfbench.kernels.functions import draws
from gmrfbench.kernels.runtime import threads
from gmrfbench.readings.detector import usual_graph
from gmrfbench.readings.residuals import standardise, trend_basis
from gmrfbench.readings.score_test import largest_score, score_statistics
from gmrfbench.readings.verdict import Procedure
from gmrfbench.registry import correlation

MISS = Param(default=0.1, low=0.002, high=0.9)
SIZE = Param(default=20_000, low=8, high=200_000, integer=True)

_LAYOUTS = 5
_BATCH = 64


@dataclass(frozen=True, kw_only=True)
class SimulatedPower:
    """The share of simulated fields that the test misses, over several layouts in one area.

    sensors: the number needed for `target`, or None if none up to the limit is enough.
    nodes: the number at which `miss` and its standard error were found.
    """

    false_alarm: float
    miss: float
    stderr: float
    log10_miss: float
    target: float | None
    sensors: int | None
    nodes: int
    trials: int
    model: dict[str, str | float]
    notes: tuple[str, ...]


def simulated_power(
    layout: Layout,
    procedure: Procedure,
    model: dict[str, str | float],
    *,
    n: int | None,
    miss: float,
    most: int,
    seed: int,
    notes: list[str],
) -> SimulatedPower:
    """Return the miss rate at `n` sensors, or without `n` the sensors that reach `miss`."""
    trials = max(200, math.ceil(10 / miss))  # for each layout

    @cache
    def misses(size: int) -> Floats:
        return np.array(
            [
                _miss_rate(
                    layout, size, procedure, model, trials, np.random.default_rng([seed, at])
                )
                for at in range(_LAYOUTS)
            ]
        )

    def log_miss(size: int) -> float:  # half a trial on either side keeps the logs finite
        return math.log((misses(size).mean() * trials * _LAYOUTS + 0.5) / (trials * _LAYOUTS + 1))

    if n is None:
        found = smallest_size(
            log_miss,
            procedure.false_alarm,
            miss,
            least=int(SIZE.low),
            most=lambda: most,
            precision=0.05,
        )
    else:
        found = Sizing(n, True, n)
    if not found.enough:
        notes.append(f"no number of sensors up to {most:,} (--max-sensors) is enough in this area")
    rates = misses(found.n)
    return SimulatedPower(
        false_alarm=procedure.false_alarm,
        miss=float(rates.mean()),
        stderr=float(rates.std(ddof=1) / math.sqrt(_LAYOUTS)),
        log10_miss=math.log10(rates.mean()) if rates.any() else -math.inf,
        target=miss if n is None else None,
        sensors=found.n if found.enough else None,
        nodes=found.n,
        trials=trials * _LAYOUTS,
        model=model,
        notes=tuple(notes),
    )


def _miss_rate(
    own: Layout,
    n: int,
    procedure: Procedure,
    model: dict[str, str | float],
    trials: int,
    rng: np.random.Generator,
) -> float:
    """For Gaussian readings, white noise has the permutations' law, and serves every trial."""
    layout = deployments.resized(own, n, rng).merge_sites()
    graph = deployments.join_resized(procedure.graph or usual_graph(n), layout)
    scores = score_statistics(graph, correlation(procedure.correlation))
    basis = trend_basis(layout, procedure.trend)
    field = build_field(
        build_graph(model["graph"], layout),
        str(model["correlation"]),
        snr_db=float(model["snr_db"]),
    )

    def statistics(count: int, with_field: bool) -> Floats:
        streams = rng.spawn(1 + count // _BATCH)

        def batch(start: int, stop: int) -> Floats:
            stream = streams[start // _BATCH]
            if with_field:
                rows = field.sample(stop - start, seed=stream)
            else:
                rows = draws.normals((stop - start, len(layout)), stream)
            standardise(rows, basis)
            return scores(rows)

        return np.concatenate(threads.blocks(batch, count, _BATCH))

    null = statistics(max(999, math.ceil(20 / procedure.false_alarm)), False)
    threshold = np.quantile(largest_score(null, null), 1 - procedure.false_alarm)
    return float(np.mean(largest_score(statistics(trials, True), null) <= threshold))
