"""What a closed-form limit must do, on one model for each case that it declares."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gmrfbench.analyses.measure import measure
from gmrfbench.conformance.common import Checks, shown
from gmrfbench.contracts import (
    Choice,
    LimitPlugin,
    Model,
    NoClosedForm,
    Observation,
    Spectrum,
    Unsupported,
)
from gmrfbench.field.scenario import Setting
from gmrfbench.registry import choose_measure, registry

_OBSERVED: dict[str, dict[str, Any]] = {"direct": {"variance_ratio": 2}, "hidden": {"snr_db": 3}}
_N = 2500
# What n sensors may differ from the limit by, beyond their standard error.
_BIAS = {"torus": 5 / _N, "square": 5 / _N**0.5}

Claim = tuple[dict[str, Any], Model, Spectrum]


def _claims(limit: LimitPlugin) -> Iterator[Claim]:
    """Yield the arguments, model and spectrum of each case, with a correlation that it covers."""
    cases = itertools.product(limit.processes, limit.graphs, limit.observations)
    for process, graph, observation in cases:
        for correlation in _varied_first():
            named: dict[str, Any] = {"process": process, "graph": graph, "correlation": correlation}
            observed = Observation.of(**_OBSERVED[observation])
            model = Setting.of(
                **named, n=None, window=None, points=None, observation=observed, seed=0
            ).model
            if model and (spectrum := limit.spectrum(model)) is not None:
                yield named | _OBSERVED[observation], model, spectrum
                break


def _varied_first() -> list[str]:
    """A correlation that falls with distance tests more than one that does not."""
    plugins = [entry.plugin for entry in registry().entries("correlation")]
    plugins.sort(key=lambda plugin: not any(p.length_power for p in plugin.params.values()))
    return [plugin.name for plugin in plugins]


def _spelt(arguments: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in arguments.items())


def _shape(limit: Choice[LimitPlugin]) -> str | None:
    claims = list(_claims(limit.plugin))
    if not claims:
        raise Unsupported("it returns None for every model that was tried")
    for arguments, _, spectrum in claims:
        for method in ("cumulant", "slope", "mean_log"):
            if not callable(getattr(spectrum, method, None)):
                return f"what it returns has no method {method}, for {_spelt(arguments)}"
        with suppress(NoClosedForm):
            if not abs(value := spectrum.cumulant(1)) < 1e-9:
                return f"L(1) is {shown(value.real)} and not 0, for {_spelt(arguments)}"
    return None


def _sole_claim(limit: Choice[LimitPlugin]) -> None:
    """The registry refuses a model that two limits claim."""
    for _, model, _ in _claims(limit.plugin):
        registry().limit(model)


def _simulation(limit: Choice[LimitPlugin]) -> str | None:
    for arguments, _, spectrum in _claims(limit.plugin):
        for name in ("kl", "reverse-kl", "bhattacharyya"):
            with suppress(NoClosedForm):
                value = choose_measure(name)(spectrum)
                found = measure(name, **arguments, n=_N, replicates=16)
                allowed = 5 * (found.stderr or 0) + _BIAS[found.window or "torus"] * found.value
                if value != found.value and not abs(value - found.value) <= allowed:
                    return (
                        f"its {name} is {value:.6g}, but {_N} sensors give {found.value:.6g} "
                        f"+/- {found.stderr or 0:.2g}, for {_spelt(arguments)}"
                    )
    return None


CHECKS: Checks = {
    "shape and bounds": _shape,
    "sole claim": _sole_claim,
    "agreement with simulation": _simulation,
}
