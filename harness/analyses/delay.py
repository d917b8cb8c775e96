"""`power --run-length`: how soon the CUSUM detector finds the field, over a network's layouts."""

import math
from dataclasses import replace

import numpy as np

from gmrfbench.analyses.cusum import TOLERANCE, Tuned, Tuner, without_memory
from gmrfbench.analyses.delay_result import Cusum
from gmrfbench.analyses.networks import Networks, Test
from gmrfbench.analyses.power_result import PowerCurves
from gmrfbench.contracts import InputError, Param
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.progress import working

RUN_LENGTH = Param(default=1000, low=1.0001, high=1e12)

_DRAWN_RUNS = 13


def checked_run_length(run_length: float | None, has_truth: bool) -> float | None:
    """Return the mean run to a false alarm, if one is asked for."""
    if run_length is None:
        return None
    if has_truth:
        raise InputError(
            f"{named('run_length')} takes the detector's own field as true, so it does not go "
            f"with {named('truth')} or {named('truth_correlation')}; for the delay of the best "
            f"detector, make the truth the model, as with {assigned('field', 'full')}"
        )
    return RUN_LENGTH.check(named("run_length"), run_length)


def cusum_of(networks: Networks, n: int, run_length: float, notes: list[str]) -> Cusum:
    """Tune the detector on each layout of size n; say in `notes` if digits are lost."""
    tests = networks.tests(n)
    tuned: list[Tuned] = []
    with working("layouts for the delay", len(tests)) as layouts, working("steps") as steps:
        for replicate, test in enumerate(tests):
            threshold, log_miss = test.errors.threshold, test.errors.log_miss
            if networks.false_alarm == 1 / run_length and threshold < 0:  # the very same test
                tuned.append(without_memory(threshold, log_miss))
            else:
                spectrum = networks.trial(n, replicate, steps).spectrum
                tuned.append(Tuner(spectrum, test.nodes).tuned(run_length))
            layouts.advance()
    delays, error = [each.delay for each in tuned], max(each.error for each in tuned)
    if error > 10 * TOLERANCE:
        notes.append(f"the delay and its threshold are good only to about {error:.1%}")
    return Cusum(
        run_length=run_length,
        delay=float(np.mean(delays)),
        extremes=(min(delays), max(delays)),
        delay_limit=float(np.mean([_limit(test, run_length) for test in tests])),
        threshold=float(np.mean([each.threshold for each in tuned])),
        safe_threshold=math.log(run_length),
        error=error,
    )


def curves_with_delays(networks: Networks, n: int, kl: float, run_length: float) -> PowerCurves:
    """Return the usual curves, and the first layout's delay against the mean run."""
    first = networks.tests(n)[0]
    longest = min(max(1e6, 100 * run_length), RUN_LENGTH.high)
    runs = np.unique([*np.geomspace(2, longest, _DRAWN_RUNS), run_length])
    with working("steps of the delay's curve") as steps:
        tuner = Tuner(networks.trial(n, 0, steps).spectrum, first.nodes)
        delays = np.array([tuner.tuned(run).delay for run in runs.tolist()])
    limits = np.array([_limit(first, run) for run in runs.tolist()])
    return replace(networks.curves(n, kl), run_lengths=runs, delays=delays, delay_limits=limits)


def _limit(test: Test, run_length: float) -> float:
    evidence = test.nodes * test.reverse_kl
    return math.log(run_length) / evidence if evidence > 0 else math.inf
