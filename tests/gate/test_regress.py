"""`plugins regress` on a new package, with git, pip and both processes. Nothing here is timed."""

import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from gmrfbench.gate.checkouts import resolve
from gmrfbench.gate.package import enclosing_package

from study_tools import started, until

SOURCE = Path("src", "gmrfbench_mine", "__init__.py")
L2 = "distances = layout.distance_matrix()"
L1 = "distances = np.abs(layout.points[:, None] - layout.points).sum(axis=2)"
FEW = "--only poisson/"  # 70 cases, and no workload
# In the processes that load this, only `spend` moves the clocks. So each time is exact.
CLOCK = """
import time
spent = []
spend = spent.append
time.process_time = time.perf_counter = lambda: sum(spent)

@gb.correlation_plugin(name="steady")
def steady(r):
    spend(1)
    return 0.5 / (1 + r)
"""


def git(*words):
    author = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *author, *words], text=True).strip()


def commit():
    git("add", "--all")
    git("commit", "--quiet", "--allow-empty", "--message", "Change")
    return git("rev-parse", "HEAD")


def edit(old, new):
    assert old in SOURCE.read_text()
    SOURCE.write_text(SOURCE.read_text().replace(old, new))


@pytest.fixture
def folder(scaffold, tmp_path, monkeypatch):
    """The current folder holds a new package, which is neither installed nor under git."""
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path))
    monkeypatch.chdir(shutil.copytree(scaffold, tmp_path / "with blank"))


@pytest.fixture
def first(folder):
    """Its only commit."""
    git("init", "--quiet", "--initial-branch=main")
    return commit()


def test_another_norm_names_the_graph_once(first, cli):
    edit(L2, L1)
    commit()
    done = cli("plugins regress", FEW)
    assert done.status == 1
    assert done.out.startswith("graph 'mine': CHANGED in 70 of 70 cases")
    assert (done.out.count("mine"), done.out.count("LESS ACCURATE")) == (1, 0)
    assert f"fails against {first[:8]}" in done.out


@pytest.mark.slow
def test_the_same_values_pass_from_any_folder_and_leave_no_trace(first, cli, monkeypatch):
    edit(L2, f"{L2}; print('not an answer')")
    monkeypatch.chdir("tests")
    done = cli("plugins regress", FEW)
    assert done.status == 0
    assert done.out.startswith(f"No regression against {first[:8]} in 0 workloads and 70 values")
    assert git("status", "--porcelain", "--ignored").split() == [
        *("M", SOURCE.as_posix()),
        *("!!", ".asv/"),
    ]


def install_without_pip(source, site, what):
    """Lay out a new package as pip does, but in no time."""
    if source.is_file():
        shutil.unpack_archive(source, source.parent)
        source = source.with_name("source")
    info = shutil.copytree(source / "src", site) / "gmrfbench_mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: gmrfbench-mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gmrfbench]\nmine = gmrfbench_mine\n")


def test_a_slower_and_larger_plugin_is_named_once_and_its_partner_never(first, cli, monkeypatch):
    monkeypatch.setattr("gmrfbench.gate.checkouts._install", install_without_pip)
    SOURCE.write_text(SOURCE.read_text() + CLOCK)
    edit(L2, "spend(1); return [(0, 1)]")
    commit()
    edit("spend(1); return", "spend(3); np.empty(10**7); return")
    done = cli(r"plugins regress --base HEAD --only \.")
    table, verdict = done.out.split("\n\n")
    assert done.status == 1
    assert [line.split()[0] for line in table.splitlines() if "<--" in line] == ["graph.mine"]
    assert verdict.startswith("graph 'mine': SLOWER x3.00\n  and LARGER")
    assert ("steady" in table, "steady" in verdict, verdict.count("mine")) == (True, False, 1)


@pytest.mark.slow
def test_a_renamed_plugin_passes_once_the_baseline_has_it(first, cli):
    edit('name="mine"', 'name="yours"')
    few = r"--only poisson/|graph\."
    done = cli("plugins regress", few)
    assert done.status == 1 and "graph 'mine': GONE" in done.out and "BROKEN" not in done.out
    baseline = Path("benchmarks", "baseline.csv")
    baseline.write_text(baseline.read_text().replace("mine", "yours"))
    assert cli("plugins regress", few).status == 0


@pytest.mark.slow
def test_a_new_plugin_must_run_at_the_size_of_its_workload(first, cli):
    new = "\nnew = gb.graph_plugin(name='new')(lambda layout: [[(0, 1)]][len(layout) > 1000])\n"
    SOURCE.write_text(SOURCE.read_text() + new)
    done = cli(r"plugins regress --only graph\.new")
    assert done.status == 1 and done.out.startswith("graph 'new': BROKEN when timed")


@pytest.mark.slow
def test_a_killed_command_leaves_no_process_behind(first, tmp_path):
    marker = tmp_path / "pid"
    hang = f"import os; open({str(marker)!r}, 'w').write(str(os.getpid()))\n    while True: pass"
    edit(L2, hang)
    with started("gmrfbench", "plugins", "regress", *FEW.split(), stderr=None) as command:
        worker = psutil.Process(int(until(lambda: marker.exists() and marker.read_text())))
        command.kill()

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert until(has_ended)


@pytest.mark.slow
def test_a_plugin_that_ends_its_process_is_broken(first, cli):
    edit(L2, "import os; os._exit(7)")
    done = cli("plugins regress", FEW)
    assert done.status == 1
    assert done.out.startswith("graph 'mine': BROKEN")
    assert "its process ended with status 7" in done.out
    assert "crashed 3 times" in done.err


@pytest.mark.slow
def test_a_tree_that_does_not_load_fails_and_such_a_base_is_refused(first, cli):
    edit("import numpy", "import absent_module")
    done = cli("plugins regress")
    assert done.status == 1
    assert done.out.startswith("package 'gmrfbench-mine': BROKEN as it did not load: ModuleNot")
    broken = commit()
    assert f"cannot compare with {broken[:8]}" in cli("plugins regress --base HEAD").refusal


def test_a_commit_that_pip_cannot_build_is_refused(first, cli):
    project = Path("pyproject.toml").read_text()
    Path("pyproject.toml").write_text(project + "[")
    broken = commit()
    Path("pyproject.toml").write_text(project)
    refusal = cli("plugins regress --base HEAD").refusal
    assert f"pip cannot install the commit {broken[:8]}" in refusal
    assert [path.name for path in Path(".asv", "regress").iterdir()] == [".gitignore"]


def test_the_usual_base_is_the_parent_or_where_the_branch_left_main(first):
    def usual():
        return resolve(enclosing_package(), None)

    assert usual() == first
    second = commit()
    assert usual() == first
    git("switch", "--quiet", "--create", "idea")
    commit()
    commit()
    assert usual() == second


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--base nowhere", "'nowhere' names no commit; give --base one that `git log` shows"),
        ("--base=--all", "'--all' names no commit"),
        ("--only (", "--only: '(' is no regular expression"),
        ("--accept (", "--accept: '(' is no regular expression"),
        ("--file absent.csv", "absent.csv: No such file"),
        ("--file README.md", "README.md is no baseline"),
    ],
)
def test_bad_input_is_refused_before_anything_is_built(first, cli, arguments, message):
    assert message in cli("plugins regress", arguments).refusal
    assert not Path(".asv").exists()


def test_each_missing_step_towards_a_base_is_named(folder, cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        assert "needs git, which is not installed" in cli("plugins regress").refusal
    assert "run `git init`" in cli("plugins regress").refusal
    git("init", "--quiet")
    assert "has no commit to compare with yet" in cli("plugins regress").refusal
    git("commit", "--quiet", "--allow-empty", "--message", "Nothing")
    assert "has no pyproject.toml of gmrfbench-mine" in cli("plugins regress").refusal
    Path("pyproject.toml").unlink()
    assert "is in no package of plugins" in cli("plugins regress").refusal
