"""The steps until a new field is found, beside the rivals' at the same real run."""

from collections import defaultdict
from itertools import product

import numpy as np
from monitoring import watches
from monitoring.control_charts import Chart, Rival
from monitoring.worlds import ROUGH, World, draw, field, persistent
from tables import header, row

RUN, BASELINE, QUIET = 200, 2000, 3000
TRIALS, LEAD, PATIENCE = 8, 30, 200
RIVALS = [Rival(*choices) for choices in product((False, True), repeat=3)]


def bump(height, radius):
    def added(points, rng):
        apart = np.linalg.norm(points - rng.uniform(0.2, 0.8, 2), axis=1)
        return np.tile(height * np.exp2(-((apart / radius) ** 2)), (PATIENCE, 1))

    return added


def changing(variance, reach, share):
    def added(points, rng):
        return np.sqrt(variance) * persistent(field(points, reach, PATIENCE, rng), share)

    return added


FIELDS = {
    "Steady, even, 0.75 high": bump(0.75, np.inf),
    "Steady, over half of the stations, 1.25 high": bump(1.25, 0.4),
    "New at each step, range 1, variance 0.5": changing(0.5, 1, 0),
    "Persistent, range 1, variance 1": changing(1, 1, 0.6),
    "New at each step, range 0.05, variance 0.2": changing(0.2, 0.05, 0),
}


def first(steps):
    """Return the steps up to the first alarm, that one included."""
    return next((step + 1 for step in steps if step >= 0), PATIENCE)


def trials(world, seed, delays):
    """Add this baseline's mean delays, and return its count of false alarms."""
    rng = np.random.default_rng(seed)
    points, values = draw(world, BASELINE + QUIET, rng)
    baseline, quiet = values[:BASELINE], values[BASELINE:]
    learnt = watches.learn(points, baseline, RUN)
    starts = np.linspace(LEAD + 1, QUIET - PATIENCE, TRIALS).astype(int).tolist()
    states, count = watches.states_and_count(learnt, quiet, starts)
    charts = [Chart(rival, baseline) for rival in RIVALS]
    thresholds = [chart.threshold(chart.scores(quiet), count) for chart in charts]
    for title, added in FIELDS.items():
        found = defaultdict(list)
        for start in starts:
            stretch = quiet[start - LEAD - 1 : start + PATIENCE].copy()
            stretch[LEAD + 1 :] += added(points, rng)
            sounded = watches.alarms(learnt, stretch[LEAD + 1 :], states[start])
            found["monitor"].append(first(step for step, kind, _ in sounded if kind == "field"))
            for chart, threshold in zip(charts, thresholds, strict=True):
                steps = chart.alarms(chart.scores(stretch), threshold)
                found[chart.rival].append(first(step - LEAD for step in steps))
        for method, each in found.items():
            delays[title, method].append(np.mean(each))
    return count


def table(baselines):
    for name, world in (("Heavy tails and gaps", ROUGH), ("Gaussian, with no gaps", World())):
        delays = defaultdict(list)
        count = sum(trials(world, seed, delays) for seed in range(baselines))
        print(f"\n{name}; a real run of {baselines * QUIET / count:.0f} steps for all.")
        header("New field", "`monitor`", "A chart for each station", "Hotelling's T²")
        for title in FIELDS:
            cells = [delays[title, "monitor"]]
            for is_hotelling in (False, True):
                kin = [delays[title, each] for each in RIVALS if each.is_hotelling == is_hotelling]
                cells.append(min(kin, key=np.mean))
            row(title, *map(with_error, cells))


def with_error(means):
    return f"{np.mean(means):.1f} ± {np.std(means, ddof=1) / np.sqrt(len(means)):.1f}"
