import gc
import json
import os
import pickle
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import gmrfbench as gb
from gmrfbench.cli import invoke
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import registry
from gmrfbench.registry.catalogue import Registry

_ASIDES = ("note: ", "warning: ", "progress: ")

# The reader needs few kernels, so its tests can run while `.ci/run` compiles them. The long files
# follow, so that no worker is left alone with one at the end.
_FIRST = (
    "files", "manual", "gate", "promises", "tracking", "results", "papers", "authoring",
    "conformance", "execution", "cli", "studies", "readings",
)  # fmt: skip

# A full collection walks every test and library, and took 3% of the time.
gc.set_threshold(*gc.get_threshold()[:2], 200)

# Small inputs would run as Python, and leave the compiled code untried. `test_plain.py` tries that.
os.environ.setdefault("GMRFBENCH_COMPILE", "always")

# A shell's background job ignores Ctrl-C, and the commands that the tests start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    def turn(item):
        folder = item.path.parent.name
        return _FIRST.index(folder) if folder in _FIRST else len(_FIRST)

    items.sort(key=turn)


def _contents(plugins):
    entries = [(id(each.plugin), each.origin, each.installed) for each in plugins._entries]
    return entries, plugins.broken


@pytest.fixture(scope="session")
def untouched_registry():
    plugins = Registry()
    plugins.load_installed()
    return plugins


@pytest.fixture(autouse=True)
def fresh_state(untouched_registry):
    """Let no test inherit another's plugins or thread count."""
    yield
    # Loading the plugins again takes longer than most tests.
    if registry.cache_info().currsize and _contents(registry()) != _contents(untouched_registry):
        registry.cache_clear()
    threads.set_count(None)


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Call `make(folder)` on one worker only; return the folder and the result. Change neither."""
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent

    def shared(name, make):
        folder, result = root / name / "new" / "folder", root / f"{name}.pickle"
        with FileLock(root / f"{name}.lock"):
            if not result.exists():
                result.write_bytes(pickle.dumps(make(folder)))
        return folder, pickle.loads(result.read_bytes())

    return shared


@pytest.fixture(scope="session")
def reproduced(made_once):
    """The folder and the claims of `reproduce`."""
    return made_once("papers", gb.reproduce)


@pytest.fixture(scope="session")
def scaffold(made_once):
    """The folder of `plugins new graph mine`."""
    return made_once("scaffold", lambda folder: gb.new_plugin("graph", "mine", folder))[0]


@pytest.fixture
def no_workers(monkeypatch):
    """Do a study's cases in this process: for tests that are about neither limits nor plugins."""
    from numba.core import event

    from gmrfbench.execution import shipping, worker
    from gmrfbench.execution.stopwatch import Stopwatch

    class Here:
        def __init__(self, shipment, limits, threads):
            shipment = pickle.loads(shipment)
            monkeypatch.setattr(shipping, "_common", shipment.common)
            self._evaluate = shipment.evaluator(stopwatch)

        def run(self, task):
            return worker._do(task, self._evaluate)

        def close(self):
            pass

    stopwatch = Stopwatch(lambda message: None)
    monkeypatch.setattr("gmrfbench.execution.pools.Child", Here)
    yield
    event.unregister("numba:compiler_lock", stopwatch)


@pytest.fixture
def blank_pictures(monkeypatch):
    """Make and save figures as usual, but paint nothing: for tests that are about the files."""
    monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda figure, renderer: None)


@pytest.fixture
def public_data():
    """The folder of public data files beside the checkout, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data files are absent")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one line with which bad input was refused."""
        lines = [line for line in self.err.splitlines() if not line.startswith(_ASIDES)]
        assert (self.status, len(lines), self.out) == (2, 1, ""), self.err
        return lines[0]


@pytest.fixture
def cli(capsys):
    """Run a command in this process. Strings are split at blanks; paths stay whole."""

    def run(*parts):
        words = [w for p in parts for w in (p.split() if isinstance(p, str) else [str(p)])]
        capsys.readouterr()
        status = invoke(words)
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a package with one module of plugins, as pip would."""
    site, modules = tmp_path / "site", []

    def add(package, source):
        module = package.replace("-", "_") + "_plugins"
        info = site / f"{module}-1.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[gmrfbench]\nplugins = {module}\n")
        (site / f"{module}.py").write_text(source)
        modules.append(module)
        monkeypatch.syspath_prepend(site)
        registry.cache_clear()

    yield add
    for module in modules:
        sys.modules.pop(module, None)
