"""How dense a network should be on a fixed energy budget."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

import gmrfbench as gb
from gmrfbench.analyses.replicates import REPLICATES
from gmrfbench.contracts import InputError, Observation, Param
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.design.densities.lattice import best_lattice
from gmrfbench.design.densities.question import Question
from gmrfbench.design.densities.result import OptimalDensity
from gmrfbench.design.routing.radio import BETA, Radio
from gmrfbench.design.routing.router import USUAL_ROUTING, as_routing
from gmrfbench.design.words import unit_of
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.registry import Selector, choose_measure, choose_process, is_selector
from gmrfbench.registry import correlation as choose_correlation

_MODERATE = Param(default=1, low=1e-15, high=1e15)
_NU = Param(default=2, low=2, high=10)
_MOST = Param(default=10_000, low=1, high=1_000_000, integer=True)


@checks_keywords
def density(
    *,
    energy: float,
    alpha: float | None = None,
    correlation: Selector | None = None,
    measure: Selector = "kl",
    L: float = 1,
    beta: float = 1,
    E0: float = 0.1,
    nu: float = 2,
    packet_cost: float = 0,
    process: Selector | None = None,
    graph: Selector | None = None,
    routing: str | None = None,
    anisotropy: Anisotropy | tuple[float, float] | str | None = None,
    model: str | os.PathLike[str] | gb.Fit | gb.Detection | None = None,
    value: str | None = None,
    max_sensors: int = 10_000,
    replicates: int | None = None,
    seed: int = 0,
) -> OptimalDensity:
    """Return the network on a square of side 2L that gathers the most information in all.

    Each hop of length d towards the centre costs E0 d^nu + `packet_cost`. What is left of `energy`
    is shared among the sensors, and a share E_s buys an SNR of beta E_s. By default the network is
    Sung, Poor and Yu's lattice, whose information is a closed form. Any other is simulated.

    Args:
        energy: The budget for sensing and sending together, in any unit.
        alpha: The diffusion rate of Sung, Poor and Yu's correlation, per unit length.
        correlation: Any correlation plugin, in place of `alpha`.
        measure: The information measure to maximise.
        L: Half the side of the square, in any unit of length.
        beta: The signal-to-noise ratio that a unit of sensing energy buys; not in dB.
        E0: The energy of one hop of length 1.
        nu: The path-loss exponent, from 2 to 10.
        packet_cost: What each hop costs on top of that, whatever its length.
        process: How the sensors are placed; by default "lattice". Its lengths are scaled with
            the density.
        graph: The dependency graph; by default "grid" on the lattice, and else "nng".
        routing: "direct", "shortest-path" (the default), or with a forest as `graph`, "fusion".
        anisotropy: The short range over the long one, and the long axis in degrees from +y.
        model: A fit, a detection or the folder of one, for the correlation, the anisotropy and,
            with a `process`, its graph.
        value: The name of the snapshot, if that detection holds several.
        max_sensors: Where a simulated search stops.
        replicates: The number of random layouts to average; by default 32, and fewer if large.
        seed: That of the layouts.

    Returns:
        The best network, and every one that was tried.
    """
    if (alpha is None) == (correlation is None) and (model is None or alpha is not None):
        raise InputError(f"give exactly one of {named('alpha')} and {named('correlation')}")
    question = Question(
        energy=_MODERATE.check(named("energy"), energy),
        L=_MODERATE.check(named("L"), L),
        beta=BETA.check(named("beta"), beta),
        radio=Radio.of(E0, _NU.check(named("nu"), nu), packet_cost),
        routing=as_routing(routing),
        measure=choose_measure(measure),
    )
    question.measure.require(Observation("hidden", 1))
    most = _MOST.whole(named("max_sensors"), max_sensors)
    count = None if replicates is None else REPLICATES.whole(named("replicates"), replicates)
    if alpha is not None:
        correlation = choose_correlation("bessel").using(alpha=alpha)
    given: dict[str, Any] = {"correlation": correlation, "anisotropy": anisotropy, "graph": graph}
    notes: list[str] = []
    if model is not None:
        given = _with_model(given, model, value, question.L, process is not None, notes)
    scenario = _scenario(given, process, seed, question)
    if _is_the_papers(scenario, question):
        best = best_lattice(question, scenario.correlation)
        if most != _MOST.default or count is not None:
            notes.append(
                f"the paper's lattice has a closed form, so {named('max_sensors')} and "
                f"{named('replicates')} have no effect"
            )
    else:
        from gmrfbench.design.densities.finite import best_network

        best = best_network(question, scenario, most, count)
    return replace(best, notes=(*notes, *best.notes))


def half_side_of(sensors: gb.Layout) -> float:
    """Return the L of a square that these sensors would fill at their own spacing."""
    return float(f"{sensors.spacing * math.sqrt(len(sensors)) / 2:.3g}")


def _with_model(
    given: dict[str, Any],
    model: object,
    value: str | None,
    L: float,
    is_scattered: bool,
    notes: list[str],
) -> dict[str, Any]:
    from gmrfbench.design.borrowing import borrowed_shape
    from gmrfbench.readings.loading import model_of

    stored = model_of(model, value)
    loan = borrowed_shape(stored, given, with_graph=is_scattered)
    layout = stored.survey.layout
    filled = half_side_of(layout)
    square = "it" if filled == L else f"that of {assigned('L', filled)}"
    notes += [
        *loan.notes(layout),
        f"the square has a side of {2 * L:g}, {unit_of(layout)}; the sensors of {stored.source} "
        f"would about fill {square}",
    ]
    return loan.keywords


def _scenario(
    given: dict[str, Any], process: Selector | None, seed: int, question: Question
) -> Scenario:
    """Default lengths are in units of L, since the spacing is what is sought."""
    chosen = choose_process(process or "lattice")
    if given["graph"] is None:
        if question.routing == "fusion":
            raise InputError(f"fusion needs a graph, such as {assigned('graph', 'nng')}")
        given = given | {"graph": "grid" if chosen.name == "lattice" else "nng"}
    if not is_selector(given["graph"]):
        raise InputError(f"each density has its own layouts, so {named('graph')} must name a rule")
    return settled(Scenario(**given, process=chosen, snr_db=0, seed=seed), spacing=question.L)


def _is_the_papers(scenario: Scenario, question: Question) -> bool:
    assert scenario.process is not None and scenario.graph is not None
    is_plain = scenario.anisotropy is None and question.radio.packet_cost == 0
    parts = scenario.process.name, scenario.graph.name, question.routing
    return is_plain and parts == ("lattice", "grid", USUAL_ROUTING)
