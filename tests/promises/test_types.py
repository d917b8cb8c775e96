"""The public surface is typed and documented, and private attributes stay in their folder."""

import ast
import dataclasses
import inspect
import json
import pickle
import re
import typing
from functools import cached_property
from pathlib import Path

import docstring_parser
import pytest

import gmrfbench as gb
from gmrfbench.files.json_form import to_json

ROOT = Path(__file__).parents[2]
PUBLIC = {name: getattr(module, name) for module in (gb, gb.sfcar) for name in module.__all__}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}


def public_functions():
    yield from ((name, value) for name, value in PUBLIC.items() if inspect.isfunction(value))
    for owner, kind in CLASSES.items():
        for name, member in vars(kind).items():
            if isinstance(member, property | cached_property):
                member = getattr(member, "fget", None) or member.func
            if inspect.isfunction(member) and not name.startswith("_"):
                yield f"{owner}.{name}", member


FUNCTIONS = dict(public_functions())


def own_attributes(kind):
    declared = inspect.get_annotations(kind).items()
    return {n: hint for n, hint in declared if n[0] != "_" and "ClassVar" not in str(hint)}


def types_in(hint):
    yield typing.get_origin(hint) or hint
    for argument in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from types_in(argument)


def assert_typed(written, resolved):
    # As written: NumPy's own aliases hold an Any for the shape.
    assert not re.search(r"\bAny\b", str(list(written)))
    for hint in resolved:
        for each in filter(inspect.isclass, types_in(hint)):
            assert not each.__module__.startswith("gmrfbench") or each in CLASSES.values(), each


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_no_any_and_takes_and_returns_only_exported_types(name):
    signature, hints = inspect.signature(FUNCTIONS[name]), typing.get_type_hints(FUNCTIONS[name])
    assert set(hints) == {*signature.parameters, "return"} - {"self"}
    assert_typed([str(signature)], hints.values())


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_no_any_and_holds_only_exported_types(name):
    attributes = own_attributes(CLASSES[name])
    hints = typing.get_type_hints(CLASSES[name]) if attributes else {}  # pandas' do not resolve
    assert_typed(attributes.values(), [hints[attribute] for attribute in attributes])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_every_argument_and_the_result(name):
    function = FUNCTIONS[name]
    assert inspect.getdoc(function)
    parsed = docstring_parser.parse(inspect.getdoc(function), docstring_parser.Style.GOOGLE)
    written = ast.parse(inspect.cleandoc("\n" + inspect.getsource(function))).body[0].args
    taken = [*written.args, written.vararg, *written.kwonlyargs, written.kwarg]
    assert [each.arg_name.lstrip("*") for each in parsed.params] == [
        each.arg for each in taken if each and each.arg != "self"
    ]
    if written.kwonlyargs and typing.get_type_hints(function)["return"] is not type(None):
        assert parsed.returns or "return" in parsed.short_description.lower()


# A scenario's attributes are its keywords, and a plugin's are its decorator's.
DESCRIBED_ELSEWHERE = (gb.Scenario, *gb.Plugin.__subclasses__())


@pytest.mark.parametrize("name", [n for n, c in CLASSES.items() if c not in DESCRIBED_ELSEWHERE])
def test_a_docstring_gives_every_attribute(name):
    parsed = docstring_parser.parse(CLASSES[name].__doc__, docstring_parser.Style.GOOGLE)
    assert parsed.short_description
    assert [each.arg_name for each in parsed.params] == list(own_attributes(CLASSES[name]))


def test_json_has_the_declared_keys_whatever_the_repr_shows():
    @dataclasses.dataclass
    class Result:
        JSON_KEYS = ("hidden",)
        hidden: int = dataclasses.field(repr=False)
        shown: int

    assert to_json(Result(1, 2)) == '{"hidden": 1}'


def test_results_still_pass_between_processes_and_into_dictionaries():
    mine = gb.correlation_plugin(name="mine")(lambda r: 0.5 / (1 + r))
    model = {"process": "poisson", "n": 20, "graph": "nng", "correlation": mine, "snr_db": 0}
    for result in (gb.measure("kl", **model), gb.power(false_alarm=0.1, **model)):
        assert pickle.loads(pickle.dumps(result)) == result
        for plain in (dataclasses.asdict(result), vars(result)):
            assert json.loads(json.dumps(plain))["model"] == result.model


def private_uses(source):
    """Yield the private attributes that some code reads from other objects, or imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            names = [node.attr]
        elif isinstance(node, ast.ImportFrom):
            names = [alias.name for alias in node.names]
        else:
            continue
        yield from (name for name in names if re.fullmatch(r"_[^_].*", name))


def private_definitions(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield ast.unparse(node).rpartition(".")[2]


def test_no_private_attribute_crosses_a_folder():
    folders = [*ROOT.glob("harness/[a-z]*/"), *ROOT.glob("kernels/[a-z]*/"), ROOT / "plugins"]
    crossing, inside = set(), set()
    for folder in folders:
        sources = [path.read_text() for path in folder.rglob("*.py")]
        defined = {name for source in sources for name in private_definitions(source)}
        used = {name for source in sources for name in private_uses(source)}
        crossing |= used - defined
        inside |= used & defined
    assert "_procedure" in inside
    of_python = {"_asdict", "_exit"}  # public in the standard library, despite their names
    of_openpyxl = {"_date_formats", "_get_source", "_shared_strings", "_timedelta_formats"}
    assert crossing == of_python | of_openpyxl
