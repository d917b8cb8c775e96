"""Figures under a user's own Matplotlib settings, and with names in any script."""

import io
import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gmrfbench as gb
from gmrfbench.plots import fonts

RNG = np.random.default_rng(0)
POINTS, READINGS = RNG.uniform(size=(20, 2)), RNG.normal(size=20)
SETTINGS = {"text.usetex": True, "font.family": "serif", "axes.facecolor": "k", "savefig.dpi": 20}


def page(folder, name):
    gb.detect(POINTS, pd.Series(READINGS, name=name), graph="mst", out=folder)
    return (folder / "detection.html").read_text(encoding="utf-8")


def test_a_page_is_the_same_under_any_matplotlibrc(tmp_path):
    with mpl.rc_context(SETTINGS):
        own = page(tmp_path, "zinc_%")
        assert mpl.rcParams["text.usetex"]
    assert own == page(tmp_path, "zinc_%")


def test_a_plot_on_the_users_axes_hands_no_name_to_latex():
    found = gb.detect(POINTS, pd.Series(READINGS, name="zinc_%"), graph="mst")
    with mpl.rc_context(SETTINGS):
        figure = found.plot(Figure().subplots()).figure
    labels = [text for text in figure.findobj(mpl.text.Text) if "zinc" in text.get_text()]
    assert labels and not any(text.get_usetex() for text in labels)


@pytest.mark.parametrize("name", ["温度", "तापमान", "อุณหภูมิ", "⟪a⟫", "\U00013000"])
def test_a_name_in_any_script_is_drawn_without_a_missing_glyph(tmp_path, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert name in page(tmp_path, name)
        found = gb.detect(POINTS, pd.Series(READINGS, name=name), graph="mst")
        found.plot(Figure().subplots()).figure.savefig(io.BytesIO())


def test_a_letter_is_spelt_only_if_no_font_has_it():
    # The first is in STIX, which comes with Matplotlib, and not in the usual font.
    assert fonts._family_with("⧖") not in (None, fonts.USUAL)
    assert fonts.drawable("⧖é\U0010fffd") == "⧖é[U+10FFFD]"
