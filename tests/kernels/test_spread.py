"""The variances of sites that are regressed on each other."""

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.kernels.sparse import regression
from gmrfbench.registry import choose_field


@pytest.mark.parametrize(("side", "tolerance"), [(16, 1e-12), (36, 1e-2)])
def test_they_are_exact_for_few_sites_and_close_for_many(side, tolerance):
    ring = np.exp(2j * np.pi * np.arange(40) / 40) * 1.5
    gap = np.linspace(-1, 1, side)[:, None] + 1j * np.linspace(-1, 1, side)
    points = np.append(ring, gap).view(float).reshape(-1, 2)
    layout = gb.Layout(points, new_sites=side**2)
    form = choose_field("vecchia")(layout, None, None)(gb.correlation("exponential:M=1,a=1"))

    unexplained = np.eye(len(points))
    rows, places = np.nonzero(form.neighbours >= 0)
    unexplained[rows, form.neighbours[rows, places]] = -form.coefficients[rows, places]
    exact = np.linalg.inv(unexplained[40:, 40:]) ** 2 @ form.variances[40:]
    terms = form.order[40:], form.neighbours, form.coefficients, form.variances
    assert regression.spread_variances(*terms) == pytest.approx(exact, rel=tolerance)
