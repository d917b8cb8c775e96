"""Where the checks run: in this process, or in a child that may hang or crash in its place."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gmrfbench.conformance.question import Question, Verdict
from gmrfbench.contracts import InputError
from gmrfbench.execution.isolation import Child, Limits
from gmrfbench.execution.outcome import Failure, Result
from gmrfbench.execution.shipping import Shipment
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import registry

if TYPE_CHECKING:
    from gmrfbench.execution.stopwatch import Stopwatch

Examiner = Callable[[Question], Verdict]


class Lost(Exception):
    """The plugin took the child with it. Any later check would only do so again."""


@contextmanager
def examiner(seconds: float | None) -> Iterator[Examiner]:
    """Yield the function that answers a question: in a child, if there is a time limit."""
    if seconds is None:
        yield Question.answer
        return
    shipment = Shipment.of(_in_child)
    with closing(Child(pickle.dumps(shipment), Limits(seconds=seconds), threads.count())) as child:

        def examine(question: Question) -> Verdict:
            try:
                packed = shipment.pack(question)
            except Exception as error:
                raise Lost(f"it cannot be sent to another process ({error})") from None
            outcome = child.run(packed)
            if isinstance(outcome, Failure):
                raise Lost(outcome.reason)
            return outcome["status"], outcome["detail"]

        yield examine


def try_loading(files: Sequence[Path], seconds: float) -> None:
    """Refuse a plugin file that would hang or end this process as it loads."""
    shipment = Shipment.of(_loader)
    with closing(Child(pickle.dumps(shipment), Limits(seconds=seconds), threads.count())) as child:
        for file in files:
            if isinstance(outcome := child.run(shipment.pack(file)), Failure):
                raise InputError(f"the plugin file {file} did not load: {outcome.reason}")


def _loader(_: "Stopwatch") -> Callable[[Path], Result]:
    def load(file: Path) -> Result:
        with suppress(InputError):  # the parent will meet it too, and say so
            registry().load_file(file)
        return {}

    return load


def _in_child(stopwatch: "Stopwatch") -> Callable[[Question], Result]:
    def answer(question: Question) -> Result:
        status, detail = question.answer(before_trial=stopwatch.restart)
        return {"status": status, "detail": detail}

    return answer
