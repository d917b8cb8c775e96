"""Values that the built-ins must reproduce. The tests derive each again from its definition."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from gmrfbench.contracts import Reference

_MPMATH = "mpmath at 40 digits"

_DISTANCES = (0, 0.001, 0.3, 1, 2.5, 7)
_SPECTRA = ((0.05, 0.6, 1.3, 2, 9), (1.001, 1.002, 1.01), (3, 40, 1000000.0))
_RADII = (0.3, 0.6, 1.1, 1.7)
_SCATTER = (
    (0.1, 0.3), (1.2, 0.1), (2.9, 0.4), (3.6, 1.3), (0.5, 1.6), (1.7, 1.1),
    (2.2, 1.9), (0.2, 3.1), (1.4, 2.7), (3.3, 2.8), (2.5, 3.7), (0.8, 3.5),
)  # fmt: skip
_HOLED_LATTICE = ((0, 0), (1, 0), (2, 0), (0, 1), (2, 1), (0, 2), (1, 2), (2, 2), (3, 2), (3, 1))


def _curve(correlations: Sequence[float], **params: float) -> Reference:
    return Reference(source=_MPMATH, given=_DISTANCES, expected=correlations, params=params)


def _values(*values: float) -> list[Reference]:
    pairs = zip(_SPECTRA, values, strict=True)
    return [Reference(source=_MPMATH, given=given, expected=value) for given, value in pairs]


def _edges(pairs: str, points: ArrayLike = _SCATTER, **params: float) -> list[Reference]:
    edges = [tuple(map(int, pair.split("-"))) for pair in pairs.split()]
    return [Reference(source="brute force", given=points, expected=edges, params=params)]


def _counts(source: str, counts: Sequence[float], **params: float) -> list[Reference]:
    return [Reference(source=source, given=_RADII, expected=counts, params=params)]


# fmt: off
CONSTANT = (_curve([0.3] * 6, M=0.3),)
EXPONENTIAL = (
    _curve((0.5, 0.49975006248958465, 0.4303539882125289,
            0.3032653298563167, 0.14325239843009505, 0.01509869171115925), M=0.5, a=0.5),
    _curve((1, 0.997004495503373, 0.4065696597405991,
            0.049787068367863944, 0.0005530843701478336, 7.582560427911907e-10), M=1, a=3),
)
RATIONAL = (
    _curve((0.5, 0.4999995000005, 0.45871559633027525,
            0.25, 0.06896551724137931, 0.01), M=0.5, a=1, p=2),
    _curve((0.9, 0.8999655726269957, 0.8462435022107324,
            0.6902565063358721, 0.45, 0.18698038054331467), M=0.9, a=0.4, p=1.3),
)
BESSEL = (
    _curve((1, 0.9999962381560856, 0.9167976100371975,
            0.6019072301972346, 0.18472704086936767, 0.0031792774081942786), M=1, alpha=1),
    _curve((0.8, 0.7999997772504692, 0.7927797925159595,
            0.7494051948881424, 0.6160332553769553, 0.2736684348641502), M=0.8, alpha=0.25),
)
MATERN = (
    _curve((1, 0.9999995003332084, 0.9630636868862332,
            0.7357588823428847, 0.2872974951836458, 0.00729505572443613), M=1, alpha=1, nu=1.5),
    _curve((0.7, 0.6999488157686962, 0.49879701352560446,
            0.15626828490027012, 0.0097957788607557, 1.6102272834155404e-06),
           M=0.7, alpha=2, nu=0.8),
)
GAUSSIAN = (
    _curve((0.5, 0.49999987500001564, 0.48887561859666817,
            0.38940039153570244, 0.1048056935755489, 2.3925586960645044e-06), M=0.5, a=0.5),
    _curve((0.9, 0.899999991, 0.8991903643906746,
            0.8910448503742513, 0.8454717565321282, 0.5513637547659744), M=0.9, a=0.1),
)
SPHERICAL = (
    _curve((0.5, 0.49981250000390626, 0.44385546875,
            0.31640625, 0.09228515625, 0), M=0.5, a=0.25),
    _curve((1, 0.9998500000005, 0.9550135,
            0.8504999999999999, 0.6328125, 0.12149999999999987), M=1, a=0.1),
)
# fmt: on

KL = _values(1.769318667205222, 8.639127813639316e-06, 2.660222772346609)
REVERSE_KL = _values(0.8303821874956326, 8.694358512554659e-06, 166670.23283294987)
MI = _values(-0.035382187495632586, 0.0021579723081540953, 3.10050038345772)
BHATTACHARYYA = _values(0.14640753326908634, 2.166660218553112e-06, 1.255739215622496)
CHERNOFF = _values(0.14882843721023542, 2.1666657180180413e-06, 1.9045769442929832)

NNG = _edges("0-1 2-3 4-5 5-6 7-11 8-11 9-10")
MST = _edges("0-1 1-5 2-3 2-5 4-5 5-6 6-8 6-9 7-11 8-11 9-10")
KNN = _edges(
    "0-1 0-4 0-5 1-4 1-5 2-3 2-5 2-6 3-6 3-9 4-5 4-7 4-8 5-6 6-8 6-9 7-8 7-11 8-10 8-11 9-10 10-11",
    k=3,
)
RADIUS = _edges("0-1 0-4 1-5 2-3 2-5 4-5 4-8 5-6 6-8 6-9 7-8 7-11 8-11 9-10", r=1.45)
RELATIVE = _edges("0-1 0-4 1-5 2-3 2-5 3-6 4-5 4-8 5-6 6-8 6-9 7-11 8-10 8-11 9-10")
GABRIEL = _edges(
    "0-1 0-4 1-2 1-4 1-5 2-3 2-5 2-6 3-6 3-9 4-5 4-7 4-8 5-6 6-8 6-9 6-10 7-11 8-10 8-11 9-10 10-11"
)
DELAUNAY = _edges(
    "0-1 0-4 0-7 1-2 1-4 1-5 2-3 2-5 2-6 3-6 3-9 4-5 4-7 4-8 5-6 5-8 6-8 6-9 6-10 7-8 "
    "7-11 8-10 8-11 9-10 10-11"
)
GRID = _edges("0-1 0-3 1-2 2-4 3-5 4-7 4-9 5-6 6-7 7-8 8-9", _HOLED_LATTICE)

UNIFORM = _counts("Ripley's K = pi r^2", (0.56548668, 2.2619467, 7.6026542, 18.158406), density=2)
LATTICE = _counts("counting lattice points", (0, 4, 12, 36), spacing=0.5)
JITTERED = _counts(
    "quadrature over the moves",
    (0.0089377351, 0.33688481, 2.8082186, 8.0555747),
    spacing=1,
    jitter=0.8,
)
HARDCORE = _counts(
    "quadrature of the pair density", (0, 0.38953002, 3.135017, 8.4128927), density=1, r=0.5
)
THOMAS = _counts(
    "Ripley's K in closed form",
    (0.80748311, 2.8518421, 7.1974174, 13.035456),
    density=1,
    size=4,
    sigma=0.4,
)
