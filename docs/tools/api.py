"""Writes docs/api.md from the docstrings of the public names."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

import docstring_parser

import gmrfbench as gb

PAGE = Path(__file__).resolve().parents[1] / "api.md"

SECTIONS = {
    "Models": "Scenario ModelOptions Selectors Layout Anisotropy Observation",
    "Questions about a model": "measure Measurement StageTimes power Power PowerCurves Cusum "
    "simulate Simulation",
    "Designs": "place Placement GainCurve route Routes plan Plan EnergyCurve density "
    "OptimalDensity DensityCurve",
    "Graphs and fields": "build_graph Graph correlation Correlation build_field Field Spectrum",
    "Readings": "read_sensors Sensors detect Detection LogDetection FieldKeywords Candidate "
    "moran Moran detection_power SimulatedPower fit load_fit Fit Scores Variogram",
    "Predictions": "predict PredictedMap",
    "Logs and monitoring": "read_log Log monitor Monitoring Alarm",
    "Studies": "run StudyResults report compare",
    "Writing plugins": "process_plugin graph_plugin correlation_plugin field_plugin "
    "measure_plugin limit_plugin Covariance Precision Regression EdgeCorrelations Param WordParam "
    "Reference Window Model note Plugin ProcessPlugin GraphPlugin CorrelationPlugin "
    "FieldPlugin MeasurePlugin LimitPlugin Choice Process GraphRule FieldRule",
    "Managing plugins": "register list_plugins Listing ListedPlugin ListedParameter BrokenPackage "
    "check_plugins Check new_plugin check_baseline check_regressions Verdict Fault asv_benchmarks",
    "The two papers": " ".join(["reproduce", *(f"sfcar.{name}" for name in gb.sfcar.__all__)]),
    "Threads and errors": "set_threads GmrfError InputError Unsupported NoField NoClosedForm "
    "PluginError",
}
# These have no docstring of their own, so the introduction describes them.
IN_THE_INTRODUCTION = ("Selector", "Edges", "hookimpl", "sfcar")

_INTRODUCTION = """\
# API reference

This page lists every public name of `import gmrfbench as gb`. `make docs` writes it from the
docstrings, so `help(gb.measure)` says the same. The [glossary](glossary.md) explains the terms.

In shapes, n counts the sensors and m the edges. These names stand in several signatures:

| Name | Stands for |
|---|---|
| `gb.Selector` | A plugin: text such as `"knn:k=4"`, the decorated function, or its `.using(k=4)` |
| `gb.Edges` | Edges of your own, in any form that [`gb.build_graph`](#gbbuild_graph) takes |
| `Floats`, `Ints`, `Bools` | NumPy arrays of doubles, of whole numbers and of booleans |
| `Space`, `Shape`, `ObservationKind`, `Status` | One of a few words, which the description lists |
| `Column` | A column's name, or its number from 1 |

`gb.hookimpl` marks a [hook](plugins.md#loading) that supplies plugins. `gb.sfcar` holds the
functions of Sung, Poor and Yu's lattice field.
"""
_BUILT_BY_USERS = (
    *(gb.Scenario, gb.Layout, gb.Param, gb.WordParam, gb.Reference, gb.Window),
    *(gb.Covariance, gb.Precision, gb.Regression, gb.EdgeCorrelations),
)


def page():
    contents = "".join(
        f"| {title} | {', '.join(map(_link, names.split()))} |\n"
        for title, names in SECTIONS.items()
    )
    parts = [_INTRODUCTION, f"| Section | Names |\n|---|---|\n{contents}"]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}\n")
        for name in names.split():
            parts += [f"### {_heading(name)}\n", *_describe(f"gb.{name}", _look_up(name))]
    return "\n".join(parts)


def _heading(name):
    """Anchors ignore case, so `Power` needs a word that tells it from `power`."""
    return f"class `gb.{name}`" if inspect.isclass(_look_up(name)) else f"`gb.{name}`"


def _link(name):
    anchor = re.sub("[`.]", "", _heading(name)).replace(" ", "-").lower()
    return f"[`{name}`](#{anchor})"


def _look_up(name):
    module, _, last = name.rpartition(".")
    return getattr(getattr(gb, module) if module else gb, last)


def _describe(name, value):
    return _describe_class(name, value) if inspect.isclass(value) else _describe_call(name, value)


def _describe_call(name, function):
    parsed, signature = _parse(function), inspect.signature(function)
    yield _signature(name, signature)
    yield from _prose(parsed)
    if parsed.params:
        rows = [(each.arg_name, each.description) for each in parsed.params]
        yield _table(("Argument", "Meaning"), rows)
    if parsed.returns:
        # The parser takes all before a colon for a type.
        yield "Returns: " + _section(function, "Returns") + "\n"


def _describe_class(name, kind):
    parsed = _parse(kind)
    if kind in _BUILT_BY_USERS:
        yield _signature(
            name, inspect.signature(kind).replace(return_annotation=inspect.Signature.empty)
        )
    yield from _prose(parsed)
    bases = [base for base in kind.__bases__ if getattr(gb, base.__name__, None) is base]
    if bases:
        yield f"It is also a {_link(bases[0].__name__)}.\n"
    types = inspect.get_annotations(kind)
    rows = [
        (each.arg_name, _type(types[each.arg_name]), each.description) for each in parsed.params
    ]
    members = {key: member for key, member in vars(kind).items() if not key.startswith("_")}
    for key, member in members.items():
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            rows.append((key, _type(getter.__annotations__["return"]), inspect.getdoc(getter)))
    if rows:
        yield _table(("Key" if issubclass(kind, dict) else "Attribute", "Type", "Meaning"), rows)
    for key, member in members.items():
        if inspect.isfunction(member):
            yield f"#### `{kind.__name__}.{key}`\n"
            yield from _describe_call(key, member)


def _parse(value):
    return docstring_parser.parse(inspect.getdoc(value), docstring_parser.Style.GOOGLE)


def _prose(parsed):
    return (f"{text}\n" for text in (parsed.short_description, parsed.long_description) if text)


def _section(value, heading):
    return textwrap.dedent(inspect.getdoc(value).partition(f"{heading}:\n")[2])


def _signature(name, signature):
    """Spell it as the source does, with a line for each argument if one line is too short."""
    arguments, keywords_only = [], False
    for each in signature.parameters.values():
        if each.kind is each.KEYWORD_ONLY and not keywords_only:
            arguments.append("*")
        keywords_only = each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL)
        if each.name != "self":
            stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
            default = "" if each.default is each.empty else f" = {each.default!r}"
            arguments.append(f"{stars}{each.name}: {_spelt(each.annotation)}{default}")
    returned = signature.return_annotation
    arrow = "" if returned is signature.empty else f" -> {_spelt(returned)}"
    line = f"{name}({', '.join(arguments)}){arrow}"
    if len(line) > 100:
        line = "".join([f"{name}(\n", *(f"    {each},\n" for each in arguments), f"){arrow}"])
    return f"```text\n{line}\n```\n"


def _spelt(annotation):
    annotation = getattr(annotation, "__forward_arg__", annotation)
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"\b(gb|lazy|gmrfbench[\w.]*|typing|collections\.abc)\.", "", text)


def _type(annotation):
    return f"`{_spelt(annotation)}`"


def _table(headings, rows):
    lines = [" | ".join(headings), " | ".join("---" for _ in headings)]
    for name, *cells in rows:
        texts = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        lines.append(" | ".join([f"`{name}`", *texts]))
    return "".join(f"| {line} |\n" for line in lines)
