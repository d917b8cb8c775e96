"""Fitting and kriging, against GPBoost, GSTools and PyKrige."""

import time
from functools import partial

import gpboost
import gstools
import heaton
import layouts
import numpy as np
from jobs import MILLION, Job, Race
from pykrige.ok import OrdinaryKriging
from scaling import peak_megabytes
from timing import header, hold_to, row, use_threads

import gmrfbench as gb
from gmrfbench.kernels.runtime import threads

RANGE, FIELD_VARIANCE, NOISE_VARIANCE = 5.0, 1.0, 0.1
KNOWN = {
    "correlation": f"exponential:M=1,a={1 / RANGE}",
    "field_variance": FIELD_VARIANCE,
    "noise_variance": NOISE_VARIANCE,
}


def readings(points):
    """Return readings that are close to the known model's."""
    field = gb.build_field(
        gb.Layout(points), KNOWN["correlation"], field="vecchia:m=10", variance_ratio=FIELD_VARIANCE
    )
    noise = np.random.default_rng(1).normal(0, np.sqrt(NOISE_VARIANCE), len(points))
    return field.sample() + noise


def gpboost_model(points, neighbours, order="random"):
    return gpboost.GPModel(
        gp_coords=points,
        cov_function="exponential",
        gp_approx="vecchia",
        num_neighbors=neighbours,
        vecchia_ordering=order,
        num_parallel_threads=threads.count(),
    )


def likelihood(order, tolerance, n=100_000):
    """GPBoost keeps the rows' order, which is random, as its own default is."""
    points = layouts.uniform(n)
    values, field = readings(points), f"vecchia:m=30,order={order}"
    parameters = np.array([NOISE_VARIANCE, FIELD_VARIANCE, RANGE])
    return Race(
        lambda: gb.fit(points, values, field=field, mean=0, **KNOWN).log_likelihood,
        [lambda: -gpboost_model(points, 30, "none").neg_log_likelihood(parameters, values)],
        partial(np.isclose, rtol=tolerance),
    )


def by_gstools(points, values, sites):
    """Its usual Cython backend is faster here than the optional one in Rust."""
    gstools.config.NUM_THREADS = threads.count()
    model = gstools.Exponential(dim=2, var=FIELD_VARIANCE, len_scale=RANGE, nugget=NOISE_VARIANCE)
    kriging = gstools.krige.Ordinary(model, points.T, values, pseudo_inv=False)
    return kriging(sites.T)


def by_pykrige(points, values, sites):
    """Its vectorised backend is several times as fast as the one in C."""
    parameters = {"psill": FIELD_VARIANCE, "range": 3 * RANGE, "nugget": NOISE_VARIANCE}
    kriging = OrdinaryKriging(*points.T, values, "exponential", parameters)
    pieces = np.split(sites, range(5000, len(sites), 5000))
    return np.hstack([kriging.execute("points", *part.T, backend="vectorized") for part in pieces])


def kriging(peer, peer_count, n=1000, count=100_000):
    """Ordinary kriging with every sensor, for the mean and the variance."""
    points = layouts.uniform(n)
    sites = np.random.default_rng(2).random((count, 2)) * np.sqrt(n)
    values = readings(points)

    def agree(ours, found):
        shared = ours[:peer_count]
        return np.allclose([shared["mean"], shared["sd_reading"] ** 2], found, rtol=0, atol=1e-8)

    return Race(
        lambda: gb.fit(points, values, field="full", **KNOWN).predict(sites),
        [partial(peer, points, values, sites[:peer_count])],
        agree,
        scale=peer_count / count,
    )


def timed(call, *arguments, **keywords):
    started = time.perf_counter()
    return call(*arguments, **keywords), time.perf_counter() - started


def race_on(split):
    """Time each side once, since the peer takes minutes."""
    header("Side", "Fit, s", "Predict, s", "RMSE", "CRPS", "Coverage", "Times as fast")
    use_threads(2)

    def plane(points):
        return np.column_stack([np.ones(len(points)), points - split.points.mean(axis=0)])

    model, set_up = timed(gpboost_model, split.points, 20)
    _, fitting = timed(model.fit, split.values, plane(split.points))
    found, predicting = timed(
        model.predict, gp_coords_pred=split.sites, X_pred=plane(split.sites), predict_var=True
    )
    their_seconds, their_error = set_up + fitting + predicting, split.rmse(found["mu"])
    scores = split.scores(found["mu"], np.sqrt(found["var"]))
    row("GPBoost, 20 neighbours", f"{set_up + fitting:.1f}", f"{predicting:.1f}", *scores, 1)

    for title, anisotropy in {"The same model": None, "With `--anisotropy fit`": "fit"}.items():
        fit_to = partial(gb.fit, trend="linear", anisotropy=anisotropy)
        fit_to(split.points[::10], split.values[::10]).predict(split.sites[::10])  # compiles
        fit, fitting = timed(fit_to, split.points, split.values)
        found, predicting = timed(fit.predict, split.sites)
        mean, ratio = found["mean"].to_numpy(), their_seconds / (fitting + predicting)
        hold_to(8, ratio >= 8, f"Satellite, {title}")
        hold_to("no larger", split.rmse(mean) <= their_error, f"Satellite's error, {title}")
        scores = split.scores(mean, found["sd_reading"].to_numpy())
        row(title, f"{fitting:.1f}", f"{predicting:.1f}", *scores, f"{ratio:.1f}")


def satellite():
    if heaton.DATA.is_dir():
        race_on(heaton.Satellite.read().split())
    else:
        print(heaton.ABSENT)


def million(n=MILLION):
    field = f"gb.build_field(gb.Layout(at), '{KNOWN['correlation']}', field='vecchia:m=10'"
    statement = (
        f"import numpy as np; gb.set_threads(2); at = points(n); "
        f"values = {field}, variance_ratio={FIELD_VARIANCE}).sample(); "
        f"values += np.random.default_rng(1).normal(0, {NOISE_VARIANCE**0.5}, n); "
        "gb.fit(at, values)"
    )
    peak, seconds = timed(peak_megabytes, statement, n)
    hold_to("4,000 MB", peak < 4000, "Memory of a fit")
    print(f"\nSimulating and fitting {n:,} sensors takes {seconds:.0f} s and {peak:,.0f} MB.")


LIKELIHOOD, KRIGING = "Vecchia likelihood, 1e5, m = 30", "Kriging 1e3 onto 1e5"
JOBS = {
    "likelihood": Job(
        f"{LIKELIHOOD}, in row order", "GPBoost", 5, partial(likelihood, "rows", 1e-10)
    ),
    # Another order is another approximation to the same likelihood.
    "likelihood-maxmin": Job(
        f"{LIKELIHOOD}, coarse to fine", "GPBoost", 5, partial(likelihood, "maxmin", 2e-3)
    ),
    "gstools": Job(KRIGING, "GSTools, on 5,000", 1, partial(kriging, by_gstools, 5000)),
    "pykrige": Job(KRIGING, "PyKrige", 1, partial(kriging, by_pykrige, 100_000)),
}
SECTIONS = {"satellite": satellite, "million": million}
