"""The changes that docs/architecture.md shows are complete: applied to a copy, they work."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

from study_tools import SMALL, write_study
from tools.examples import ROOT

FLAGS = "--process binomial --n 40 --graph nng --correlation exponential --variance-ratio 2"
SCENARIO = gb.Scenario(**{k: v for k, v in SMALL.items() if k not in ("measure", "replicates")})


class Patched:
    """A copy of the harness with the diffs of one section. Kernels and plugins stay shared."""

    def __init__(self, heading, folder):
        self.folder, self.files = folder, set()
        package = shutil.copytree(ROOT / "harness", folder / "site" / "gmrfbench")
        page = (ROOT / "docs" / "architecture.md").read_text()
        section = page.partition(f"## {heading}\n")[2].partition("\n## ")[0]
        for name, diff in re.findall(r"```diff of=harness/(\S+)\n(.*?)```", section, re.DOTALL):
            self.files.add(name)
            for hunk in diff.split("@@\n"):
                apply(hunk, package / name)

    def python(self, *words):
        environment = os.environ | {"PYTHONPATH": str(self.folder / "site")}
        command = [sys.executable, *map(str, words)]
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    def command(self, words):
        return json.loads(self.python("-m", "gmrfbench", *words.split(), "--json"))


def apply(hunk, path):
    lines = hunk.splitlines(keepends=True)
    old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
    text = path.read_text() if old else ""
    assert text.count(old) == 1, f"{path.name} no longer has {old!r} just once"
    path.write_text(text.replace(old, new))


def kl_on(layout, graph):
    model = {"correlation": "exponential:M=0.5,a=0.5", "variance_ratio": 2}
    return pytest.approx(gb.measure("kl", points=layout, graph=graph, **model).value)


@pytest.mark.slow
def test_an_option_takes_two_files(tmp_path):
    package = Patched("Adding an option of a model", tmp_path)
    assert len(package.files) == 2
    graph = gb.build_graph("nng", SCENARIO.replace(window="torus").draw_layout())
    expected = kl_on(graph.layout, graph.edges[graph.lengths <= 0.5])
    assert (
        package.command(f"measure kl {FLAGS} --replicates 1 --radio-range 0.5")["value"] == expected
    )

    limit = f"measure kl {FLAGS.replace('--n 40', '--replicates 1')}"
    assert package.command(limit)["method"] == "limit"
    no_edges = package.command(f"{limit} --radio-range 1e-9")["value"]
    assert no_edges == pytest.approx((np.log(2) - 1 / 2) / 2)  # independent sensors

    write_study(tmp_path, replicates=1, radio_range=[0.5, 99])
    package.command("run study.toml --out out --workers 1")
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    assert list(results["radio_range"]) == [0.5, 99]
    assert list(results["value"]) == [expected, kl_on(graph.layout, "nng")]
    assert results["sampling_error"].isna().all()
    assert "radio range 0.5" in (tmp_path / "out" / "report.html").read_text()
    old = shutil.copytree(ROOT / "tests" / "stored" / "study-format-1", tmp_path / "old")
    assert package.command(f"compare {old.name} {old.name}")["changes"]["none"] == 3


TRACKED = """
import gmrfbench as gb
from gmrfbench.tracking.workloads import plugin_workloads
gb.register("{}")
(workload,) = [each for each in plugin_workloads() if str(each) == "obstacle.river"]
print(workload.prepare()().model["obstacle"])
"""


@pytest.mark.slow
def test_a_kind_takes_five_files(tmp_path):
    package = Patched("Adding a kind of plugin", tmp_path)
    assert len(package.files) == 5
    package.command("plugins new obstacle river")
    plugin = "gmrfbench-river/src/gmrfbench_river/__init__.py"
    listed = package.command(f"plugins list obstacle --plugin {plugin}")["plugins"]
    assert [each["name"] for each in listed] == ["river"]
    assert package.command(f"plugins check river --plugin {plugin}")["passed"] == 2
    assert package.python("-c", TRACKED.format(plugin)).strip() == "river:width=3"

    layout = SCENARIO.replace(window="torus").draw_layout()
    expected = [kl_on(layout.take(np.flatnonzero(layout.points[:, 0] >= x)), "nng") for x in (3, 1)]
    found = package.command(f"measure kl {FLAGS} --replicates 1 --obstacle river --plugin {plugin}")
    assert found["value"] == expected[0]
    write_study(tmp_path, replicates=1, plugins=[plugin], obstacle=["river", "river:width=1"])
    package.command("run study.toml --out out --workers 1")
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    assert list(results["obstacle"]) == ["river", "river:width=1"]
    assert list(results["value"]) == expected
