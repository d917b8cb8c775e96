from dataclasses import replace

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.analyses.references import reference_error
from gmrfbench.registry import registry

from independent import oracles

BUILT_IN = [
    entry.plugin
    for entry in registry().entries()
    if entry.origin == "gmrfbench" and entry.plugin.kind != "limit"
]


@pytest.mark.parametrize("plugin", BUILT_IN, ids=repr)
def test_references_follow_from_the_definitions(plugin):
    assert plugin.references
    for reference in plugin.references:
        derived = oracles.expected(plugin.kind, plugin.name, reference)
        tolerance = {"process": 1e-7, "field": 1e-12}.get(plugin.kind, 1e-15)
        np.testing.assert_allclose(reference.expected, derived, rtol=tolerance)


@pytest.mark.parametrize("plugin", [p for p in BUILT_IN if p.kind != "process"], ids=repr)
def test_built_ins_meet_their_references(plugin):
    assert reference_error(plugin) < 1e-12


def test_the_error_is_that_of_the_plugin():
    bessel, nng = registry().get("correlation", "bessel"), registry().get("graph", "nng")
    kl = registry().get("measure", "kl")
    low = replace(bessel, function=lambda r, **params: bessel(r, **params) * (1 - 1e-6))
    assert reference_error(low) == pytest.approx(1e-6)
    assert reference_error(replace(nng, function=lambda layout: nng(layout)[1:])) == 1 / 7
    assert reference_error(replace(kl, function=lambda s: 1.5 * kl(s))) == pytest.approx(0.5)


def test_there_is_no_error_without_references():
    assert reference_error(gb.correlation_plugin()(lambda r: np.exp(-r))) is None
    assert reference_error(registry().get("process", "poisson")) is None


def test_a_misshapen_reference_is_blamed():
    reference = gb.Reference(source="a table", given=[1, 2], expected=[0.5])
    with pytest.raises(gb.PluginError, match="a table"):
        reference_error(gb.correlation_plugin(references=[reference])(lambda r: np.exp(-r)))
