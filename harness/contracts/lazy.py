"""Other libraries' types for annotations. Each loads only if someone resolves the annotation."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from scipy.sparse import csr_array as csr_array
else:
    _HOMES = {"Axes": "matplotlib.axes", "csr_array": "scipy.sparse"}

    def __getattr__(name: str) -> type:
        if name not in _HOMES:
            raise AttributeError(name)
        return getattr(import_module(_HOMES[name]), name)
