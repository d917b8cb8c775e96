"""Readings below a limit of detection, such as ND or <0.5."""

import math
from dataclasses import dataclass, field

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.contracts.params import spell
from gmrfbench.files import cells

_SHARES = {"limit": 1.0, "half": 0.5}


@dataclass
class BelowLimit:
    """What stands for such readings, if anything, and one note on those that were met.

    choice: a number, "limit", "half", or None to leave them out.
    """

    choice: str | float | None
    _counts: dict[int, str] = field(default_factory=dict)
    _example: str = ""
    _note: str = ""

    def __post_init__(self) -> None:
        if self.choice is None or str(self.choice) in _SHARES:
            return
        # Nobody puts a thousand for a trace, so a comma marks decimals.
        number = cells.any_number(str(self.choice).replace(",", "."))
        if not math.isfinite(number):
            raise InputError(
                f"{named('below_limit')} takes a number, limit or half; not {self.choice!r}"
            )
        self.choice = number

    def value(self, cell: str, decimal: str) -> float | None:
        """Return what stands for a cell: NaN to leave it out, or None if it states no limit."""
        if not isinstance(self.choice, str):
            return math.nan if self.choice is None else self.choice
        limit = cells.number(cells.numeral(cell), decimal)
        if limit is None or (self.choice == "half" and limit <= 0):
            return None
        return limit * _SHARES[self.choice]

    def tell(self, notes: list[str], column: int, count: str, example: str) -> None:
        """Add a column's count, such as "3 of 8 in zinc", to the one note about all of them."""
        self._counts[column] = count
        self._example = self._example or example
        found = (
            f"readings below a limit of detection, such as {self._example!r}: "
            f"{listed(self._counts.values(), most=4)}"
        )
        if self._note in notes:
            notes.remove(self._note)
        self._note = f"{found}; {self._consequence()}"
        notes.append(self._note)

    def _consequence(self) -> str:
        if self.choice is None:
            return (
                "dropping them biases the result, since they are the lowest; "
                f"{named('below_limit')} puts a number, the limit or half of it in their place"
            )
        words = {"limit": "the limit", "half": "half the limit"}
        return f"put {words.get(str(self.choice), spell(self.choice))} in their place"
