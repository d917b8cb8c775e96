"""One look for every figure, and the ways to keep one. No global Matplotlib state is changed."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.contracts.errors import InputError, one_of

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#333333")
GREY = "#8a8f98"
FORMATS = ("png", "svg", "pdf")

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "grid.color": "#e6e8eb",
    "font.size": 9.5,
    "legend.frameon": False,
    "svg.hashsalt": "gmrfbench",
}


@contextmanager
def new_figure(width: float = 6.4, height: float = 4.0) -> Iterator[Figure]:
    """Yield an empty figure; draw on it inside the block, where the style applies."""
    with mpl.rc_context(_STYLE):
        yield Figure((width, height), dpi=130, layout="constrained")


@contextmanager
def drawing_on(axes: Axes | None, width: float = 6.4, height: float = 4.0) -> Iterator[Axes]:
    """Yield the user's axes, or those of a new pyplot figure, which a notebook shows."""
    if axes is not None:
        if not isinstance(axes, Axes):
            raise InputError(f"`ax` must be Matplotlib axes, not {type(axes).__name__}")
        yield axes
        return
    from matplotlib import pyplot

    # Outside the style: a notebook's backend sets itself up here, and must not be undone.
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    with mpl.rc_context(_STYLE):
        yield figure.subplots()


def plain(text: object) -> str:
    """Keep a user's text from being read as mathematics."""
    return str(text).replace("$", r"\$")


def format_of(path: Path) -> str:
    """Return the format that a file's name asks for. Call it before any long computation."""
    return one_of("picture format", path.suffix.removeprefix(".").lower(), FORMATS)


def render(figure: Figure, form: str) -> bytes:
    """Return the figure's file. It holds no date, so the same figure gives the same bytes."""
    buffer = io.BytesIO()
    undated = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[form]
    with mpl.rc_context(_STYLE):
        figure.savefig(buffer, format=form, metadata=undated)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write PNG, SVG or PDF, by the file's name."""
    content = render(figure, format_of(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def data_uri(figure: Figure) -> str:
    """Return the figure as the `src` of an image in a self-contained page."""
    return "data:image/png;base64," + base64.b64encode(render(figure, "png")).decode()
