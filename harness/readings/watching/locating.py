"""Says where a field lies, and since when, once the charts have found one."""

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.blame import Judge
from gmrfbench.readings.watching.evidence import Scales
from gmrfbench.readings.watching.scores import Scorer, Sums
from gmrfbench.readings.watching.usual import Usual

_MOST_TO_TRIM = 16  # stations; a wider field has no edge to find
_LEAST_STATIONS = 2
_GAIN = 2.0  # in the squared score, for which a station joins or leaves


def locate(errors: Floats, heights: Floats, judge: Judge, usual: Usual) -> tuple[Ints, int, Floats]:
    """Return a field's stations, for how many steps it has been there, and the charts without it.

    A field is local if the network is quiet without its likeliest patch.
    """
    neighbourhoods = usual.forecast.persistence.neighbourhoods
    stations, steps, nats = _likeliest_patch(errors, judge.scorer, usual.scales, neighbourhoods)
    rest = judge.replay(errors, stations)
    loud = heights[judge.charts.of_families]
    alarming = max(usual.field_threshold + judge.charts.at_rest, loud.max())
    is_quiet = rest.heights[judge.charts.of_families].max() < alarming / 2
    if is_quiet and nats > loud.max():
        return stations, steps, rest.heights
    if nats < loud.max():
        steps = len(errors)
    stations = np.union1d(
        stations, _loud_stations(errors[-steps:], judge.scorer, int(loud.argmax()))
    )
    return stations, steps, judge.charts.floors  # in so loud a network, no station stands out


def near(is_member: Bools, neighbourhoods: Ints) -> Bools:
    """Tell which stations have a member for a neighbour, or are the neighbour of one."""
    is_near = np.asarray(is_member[neighbourhoods].any(axis=1))
    is_near[neighbourhoods[is_member]] = True
    return is_near


def _likeliest_patch(
    errors: Floats, scorer: Scorer, scales: Scales, neighbourhoods: Ints
) -> tuple[Ints, int, float]:
    """Return the stations that rose or fell together, for how many steps, and the nats for that."""
    patches, n = scorer.patches, scorer.patches.stations
    latest_first = [scorer.sums_of(step) for step in errors[::-1]]
    leaning = np.cumsum([sums.leaning for sums in latest_first], axis=0)
    information = np.cumsum([sums.information for sums in latest_first], axis=0)
    scores = scorer.scores(leaning, information)
    nats = (scores / scales.width[patches.family]) ** 2 / 2 - np.log(patches.counts[patches.family])
    nats = np.nan_to_num(nats[:, n:], nan=-np.inf)
    last, patch = np.unravel_index(nats.argmax(), nats.shape)
    stations = patches.core(n + int(patch))
    was_there = np.asarray(~np.isnan(errors[-1 - last :]).all(axis=0))
    if np.count_nonzero(was_there[stations]) >= _LEAST_STATIONS:
        stations = stations[was_there[stations]]
    if len(stations) <= _MOST_TO_TRIM:
        precision = _mean_precision(scorer, latest_first[: last + 1])
        pull = leaning[last, :n] / np.sqrt(last + 1)
        stations = _trimmed(stations, pull, precision, neighbourhoods)
    return np.sort(stations), int(last) + 1, float(nats[last, patch])


def _loud_stations(errors: Floats, scorer: Scorer, family: int) -> Ints:
    """Return the stations under those of a family's patches whose scores were the loudest."""
    patches = scorer.patches
    if family == 0:
        return np.arange(patches.stations)
    shapes = np.arange(len(patches.family))[patches.of_family(family)]
    squares = np.nan_to_num([scorer.scores_of(step)[shapes] ** 2 for step in errors], nan=1)
    power = squares.mean(axis=0)
    loud = shapes[power >= min(power.mean(), power.max() / 3)]
    return np.unique(np.concatenate([patches.core(shape) for shape in loud]))


def _mean_precision(scorer: Scorer, steps: list[Sums]) -> Floats:
    lost = np.concatenate([sums.lost[:, : scorer.patches.stations] for sums in steps])
    return np.asarray(scorer.precision - lost.T @ lost / len(steps))


def _trimmed(stations: Ints, pull: Floats, precision: Floats, neighbourhoods: Ints) -> Ints:
    """Add or drop one station at a time, as long as an even rise of the set fits clearly better."""
    is_member = np.zeros(len(pull), bool)
    is_member[stations] = True
    own = np.diag(precision)
    while True:
        links = precision[is_member].sum(axis=0)
        leaning, information = pull[is_member].sum(), max(links[is_member].sum(), 1e-300)
        change = np.where(is_member, -1, 1)
        after = np.maximum(information + 2 * change * links + own, 1e-9 * own.max())
        squares = (leaning + change * pull) ** 2 / after
        is_near = near(is_member, neighbourhoods)
        is_near[is_member] = np.count_nonzero(is_member) > _LEAST_STATIONS
        best = int(np.where(is_near, squares, 0).argmax())
        if not (is_near[best] and squares[best] > leaning**2 / information + _GAIN):
            return np.flatnonzero(is_member)
        is_member[best] = not is_member[best]
