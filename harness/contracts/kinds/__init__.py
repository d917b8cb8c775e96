"""One module for each kind of plugin. Everything else loops over `KINDS`."""

import pkgutil
from importlib import import_module

from gmrfbench.contracts.kind import Kind

_found: list[Kind] = [
    import_module(module.name).KIND for module in pkgutil.iter_modules(__path__, f"{__name__}.")
]
KINDS = {kind.name: kind for kind in sorted(_found, key=lambda kind: kind.step)}
