"""What a background or unequal noise costs, against the same model without. For docs/speed.md."""

import time
from functools import partial

import numpy as np
from tables import header, row

import gmrfbench as gb
from gmrfbench.tracking.values import draw
from gmrfbench.tracking.workloads import peak_bytes, use_one_thread

FIELD, BACKGROUND = "exponential:M=0.5,a=0.5", "exponential:M=0.3,a=1"
ROUNDS = 3
JOBS = [("kl", "nng", 1_000_000), ("chernoff", "mst", 1_000_000), ("kl", "delaunay", 100_000)]


def seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def compare(title, plain, other):
    base, peak = peak_bytes(plain), peak_bytes(other)
    times = np.array([[seconds(plain), seconds(other)] for _ in range(ROUNDS)]).min(axis=0)
    row(*title, f"{times[1]:.1f}", f"{times[1] / times[0]:.2f}", f"{peak / base:.2f}")


def main():
    use_one_thread()
    header("Job", "Sensors", "With", "Seconds", "Time over the plain model's", "Memory over it")
    for name, graph, n in JOBS:
        layout = draw("binomial", n)
        scale = np.random.default_rng(0).lognormal(0, 0.5, n)
        model = partial(gb.measure, name, points=layout, graph=graph, correlation=FIELD)
        hidden, direct = partial(model, snr_db=0), partial(model, variance_ratio=2)
        for warm in (
            partial(hidden, noise_scale=scale[:99]),
            partial(direct, background=BACKGROUND),
        ):
            warm(points=layout.take(np.arange(99)))
        job = f"`{name}` on `{graph}`", f"{n:,}"
        compare((*job, "Unequal noise"), hidden, partial(hidden, noise_scale=scale))
        compare((*job, "A direct background"), direct, partial(direct, background=BACKGROUND))
    dense = partial(model, points=draw("binomial", 5000), graph="nng", snr_db=0)
    took = seconds(partial(dense, background=BACKGROUND))
    print(f"\n`kl` over a hidden background, on 5,000 sensors, takes {took:.0f} s.")


main()
