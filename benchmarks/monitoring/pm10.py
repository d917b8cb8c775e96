"""Germany's rural PM10 stations in 2005: the alarms as they come, and planted ones."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from monitoring import watches
from scipy.spatial.distance import cdist
from tables import header, row

import gmrfbench as gb

DATA = Path(__file__).parents[3] / "shared" / "data"
UNTIL, BASELINE = "2005-06-30", 181
TRIALS, DAYS, RUN = 100, 10, 1000


@dataclass(frozen=True)
class Plant:
    """`change` alters readings in place, whose stations are in order of distance from a centre."""

    kind: str
    stations: int
    change: Callable
    faulty: int | None = None  # the rank of a station that is rightly called wild


def scaled(factors):
    def change(values, rng):
        values[:, : len(factors)] *= factors

    return change


def beside_fault(rank):
    def change(values, rng):
        values[:, :5] *= 3
        values[:, rank] = rng.uniform(1, 900, len(values))

    return change


def noisy(values, rng):
    values[:, 0] *= rng.lognormal(0, 1.2, len(values))


def spike(values, rng):
    values[0, 0] *= 20


def stuck(values, rng):
    values[:, 0] = values[0, 0]


PLANTS = {
    "Five stations, 1.5 times as high": Plant("field", 5, scaled([1.5] * 5)),
    "Five stations, twice as high": Plant("field", 5, scaled([2] * 5)),
    "Five stations, three times as high": Plant("field", 5, scaled([3] * 5)),
    "The same, with one of them faulty": Plant("field", 5, beside_fault(2), faulty=2),
    "The same, with a faulty one far off": Plant("field", 5, beside_fault(30)),
    "One station, three times as high": Plant("wild", 1, scaled([3])),
    "One station, ten times as high": Plant("wild", 1, scaled([10])),
    "One station, noisy by a factor of 3.3": Plant("wild", 1, noisy),
    "One reading, twenty times as high": Plant("wild", 1, spike),
    "One station that repeats its reading": Plant("stuck", 1, stuck),
}


def read():
    if not DATA.is_dir():
        raise SystemExit(f"these tables need pm10_long.csv and pm10_stations.csv in {DATA}")
    return gb.read_log(DATA / "pm10_long.csv", value="PM10", stations=DATA / "pm10_stations.csv")


def alarms():
    log, kinds = read(), ("field", "wild", "stuck", "silent")
    header("Scale", "Chosen run", "False alarms due", *(f"`{kind}`" for kind in kinds))
    for is_log, run in ((True, 100), (True, 1000), (False, 1000)):
        found = gb.monitor(log, baseline_until=UNTIL, run_length=run, log=is_log)
        counts = Counter(alarm.kind for alarm in found.alarms)
        due = f"{found.false_alarms_due:.1f}"
        row("Logs" if is_log else "Readings", f"{run:,}", due, *(counts[kind] for kind in kinds))


def sites(log, learnt, states, rng):
    """Yield a start, and the sound stations of its days by their distance from one of them."""
    distances = cdist(log.layout.points, log.layout.points)
    for start in rng.choice(list(states), TRIALS):
        is_there = ~np.isnan(log.values[BASELINE + start :][:DAYS, learnt.watched])
        is_sound = is_there[0] & (is_there.mean(axis=0) > 0.7) & (states[start].wild < 0)
        sound = learnt.watched[is_sound]
        yield start, sound[np.argsort(distances[rng.choice(sound), sound])]


def planted():
    log, rng = read(), np.random.default_rng(0)
    learnt = watches.learn(log.layout.points, log.values[:BASELINE], RUN, log=True)
    later = log.values[BASELINE:]
    states, _ = watches.states_and_count(learnt, later, range(len(later) - DAYS))
    trials = list(sites(log, learnt, states, rng))
    real = {
        start: list(watches.alarms(learnt, later[start:][:DAYS], states[start]))
        for start, _ in trials
    }
    header("Planted", "Alarm", "Found", "Days to it", "Overlap", "Mistaken")
    for title, plant in PLANTS.items():
        days, overlaps, mistaken = [], [], 0
        for start, order in trials:
            values = later[start:][:DAYS].copy()
            altered = values[:, order]
            plant.change(altered, rng)
            values[:, order] = altered
            target = set(order[: plant.stations].tolist())
            sounded = watches.alarms(learnt, values, states[start])
            here = [alarm for alarm in sounded if alarm[2] & target and alarm not in real[start]]
            if hits := [(step, named) for step, kind, named in here if kind == plant.kind]:
                step, named = hits[0]
                days.append(step + 1)
                overlaps.append(len(named & target) / len(named | target))
            if plant.faulty is not None:
                here = [alarm for alarm in here if alarm[2] != {order[plant.faulty]}]
            mistaken += any((kind == "field") != (plant.kind == "field") for _, kind, _ in here)
        cells = f"{np.mean(days):.1f}", f"{np.mean(overlaps):.0%}", mistaken
        row(title, f"`{plant.kind}`", len(days), *cells)
