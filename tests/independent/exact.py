"""The closed forms in mpmath, by other routes than the product's."""

import json
from functools import cache
from pathlib import Path

import mpmath
import pytest

mp = mpmath.mp.clone()
mp.dps = 50


REFERENCE = Path(__file__).with_name("reference")


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def close(expected, rel=1e-10):
    """Purely relative: pytest's own absolute tolerance would pass any value below 1e-12."""
    return pytest.approx(float(expected), rel=rel, abs=0)


def _matern(x, nu):
    return 2 * (x / 2) ** nu * mp.besselk(nu, x) / mp.gamma(nu) if x else mp.one


SHAPES = {
    "constant": lambda r: mp.one,
    "exponential": lambda r, a: mp.exp(-a * r),
    "rational": lambda r, a, p: 1 / (1 + (a * r) ** p),
    "bessel": lambda r, alpha: _matern(alpha * r, 1),
    "matern": lambda r, alpha, nu: _matern(alpha * r, nu),
    "gaussian": lambda r, a: mp.exp(-((a * r) ** 2)),
    "spherical": lambda r, a: 1 - 3 * a * r / 2 + (a * r) ** 3 / 2 if a * r < 1 else mp.zero,
}


def correlation(selector):
    """Return g for a selector that spells out every parameter."""
    name, given = selector.split(":")
    params = {key: mp.mpf(float(value)) for key, value in (p.split("=") for p in given.split(","))}
    peak = params.pop("M")
    return lambda r: peak * SHAPES[name](mp.mpf(r), **params)


class Lattice:
    """The infinite lattice, through its Green's function G(u) = mean 1/(symbol + u)."""

    def __init__(self, rho):
        def miss(log_depth):
            self.depth = mp.exp(log_depth)
            self.gap = mp.exp(-self.depth)
            self.power = self.green(0)
            reached = (self.power - 1) / ((1 - self.gap) * self.power)
            return mp.log(reached / (1 - reached) / odds)

        odds = rho / (1 - mp.mpf(rho))
        miss(mp.findroot(miss, (mp.log(3 * odds), mp.log(4 * odds)), tol=1e-50))

    def green(self, u):
        return 1 / mp.agm(1 + u, mp.sqrt((u + self.gap) * (2 + u - self.gap)))

    def log_det(self, snr):
        """mean log(1 + snr c), the integral of G up to t, by the trapezoid rule in logit(u/t)."""
        t = snr / self.power
        end, step, total = self.green(t), mp.mpf(0.35), 0
        for x in mp.arange(-60 - max(0, mp.log(t)), 25, step):
            share = 1 / (1 + mp.exp(-x))
            total += share * (1 - share) * (self.green(t * share) - end)
        return t * (end + step * total)

    def resolvent(self, snr):
        """mean c / (1 + snr c)."""
        return self.green(snr / self.power) / self.power

    def mean_log(self):
        """mean log c, from the signal's limit with no noise."""
        return self.log_det(mp.mpf(1e40)) - mp.log(1e40)

    def measures(self, *, snr_db=None, variance_ratio=None):
        hidden = snr_db is not None
        ratio = 10 ** (mp.mpf(snr_db) / 10) if hidden else mp.mpf(variance_ratio)
        mean_log = self.log_det(ratio) if hidden else mp.log(ratio) + self.mean_log()
        inverse = 1 - ratio * self.resolvent(ratio) if hidden else self.power / ratio

        def mixed(u):  # (1 - u) l + u = scale (1 + snr c)
            scale = 1 if hidden else u
            return scale, (1 - u) * ratio / scale

        def cumulant(u):
            scale, snr = mixed(u)
            return -((u - 1) * mean_log + mp.log(scale) + self.log_det(snr)) / 2

        def slope(u):
            scale, snr = mixed(u)
            share = self.resolvent(snr)
            return mean_log - (ratio * share - (0 if hidden else 1 - snr * share)) / scale

        least = mp.findroot(slope, (1e-9, 1 - 1e-9), "bisect", verify=False, maxsteps=32)
        found = {
            "kl": (mean_log + inverse - 1) / 2,
            "reverse-kl": (ratio + hidden - mean_log - 1) / 2,
            "bhattacharyya": -cumulant(mp.mpf(0.5)),
            "chernoff": -cumulant(least),
        }
        return found | {"mi": mean_log / 2} if hidden else found


lattice = cache(Lattice)


def nng_measures(g, density, ratio, *, kinks=(), stretch=1, complement=None):
    """Return Theorem 4's kl and reverse-kl.

    It integrates over w, where pi density r^2 = w^stretch. With no nugget and 1 - g ~ r^s, the
    stretch 2/(2 - s) removes the pole.
    """
    share = mp.pi / (4 * mp.pi / 3 + mp.sqrt(3) / 2)

    def terms(w):
        area = w**stretch
        r = mp.sqrt(area / (mp.pi * density))
        with mp.extradps(0 if complement else int(max(0, -mp.log10(area)))):
            square = g(r) ** 2
            rest = complement(r) * (2 - complement(r)) if complement else 1 - square
            both = mp.mpc(mp.log(rest) if square > 0.5 else mp.log1p(-square), 2 * square / rest)
        return both * (mp.exp(-area) - mp.exp(-area / share) / 2) * stretch * area / w

    areas = {0, 1, 8, 50, *(mp.pi * density * r**2 for r in kinks)}
    ends = [mp.mpf(area) ** (1 / mp.mpf(stretch)) for area in sorted(areas) if area <= 50]
    with mp.workdps(20):
        scale = abs(terms(ends[1] / 2)) * ends[1]  # quad's tolerance is absolute
        sums = scale * mp.quad(lambda w: terms(w) / scale, ends)
    ratio = mp.mpf(ratio)
    return {
        "kl": (mp.log(ratio) + 1 / ratio - 1 + sums.real + sums.imag / ratio) / 2,
        "reverse-kl": (ratio - 1 - mp.log(ratio) - sums.real) / 2,
    }


def nng_measures_over(g, g0, density, ratio, stretch=1):
    """Return Theorem 4's kl and reverse-kl over a background, from each edge's 2 x 2 matrices.

    On a forest a divergence is that of each sensor, plus what each edge adds to its two ends.
    """
    omega = 4 * mp.pi / 3 + mp.sqrt(3) / 2

    def divergence(a, b, ratio):
        """From correlation a and variance 1, to correlation b and this variance."""
        alone = (mp.log(ratio) + 1 / ratio - 1) / 2

        def term(w):
            area = w**stretch
            with mp.extradps(int(max(0, -2 * mp.log10(area)))):
                r = mp.sqrt(area / density)
                first, second = a(r), b(r)
                trace = 2 * (1 - first * second) / (1 - second**2) / ratio
                pair = (trace - 2 + mp.log(ratio**2 * (1 - second**2) / (1 - first**2))) / 2
            edges = mp.pi * (mp.exp(-mp.pi * area) - mp.exp(-omega * area) / 2)
            return (pair - 2 * alone) * edges * stretch * area / w

        with mp.workdps(20):
            return alone + mp.quad(term, [0, 1, mp.mpf(16) ** (1 / mp.mpf(stretch))])

    return {
        "kl": lambda: divergence(g0, g, mp.mpf(ratio)),
        "reverse-kl": lambda: divergence(g, g0, 1 / mp.mpf(ratio)),
    }
