"""The search among placed networks: lattices and k-means designs, and then small moves."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints, Unsupported
from gmrfbench.contracts.progress import working
from gmrfbench.design.area import Area
from gmrfbench.design.planning.aims import Aim, Outcome
from gmrfbench.design.planning.cover import Cells, covers, fewest_to_cover, reach_of, repaired
from gmrfbench.design.planning.lattices import CENTRED, Frame, Shape, frames_of
from gmrfbench.design.planning.network import Network, Setting
from gmrfbench.design.planning.slopes import energy_slopes
from gmrfbench.design.sizes import Merit, climb
from gmrfbench.design.spreading import centres, nearest_distinct, scattered_among
from gmrfbench.field.scenario import generator

_SINKS = 9
_MARGINS = (0.0, 0.25, 0.525)  # the last is about the widest that covers a corner
_EVERY_ROW_COUNT, _GROWTH = 10, 1.2
_SMALL = 300  # sensors, up to which several designs of each size are worth their time
_OTHER_SIZES, _STARTS = (0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4), 2  # as shares of the best
_MOST_MOVED = 8  # designs
_MOVES, _LEAST_MOVE = 60, 2e-3
_EFFORT = 2e10  # the cube of the sensors, times the moves that they get


@dataclass(frozen=True, eq=False)
class Design:
    """A network that covers the area, with its points on the plane."""

    points: Floats
    network: Network
    is_lattice: bool = False


class Placed:
    """Keeps its designs, which a second aim can use again."""

    def __init__(self, setting: Setting, area: Area, most: int) -> None:
        self._setting, self._area, self._most = setting, area, most
        self._frames, self._fewest = frames_of(area), fewest_to_cover(area)
        self._lattices: dict[tuple[Frame, Shape, float], Design | None] = {}
        self._spread: dict[tuple[int, int], Design | None] = {}
        self._moved: list[Design] = []

    def search(self, aim: Aim) -> Trials:
        """Return what each design that was tried achieves."""
        trials = Trials(aim)
        merits = climb(lambda n: self._try_size(n, trials), self._sizes())
        sizes = sorted(merits, key=lambda n: -merits[n].value)
        starts = sizes[: 2 if sizes[0] <= _SMALL else 1]  # among large ones the merit is smooth
        with working("lattices near the best"):
            for frame, n in itertools.product(self._frames[:1], starts):
                self._walk(frame, n, trials)
        self._try_other_sizes(trials)
        trials.merit(*self._moved)  # a budget that is enough for a target must buy its network
        if ranked := trials.ranked():
            count = np.clip(2 * _SMALL // len(ranked[0].points), 1, _MOST_MOVED)
            with working("moving the sensors"):
                for design in ranked[:count]:
                    self._descend(design, trials)
        return trials

    def _sizes(self) -> Iterator[int]:
        side = math.isqrt(self._fewest - 1) + 1
        while side * side < self._most:
            yield side * side
            side = side + 1 if side < _EVERY_ROW_COUNT else round(_GROWTH * side)
        yield self._most

    def _try_size(self, n: int, trials: Trials) -> Merit:
        lattice = None
        if self._frames:
            lattice = self._lattice(self._frames[0], self._frames[0].squarest(n, self._most))
        return trials.merit(lattice, self._k_means(n) if n <= _SMALL or lattice is None else None)

    def _lattice(self, frame: Frame, shape: Shape, margin: float = CENTRED) -> Design | None:
        """Return a lattice that covers. A plain one is mended where it leaves gaps."""
        if (frame, shape, margin) not in self._lattices:
            points, cells = frame.grid(shape, margin)
            is_allowed, design = self._fewest <= len(points) <= self._most, None
            if is_allowed and covers(points, self._area):
                design = self._design(points, cells, is_lattice=margin == CENTRED)
            elif is_allowed and margin == CENTRED:
                design = self._design(repaired(points, self._area), cells)
            self._lattices[frame, shape, margin] = design
        return self._lattices[frame, shape, margin]

    def _k_means(self, n: int, attempt: int = 0) -> Design | None:
        if (n, attempt) not in self._spread:
            sample = self._area.sample(max(2000, 12 * n))
            rng, none = generator(self._setting.scenario, n, attempt, 0), sample[:0]
            points = None
            if len(sample) >= n:
                points = centres(sample, sample[scattered_among(sample, n, none, rng)], none)
                outside = ~self._area.contains(points)
                points[outside] = sample[nearest_distinct(points[outside], sample)]
                points = repaired(points, self._area)
            self._spread[n, attempt] = self._design(points)
        return self._spread[n, attempt]

    def _design(
        self, points: Floats | None, cells: Ints | None = None, *, is_lattice: bool = False
    ) -> Design | None:
        if points is None:
            return None
        network = Network(self._area.layout(points, cells), self._setting, _SINKS)
        return Design(points, network, is_lattice)

    def _walk(self, frame: Frame, n: int, trials: Trials) -> None:
        """Go to a better lattice while there is one. An odd one has a sensor in its middle."""
        steps = [(0, 0), (1, 1), (-1, -1), (2, 2), (-2, -2), (1, 0), (0, 1), (-1, 0), (0, -1)]
        shape = frame.squarest(n, self._most)
        while True:
            near = [(shape[0] + across, shape[1] + up) for across, up in steps]
            near = [each for each in near if min(each) > 0]
            best = max(near, key=lambda each: trials.merit(self._lattice(frame, each)).value)
            if best == shape:
                break
            shape = best
        trials.merit(*(self._lattice(frame, shape, margin) for margin in _MARGINS))

    def _try_other_sizes(self, trials: Trials) -> None:
        """Look around the best size, and again if that moves far."""
        looked_at: list[int] = []
        while trials.best is not None:
            n = round(trials.best.sensors)
            if any(0.8 * size <= n <= 1.25 * size for size in looked_at):
                return
            looked_at.append(n)
            if n > _SMALL:
                trials.merit(self._k_means(n))
                continue
            sizes = {round(n * share) for share in _OTHER_SIZES} | {n - 1, n + 1}
            sizes = {size for size in sizes if self._fewest <= size <= self._most}
            with working("designs near the best", _STARTS * len(sizes)) as task:
                for size, attempt in itertools.product(sorted(sizes), range(_STARTS)):
                    trials.merit(self._k_means(size, attempt))
                    task.advance()
            with working("lattices near the best"):
                self._try_plain_lattices(min(sizes), max(sizes), trials)

    def _try_plain_lattices(self, fewest: int, most: int, trials: Trials) -> None:
        """The walk may pass by an oblong one, which an anisotropic field can favour."""
        for frame in self._frames:
            for shape in frame.shapes(fewest, most):
                points, _ = frame.grid(shape)
                if len(points) and covers(points, self._area):
                    trials.merit(self._lattice(frame, shape))

    def _descend(self, design: Design, trials: Trials) -> None:
        """Move all sensors downhill as far as the cover allows, and keep each move that pays."""
        n, area, aim = len(design.points), self._area, trials.aim
        outcome, stride, slopes = trials.outcomes[design], 0.1, None
        with working("moves") as task:
            for _ in range(min(_MOVES, int(_EFFORT / n**3)) if n > 1 else 0):
                if slopes is None:
                    slopes = energy_slopes(outcome, aim, design.points)
                    cells = Cells.of(design.points, area)
                sizes = np.linalg.norm(slopes, axis=1, keepdims=True)
                if stride < _LEAST_MOVE or not 0 < sizes.mean() < math.inf:
                    break
                moves = stride * reach_of(area, n) * slopes / (sizes + sizes.mean())
                points = cells.kept_in_reach(design.points - moves, area)
                moved = self._design(points, design.network.layout.lattice)
                found = trials.tried(moved, outcome) if moved and covers(points, area) else None
                if moved and found and found.merit > outcome.merit * (1 + 1e-5):
                    design, outcome, stride, slopes = moved, found, min(1.5 * stride, 0.5), None
                else:
                    stride /= 3
                task.advance()
        trials.keep(design, outcome)
        self._moved.append(design)


class Trials:
    """What the designs achieve for one aim.

    refusals: why some had no field or no graph.
    """

    def __init__(self, aim: Aim) -> None:
        self.aim = aim
        self.outcomes: dict[Design, Outcome] = {}
        self.refusals: dict[Design, Unsupported] = {}
        self.merits: dict[Design, Merit] = {}
        self.best: Outcome | None = None

    def ranked(self) -> list[Design]:
        """Return those that achieve anything, from the best."""
        return sorted(self.outcomes, key=lambda design: -self.outcomes[design].merit)

    def tried(self, design: Design, beside: Outcome | None) -> Outcome | None:
        """Return what it achieves, without keeping that."""
        try:
            return self.aim.outcome([design.network], beside)
        except Unsupported as error:
            self.refusals[design] = error
            return None

    def keep(self, design: Design, outcome: Outcome) -> None:
        """Remember what it achieves."""
        self.outcomes[design] = outcome
        if self.best is None or outcome.merit > self.best.merit:
            self.best = outcome

    def merit(self, *designs: Design | None) -> Merit:
        """Return that of the best of them."""
        merits = [self._merit(design) for design in designs if design is not None]
        return max(merits, key=lambda merit: (merit.value, -merit.sending), default=Merit(0))

    def _merit(self, design: Design) -> Merit:
        if design not in self.merits:
            outcome = self.tried(design, self.best)
            if outcome is not None:
                self.keep(design, outcome)
            sending = math.inf if design in self.refusals else design.network.sending
            self.merits[design] = Merit(0 if outcome is None else outcome.merit, sending)
        return self.merits[design]
