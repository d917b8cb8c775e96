"""What needs no peer: growth, memory, awkward layouts, start-up and memory bandwidth."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import layouts
import numpy as np
from jobs import EXPONENTIAL, MILLION
from timing import header, hold_to, in_turns, row, use_threads, with_spread

import gmrfbench as gb
from gmrfbench.kernels.runtime import threads

MODEL = f"correlation='{EXPONENTIAL}', graph='nng'"
FOREST_PATHS = {
    "`kl`, direct": f"gb.measure('kl', process='binomial', n=n, variance_ratio=2, {MODEL})",
    "`kl`, hidden": f"gb.measure('kl', process='binomial', n=n, snr_db=0, {MODEL})",
    "`simulate`": f"gb.simulate(process='binomial', n=n, snr_db=0, {MODEL})",
    "`kl`, shuffled points": f"gb.measure('kl', points=points(n), variance_ratio=2, {MODEL})",
}
VECCHIA = f"gb.build_field(gb.Layout(points(n)), '{EXPONENTIAL}', field='vecchia', "
FIELD_PATHS = {
    "`vecchia`, direct: build, sample, `llr`": (
        f"field = {VECCHIA} variance_ratio=2); field.llr(field.sample())",
        MILLION,
        2000,
    ),
    "`vecchia`, hidden: the same": (
        f"field = {VECCHIA} snr_db=0); field.llr(field.sample())",
        20_000,
        2000,
    ),
    "`power` of `nng` in the full field": (
        f"gb.power(points=points(n), snr_db=-10, false_alarm=0.01, truth='full', {MODEL})",
        5000,
        2000,
    ),
}


def peak_megabytes(statement, n):
    """Return the peak of a new process that runs the statement, interpreter and all."""
    script = (
        f"import gmrfbench as gb; from layouts import uniform as points; n = {n}; {statement}\n"
        "print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    return int(output) * 1024 / 1e6


def growth():
    header("Path", "Time, 1e7 over 1e6", "MB at 1e6", "Bytes a sensor at 1e7")
    use_threads(2)
    drawn = {n: layouts.uniform(n) for n in (MILLION, 10 * MILLION)}
    for title, statement in FOREST_PATHS.items():
        calls = [partial(eval, statement, {"gb": gb, "n": n, "points": drawn.get}) for n in drawn]
        calls[0]()
        small, large = in_turns(*calls)
        base, top = (peak_megabytes(statement, n) for n in drawn)
        hold_to(13, np.median(large / small) <= 13, f"Growth of {title}")
        hold_to("500 MB and 200 bytes", base < 500 and top / 10 < 200, f"Memory of {title}")
        row(title, with_spread(large / small), f"{base:.0f}", f"{top / 10:.0f}")
    statement = FOREST_PATHS["`kl`, shuffled points"].replace("nng", "delaunay")
    print(f"\n`kl` on Delaunay, 1e5, peaks at {peak_megabytes(statement, 100_000):.0f} MB.")


def fields():
    header("Job", "Sensors", "Seconds", "Time over that of a tenth of the sensors", "MB")
    use_threads(2)
    for title, (statement, n, most_megabytes) in FIELD_PATHS.items():
        drawn = {size: layouts.uniform(size) for size in (n // 10, n)}
        calls = [partial(exec, statement, {"gb": gb, "n": n, "points": drawn.get}) for n in drawn]
        calls[0]()
        small, large = in_turns(*calls)
        peak = peak_megabytes(statement, n)
        hold_to(f"{most_megabytes} MB", peak < most_megabytes, f"Memory of {title}")
        row(title, f"{n:,}", f"{np.median(large):.1f}", with_spread(large / small), f"{peak:,.0f}")


def awkward():
    kinds = (layouts.one_line, layouts.two_lines, layouts.one_site, layouts.one_outlier)
    header("Time, 1e6 over 1e5", *(make.__name__.replace("_", " ").capitalize() for make in kinds))
    use_threads(2)
    for graph in ("nng", "knn:k=6", "mst", "delaunay", "gabriel"):
        cells = []
        for make in kinds:
            calls = [partial(gb.build_graph, graph, make(n)) for n in (MILLION // 10, MILLION)]
            calls[0]()
            small, large = in_turns(*calls)
            cells.append(f"{np.median(large / small):.0f} ({np.median(large):.2f} s)")
        row(f"`{graph}`", *cells)


def start_up():
    header("Command", "Seconds", "Over `import numba, scipy.integrate`")
    run = partial(subprocess.run, check=True, capture_output=True)
    program = Path(sys.executable).with_name("gmrfbench")
    baseline = partial(run, [sys.executable, "-c", "import numba, scipy.integrate"])
    for title, model in {
        "Theorem 4": "--process poisson --graph nng --variance-ratio 2",
        "the lattice limit": "--process lattice --graph grid --snr-db 0",
    }.items():
        ours = partial(
            run, [program, "measure", "kl", "--correlation", "bessel:M=0.9", *model.split()]
        )
        ours()
        own, base = in_turns(ours, baseline)
        hold_to(1.5, np.median(own / base) <= 1.5, f"Start-up of {title}")
        row(f"`measure kl`, {title}", f"{np.median(own):.2f}", with_spread(own / base))


def bandwidth():
    """Set each streaming job against the same traffic with no arithmetic to speak of."""
    header("Job", "GB/s", "Share of the bandwidth", "Measured by")
    use_threads(2)
    r = np.random.default_rng(0).uniform(1e-3, 8, 3 * 10**7)

    def copy():
        out = np.empty_like(r)
        threads.blocks(lambda a, b: np.copyto(out[a:b], r[a:b]), len(r))

    def read():
        threads.blocks(lambda a, b: r[a:b].max(), len(r), 1 << 20)

    def write():
        out = np.empty_like(r)
        threads.blocks(lambda a, b: out[a:b].fill(1), len(r))

    graph = gb.build_graph("nng", layouts.uniform(10_000))
    direct = gb.build_field(graph, EXPONENTIAL, variance_ratio=1)
    hidden = gb.build_field(graph, EXPONENTIAL, snr_db=0)
    rows = r.reshape(-1, 10_000)
    jobs = {
        f"`{name}`": (partial(gb.correlation(name), r), copy, 2)
        for name in ("exponential", "gaussian", "spherical", "rational", "bessel")
    }
    jobs["Log-likelihood ratio, direct"] = (partial(direct.llr, rows), read, 1)
    jobs["Log-likelihood ratio, hidden"] = (partial(hidden.llr, rows), read, 1)
    jobs["Sampling a forest"] = (partial(direct.sample, len(rows)), write, 1)
    for title, (ours, plain, passes) in jobs.items():
        ours()
        own, limit = (np.median(times) for times in in_turns(ours, plain))
        speed, most = (passes * r.nbytes / 1e9 / time for time in (own, limit))
        row(title, f"{speed:.1f}", f"{limit / own:.0%}", f"{plain.__name__}: {most:.0f} GB/s")


SECTIONS = {
    "growth": growth,
    "fields": fields,
    "awkward": awkward,
    "start-up": start_up,
    "bandwidth": bandwidth,
}
