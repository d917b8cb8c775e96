"""`plugins baseline`, on a few built-ins."""

from pathlib import Path

import pytest

import gmrfbench as gb
from gmrfbench.gate import baseline_file
from gmrfbench.gate.changes import parts_of
from gmrfbench.registry import registry
from gmrfbench.tracking.combinations import Part

from tracking.registry_edits import keep_built_ins, plant

FEW = "poisson lattice nng mst rational constant kl"
PLUGINS = """
import numpy as np
import gmrfbench as gb
slow = gb.correlation_plugin(name="slow")(lambda r: 0.5 / (1 + r))
chain = gb.graph_plugin(name="chain")(lambda layout: [(i - 1, i) for i in range(1, len(layout))])
"""
PROJECT = '[project]\nname = "My_Plugins"\n[project.entry-points.gmrfbench]\nplugins = "any"\n'
BASELINE = Path("benchmarks", "baseline.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    keep_built_ins(FEW)


@pytest.fixture
def package(install):
    """The current folder holds an installed package of two plugins, with its baseline."""
    Path("pyproject.toml").write_text(PROJECT)
    install("my-plugins", PLUGINS)
    keep_built_ins(FEW)
    assert gb.check_baseline(accept=True).passed


def faults(verdict):
    return [(fault.subject, fault.label) for fault in verdict.faults]


def unload(name):
    registry()._loaded = [entry for entry in registry().entries() if entry.plugin.name != name]


def test_a_package_holds_its_own_values_from_any_of_its_folders(package, cli, monkeypatch):
    # Two processes, with 3 x 3 - 2 x 2 pairs of a graph and a correlation; kl twice and the loss.
    assert cli("plugins baseline").out.startswith(f"All 30 values match {BASELINE};")
    monkeypatch.chdir("benchmarks")
    assert cli("plugins baseline slow").out.startswith("All 18 values match baseline.csv;")


def test_a_change_of_one_in_a_million_names_its_plugin_and_not_the_partner(package, cli):
    plant("correlation", "slow", lambda g: g * (1 - 1e-6))
    done = cli("plugins baseline")
    assert done.status == 1
    assert done.out.startswith("correlation 'slow': CHANGED in 18 of 18 cases")
    assert (done.out.count("slow"), done.out.count("graph 'chain'")) == (1, 0)
    assert "store the new values with --accept" in done.out

    assert "(accepted)" in cli("plugins baseline --accept").out
    assert cli("plugins baseline --json").json["faults"] == []


def test_two_changed_plugins_are_both_named(package):
    plant("correlation", "slow", lambda g: g / 2)
    plant("graph", "chain", lambda edges: edges[1:])
    named = [("correlation 'slow'", "CHANGED"), ("graph 'chain'", "CHANGED")]
    verdict = gb.check_baseline()
    assert faults(verdict) == named
    assert "chain" not in verdict.faults[0].detail  # its example is a case of its own alone


def test_rounding_passes_and_leaves_the_file_as_it_is(package):
    before = BASELINE.read_bytes()
    plant("correlation", "slow", lambda g: g * (1 - 5e-10))
    assert gb.check_baseline()
    assert gb.check_baseline(accept=True).faults == ()
    assert BASELINE.read_bytes() == before


def test_the_projects_baseline_names_a_planted_error_that_no_reference_meets():
    file = Path(__file__).parents[2] / BASELINE
    assert gb.check_baseline("rational", "nng", file=file).passed
    plant("correlation", "rational", lambda g: g * (1 - 1e-6 * (len(g) > 10)))
    assert faults(gb.check_baseline("rational", "nng", file=file)) == [
        ("correlation 'rational'", "CHANGED")
    ]


@pytest.mark.parametrize(
    ("change", "label", "detail"),
    [
        (lambda g: 1 / 0, "BROKEN", "ZeroDivisionError"),
        (lambda g: g * float("nan"), "BROKEN", "nan"),
        (lambda g: exit(3), "BROKEN", "SystemExit"),
        (
            lambda g: g * (1 - 1e-6),
            "LESS ACCURATE",
            "1.0e-06 where 1e-08 is allowed, against its own",
        ),
    ],
)
def test_a_failure_or_an_error_is_never_stored(change, label, detail):
    plant("correlation", "rational", change)
    verdict = gb.check_baseline("rational", accept=True)
    assert not verdict
    assert faults(verdict) == [("correlation 'rational'", label)]
    assert detail in verdict.faults[0].detail
    assert list(Path().iterdir()) == []


def test_a_plugin_that_has_gone_or_come_fails_until_it_is_accepted(package):
    unload("chain")
    assert faults(gb.check_baseline()) == [("graph 'chain'", "GONE")]
    assert gb.check_baseline(accept=True).passed
    assert Part("graph", "chain") not in parts_of(baseline_file.read(BASELINE))

    registry.cache_clear()
    keep_built_ins(FEW)
    assert faults(gb.check_baseline()) == [("graph 'chain'", "NEW")]


def test_a_value_that_was_deleted_from_the_file_is_missed(package):
    baseline_file.write(dict(list(baseline_file.read(BASELINE).items())[1:]), BASELINE)
    assert [fault.label for fault in gb.check_baseline().faults] == ["NEW"]


def test_a_later_built_in_or_another_package_fails_nothing(package, install):
    install("other", PLUGINS.replace('name="', 'name="other-'))
    keep_built_ins(f"{FEW} gabriel")
    verdict = gb.check_baseline()
    assert verdict.passed
    assert verdict.notes == (
        f"{BASELINE} lacks 6 values with graph 'gabriel'; `accept=True` adds them",
    )


def test_accepting_one_plugin_keeps_the_values_of_the_other(package):
    plant("correlation", "slow", lambda g: g / 2)
    assert "beside 12 of other plugins" in gb.check_baseline("chain", accept=True).conclusion
    assert faults(gb.check_baseline()) == [("correlation 'slow'", "CHANGED")]


def test_a_file_of_plugins_needs_no_package(cli):
    Path("mine.py").write_text(PLUGINS)
    assert (
        "Stored 30 values in baseline.csv" in cli("plugins baseline --plugin mine.py --accept").out
    )
    Path("mine.py").write_text(PLUGINS.replace("0.5", "0.6"))
    assert cli("plugins baseline --plugin mine.py").status == 1

    registry.cache_clear()
    assert "install its package, or give its file with --plugin" in cli("plugins baseline").refusal


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nng", "baseline.csv does not exist yet; make it with --accept"),
        ("nmg", "did you mean 'nng'"),
        ("rational:a=2", "at its defaults"),
        ("nng --file .", "directory"),
        ("nng --file . --accept", "directory"),
        ("nng --file notes.csv", "notes.csv is no baseline that gmrfbench wrote"),
        ("mst --file nng.csv", "nng.csv holds no values of graph 'mst'"),
        ("--plugin mine.py --file mine.py --accept", "mine.py is no baseline"),
        ("mine.py", "load a file with --plugin"),
    ],
)
def test_bad_input_is_refused_and_changes_no_file(cli, arguments, message):
    Path("notes.csv").write_text("x,y\n1,2\n")
    Path("mine.py").write_text(PLUGINS)
    gb.check_baseline("nng", file="nng.csv", accept=True)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in cli("plugins baseline", arguments).refusal
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_package_that_is_not_installed_or_does_not_load_is_refused(cli, install):
    Path("pyproject.toml").write_text(PROJECT)
    assert "My_Plugins is not installed" in cli("plugins baseline").refusal
    install("my-plugins", "import absent_module")
    done = cli("plugins baseline --accept")
    assert done.status == 1
    assert "did not load: ModuleNotFoundError" in done.err.splitlines()[-1]


@pytest.mark.parametrize("option", ["", "--file baseline.csv"])
def test_a_file_that_is_no_baseline_is_never_replaced(cli, option):
    Path("baseline.csv").write_text("x,y\n1,2\n")
    assert "is no baseline" in cli("plugins baseline nng --accept", option).refusal
    assert Path("baseline.csv").read_text() == "x,y\n1,2\n"


def test_a_loose_plugin_stays_out_of_the_packages_baseline(package, cli):
    before = BASELINE.read_bytes()
    Path("loose.py").write_text(PLUGINS.replace('name="', 'name="loose-'))
    assert "values in baseline.csv" in cli("plugins baseline --plugin loose.py --accept").out
    assert BASELINE.read_bytes() == before


def test_a_damaged_baseline_is_not_written_over(package, cli):
    """It may hold the values of plugins that are not loaded."""
    BASELINE.write_bytes(cut := BASELINE.read_bytes()[:300])
    assert "is damaged" in cli("plugins baseline --accept --file", BASELINE).refusal
    assert BASELINE.read_bytes() == cut
