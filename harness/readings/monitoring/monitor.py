"""From a log to its alarms."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Unpack

import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import KeywordError
from gmrfbench.contracts.keywords import takes_keywords
from gmrfbench.files.logs.log import Log
from gmrfbench.readings.monitoring import course, news, resuming, store
from gmrfbench.readings.monitoring.choices import Call, Choices, Reading
from gmrfbench.readings.monitoring.result import Monitoring, as_result
from gmrfbench.registry import Selector


@takes_keywords(Reading, defaults={"drop_rows": (), "missing": ()})
def monitor(
    data: str | os.PathLike[str] | pd.DataFrame | Log,
    value: str | int | None = None,
    *,
    baseline_until: str | float | datetime.date | None = None,
    run_length: float | None = None,
    log: bool | None = None,
    correlation: Selector | None = None,
    silent_after: int | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    **reading: Unpack[Reading],
) -> Monitoring:
    """Learn what is usual for a network from the start of its log, and raise alarms on the rest.

    If `out` holds a watch, it goes on from there, and gives all that this call leaves out.

    Args:
        data: The log: a file, a DataFrame, or the result of `read_log`.
        value: The column of readings.
        baseline_until: The baseline's last time, which is part of it. A date with no time of day
            includes its whole day. Only a later call may leave it out.
        run_length: The mean number of steps between false alarms, of all kinds together. By
            default it is 1,000.
        log: Watches the natural logs of the readings.
        correlation: That of the background, by default "exponential". The parameters that it does
            not give are fitted.
        silent_after: The number of missed steps in a row that makes a station silent. By default
            it is learnt.
        seed: The seed with which the thresholds are set, by default 0.
        out: A folder for the page, the tables and the state of the watch.
        **reading: The keywords of `read_log`, for a file or a frame.

    Returns:
        The alarms, the statistic over time, and what was learnt.
    """
    call = Call(
        data=data,
        value=value,
        baseline_until=baseline_until,
        run_length=run_length,
        log=log,
        correlation=correlation,
        silent_after=silent_after,
        seed=seed,
        reading=reading,
    )
    with reporting(call, None if out is None else Path(out)) as found:
        return found


@contextmanager
def reporting(call: Call, folder: Path | None) -> Iterator[Monitoring]:
    """Yield the result. Its new alarms count as reported only once the block has ended well."""
    call.choices(Choices())  # bad ones are refused before the work
    inputs = [call.data, call.reading.get("stations")]
    with ExitStack() as held:
        output, stored = None, None
        if folder is not None and store.was_used(folder):
            output, stored = held.enter_context(store.opened(folder, inputs))
        if stored is None and call.baseline_until is None:
            raise KeywordError(f"say where the baseline ends with {named('baseline_until')}")
        log, reading = call.read({} if stored is None else stored.summary["reading"])
        if folder is not None and output is None:  # only now, so that a bad log leaves no folder
            course.whole(log).baseline(course.spelt_time(call.baseline_until))
            output, stored = held.enter_context(store.opened(folder, inputs))
        if stored is None:
            update = resuming.start(call, log)
        else:
            update = resuming.resume(call, log, stored.history, stored.engine())
        found = as_result(update.progress.history, update.timeline)
        if output is None:
            yield news.of_this_call(found, update, set(), set())
            return
        unreported = store.Unreported(output.path)
        owed = unreported.read()
        reported = set(news.keys_of(update.earlier)) - owed
        waiting = news.waiting(update) - reported
        found = news.with_withdrawn(found, update, stored, reported)
        # First the debt and then the state, so that a kill can repeat an alarm but never hide one.
        unreported.write(owed | (set(news.keys_of(update.progress.history)) - reported))
        if stored is None or update.has_stepped or not stored.is_up_to_date(found, reading):
            store.save(found, update.progress.engine, reading, output)
        yield news.of_this_call(found, update, reported, waiting)
        unreported.write(waiting)
