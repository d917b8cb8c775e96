"""What programs may rely on, as one line for each promise.

`python tests/promises/surface.py` adds today's lines to `surface.txt`. No released line ever goes.
"""

import contextlib
import inspect
import io
import json
import shlex
import shutil
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd

import gmrfbench as gb
from gmrfbench.cli import commands, invoke

PINNED = Path(__file__).with_name("surface.txt")
LOG = Path(__file__).parents[1] / "stored/monitor-format-1/log.csv"

MODEL = "--graph nng --correlation exponential:M=0.5,a=0.5 --snr-db 0"
STUDY = 'points = "field.csv"\ngraph = "nng"\ncorrelation = "exponential"\nmeasure = "kl"\n'
# In this order, since each may read what an earlier one wrote.
COMMANDS = {
    "simulate": f"simulate --process binomial --n 30 {MODEL} --snapshots 2 --out field.csv",
    "measure": f"measure kl --process poisson --n 30 {MODEL}",
    "power": f"power --process poisson --n 30 {MODEL} --false-alarm 0.1",
    "density": "density --energy 50 --alpha 10",
    "place": f"place --points field.csv {MODEL} --keep 3 --out kept.csv --ranking ranking.csv",
    "route": "route --points field.csv --routing fusion --graph nng --out routes.csv",
    "plan": "plan --area 9 --correlation exponential --false-alarm 0.1 --miss 0.1 --max-sensors 4 "
    "--out plan",
    "graph": "graph field.csv --graph nng",
    "detect": "detect field.csv --value value1 --graph nng --correlation exponential:M=1 "
    "--compare --out found",
    "detect, several": "detect field.csv --value value1 --value value2 --graph nng",
    "detect, known": f"detect field.csv --value value1 {MODEL} --mean 0 --noise-sd 1",
    "power --from": "power --from found --n 10",
    "power --run-length": f"power --process lattice --n 30 {MODEL} --run-length 100",
    "detect, log": "detect log.csv --value pm --graph nng --during 2024-03-01..2024-03-03",
    "monitor": "monitor log.csv --value pm --baseline-until 2024-04-09 --out watch",
    "run": "run study.toml --out out",
    "report": "report out --format markdown",
    "compare": "compare out out",
    "reproduce": "reproduce --out papers",
    "plugins list": "plugins list",
    "plugins check": "plugins check constant",
    "plugins new": "plugins new graph mine",
}
TABLES = ("out/results.csv", "found/sensors.csv", "papers/claims.csv", "field.csv")
TABLES += ("watch/alarms.csv", "watch/steps.csv", "watch/sensors.csv")
TABLES += ("kept.csv", "ranking.csv", "routes.csv", "plan/sensors.csv", "plan/routes.csv")


def pinned():
    return set(PINNED.read_text().splitlines())


def current():
    """Return every line of today's surface."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("study.toml").write_text(STUDY)
        shutil.copy(LOG, "log.csv")
        lines = {line for name, words in COMMANDS.items() for line in json_lines(name, words)}
        for name in TABLES:
            lines |= {f"column {name} {column}" for column in pd.read_csv(name)}
        lines |= {f"file {path.as_posix()}" for path in written_files()}
        for name, result in results().items():
            lines |= set(attribute_lines(name, result))
    return lines | set(name_lines()) | set(command_lines()) | set(plugin_lines())


def name_lines():
    for prefix, module in (("gb", gb), ("gb.sfcar", gb.sfcar)):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"name {prefix}.{name}"
            if isinstance(value, type) and issubclass(value, Exception):
                yield from (f"error gb.{name} is {base.__name__}" for base in value.__mro__[1:-2])
            elif inspect.isfunction(value) or name in BUILT_BY_USERS:
                yield from signature_lines(f"{prefix}.{name}", value)


BUILT_BY_USERS = ("Layout", "Model", "Param", "Reference", "Scenario", "Window")


def signature_lines(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, each in enumerate(parameters):
        if each.kind is each.VAR_POSITIONAL:
            yield f"argument {name} takes any number"
        elif each.kind is not each.VAR_KEYWORD:
            yield f"argument {name} {each.name}"
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                yield f"argument {name} {each.name} at {place}"
            if each.default is each.empty:
                yield f"required {name} {each.name}"
            else:
                yield f"argument {name} {each.name} = {each.default!r}"


def results():
    """Return one of each thing that a public function returns, or that a plugin is handed."""
    points = np.random.default_rng(0).random((30, 2))
    model = {"graph": "nng", "correlation": "exponential", "snr_db": 0}
    drawn = gb.simulate(points=points, **model)
    found = gb.detect(points, drawn.values, graph="nng", correlation="constant", compare=True)
    power = gb.power(points=points, false_alarm=0.1, curves=True, **model)
    density, handed = gb.density(energy=50, alpha=10), []
    gb.register(gb.limit_plugin(name="spy", processes=["binomial"], graphs=["nng"])(handed.append))
    gb.measure("kl", process="binomial", replicates=1, **model)
    log, watched = gb.read_log("log.csv", value="pm"), gb.monitor("log.csv", out="watch")
    placement = gb.place(points=points, keep=3, **model)
    plan = gb.plan(area=9, correlation="exponential", false_alarm=0.1, miss=0.1, max_sensors=1)
    return {
        "Alarm": watched.alarms[0],
        "Candidate": found.comparison[0],
        "Check": gb.check_plugins("constant")[0],
        "Correlation": gb.correlation("exponential"),
        "CorrelationPlugin": gb.correlation_plugin()(lambda r: r),
        "Cusum": gb.power(points=points, run_length=100, **model).cusum,
        "Detection": found,
        "DensityCurve": density.curve,
        "EnergyCurve": plan.curve,
        "Field": drawn.field,
        "GainCurve": placement.curve,
        "Graph": drawn.field.graph,
        "GraphRule": handed[0].graph,
        "Layout": drawn.layout,
        "Log": log,
        "LogDetection": gb.detect(log, graph="nng", during="2024-03-01..2024-03-03"),
        "Measurement": gb.measure("kl", points=points, **model),
        "Model": handed[0],
        "Monitoring": watched,
        "Moran": found.moran,
        "Observation": handed[0].observation,
        "OptimalDensity": density,
        "Param": gb.Param(default=1),
        "Placement": placement,
        "Plan": plan,
        "Power": power,
        "PowerCurves": power.curves,
        "Process": handed[0].process,
        "Rates": gb.sfcar.rates(0.5, 0),
        "Reference": gb.Reference(source="", given=[], expected=[]),
        "Routes": gb.route(points=points),
        "Sensors": gb.read_sensors("field.csv"),
        "SimulatedPower": gb.detection_power(found, n=10),
        "Simulation": drawn,
        "Spectrum": drawn.field.spectrum,
        "Window": gb.Window("square", 1),
    }


# Of these, the manual promises only some attributes. The others serve the package itself.
_CHOICE = ("name", "params", "plugin", "using", "label", "resolved")
DOCUMENTED = {
    "Correlation": (*_CHOICE, "complement", "has_nugget", "order", "valid"),
    "GraphRule": _CHOICE,
    "Process": (*_CHOICE, "density", "separation"),
    "Observation": ("kind", "ratio", "noise", "excess"),
    "Rates": ("kl", "mi"),
}


def attribute_lines(name, result):
    for attribute in DOCUMENTED.get(name) or dir(result):
        if not attribute.startswith("_") and not attribute.isupper():
            value = getattr(result, attribute)
            yield f"attribute {name}.{attribute}"
            if inspect.ismethod(value):
                yield from signature_lines(f"{name}.{attribute}", value)


def command_lines(group=commands._root, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command, words = group.get_command(context, name), " ".join([*path, name])
        if isinstance(command, click.Group):
            yield from command_lines(command, (*path, name))
            continue
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        for place, argument in enumerate(arguments):
            yield f"option {words}: argument {place}"
            if argument.required:
                yield f"required {words}: argument {place}"
        for option in (each for each in command.params if isinstance(each, click.Option)):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"option {words}: {flag}{'' if option.is_flag else ' VALUE'}"
            if option.multiple:
                yield f"option {words}: {option.opts[0]} repeats"
            if option.required:
                yield f"required {words}: {option.opts[0]}"


def json_lines(name, words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert invoke([*shlex.split(words), "--json"]) == 0, words
    return {f"json {name}: {path}" for path in key_paths(json.loads(printed.getvalue()))}


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def written_files():
    paths = (
        path for name in ("out", "found", "papers", "watch") for path in Path(name).rglob("[!.]*")
    )
    return (path for path in paths if path.is_file() and ".gmrfbench" not in path.parts)


def plugin_lines():
    for plugin in gb.list_plugins()["plugins"]:
        if plugin["origin"] == "gmrfbench":
            name = f"plugin {plugin['kind']} {plugin['name']}"
            yield name
            yield from (f"{name} {p['name']} = {p['default']}" for p in plugin["parameters"])


def extended(old, new):
    """Return the lines to pin. What programs can already call gains no requirement."""
    callable_before = {_subject(line) for line in old}
    kept = {line for line in old if line in new or not is_requirement(line)}
    return kept | {
        line for line in new if not (is_requirement(line) and _subject(line) in callable_before)
    }


def is_requirement(line):
    return line.startswith("required ")


def _subject(line):
    """Return the function or the command that a line is about."""
    rest = line.partition(" ")[2]
    return rest.partition(":" if ": " in rest else " ")[0]


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(extended(pinned(), current()))))
