"""The real mean run between false alarms, against the chosen one."""

from collections import Counter
from dataclasses import replace

import numpy as np
from monitoring import watches
from monitoring.worlds import ROUGH, World, draw
from tables import header, row

RUNS_WATCHED = 15
FACTOR = 1.5

WORLDS = {
    "Gaussian, with no gaps": World(),
    "Heavy tails and gaps": ROUGH,
    "The same on 8 stations": replace(ROUGH, stations=8),
    "The same on 200 stations": replace(ROUGH, stations=200),
    "Very heavy tails, and 30% gaps": World(freedom=2.5, gaps=0.3),
    "Gusts, a smooth background, noise that does not persist": World(
        gusts=5, freedom=6, gaps=0.05, is_smooth=True, noise_persistence=0, persistence=0.8
    ),
    "Persistence of 0.95": replace(ROUGH, persistence=0.95, noise_persistence=0.95),
    "A daily cycle, and rounded readings": replace(ROUGH, cycle=1.5, decimals=1),
}


def false_alarms(world, baseline, run, steps, seed):
    points, values = draw(world, baseline + steps, np.random.default_rng(seed))
    learnt = watches.learn(points, values[:baseline], run)
    return Counter(kind for _, kind, _ in watches.alarms(learnt, values[baseline:]))


def measured(world, baseline, run, baselines):
    """Return all steps over all alarms in units of `run`, its error, and the alarms by kind."""
    steps = RUNS_WATCHED * run
    found = [false_alarms(world, baseline, run, steps, seed) for seed in range(baselines)]
    counts = np.array([kinds.total() for kinds in found])
    ratio = RUNS_WATCHED / max(counts.mean(), 1 / baselines)
    error = ratio**2 / RUNS_WATCHED * counts.std(ddof=1) / np.sqrt(baselines)
    return ratio, error, sum(found, Counter())


def run_table(baselines):
    header("Log", "Chosen run", "Real over chosen", "Fields among the alarms", "Within 1.5")
    cases = [(title, world, 100) for title, world in WORLDS.items()]
    cases += [("Heavy tails and gaps", ROUGH, run) for run in (30, 300, 1000)]
    for title, world, run in cases:
        ratio, error, kinds = measured(world, 10 * run, run, baselines)
        verdict = "yes" if 1 / FACTOR <= ratio <= FACTOR else "MISSED"
        share = kinds["field"] / kinds.total()
        row(title, f"{run:,}", f"{ratio:.2f} ± {error:.2f}", f"{share:.0%}", verdict)


def short_table(baselines):
    lengths = (10, 30, 100, 300)
    header("Steps in the baseline", *lengths)
    for title in list(WORLDS)[:2]:
        found = [measured(WORLDS[title], length, 100, baselines) for length in lengths]
        row(title, *(f"{ratio:.2f} ± {error:.2f}" for ratio, error, _ in found))
