"""Prints the tables of docs/speed.md. `make peers JOBS="nng mst"` runs only some."""

import sys
from functools import partial

import first_run
import jobs
import mapping
import numpy as np
import scaling
from jobs import BUDGETS
from timing import (
    fastest,
    header,
    hold_to,
    in_turns,
    instruction_set,
    print_missed,
    row,
    use_threads,
    with_spread,
)

JOBS = jobs.JOBS | mapping.JOBS
SECTIONS = first_run.SECTIONS | mapping.SECTIONS | scaling.SECTIONS


def race(job):
    """Return our seconds and the peer's, at one thread and at two."""
    prepared = job.prepare()
    use_threads(2)
    answer = prepared.ours()
    if not all(prepared.agree(answer, theirs()) for theirs in prepared.theirs):
        sys.exit(f"{job.title}: the two sides disagree")
    calls = []
    for count in (1, 2):
        use_threads(count)
        calls += [partial(use_threads, count), prepared.ours, fastest(prepared.theirs)]
    _, ours_one, theirs_one, _, ours_two, theirs_two = in_turns(*calls)
    return ours_one, theirs_one / prepared.scale, ours_two, theirs_two / prepared.scale


def main(names):
    if unknown := set(names) - {*JOBS, *BUDGETS, *SECTIONS}:
        sys.exit(
            f"unknown job {min(unknown)}; choose from {' '.join([*JOBS, *BUDGETS, *SECTIONS])}"
        )
    for group, is_budget in ((JOBS, False), (BUDGETS, True)):
        chosen = [job for name, job in group.items() if name in names or not names]
        if chosen:
            ratio = "Times as long" if is_budget else "Times as fast"
            header(
                f"Job, on {instruction_set()}",
                "Peer",
                f"{ratio}, 1 thread",
                "2 threads",
                "Ours, ms",
                "2 over 1",
            )
        for job in chosen:
            ours_one, theirs_one, ours_two, theirs_two = race(job)
            one, two = (
                r ** (-1 if is_budget else 1)
                for r in (theirs_one / ours_one, theirs_two / ours_two)
            )
            met = np.median(two) <= job.target if is_budget else np.median(two) >= job.target
            hold_to(job.target, met, job.title)
            seconds, gain = np.median(ours_two), np.median(ours_one / ours_two)
            hold_to(1.5, seconds <= 0.1 or gain >= 1.5, f"A second thread for {job.title}")
            own = f"{1000 * seconds:,.0f}", f"{gain:.2f}"
            row(job.title, job.peer, with_spread(one), with_spread(two), *own)
    for name, section in SECTIONS.items():
        if name in names or not names:
            section()
    print_missed()


main(sys.argv[1:])
