"""Covariances that the built-in fields must reproduce. The tests derive each again."""

from collections.abc import Callable, Sequence

import numpy as np

from gmrfbench.contracts import Floats, Reference

_POINTS = ((0.1, 0.3), (1.2, 0.1), (2.9, 0.4), (0.5, 1.6), (1.7, 1.1))


def _bessel(r: Floats) -> Floats:
    from scipy.special import k1

    x = np.maximum(0.8 * r, 1e-300)
    return np.asarray(0.9 * x * k1(x))


def _covariance(
    lower: Sequence[float],
    correlation: Callable[[Floats], Floats] | None = None,
    **params: float | str,
) -> Reference:
    """Take the lower triangle, row by row."""
    matrix = np.zeros((len(_POINTS), len(_POINTS)))
    rows, columns = np.tril_indices(len(_POINTS))
    matrix[rows, columns] = matrix[columns, rows] = lower
    return Reference(
        source="dense algebra",
        given=_POINTS,
        expected=matrix,
        params=params,
        correlation=correlation,
    )


# fmt: off
SELECTION = (_covariance((
    1, 0.32692189535176, 1, 0.058174879629108, 0.1779473337707, 1, 0.0039755856360145,
    0.012160658837906, 0.068338527924092, 1, 0.0010834734817433, 0.0033141661575696,
    0.018624421548458, 0.27253179303401, 1,
)),)
FULL = (_covariance((
    1, 0.32692189535176, 1, 0.060701604667733, 0.1779473337707, 1, 0.25662303753698,
    0.19103578055628, 0.068338527924092, 1, 0.16715155184723, 0.32692189535176,
    0.24926357731519, 0.27253179303401, 1,
)),)
VECCHIA = (_covariance((
    1, 0.32692189535176, 1, 0.060701604667733, 0.086821976654642, 1, 0.25662303753698,
    0.14821751285942, 0.072065819337575, 1, 0.16715155184723, 0.32692189535176,
    0.24926357731519, 0.27253179303401, 1,
), m=2, order="maxmin"), _covariance((
    1, 0.32692189535176, 1, 0.060701604667733, 0.1779473337707, 1, 0.25662303753698,
    0.19103578055628, 0.034543630613189, 1, 0.14921364580736, 0.32692189535176,
    0.058294651301085, 0.27253179303401, 1,
), m=2, order="rows"))
SPDE = (_covariance((
    1.0626854719857, 0.57619097444288, 1.0412188087878, 0.19878823088595, 0.40151585917078,
    1.0615666923381, 0.49774201814914, 0.41220672654547, 0.21540595622664, 1.0338900222039,
    0.38028838522685, 0.5745694663318, 0.48596361057972, 0.51746471129889, 1.0394666631396,
), _bessel, fineness=2),)
# fmt: on
