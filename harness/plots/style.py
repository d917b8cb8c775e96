"""One look for every figure, and the ways to keep one. No global Matplotlib state is changed."""

import base64
import io
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from gmrfbench.contracts.errors import InputError, one_of
from gmrfbench.contracts.progress import working
from gmrfbench.files.replacing import replacing
from gmrfbench.plots.fonts import add_fallbacks, drawable

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#333333")
GREY = "#8a8f98"
FORMATS = ("png", "svg", "pdf")

_DPI = 130
_PIXELS_PER_METRE = round(_DPI / 0.0254)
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
# Our labels, and the users' names in them, are no LaTeX.
_PLAIN_TEXT: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}


@contextmanager
def new_figure(width: float = 6.4, height: float = 4.0) -> Iterator[Figure]:
    """Yield an empty figure; draw on it inside the block, where the style applies."""
    with _own_style():
        figure = Figure((width, height), dpi=_DPI, layout="constrained")
        yield figure
        add_fallbacks(figure)


def _own_style() -> AbstractContextManager[None]:
    """Leave out the user's `matplotlibrc`, so that our files are the same on every machine."""
    context: AbstractContextManager[None] = mpl.style.context(["default", _STYLE])
    return context


@contextmanager
def drawing_on(axes: Axes | None, width: float = 6.4, height: float = 4.0) -> Iterator[Axes]:
    """Yield the user's axes, or those of a new pyplot figure, which a notebook shows."""
    if axes is not None:
        if not isinstance(axes, Axes):
            raise InputError(f"`ax` must be Matplotlib axes, not {type(axes).__name__}")
        with mpl.rc_context(_PLAIN_TEXT):
            for text in axes.findobj(Text):
                text.set_usetex(False)
            yield axes
            add_fallbacks(axes.figure)
        return
    from matplotlib import pyplot

    # Outside the style: a notebook's backend sets itself up here, and must not be undone.
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    with mpl.rc_context(_STYLE | _PLAIN_TEXT):
        yield figure.subplots()
        add_fallbacks(figure)


def legend_below(axes: Axes, columns: int = 2) -> None:
    """Put the legend under the label of x, where it hides nothing of a map."""
    below = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=columns)


def plain(text: object) -> str:
    """Keep a user's text from being read as mathematics, or drawn as empty boxes."""
    return drawable(str(text)).replace("$", r"\$")


def format_of(path: Path) -> str:
    """Return the format that a file's name asks for. Call it before any long computation."""
    return one_of("picture format", path.suffix.removeprefix(".").lower(), FORMATS)


def render(figure: Figure, form: str) -> bytes:
    """Return the figure's file. It holds no date, so the same figure gives the same bytes."""
    buffer = io.BytesIO()
    label = {"Title": figure.get_label()} if figure.get_label() else None
    undated = {"png": label, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[form]
    with _own_style(), working("drawing"):
        figure.savefig(buffer, format=form, metadata=undated)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write PNG, SVG or PDF, by the file's name."""
    content = render(figure, format_of(path))
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def is_own_picture(path: Path) -> bool:
    """Whether a file looks as `render` leaves one: by Matplotlib, and undated or at our dpi."""
    if not path.is_file():
        return False
    content = path.read_bytes()
    if path.suffix == ".png":
        return b"Matplotlib" in content and b"pHYs" + _PIXELS_PER_METRE.to_bytes(4) in content
    return b"Matplotlib" in content and not re.search(b"<dc:date>|/CreationDate", content)


def data_uri(figure: Figure) -> str:
    """Return the figure as the `src` of an image in a self-contained page."""
    return "data:image/png;base64," + base64.b64encode(render(figure, "png")).decode()
