"""A kind of plugin is described once. These find the piece that a new kind still lacks."""

import inspect
from importlib import import_module, resources

import pytest

import gmrfbench as gb
from gmrfbench.conformance.common import Suite
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.field.scenario import OPTIONS

every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))


@every_kind
def test_its_decorator_and_its_type_are_public(kind):
    decorator = getattr(gb, f"{kind.name}_plugin")
    assert inspect.signature(decorator).return_annotation.endswith(f"{kind.plugin.__name__}]")
    assert getattr(gb, kind.plugin.__name__) is kind.plugin


@every_kind
def test_it_has_checks_and_an_example(kind):
    suite = import_module(f"gmrfbench.conformance.{kind.plural}").SUITE
    assert isinstance(suite, Suite) and "shape and bounds" in suite.checks
    example = resources.files("gmrfbench.authoring") / f"templates/examples/{kind.name}.py.jinja"
    assert f"@gb.{kind.name}_plugin(" in example.read_text()


def test_a_scenario_chooses_every_kind_that_is_part_of_a_model():
    chosen = {name for name, option in OPTIONS.items() if option.kind == name}
    assert set(KINDS) - chosen == {"measure", "limit"}
