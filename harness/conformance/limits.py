"""What a closed-form limit must do, on one model for each case that it declares."""

import itertools
from collections.abc import Iterator
from contextlib import suppress

from gmrfbench.analyses.measure import measure
from gmrfbench.conformance.common import Suite
from gmrfbench.contracts import (
    Choice,
    LimitPlugin,
    Model,
    NoClosedForm,
    Spectrum,
    Unsupported,
)
from gmrfbench.contracts.errors import shown
from gmrfbench.field.scenario import ModelOptions, Scenario
from gmrfbench.field.settling import limit_model, settled
from gmrfbench.registry import choose_measure, registry

_OBSERVED: dict[str, ModelOptions] = {"direct": {"variance_ratio": 2}, "hidden": {"snr_db": 3}}
_BACKGROUND = "exponential:M=0.6"
_N = 2500
# What n sensors may differ from the limit by, beyond their standard error.
_BIAS = {"torus": 5 / _N, "square": 5 / _N**0.5}


def _claims(limit: LimitPlugin) -> Iterator[tuple[Scenario, Model, Spectrum]]:
    """Yield each case that it declares, with a correlation that it covers, and its spectrum."""
    backgrounds = [None, _BACKGROUND] if limit.takes_background else [None]
    cases = itertools.product(limit.processes, limit.graphs, limit.observations, backgrounds)
    for process, graph, observation, background in cases:
        for correlation in _varied_first():
            scenario = Scenario(
                process=process, graph=graph, correlation=correlation, background=background
            )
            scenario = settled(scenario.replace(**_OBSERVED[observation]), window="torus")
            model = limit_model(scenario)
            if model is not None and (spectrum := limit.spectrum(model)) is not None:
                yield scenario, model, spectrum
                break


def _varied_first() -> list[str]:
    """A correlation that falls with distance tests more than one that does not."""
    plugins = [entry.plugin for entry in registry().entries("correlation")]
    plugins.sort(key=lambda plugin: not any(p.length_power for p in plugin.params.values()))
    return [plugin.name for plugin in plugins]


def _shape(limit: Choice[LimitPlugin]) -> str | None:
    claims = list(_claims(limit.plugin))
    if not claims:
        raise Unsupported("it returns None for every model that was tried")
    for scenario, _, spectrum in claims:
        for method in ("cumulant", "slope", "mean_log"):
            if not callable(getattr(spectrum, method, None)):
                return f"what it returns has no method {method}, for {scenario}"
        with suppress(NoClosedForm):
            if not abs(value := spectrum.cumulant(1)) < 1e-9:
                return f"L(1) is {shown(value.real)} and not 0, for {scenario}"
    return None


def _sole_claim(limit: Choice[LimitPlugin]) -> None:
    """The registry refuses a model that two limits claim."""
    for _, model, _ in _claims(limit.plugin):
        registry().limit(model)


def _simulation(limit: Choice[LimitPlugin]) -> str | None:
    for scenario, _, spectrum in _claims(limit.plugin):
        for name in ("kl", "reverse-kl", "bhattacharyya"):
            with suppress(NoClosedForm):
                value = choose_measure(name)(spectrum)
                found = measure(name, scenario, n=_N, replicates=16)
                allowed = 5 * (found.stderr or 0) + _BIAS[found.window or "torus"] * found.value
                if value != found.value and not abs(value - found.value) <= allowed:
                    return (
                        f"its {name} is {value:.6g}, but {_N} sensors give {found.value:.6g} "
                        f"+/- {found.stderr or 0:.2g}, for {scenario}"
                    )
    return None


SUITE = Suite(
    {
        "shape and bounds": _shape,
        "sole claim": _sole_claim,
        "agreement with simulation": _simulation,
    }
)
