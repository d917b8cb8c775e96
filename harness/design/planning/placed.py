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
from gmrfbench.design.planning.cover import Cells, covers, reach_of, repaired
from gmrfbench.design.planning.network import Network, Setting
from gmrfbench.design.planning.slopes import energy_slopes
from gmrfbench.design.sizes import Merit, climb
from gmrfbench.design.spreading import centres, nearest_distinct, scattered_among
from gmrfbench.field.scenario import generator

_SINKS = 9
_CENTRED = 0.5  # a plain lattice's margin, in spacings
_MARGINS = (0.0, 0.25, 0.525)  # the last is about the widest that covers a corner
_EVERY_ROW_COUNT, _GROWTH = 10, 1.2
_SMALL = 300  # sensors, up to which several designs of each size are worth their time
_MOST_MOVED = 8  # designs
_MOVES, _LEAST_MOVE = 60, 2e-3
_EFFORT = 2e10  # the cube of the sensors, times the moves that they get

Shape = tuple[int, int]  # a lattice's columns and rows


@dataclass(frozen=True, eq=False)
class Design:
    """A network that covers the area, with its points on the plane."""

    points: Floats
    network: Network
    is_lattice: bool = False


class Placed:
    """Keeps its designs, which a second aim can use again.

    refusal: the last reason why a design had no field or no graph.
    """

    def __init__(self, setting: Setting, area: Area, most: int) -> None:
        self._setting, self._area, self._most = setting, area, most
        self._lattices: dict[tuple[Shape, float], Design | None] = {}
        self._spread: dict[tuple[int, int], Design | None] = {}
        self._found: list[Design] = []
        self.refusal: Unsupported | None = None
        self.has_cover = False

    def search(self, aim: Aim) -> dict[Design, Outcome]:
        """Return what each design that was tried achieves."""
        trials = _Trials(aim, self)
        shapes = {n: self._shape(n) for n in self._sizes()}

        def merit_of(n: int) -> Merit:
            designs = [self._lattice(shapes[n])]
            if n <= _SMALL or designs[0] is None:
                designs.append(self._k_means(n))
            return trials.merit(*designs)

        merits = climb(merit_of, iter(shapes))
        with working("lattices near the best"):
            for n in sorted(merits, key=lambda n: -merits[n].value)[:2]:
                self._walk(shapes[n], trials)
        if trials.best is not None:
            self._try_other_sizes(round(trials.best.sensors), trials)
        trials.merit(*self._found)
        ranked = sorted(trials.outcomes, key=lambda design: -trials.outcomes[design].merit)
        with working("moving the sensors"):
            count = np.clip(2 * _SMALL // len(ranked[0].points), 1, _MOST_MOVED) if ranked else 0
            for design in ranked[:count]:
                self._descend(design, trials)
        return trials.outcomes

    def _sizes(self) -> Iterator[int]:
        side = 1
        while side * side < self._most:
            yield side * side
            side = side + 1 if side < _EVERY_ROW_COUNT else round(_GROWTH * side)
        yield self._most

    def _shape(self, n: int) -> Shape:
        """Return that of the lattice with the squarest cells, of which about n are inside."""
        width, height = self._area.box[1] / math.sqrt(self._area.size / n)
        columns, rows = max(1, round(width)), max(1, round(height))
        while len(self._grid((columns, rows), _CENTRED)[0]) > self._most:
            columns, rows = max(1, columns - 1), max(1, rows - 1)
        return columns, rows

    def _grid(self, shape: Shape, margin: float) -> tuple[Floats, Ints]:
        cells, (corner, sides) = np.indices(shape).reshape(2, -1).T, self._area.box
        spacings = np.array(shape) - 1 + 2 * margin
        shares = np.divide(
            cells + margin, spacings, out=np.full(cells.shape, 0.5), where=spacings > 0
        )
        points = corner + sides * shares
        inside = self._area.contains(points)
        return points[inside], cells[inside]

    def _lattice(self, shape: Shape, margin: float = _CENTRED) -> Design | None:
        """Return a lattice over the area's box. A plain one is mended where it leaves gaps."""
        if (shape, margin) not in self._lattices:
            points, cells = self._grid(shape, margin)
            design = None
            if 0 < len(points) <= self._most and covers(points, self._area):
                design = self._design(points, cells, is_lattice=margin == _CENTRED)
            elif 0 < len(points) <= self._most and margin == _CENTRED:
                design = self._design(repaired(points, self._area), cells)
            self._lattices[shape, margin] = design
        return self._lattices[shape, margin]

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
        self.has_cover = True
        network = Network(self._area.layout(points, cells), self._setting, _SINKS)
        return Design(points, network, is_lattice)

    def _walk(self, shape: Shape, trials: _Trials) -> None:
        """Go to a better lattice while there is one. An odd one has a sensor in its middle."""
        steps = [(0, 0), (1, 1), (-1, -1), (2, 2), (-2, -2), (1, 0), (0, 1), (-1, 0), (0, -1)]
        while True:
            near = [(shape[0] + across, shape[1] + up) for across, up in steps]
            near = [each for each in near if min(each) > 0]
            best = max(near, key=lambda each: trials.merit(self._lattice(each)).value)
            if best == shape:
                break
            shape = best
        trials.merit(*(self._lattice(shape, margin) for margin in _MARGINS))

    def _try_other_sizes(self, n: int, trials: _Trials) -> None:
        shares, attempts = ((0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4), 2) if n <= _SMALL else ((1,), 1)
        sizes = {round(n * share) for share in shares} | {n - 1, n + 1}
        sizes = {size for size in sizes if 0 < size <= self._most and (n <= _SMALL or size == n)}
        with working("designs near the best", attempts * len(sizes)) as task:
            for size, attempt in itertools.product(sorted(sizes), range(attempts)):
                trials.merit(self._k_means(size, attempt))
                task.advance()

    def _descend(self, design: Design, trials: _Trials) -> None:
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
        self._found.append(design)


class _Trials:
    """What the designs achieve for one aim."""

    def __init__(self, aim: Aim, search: Placed) -> None:
        self.aim, self._search = aim, search
        self.outcomes: dict[Design, Outcome] = {}
        self.best: Outcome | None = None
        self._merits: dict[Design, Merit] = {}

    def tried(self, design: Design, beside: Outcome | None) -> Outcome | None:
        """Return what it achieves, without keeping that."""
        try:
            return self.aim.outcome([design.network], beside)
        except Unsupported as error:
            self._search.refusal = error
            return None

    def keep(self, design: Design, outcome: Outcome) -> None:
        """Remember what it achieves."""
        self.outcomes[design] = outcome
        if self.best is None or outcome.merit > self.best.merit:
            self.best = outcome

    def merit(self, *designs: Design | None) -> Merit:
        """Return that of the best of them."""
        for design in designs:
            if design is not None and design not in self._merits:
                before, outcome = self._search.refusal, self.tried(design, self.best)
                if outcome is not None:
                    self.keep(design, outcome)
                sending = design.network.sending if self._search.refusal is before else math.inf
                self._merits[design] = Merit(0 if outcome is None else outcome.merit, sending)
        merits = [self._merits[design] for design in designs if design is not None]
        return max(merits, key=lambda merit: (merit.value, -merit.sending), default=Merit(0))
