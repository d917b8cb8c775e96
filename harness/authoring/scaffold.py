"""Writes an installable package with one working plugin, its tests, baseline and asv set-up."""

from __future__ import annotations

import keyword
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from gmrfbench.contracts import GmrfError, InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.contracts.kinds.measure import LOSS
from gmrfbench.gate.package import BASELINE
from gmrfbench.registry import registry

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST = 40
_IN_THE_EXAMPLES = ("gb", "np", "math", "min", "len")


@checks_keywords
def new_plugin(kind: str, name: str, out: str | os.PathLike[str] | None = None) -> Path:
    """Write an installable package with one working plugin, its tests, baseline and asv set-up.

    Args:
        kind: Such as "graph" or "correlation".
        name: The plugin's name. The package is called gmrfbench-NAME.
        out: A folder that is new or empty; by default one with the package's name.

    Returns:
        The folder.
    """
    import jinja2

    _require_free(one_of("kind of plugin", kind, KINDS), name)
    package, function = "gmrfbench-" + name.lower().replace("_", "-"), name.replace("-", "_")
    if keyword.iskeyword(function) or function in _IN_THE_EXAMPLES:
        function += "_"
    module = package.replace("-", "_")
    folder = Path(package if out is None else out)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already; choose a new folder with {named('out')}")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gmrfbench.authoring"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    templates.globals.update(
        kind=kind,
        name=name,
        package=package,
        module=module,
        function=function,
        commands=next_commands(kind, name),
        # Hundreds of benchmarks only look a result up; a new interpreter for each takes minutes.
        launch_method="forkserver" if hasattr(os, "fork") else "spawn",
    )
    source = f"src/{module}/__init__.py"
    files = {
        source: f"examples/{kind}.py",
        "tests/test_plugin.py": "package/test_plugin.py",
        "benchmarks/__init__.py": "package/benchmarks_init.py",
        "benchmarks/plugins.py": "package/benchmarks.py",
        ".gitignore": "package/gitignore",
        **{file: f"package/{file}" for file in ("pyproject.toml", "asv.conf.json", "README.md")},
    }
    is_new = not folder.exists()
    try:
        for file, template in files.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            text = templates.get_template(f"{template}.jinja").render()
            (folder / file).write_text(text, encoding="utf-8")
        _store_baseline(folder / source, folder / BASELINE)
    except BaseException:
        if is_new:  # half a package would block the next attempt
            shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def next_commands(kind: str, name: str) -> list[str]:
    """Return what to run inside a new package's folder."""
    return [
        'python -m pip install --editable ".[dev]"',
        f"gmrfbench plugins check {name}",
        f"gmrfbench measure {KINDS[kind].first_use.format(name)} --variance-ratio 2",
        "python -m pytest",
        "asv machine --yes",
        "asv run --python=same",
    ]


def _store_baseline(source: Path, file: Path) -> None:
    """Use a process of its own, so that the example does not stay registered in this one."""
    words = ["plugins", "baseline", f"--plugin={source}", f"--file={file}", "--accept"]
    command = [sys.executable, "-P", "-m", "gmrfbench", *words]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise GmrfError(f"the example's values could not be stored. {done.stdout}".strip())


def _require_free(kind: str, name: str) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name) or len(name) > _LONGEST:
        raise InputError(
            f"{name!r} cannot name a package: begin with a letter, and use up to {_LONGEST} "
            "ASCII letters and digits, with single '-' or '_' between them"
        )
    owners = [entry.origin for entry in registry().entries(kind) if entry.plugin.name == name]
    if owners or (kind, name) == ("measure", LOSS):
        owner = owners[0] if owners else "gmrfbench"
        raise InputError(f"{owner} has a {kind} named {name!r} already; choose another name")
