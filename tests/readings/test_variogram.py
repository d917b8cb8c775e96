"""Each line was pasted into gstat 2.1 or GSTools 1.7, which gave the semivariance beside it."""

import math

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.contracts.anisotropy import Anisotropy, stretched
from gmrfbench.readings.variogram import as_variogram

PLANE = gb.Layout([[0, 0], [3, 1]])
SPHERE = gb.Layout([[10, 50], [30, 40]], "sphere")
TILTED = Anisotropy(0.5, 120)

CHECKED = [
    ("exponential:M=0.8,a=0.25", None, 1.5742617,
     'vgm(psill=1.6, "Exp", range=4, nugget=0.7)',
     "gs.Exponential(dim=2, var=1.6, len_scale=4, nugget=0.7)"),
    ("exponential:M=0.8,a=0.25", TILTED, 1.8613594,
     'vgm(psill=1.6, "Exp", range=4, nugget=0.7, anis=c(120, 0.5))',
     "gs.Exponential(dim=2, var=1.6, len_scale=4, nugget=0.7, anis=0.5, angles=-0.5235988)"),
    ("spherical:M=1,a=0.125", None, 1.4240909,
     'vgm(psill=2, "Sph", range=8, nugget=0.3)',
     "gs.Spherical(dim=2, var=2, len_scale=8, nugget=0.3)"),
    ("gaussian:M=0.8,a=0.25", None, 1.4435817,
     'vgm(psill=1.6, "Gau", range=4, nugget=0.7)',
     "gs.Gaussian(dim=2, var=1.6, len_scale=3.544908, nugget=0.7)"),
    ("bessel:M=1,alpha=0.5", None, 1.5185571,
     'vgm(psill=2, "Bes", range=2, nugget=0.3)',
     "gs.Matern(dim=2, var=2, len_scale=2, nugget=0.3, nu=1)"),
    ("matern:M=0.8,alpha=0.5,nu=2.5", TILTED, 1.6000033,
     'vgm(psill=1.6, "Mat", range=2, nugget=0.7, kappa=2.5, anis=c(120, 0.5))',
     "gs.Matern(dim=2, var=1.6, len_scale=3.162278, nugget=0.7, nu=2.5, anis=0.5, "
     "angles=-0.5235988)"),
    ("matern:M=1,alpha=0.5,nu=0.1", None, 2.2207201,
     'vgm(psill=2, "Mat", range=2, nugget=0.3, kappa=0.1)',
     None),
    ("rational:M=1,a=0.25,p=2", None, 1.0692308,
     None,
     "gs.Rational(dim=2, var=2, len_scale=4, nugget=0.3, alpha=1)"),
]  # fmt: skip


def restated(correlation, layout=PLANE, anisotropy=None):
    """Return the variogram, and the model's own semivariance between the layout's two sensors."""
    g = gb.correlation(correlation)
    variogram = as_variogram(
        g,
        field_variance=2,
        noise_variance=0.3,
        reach=7,
        anisotropy=anisotropy,
        on_sphere=layout is SPHERE,
    )
    return variogram, 0.3 + 2 * (1 - g(stretched(layout, anisotropy).distance_matrix()[0, 1]))


@pytest.mark.parametrize(("correlation", "anisotropy", "theirs", "gstat", "gstools"), CHECKED)
def test_the_lines_give_the_same_semivariance(correlation, anisotropy, theirs, gstat, gstools):
    variogram, ours = restated(correlation, anisotropy=anisotropy)
    assert (variogram.gstat, variogram.gstools) == (gstat, gstools)
    assert ours == pytest.approx(theirs, rel=2e-7)


def test_on_the_sphere_gstools_takes_chords_and_gstat_arcs():
    variogram, ours = restated("exponential:M=0.8,a=0.0005", SPHERE)
    assert variogram.gstools == (
        "gs.Exponential(latlon=True, geo_scale=gs.KM_SCALE, var=1.6, len_scale=2000, nugget=0.7)"
    )
    assert ours == pytest.approx(1.6839669, rel=1e-6)  # its Earth is 9 m smaller
    assert variogram.gstat == 'vgm(psill=1.6, "Exp", range=2000, nugget=0.7)'
    assert ours == pytest.approx(1.6871617, rel=2e-3)


def test_a_plugin_gets_no_lines_though_it_looks_like_a_built_in():
    @gb.correlation_plugin(name="spherical", a=gb.Param(default=1, above=0))
    def mine(r, a):
        return 0.75 * np.exp(-a * r)

    variogram, _ = restated(mine)
    assert (variogram.nugget, variogram.partial_sill, variogram.range) == (0.8, 1.5, 7)
    assert (variogram.gstat, variogram.gstools) == (None, None)


@pytest.mark.parametrize("correlation", ["constant", "exponential:a=0", "rational:p=1"])
def test_models_that_neither_tool_has(correlation):
    variogram, _ = restated(correlation)
    assert (variogram.gstat, variogram.gstools) == (None, None)
    assert math.isclose(variogram.nugget + variogram.partial_sill, 2.3)
