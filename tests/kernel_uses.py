"""Finds the kernels and constants that Numba freezes into a kernel from other files."""

import ast
import importlib
import pkgutil
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from numba.extending import is_jitted


class Use(NamedTuple):
    kernel: str
    name: str
    file: Path


def frozen_uses(package):
    """Yield each use, by a kernel of the package, of something from another of its files."""
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        source = _Source(importlib.import_module(found.name))
        for node in source.tree.body:
            if isinstance(node, ast.FunctionDef) and is_jitted(getattr(source.module, node.name)):
                # Only the body: annotations are not compiled.
                for name, home in source.foreign_names(node.body):
                    if home.__name__.startswith(f"{package.__name__}."):
                        yield Use(node.name, name, Path(home.__file__))


class _Source:
    def __init__(self, module):
        self.module, self.tree = module, ast.parse(Path(module.__file__).read_text())
        self._homes, self._assigned = {}, {}
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom):
                spelt = "." * node.level + (node.module or "")
                home = importlib.import_module(spelt, module.__package__)
                self._homes |= {alias.asname or alias.name: home for alias in node.names}
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                names = (name for target in targets for name in _dotted_names(target))
                self._assigned |= dict.fromkeys(names, node.value)

    def foreign_names(self, nodes):
        """Yield each name that comes from another module, also through this one's constants."""
        for name in {name for node in nodes for name in _dotted_names(node)}:
            first, *attributes = name.split(".")
            value, home = vars(self.module).get(first), self._homes.get(first)
            for attribute in attributes:
                if isinstance(value, ModuleType):
                    value, home = getattr(value, attribute), value
            if first in self._assigned:
                yield from self.foreign_names([self._assigned[first]])
            elif home is not None:
                yield name, home


def _dotted_names(node):
    """Yield whole names, such as a.b.c."""
    root = node
    while isinstance(root, ast.Attribute):
        root = root.value
    if isinstance(root, ast.Name):
        yield ast.unparse(node)
    else:
        for child in ast.iter_child_nodes(node):
            yield from _dotted_names(child)
