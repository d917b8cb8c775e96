"""A number with bounds, declared once for parsing, validation, help and fitting."""

import math
import re
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Param:
    """A plugin's parameter.

    `low` and `high` are allowed values; `above` and `below` are bounds that exclude themselves.
    `length_power` is the parameter's dimension: 1 for a range, -1 for a decay rate. A default
    with a dimension is in units of the layout's typical neighbour distance.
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

    def check(self, name: str, value: Any) -> float:
        """Return `value`, which may be text, as a number within the bounds; or refuse."""
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        inside = self.low <= number <= self.high and self.above < number < self.below
        if not inside or (self.integer and not number.is_integer()):
            shown = repr(value) if isinstance(value, str) and math.isnan(number) else value
            raise InputError(f"{name} must be {self.allowed}, not {shown}")
        return int(number) if self.integer else number

    def whole(self, name: str, value: Any) -> int:
        """Check a parameter that is declared `integer`."""
        return int(self.check(name, value))


def spell(number: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")


def rounded(selector: str) -> str:
    """Shorten a selector's numbers to four digits, for a table."""
    return re.sub(r"(?<==)-?\d*\.\d{4,}(e[-+]?\d+)?", lambda m: f"{float(m[0]):.4g}", selector)


MAX_SENSORS = 20_000_000

POSITIVE = Param(default=1, above=0)
SEED = Param(default=0, low=0, below=2**53, integer=True)
SENSORS = Param(default=1000, low=1, high=MAX_SENSORS, integer=True)
THREADS = Param(default=1, low=1, high=1024, integer=True)
