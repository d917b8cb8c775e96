import json
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from gmrfbench.cli import invoke
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import registry

_ASIDES = ("note: ", "warning: ", "progress: ")

# A shell's background job ignores Ctrl-C, and the commands that the tests start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def fresh_state():
    """Let no test inherit another's plugins or thread count."""
    yield
    registry.cache_clear()
    threads.set_count(None)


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
