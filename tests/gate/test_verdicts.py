"""What `plugins regress` concludes from sides that give set answers."""

import itertools
from contextlib import nullcontext

import pytest

from gmrfbench.gate import baseline_file, regress
from gmrfbench.gate.package import BASELINE, Package
from gmrfbench.gate.sides import Failure
from gmrfbench.gate.speed import Comparison
from gmrfbench.tracking.combinations import Case, Combination, Part
from gmrfbench.tracking.values import Outcome
from gmrfbench.tracking.workloads import ELAPSED, WHOLE

GRAPH, MEASURE = Part("graph", "mine"), Part("measure", "score")
CALLS = {"graph.mine": {GRAPH}, "measure.score": {GRAPH, MEASURE}, "forest.field": set()}
CASE = Case(Combination("poisson", "mine", "constant"), "kl", "direct")
NEW_CASE = CASE._replace(measure="score")


class Times:
    """Answers with given times, over and over: a kernel's, and 10 more for the whole."""

    def __init__(self, *times, waiting=0):
        self._times, self._waiting = itertools.cycle(times), waiting

    def sample(self, workload):
        time = next(self._times)
        return {WHOLE: 10 + time, ELAPSED: 10 + time + self._waiting, "pivots": time}


@pytest.mark.parametrize(
    ("trials", "slowdown"),
    [
        ([(Times(1), Times(2))] * 3, "x2.00 in kernel pivots"),
        ([(Times(1), Times(2))] * 2 + [(Times(1), Times(1))], ""),  # an unlucky process
        ([(Times(1), Times(9, 9, 1))], ""),  # a busy machine
        ([(Times(1, 2, 2, 2, 2), Times(2))], ""),  # one lucky sample
        ([(Times(1e-5), Times(9e-5))], ""),  # too short to time
        ([(Times(2), Times(1))], ""),
        ([(Times(90), Times(119))], ""),
        ([(Times(90), Times(130))], "x1.40"),
        ([(Times(1), Times(1, waiting=22))], "x3.00 in elapsed time"),
    ],
)
def test_only_a_lasting_slowdown_is_a_regression(trials, slowdown):
    comparison = Comparison("workload", (1, 1))
    for base, tree in trials:
        comparison.trial(base, tree, 5)
    assert comparison.slowdown() == slowdown


@pytest.mark.parametrize(
    ("memory", "growth"),
    [((10**7, 2 * 10**7), "x2.00 in peak memory"), ((10**7, 13 * 10**6), ""), ((10, 10**6), "")],
)
def test_memory_may_grow_a_little(memory, growth):
    assert Comparison("workload", memory).growth() == growth


class Side:
    """A version in which `slow` workloads take twice as long, and `absent` ones fail."""

    name = "a side"

    def __init__(self, slow=(), absent=(), outcomes=None):
        self._slow, self._absent = slow, absent
        self._outcomes = outcomes or {CASE: Outcome(1.0)}

    def load(self):
        pass

    def stop(self):
        pass

    def plugins(self):
        return {GRAPH, MEASURE}

    def workloads(self):
        return {name: "*/any/*/*" for name in CALLS if name not in self._absent}

    def plugins_in(self, workload):
        return CALLS[workload]

    def memory(self, workload):
        if workload in self._absent:
            raise Failure("its plugin is absent")
        return 1

    def sample(self, workload):
        return {WHOLE: 2 if workload in self._slow else 1}

    def cases(self):
        return list(self._outcomes)

    def outcomes(self, cases):
        return {case: self._outcomes[case] for case in cases}


@pytest.fixture
def compare(cli, monkeypatch, tmp_path):
    def run(base, tree, arguments=""):
        monkeypatch.setattr(regress, "enclosing_package", lambda: Package("mine", tmp_path))
        monkeypatch.setattr(regress, "resolve", lambda *_: "commit")
        monkeypatch.setattr(regress, "_sides", lambda *_: nullcontext((base, tree)))
        return cli("plugins regress", arguments)

    return run


def faults(done):
    return done.out.split("\n\n")[-1].splitlines()[:-1]


@pytest.mark.parametrize(
    ("slow", "arguments", "status"),
    [
        ([], "--base= --only= --accept=", 0),  # as make passes them
        (["graph.mine"], "--base= --only= --accept=", 1),
        (["graph.mine"], "--accept measure.score", 1),
        (["graph.mine"], "--accept graph.mine", 0),
    ],
)
def test_the_status_is_the_verdict(compare, slow, arguments, status):
    done = compare(Side(), Side(slow), arguments)
    assert done.status == status
    assert ("graph 'mine': SLOWER x2.00" in done.out) == bool(slow)


def test_comparing_nothing_is_no_pass(compare):
    assert "compared nothing" in compare(Side(), Side(), "--only nothing").refusal


def test_a_slow_plugin_answers_for_the_workloads_that_call_it(compare):
    assert faults(compare(Side(), Side(slow=CALLS))) == [
        "graph 'mine': SLOWER x2.00",
        "  and SLOWER x2.00, in the workload measure.score",
        "workload forest.field (for */any/*/*): SLOWER x2.00",
    ]
    assert faults(compare(Side(), Side(["measure.score"]))) == ["measure 'score': SLOWER x2.00"]


def test_a_new_plugin_passes_and_a_removed_one_fails(compare):
    without = Side(absent=["measure.score"])
    having = Side(outcomes={CASE: Outcome(1.0), NEW_CASE: Outcome(2.0)})
    added, removed = compare(without, having), compare(having, without)
    assert (added.status, removed.status) == (0, 1)
    assert "has no values of measure 'score'" in added.err
    assert faults(removed) == ["measure 'score': GONE in 1 of 1 case, which have no value now"]


def test_an_error_fails_even_if_the_base_had_it_and_a_mended_failure_passes(compare):
    inaccurate = Side(outcomes={CASE: Outcome(1.0, error=1e-6)})
    done = compare(inaccurate, inaccurate, "--accept .")
    assert done.status == 1
    assert faults(done)[0].startswith("graph 'mine': LESS ACCURATE in 1 of 1 case")
    assert compare(Side(outcomes={CASE: Outcome(failure="no")}), Side()).status == 0


@pytest.mark.parametrize(("stored", "status"), [(1.0, 1), (4 / 3, 0), (1.5, 1)])
def test_a_changed_value_passes_only_if_the_baseline_holds_it(compare, tmp_path, stored, status):
    baseline_file.write({CASE: stored}, tmp_path / BASELINE)
    done = compare(Side(), Side(outcomes={CASE: Outcome(4 / 3)}))
    assert done.status == status
    assert faults(done)[0].startswith("graph 'mine': CHANGED in 1 of 1 case, typically by 33.3%")
