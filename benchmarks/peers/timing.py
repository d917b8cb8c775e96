"""Timing on a noisy machine: the sides take turns, and only their ratios are reported."""

import gc
import time

import numpy as np
import quitefastmst
from numba.core.registry import cpu_target
from threadpoolctl import threadpool_limits

import gmrfbench as gb

_MOST_ROUNDS, _FEWEST_ROUNDS, _SECONDS = 9, 3, 6


def use_threads(count):
    """Give both sides the same number of threads."""
    gb.set_threads(count)
    quitefastmst.omp_set_num_threads(count)
    threadpool_limits(count)


def instruction_set():
    """Name the widest vectors that Numba compiles for."""
    *_, name, features = cpu_target.target_context.codegen().magic_tuple()
    widest = {"+avx512f": "AVX-512", "+avx2": "AVX2", "+neon": "NEON"}
    return next((title for flag, title in widest.items() if flag in features.split(",")), name)


def seconds(call):
    gc.collect()
    time.sleep(0.05)  # OpenMP's and BLAS's idle threads spin for a while after a call
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def in_turns(*calls):
    """Return the seconds of each call in each round, as columns."""
    rounds = []
    while len(rounds) < _FEWEST_ROUNDS or (
        len(rounds) < _MOST_ROUNDS and np.sum(rounds) < _SECONDS
    ):
        rounds.append([seconds(call) for call in calls])
    return np.array(rounds).T


def fastest(calls):
    """Return the best of a peer's settings."""
    return min(calls, key=lambda call: min(seconds(call), seconds(call))) if calls[1:] else calls[0]


def with_spread(ratios):
    low, middle, high = (_short(value) for value in np.quantile(ratios, [0, 0.5, 1]))
    return f"{middle} ({low} to {high})"


def _short(value):
    if value >= 20:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 2 else f"{value:.2f}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


_missed = []


def hold_to(target, met, what):
    """Remember a target that is missed. The tables hold only measurements, for the manual."""
    if not met:
        _missed.append(f"{what}: the target is {target}")


def print_missed():
    print("\nMissed targets:" if _missed else "\nEvery target is met.")
    for line in _missed:
        print(f"- {line}")
