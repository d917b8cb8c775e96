"""`power --run-length`, against a simulated detector, a closed form and published tables."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.stats import chi2

import gmrfbench as gb
from gmrfbench.analyses import cusum
from gmrfbench.contracts import EigenSpectrum

MODEL = {"graph": "mst", "correlation": "exponential:M=0.9,a=0.5"}
FLAGS = "--process poisson --graph mst --correlation exponential:M=0.9,a=0.5"


def tuned(eigenvalues, run_length, copies=1):
    spectrum = EigenSpectrum.of(np.array(eigenvalues, float))
    return cusum.Tuner(spectrum, copies * len(eigenvalues)).tuned(run_length)


def simulated_runs(null, alternative, world, threshold, count):
    """Run detectors side by side on dense draws; return the mean time to an alarm and its error."""
    rng, root = np.random.default_rng(0), np.linalg.cholesky(world)
    form = np.linalg.inv(null) - np.linalg.inv(alternative)
    offset = np.linalg.slogdet(null)[1] - np.linalg.slogdet(alternative)[1]
    sums, times, step = np.zeros(count), [], 0
    while len(sums):
        readings, step = rng.standard_normal((len(sums), len(root))) @ root.T, step + 1
        sums = np.maximum(sums, 0) + (((readings @ form) * readings).sum(axis=1) + offset) / 2
        times += [step] * int((sums > threshold).sum())
        sums = sums[sums <= threshold]
    return np.mean(times), np.std(times) / math.sqrt(count)


def assert_simulation_agrees(found, null, alternative):
    for world, expected in ((null, found.run_length), (alternative, found.delay)):
        mean, error = simulated_runs(null, alternative, world, found.threshold, 20_000)
        assert abs(mean - expected) < 4 * error < 0.03 * expected


@pytest.mark.parametrize(
    ("n", "seen", "run_length"),
    [
        (1, {"snr_db": 0}, 50),
        (1, {"variance_ratio": 0.01}, 100),  # the evidence of a snapshot is bounded above
        (2, {"variance_ratio": 1}, 30),  # its density is infinite near 0
        (2, {"snr_db": -25}, 60),
        (8, {"snr_db": -3}, 100),
        (8, {"snr_db": 10}, 20),  # the threshold is below 0
        (8, {"snr_db": -3}, 1.2),
    ],
)
def test_a_simulated_detector_has_that_run_and_that_delay(n, seen, run_length):
    points = np.random.default_rng(n).uniform(0, 3, (n, 2))
    full = 0.9 * np.exp(-0.5 * np.linalg.norm(points[:, None] - points, axis=2)) + 0.1 * np.eye(n)
    if "snr_db" in seen:
        alternative = np.eye(n) + 10 ** (seen["snr_db"] / 10) * full
    else:
        alternative = seen["variance_ratio"] * full
    model = {"field": "full", "correlation": MODEL["correlation"], **seen}
    found = gb.power(points=points, run_length=run_length, **model).cusum
    assert_simulation_agrees(found, np.eye(n), alternative)
    reverse_kl = (np.trace(alternative) - n - np.linalg.slogdet(alternative)[1]) / 2
    assert found.delay_limit == pytest.approx(math.log(run_length) / reverse_kl, rel=1e-9)
    assert found.threshold < found.safe_threshold == math.log(run_length)


@pytest.mark.parametrize("is_hidden", [True, False])
def test_so_it_has_over_a_background_and_with_unequal_noise(is_hidden):
    rng = np.random.default_rng(0)
    points, scale = rng.uniform(0, 3, (7, 2)), rng.uniform(0.5, 2, 7)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    field = 0.9 * np.exp(-0.5 * distances) + 0.1 * np.eye(7)
    usual = 0.8 * np.exp(-0.2 * distances) + 0.2 * np.eye(7)
    if is_hidden:
        seen, null = {"snr_db": 0, "noise_scale": scale}, usual + np.diag(scale**2)
        alternative = null + field
    else:
        seen, null, alternative = {"variance_ratio": 1.2}, usual, 1.2 * field
    model = {"correlation": MODEL["correlation"], "background": "exponential:M=0.8,a=0.2", **seen}
    found = gb.power(points=points, field="full", run_length=30, **model).cusum
    assert_simulation_agrees(found, null, alternative)


def exponential_run(rate, drop, threshold):
    """The mean run for steps of an exponential variable less `drop`, in closed form.

    From s it is L(0) + 1 - exp(rate s) up to s = drop, and L' = rate (L(s) - 1 - L(s - drop))
    beyond. The equation at the threshold then says that L(threshold + drop) = 1.
    """
    with mpmath.workdps(200):
        rate, drop, end = mpmath.mpf(rate), mpmath.mpf(drop), mpmath.mpf(threshold) + drop
        reach = [rate * (end - j * drop) for j in range(int(end / drop) + 1)]
        series = [
            sum((-x) ** i / math.factorial(i) for i in range(j + 1)) for j, x in enumerate(reach)
        ]
        return float(1 + sum(mpmath.exp(x) * s - 1 for x, s in zip(reach, series, strict=True)))


@pytest.mark.parametrize(
    ("eigenvalue", "run_length"),
    [(2, 5), (2, 1e3), (2, 1e12), (1.05, 300), (1.05, 1e6), (1e4, 1e5), (1e4, 1e12)],
)
def test_two_equal_sensors_have_a_closed_form(eigenvalue, run_length):
    found, drop = tuned([eigenvalue] * 2, run_length), math.log(eigenvalue)
    rate = 1 / (eigenvalue - 1)
    run, delay = (exponential_run(each, drop, found.threshold) for each in (rate + 1, rate))
    assert (run, delay) == pytest.approx((run_length, found.delay), rel=2e-4)
    assert found.error < cusum.TOLERANCE


def test_many_faint_sensors_give_the_published_runs_of_a_shift_by_one_deviation():
    """The figures are those quoted in the examples of `xcusum.arl`, in the R package spc."""
    faint = [1 + 1e-4, 1 - 1e-4]
    # Brook and Evans (1972), for k = 0.5 and h = 3.
    assert tuned(faint, 117.59, copies=10**8).threshold == pytest.approx(3, abs=2e-4)
    # Lucas and Crosier (1982), for h = 4. Their run of 168 has two sides.
    found = tuned(faint, 2 * 168, copies=10**8)
    assert (found.threshold, found.delay) == pytest.approx((4, 8.38), abs=0.01)


@pytest.mark.parametrize("run_length", [1e4, 1e7, 1e12])
@pytest.mark.parametrize("excess", [1e-4, 1e-8])
def test_a_weak_field_follows_the_corrected_diffusion(excess, run_length):
    """Siegmund's formula moves each barrier out by 0.5826 deviations of a normal step."""
    found = tuned([1 + excess, 1 - excess], run_length, copies=10_000)
    deviation = 100 * excess
    b = mpmath.mpf(found.threshold + 2 * 0.5825971579 * deviation)
    run, delay = (float(mpmath.expm1(x) - x) / (deviation**2 / 2) for x in (b, -b))
    assert (run, delay) == pytest.approx((run_length, found.delay), rel=1e-4)
    assert found.delay > 1000


@pytest.mark.parametrize(
    ("n", "eigenvalue", "run_length"),
    [(1, 2, 1.0001), (1, 1e6, 1000), (2, 2, 3.99), (400, 2, 1e5), (10**6, 2, 1e12)],
)
def test_below_zero_each_snapshot_is_a_chi_square_test(n, eigenvalue, run_length):
    found, square = tuned([eigenvalue], run_length, copies=n), chi2.isf(1 / run_length, n)
    threshold = (square * (1 - 1 / eigenvalue) - n * math.log(eigenvalue)) / 2
    assert found.threshold == pytest.approx(threshold, rel=1e-6)
    assert found.delay == pytest.approx(1 / chi2.sf(square / eigenvalue, n), rel=1e-9)


@given(
    st.lists(st.floats(-12, 12).filter(lambda x: abs(x) > 1e-6), min_size=1, max_size=3),
    st.sampled_from([1, 1, 30]),
    st.floats(0.001, 11.5),
)
def test_a_longer_run_needs_a_higher_threshold_and_takes_longer(logs, copies, digits):
    short, long = (tuned(np.exp(logs), 10**each, copies) for each in (digits, digits + 0.5))
    assert short.threshold <= long.threshold < (digits + 0.5) * math.log(10)
    assert 1 <= short.delay <= min(long.delay, 10**digits) * (1 + cusum.TOLERANCE)


@pytest.mark.parametrize("graph", ["mst", "delaunay"])
@pytest.mark.parametrize("seen", [{"snr_db": -8}, {"snr_db": -40}, {"variance_ratio": 1}])
def test_every_solver_gives_what_the_eigenvalues_do(graph, seen):
    model = {"correlation": "exponential:M=0.5,a=1", "graph": graph, **seen}
    drawn = gb.simulate(process="binomial", n=40, **model)
    field = 1 / np.linalg.eigvalsh(drawn.field.precision().toarray())
    eigenvalues = 1 + 10 ** (seen["snr_db"] / 10) * field if "snr_db" in seen else field
    found = gb.power(points=drawn.layout, run_length=1e6, **model).cusum
    expected = tuned(eigenvalues, 1e6)
    assert (found.threshold, found.delay) == pytest.approx((expected.threshold, expected.delay))


def test_a_detector_that_learns_nothing_takes_as_long_as_a_false_alarm():
    model = {"graph": "nng", "correlation": "constant:M=0", "variance_ratio": 1}
    found = gb.power(process="lattice", n=9, run_length=500, **model).cusum
    assert (found.delay, found.delay_limit) == (pytest.approx(500), math.inf)


def test_a_mesh_that_cannot_be_refined_says_so(monkeypatch):
    monkeypatch.setattr(cusum, "_MOST_CELLS", 10)
    found = gb.power(points=[[0, 0]], run_length=1e5, variance_ratio=1e-6, **MODEL)
    assert any("good only to about" in note for note in found.notes)


def test_the_command_averages_over_layouts_and_needs_no_false_alarm(cli, tmp_path):
    words = f"power {FLAGS} --n 30 --snr-db -6 --replicates 3 --run-length 1e3"
    found = cli(words, "--json --plot", tmp_path / "a.png").json
    least, greatest = found["cusum"]["extremes"]
    assert found["false_alarm"] == 0.001 and (tmp_path / "a.png").exists()
    assert least < found["cusum"]["delay"] < greatest < 1 / (1 - found["miss"])
    assert cli(words, "--json --false-alarm 0.1").json["cusum"] == found["cusum"]
    assert f"a mean delay of {found['cusum']['delay']:.4g} snapshots" in cli(words).out


def test_with_a_miss_the_delay_is_that_of_the_sensors_needed():
    model = {"process": "lattice", "snr_db": 0, "run_length": 100, **MODEL}
    sized = gb.power(miss=0.3, **model)
    assert sized.cusum.delay == pytest.approx(gb.power(n=sized.sensors, **model).cusum.delay)
    assert 1 < sized.cusum.delay < 1 / 0.7


def test_the_picture_passes_through_the_answer():
    found = gb.power(process="lattice", n=16, snr_db=-5, run_length=777, **MODEL)
    exact, limit, _ = found.plot(Figure().subplots()).lines
    assert dict(exact.get_xydata())[777] == found.cusum.delay
    assert dict(limit.get_xydata())[777] == found.cusum.delay_limit


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "such as --false-alarm 0.01, or the mean run to one, such as --run-length 1000"),
        ("--run-length 1", "--run-length must be a number in [1.0001, "),
        ("--run-length 1e13", "--run-length must be"),
        ("--run-length nan", "--run-length must be"),
        ("--run-length 100 --truth full", "make the truth the model, as with --field full"),
        ("--run-length 100 --from found", "give --model in its place"),
    ],
)
def test_refusals(cli, words, message):
    assert message in cli(f"power {FLAGS} --n 20 --snr-db 0", words).refusal
