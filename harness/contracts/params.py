"""A number with bounds, or a word, declared once for parsing, validation, help and fitting."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, SupportsFloat, cast

from gmrfbench.contracts.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Param:
    """A plugin's parameter. Parsing, validation, help and fitting all follow from it.

    Attributes:
        default: The value if the user gives none. With a `length_power`, it is in units of the
            layout's typical neighbour distance.
        low: The least allowed value.
        high: The greatest allowed value.
        above: A lower bound that is not allowed itself.
        below: An upper bound that is not allowed itself.
        length_power: The dimension: 1 for a range, -1 for a decay rate, -2 for a density.
        integer: Whether only whole numbers are allowed.
        help: What it means, in a few words. Results quote it up to the first ";" or ":".
    """

    default: float
    low: float = -math.inf
    high: float = math.inf
    above: float = -math.inf
    below: float = math.inf
    length_power: float = 0
    integer: bool = False
    help: str = ""

    def __post_init__(self) -> None:
        self.check("the default", self.default)

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends of the allowed interval, whether or not they belong to it."""
        return max(self.low, self.above), min(self.high, self.below)

    @property
    def allowed(self) -> str:
        """The allowed values in words, such as "a number in [0, 1]"."""
        noun = "a whole number" if self.integer else "a number"
        low, high = self.bounds
        if math.isinf(low) and math.isinf(high):
            return noun if self.integer else "a finite number"
        opening = "[" if self.low > self.above else "("
        closing = "]" if self.high < self.below else ")"
        return f"{noun} in {opening}{spell(low)}, {spell(high)}{closing}"

    def check(self, name: str, value: object) -> float:
        """Return a value as a number within the bounds, or raise `InputError`.

        Args:
            name: What the error calls the parameter.
            value: A number, or text that spells one.
        """
        try:
            number = math.nan if isinstance(value, bool) else float(cast(SupportsFloat, value))
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        inside = self.low <= number <= self.high and self.above < number < self.below
        if not inside or (self.integer and not number.is_integer()):
            shown = repr(value) if isinstance(value, str) and math.isnan(number) else value
            raise InputError(f"{name} must be {self.allowed}, not {shown}")
        return int(number) if self.integer else number

    def whole(self, name: str, value: object) -> int:
        """Return a value as an int, for a parameter that is declared `integer`.

        Args:
            name: What the error calls the parameter.
            value: A number, or text that spells one.
        """
        return int(self.check(name, value))


@dataclass(frozen=True, kw_only=True)
class WordParam:
    """A plugin's parameter that is one of a few words. It is chosen, and never fitted.

    Attributes:
        words: The allowed values. Each is made of letters, digits, "-" and "_".
        default: The value if the user gives none.
        help: What it means, in a few words. Results quote it up to the first ";" or ":".
    """

    length_power: ClassVar[float] = 0  # a word has no dimension

    words: Sequence[str]
    default: str
    help: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.words, str):
            raise InputError(f"the words must be a list, such as [{self.words!r}]")
        for word in self.words:
            if not isinstance(word, str) or not re.fullmatch(r"[^\W\d][\w-]*", word):
                raise InputError(f"{word!r} is no word: use a letter, then letters, digits or '-'")
        object.__setattr__(self, "words", tuple(self.words))
        self.check("the default", self.default)

    @property
    def allowed(self) -> str:
        """The allowed values in words, such as "maxmin or rows"."""
        return " or ".join(self.words)

    def check(self, name: str, value: object) -> str:
        """Return a value that is one of the words, or raise `InputError`.

        Args:
            name: What the error calls the parameter.
            value: What the user gave.
        """
        if not isinstance(value, str) or value not in self.words:
            raise InputError(f"{name} must be {self.allowed}, not {value!r}")
        return value


def meaning(param: Param | WordParam) -> str:
    """Return the first clause of a parameter's help."""
    return re.split("[;:]", param.help)[0]


def spell(value: float | str) -> str:
    """Return the shortest text that reads back as the same number or word."""
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def rounded(selector: str) -> str:
    """Shorten a selector's numbers to four digits, for a table."""
    return re.sub(r"(?<==)-?\d*\.\d{4,}(e[-+]?\d+)?", lambda m: f"{float(m[0]):.4g}", selector)


MAX_SENSORS = 20_000_000

POSITIVE = Param(default=1, above=0)
SEED = Param(default=0, low=0, below=2**53, integer=True)
SENSORS = Param(default=1000, low=1, high=MAX_SENSORS, integer=True)
THREADS = Param(default=1, low=1, high=1024, integer=True)
