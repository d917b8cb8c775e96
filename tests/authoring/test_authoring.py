import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import gmrfbench as gb
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.registry import registry

MANUAL = Path(__file__).parents[2] / "docs" / "plugins.md"


def test_the_list_shows_every_declaration(cli):
    listed = {(p["kind"], p["name"]): p for p in cli("plugins list --json").json["plugins"]}
    assert set(listed) == {(e.plugin.kind, e.plugin.name) for e in registry().entries()}
    radius = listed["graph", "radius"]
    assert (radius["origin"], radius["references"]) == ("gmrfbench", ["brute force"])
    assert radius["parameters"] == [
        {
            "name": "r",
            "default": 1.25,
            "allowed": "a number in [0, inf)",
            "bounds": [0, "inf"],
            "integer": False,
            "length_power": 1,
            "help": "longest edge; km on the sphere",
        }
    ]
    text = cli("plugins list correlation").out
    assert "a=0.5        a number in [0, 1e+100], length^-1: decay per unit length" in text
    assert "delaunay" not in text
    assert "did you mean 'graph'" in cli("plugins list graphs").refusal


def test_a_files_plugin_is_listed_as_text(cli, tmp_path):
    file = tmp_path / "mine.py"
    source = '@gb.graph_plugin(name="<b>")\ndef f(layout):\n    "Red \\x1b[31m."'
    file.write_text(f"import gmrfbench as gb\n{source}")
    text = cli("plugins list graph --plugin", file).out
    assert "<b>            Red \\x1b[31m." in text
    assert f"from {file}; spaces: plane; no independent reference" in text


@pytest.mark.parametrize("command", ["--help", "plugins --help", "plugins list"])
def test_listing_imports_nothing_heavy(command):
    code = (
        "import sys; from gmrfbench.cli import invoke; status = invoke(sys.argv[1:]);"
        "print(status, sorted({'numba', 'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code, *command.split()], capture_output=True)
    assert done.stdout.decode().splitlines()[-1] == "0 []"


@pytest.mark.parametrize(
    "kind",
    [kind if kind == "graph" else pytest.param(kind, marks=pytest.mark.slow) for kind in KINDS],
)
def test_a_new_package_works_as_written(cli, tmp_path, install, kind):
    folder = tmp_path / "with blank"
    commands = cli(f"plugins new {kind} My-own --json --out", folder).json["commands"]
    assert commands[0] == f"cd '{folder}'"
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dev"]
    assert not any("gmrfbench" in requirement for requirement in wanted)
    (module,) = project["entry-points"]["gmrfbench"].values()
    install(project["name"], (folder / "src" / module / "__init__.py").read_text())

    own_tests = runpy.run_path(folder / "tests" / "test_plugin.py")
    own_tests["test_it_is_installed"]()
    own_tests["test_it_conforms"]()
    own_tests["test_its_values_are_those_of_the_baseline"]()
    (first_use,) = (line for line in commands if line.startswith("gmrfbench measure"))
    assert "My-own" in str(cli(first_use.removeprefix("gmrfbench"), "--json").json)


def test_a_new_packages_own_test_fails_on_another_norm(scaffold, install):
    source = (scaffold / "src/gmrfbench_mine/__init__.py").read_text()
    l1 = "np.abs(layout.points[:, None] - layout.points).sum(axis=2)"
    install("gmrfbench-mine", source.replace("layout.distance_matrix()", l1))
    own_tests = runpy.run_path(scaffold / "tests" / "test_plugin.py")
    with pytest.raises(AssertionError, match=r"^graph 'mine': CHANGED"):
        own_tests["test_its_values_are_those_of_the_baseline"]()


@pytest.mark.slow
def test_a_new_package_runs_under_asv(tmp_path, install):
    folder = gb.new_plugin("correlation", "mine", tmp_path / "package")
    install("gmrfbench-mine", (folder / "src/gmrfbench_mine/__init__.py").read_text())
    (folder / "benchmarks" / "__init__.py").write_text(ONLY_A_FEW)
    site = str(tmp_path / "site")
    environment = os.environ | {"HOME": str(tmp_path), "ASV_PYTHONPATH": site}
    for command in ("machine --yes", "run --python=same --show-stderr"):
        done = subprocess.run(
            [sys.executable, "-m", "asv", *command.split()],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
    shown = re.findall(r"\] ··· (?!Setting up).* (\S+)$", done.stdout, re.MULTILINE)
    # The plugin has a time and a memory; each model a time, an error, two values and the loss.
    # Those of nng and vecchia have errors at their floor, and grid makes no sense.
    assert (len(shown), shown.count("1e-09"), shown.count("n/a")) == (2 + 3 * 5, 2, 5), done.stdout


# Keeps the test short.
ONLY_A_FEW = """
from gmrfbench.registry import registry
registry()._loaded = [
    entry for entry in registry().entries()
    if entry.plugin.name in ("poisson", "nng", "grid", "mine", "selection", "vecchia", "kl")
]
"""


@pytest.mark.parametrize("name", ["class", "np", "len"])
def test_a_name_that_python_needs_is_no_obstacle(tmp_path, monkeypatch, name):
    monkeypatch.setattr("gmrfbench.authoring.scaffold._store_baseline", lambda source, file: None)
    (source,) = gb.new_plugin("graph", name, tmp_path / "new").glob("src/*/__init__.py")
    gb.register(source)
    assert gb.build_graph(name, [[0, 0], [1, 0]]).edges.tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("grpah mine", "did you mean 'graph'"),
        ("graph ../mine", "cannot name a package"),
        ("graph 2d", "begin with a letter"),
        ("graph nng", "gmrfbench has a graph named 'nng' already"),
        ("measure loss", "already"),
        ("graph taken", "gmrfbench-taken exists already"),
    ],
)
def test_scaffolding_refuses_and_writes_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gmrfbench-taken").mkdir()
    (tmp_path / "gmrfbench-taken" / "README.md").write_text("mine")
    assert message in cli("plugins new", arguments).refusal
    assert [path.name for path in tmp_path.rglob("*")] == ["gmrfbench-taken", "README.md"]


def test_the_manuals_plugins_are_short_and_conform(tmp_path):
    files = dict(re.findall(r"```python file=(\S+)\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    assert len(files["cauchy.py"].splitlines()) <= 8
    assert len(files["three.py"].partition("\n\n\n@gb.process")[0].splitlines()) <= 12
    assert len(files["tapered.py"].splitlines()) <= 15
    for name, source in files.items():
        (tmp_path / name).write_text(source)
        gb.register(tmp_path / name)
    added = [entry.plugin for entry in registry().entries() if not entry.installed]
    assert {plugin.kind for plugin in added} == set(KINDS) - {"limit"}
    assert [check for check in gb.check_plugins(*added) if check.status == "failed"] == []
