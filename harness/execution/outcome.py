"""What a task gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Failure:
    """The task raised, crashed, or passed a limit."""

    reason: str


# Whatever the evaluator returns. JSON must be able to hold it.
Result: TypeAlias = Mapping[str, Any]
Outcome: TypeAlias = Result | Failure
