"""What can go wrong, and the checks that say so in one line."""

import difflib
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

T = TypeVar("T", bound=str)


class GmrfError(Exception):
    """A failure with a known cause. Commands print it as one line and exit with status 1."""


class InputError(GmrfError, ValueError):
    """Bad input. Commands exit with status 2."""


class KeywordError(InputError, TypeError):
    """A keyword that is misspelt or missing. It is a TypeError too, as Python's own would be."""


class Unsupported(InputError):
    """A combination that makes no sense, or is past a stated limit. A study skips it."""


class NoField(Unsupported):
    """No field has these correlations on this graph, or none that doubles can hold."""


class PluginError(GmrfError):
    """A plugin raised, or broke its contract."""


def perfectly_correlated(correlation: str, distance: float) -> NoField:
    """Return the error for distinct sensors that would always read the same."""
    return NoField(
        f"{correlation} correlates sensors {distance:.3g} apart perfectly, so the field is "
        "singular; give it a nugget (M < 1) or a shorter range"
    )


def cause_of(error: BaseException) -> str:
    """Return any error as one line. Only our own speak for themselves, without their type."""
    text = str(error) if isinstance(error, GmrfError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not known, with the likeliest spelling."""
    names = sorted(known)
    folded = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).lower(), folded, n=1, cutoff=0.5)
    hint = f" (did you mean {folded[close[0]]!r}?)" if close else ""
    allowed = f"choose from {', '.join(names)}" if names else "there are none"
    return InputError(f"unknown {what} {name!r}{hint}; {allowed}")


def one_of(what: str, name: object, known: Iterable[T]) -> T:
    """Return the known name that equals `name`, or refuse."""
    names = list(known)
    if name not in names:
        raise unknown(what, name, names)
    return names[names.index(name)]


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items for a message, and count the rest."""
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + rest


def shown(numbers: ArrayLike) -> str:
    """Spell a few numbers, or pairs of them, as Python reads them."""
    array = np.asarray(numbers)
    if array.ndim == 0:
        return array.item() if array.dtype.kind == "U" else f"{array.item():.10g}"
    return f"[{', '.join(map(shown, array))}]"


def counted(count: int, noun: str) -> str:
    """Return "1 case" or "2 cases"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
