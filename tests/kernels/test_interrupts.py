"""Ctrl-C at any moment raises KeyboardInterrupt, and leaves the process as good as before."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from numba import float64
from numba.experimental import jitclass

import gmrfbench as gb
from gmrfbench.kernels.runtime.interrupts import Held

STORM = """
import os, random, signal, threading
import gmrfbench as gb

def kl(replicates, graph, n):
    model = dict(process="poisson", correlation="exponential:M=1", snr_db=0)
    return gb.measure("kl", graph=graph, n=n, replicates=replicates, **model).value

random.seed(0)
for graph, n, tries in (("mst", 1000, 1000), ("delaunay", 60, 200), ("nng", 5000, 200)):
    before = kl(4, graph, n)
    for _ in range(tries):
        timer = threading.Timer(random.uniform(0.001, 0.005), os.kill, [os.getpid(), signal.SIGINT])
        try:
            timer.start()
            kl(2000, graph, n)
            raise SystemExit("an interrupt was lost")
        except KeyboardInterrupt:
            timer.join()
    assert kl(4, graph, n) == before
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def test_python_survives_a_storm_of_interrupts():
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    done = subprocess.run([sys.executable, "-c", start + STORM], capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()


def test_a_held_signal_arrives_at_the_end_of_the_block():
    steps = []
    earlier = signal.signal(signal.SIGTERM, lambda *_: steps.append("handled"))
    try:
        with Held(), Held():
            signal.raise_signal(signal.SIGTERM)
            steps.append("finished")
        signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert steps == ["finished", "handled", "handled"]


@pytest.mark.filterwarnings("ignore")
def test_a_users_own_jitclass_compiles_beside_the_kernels():
    gb.build_graph("nng", np.eye(2))

    @jitclass([("level", float64)])
    class Gauge:
        def __init__(self, level):
            self.level = level

    assert Gauge(2.0).level == 2
