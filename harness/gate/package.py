"""Finds the package of plugins in whose folder a command runs."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.hooks import PROJECT

BASELINE = Path("benchmarks", "baseline.csv")


@dataclass(frozen=True)
class Package:
    """The source of a package that supplies plugins."""

    name: str
    folder: Path


def enclosing_package() -> Package | None:
    """Return the package of the nearest pyproject.toml, if it has gmrfbench's entry points."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "pyproject.toml").is_file():
            return _package(folder)
    return None


def same_package(one: str, other: str) -> bool:
    """Compare names as pip does."""
    return _normalised(one) == _normalised(other)


def nearby(path: Path) -> Path:
    """Return a path as short as it can be spelt from the current folder."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _package(folder: Path) -> Package | None:
    file = folder / "pyproject.toml"
    try:
        project = tomllib.loads(file.read_text(encoding="utf-8-sig")).get("project")
    except ValueError as error:
        raise InputError(f"cannot read {nearby(file)}: {error}") from None
    match project:
        case {"name": str(name), "entry-points": dict(groups)} if PROJECT in groups:
            return Package(name, folder)
    return None


def _normalised(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
