"""The best density of any process, graph and routing, from layouts of each size."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses.power import at_density
from gmrfbench.contracts import Floats, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.observation import LEAST_SNR, MOST_SNR
from gmrfbench.contracts.progress import working
from gmrfbench.design.area import Area
from gmrfbench.design.densities.question import Question
from gmrfbench.design.densities.result import DensityCurve, OptimalDensity
from gmrfbench.design.planning.network import Network, Setting
from gmrfbench.design.scatter import Scatter
from gmrfbench.design.sizes import Merit, best_size
from gmrfbench.field.fields import make_field
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import selectors

_LAYOUTS, _FEWEST, _SENSORS = 32, 3, 8000  # fewer layouts once they would hold more sensors
_CLOSE = 0.98  # of the best total


@dataclass(frozen=True, eq=False)
class _Size:
    """All layouts of one size share the SNR that their mean energy for sending leaves."""

    sensors: int
    sending: float
    snr: float
    totals: Floats

    @property
    def total(self) -> float:
        return float(self.totals.mean())

    @property
    def stderr(self) -> float:
        count = len(self.totals)
        return float(self.totals.std(ddof=1)) / math.sqrt(count) if count > 1 else 0.0


def best_network(
    question: Question, scenario: Scenario, most: int, replicates: int | None
) -> OptimalDensity:
    """Search the numbers of sensors for a settled scenario with a process."""
    area, found = Area.square((2 * question.L) ** 2), dict[int, _Size]()
    scatter, setting = Scatter(scenario, area), Setting(scenario, question.routing, question.radio)
    assert scenario.process is not None
    is_lattice = scenario.process.name == "lattice"

    def merit_of(n: int) -> Merit:
        count = replicates or min(_LAYOUTS, max(_FEWEST, _SENSORS // n))
        layouts = [_array(n, question.L)] if is_lattice else scatter.layouts(n, count)
        networks = [Network(layout, setting) for layout in layouts]
        sensors = round(float(np.mean([len(network.layout) for network in networks])))
        if sensors not in found:  # a lattice has the same rows for several n
            sending = float(np.mean([network.sending for network in networks]))
            snr = min(question.beta * (question.energy - sending) / sensors, MOST_SNR)
            if snr < LEAST_SNR:
                return Merit(0, sending)
            totals = _totals(question, scenario.replace(snr_db=10 * math.log10(snr)), networks)
            found[sensors] = _Size(sensors, sending, snr, totals)
        return Merit(max(found[sensors].total, 0), found[sensors].sending)

    tried = best_size(merit_of, most)
    if not found:
        raise question.too_small(min(merit.sending for merit in tried.values()))
    sizes = [found[sensors] for sensors in sorted(found)]
    best = max(sizes, key=lambda size: size.total)
    counts = np.array([size.sensors for size in sizes])
    rings = np.rint((np.sqrt(counts) - 1) / 2).astype(np.int64) if is_lattice else counts[:0]
    spacings = question.L / rings if is_lattice else np.sqrt(area.size / counts)
    curve = DensityCurve(
        n=rings,
        density=counts / area.size,
        snr_db=10 * np.log10([size.snr for size in sizes]),
        rho=scenario.correlation(spacings),
        total=np.array([size.total for size in sizes]),
        sensors=counts,
        stderr=np.array([size.stderr for size in sizes]),
    )
    notes = _notes(sizes, best, is_cut_short=tried.get(most, Merit(0)).value > 0)
    if best.snr == MOST_SNR:
        notes += ("the SNR is as high as it can be, so some of the budget is left",)
    at = sizes.index(best)
    packed = at_density(scenario.process, float(spacings[at] ** -2)) or scenario.process
    return OptimalDensity(
        measure=question.measure.resolved,
        n=int(rings[at]) if is_lattice else None,
        sensors=best.sensors,
        density=float(curve.density[at]),
        spacing=float(spacings[at]),
        snr_db=float(curve.snr_db[at]),
        rho=float(curve.rho[at]),
        total=best.total,
        sensing_energy=best.sensors * best.snr / question.beta,
        communication_energy=best.sending,
        correlation=scenario.correlation.resolved,
        notes=notes,
        curve=curve,
        routing=question.routing,
        stderr=best.stderr,
        layouts=len(best.totals),
        model=selectors(scenario.replace(process=packed)),
    )


def _array(sensors: int, L: float) -> Layout:
    """Return the paper's lattice of about so many: it has a centre, and reaches the border."""
    rings = max(1, (math.isqrt(sensors) - 1) // 2)
    cells = np.indices((2 * rings + 1, 2 * rings + 1)).reshape(2, -1).T
    return Layout(cells * (L / rings), lattice=cells)


def _totals(question: Question, scenario: Scenario, networks: list[Network]) -> Floats:
    totals = []
    with working("layouts", len(networks)) as task:
        for network in networks:
            field = make_field(scenario, network.router.graph)
            totals.append(len(network.layout) * question.measure(field.spectrum))
            task.advance()
    return np.array(totals)


def _notes(sizes: list[_Size], best: _Size, *, is_cut_short: bool) -> tuple[str, ...]:
    if is_cut_short and sizes[-1].total >= best.total - 2 * best.stderr - 1e-9 * best.total:
        return (
            f"the total has not fallen by the largest network tried, {sizes[-1].sensors:,} "
            f"sensors ({named('max_sensors')}): no optimum",
        )
    close = [size.sensors for size in sizes if size.total >= _CLOSE * best.total]
    if best.stderr == 0 or len(close) < 2:
        return ()
    return (
        f"the peak is flat and the layouts are random: from {close[0]:,} to {close[-1]:,} sensors, "
        f"the total comes within {1 - _CLOSE:.0%} of the best",
    )
