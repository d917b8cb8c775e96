"""Results show themselves: in a terminal, in a notebook, and on Matplotlib axes."""

import html
import pickle

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import gmrfbench as gb

from independent import twins
from study_tools import SMALL

POINTS = twins.uniform(40)
MODEL = {"points": POINTS, "graph": "mst", "correlation": "exponential:M=1,a=0.5", "snr_db": 3}
FLAGS = "--process poisson --n 50 --graph nng --correlation exponential --snr-db 0"


def detection():
    return gb.detect(POINTS, gb.simulate(**MODEL).values, graph="mst")


PLOTTED = {
    "graph": lambda: gb.build_graph("mst", POINTS),
    "field": lambda: gb.Scenario(**MODEL).build_field(),
    "simulation": lambda: gb.simulate(snapshots=2, **MODEL),
    "power": lambda: gb.power(false_alarm=0.1, **MODEL),
    "density": lambda: gb.density(energy=50, alpha=10),
    "detection": detection,
}


@pytest.fixture(autouse=True)
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def axes():
    return Figure().subplots()


@pytest.mark.parametrize("name", PLOTTED)
def test_a_plot_takes_the_given_axes_or_makes_a_figure_that_a_notebook_shows(name, axes):
    result, settings = PLOTTED[name](), dict(mpl.rcParams)
    assert result.plot(ax=axes) is axes
    assert axes.has_data() and axes.get_xlabel() and axes.get_ylabel()
    assert pyplot.get_fignums() == []
    made = result.plot()
    assert made.has_data() and made.figure is pyplot.gcf() and len(pyplot.get_fignums()) == 1
    assert dict(mpl.rcParams) == settings
    with pytest.raises(gb.InputError, match="`ax` must be"):
        result.plot(Figure())


def test_maps_draw_the_results_own_numbers():
    graph, field, found = (PLOTTED[name]() for name in ("graph", "field", "detection"))
    edges, dots = graph.plot().collections
    assert np.array_equal(edges.get_segments(), POINTS[graph.edges])
    assert np.array_equal(dots.get_offsets(), POINTS)
    assert np.array_equal(field.plot(seed=3).collections[1].get_array(), field.sample(seed=3))
    assert np.array_equal(found.plot().collections[0].get_array(), found.denoised)


def test_a_power_curve_is_computed_on_demand_and_ends_at_the_result(axes):
    result, eager = PLOTTED["power"](), gb.power(false_alarm=0.1, curves=True, **MODEL)
    sizes, log10_miss = result.plot(axes).lines[0].get_data()
    assert (sizes[-1], log10_miss[-1]) == (40, pytest.approx(result.log10_miss))
    assert np.array_equal(log10_miss, eager.curves.log10_miss)
    assert pickle.loads(pickle.dumps(eager)).plot().has_data()
    with pytest.raises(gb.InputError, match="curves=True"):
        pickle.loads(pickle.dumps(result)).plot()


def test_python_prints_what_the_command_prints_and_then_the_notes(cli):
    model = {"process": "poisson", "n": 50, "graph": "nng", "correlation": "exponential"}
    pairs = {
        f"measure kl {FLAGS}": gb.measure("kl", snr_db=0, **model),
        f"power {FLAGS} --false-alarm 0.1": gb.power(snr_db=0, false_alarm=0.1, **model),
        "density --energy 50 --alpha 10": gb.density(energy=50, alpha=10),
    }
    for command, result in pairs.items():
        printed = cli(command).out + "".join(f"note: {note}\n" for note in result.notes)
        assert f"{result}\n" == printed
        assert " nats" in printed and "M: correlation at distance 0" in printed
        assert html.escape(printed.strip()) in result._repr_html_()


def test_a_detection_speaks_in_words_and_units_and_keeps_text_as_text():
    frame = pd.DataFrame({"lon": POINTS[:, 0], "lat": POINTS[:, 1]})
    frame["<b>\x1b"] = gb.simulate(**MODEL).values
    found = gb.detect(frame, "<b>\x1b", graph="mst")
    lines = [" ".join(line.split()) for line in str(found).splitlines()]
    assert "correlation at distance 0 (M) 1 fixed" in lines
    assert f"decay per unit length (a) {found.parameters['a']:.4g} per km" in "\n".join(lines)
    assert r"units lengths in km; variances as <b>\x1b, squared" in lines
    assert "<b>" not in found._repr_html_()


def test_a_study_is_a_data_frame_that_shows_its_findings():
    mine = gb.graph_plugin(name="<b>")(lambda layout: [(0, 1)])
    results = gb.run(SMALL | {"graph": ["mst", mine]}, workers=1)
    assert results.findings[0].startswith("Of 2 graphs, `mst` is closest to the full field")
    shown = results._repr_html_()
    assert (
        "<code>mst</code> is closest" in shown and shown.count("<img") == 1 and "<b>" not in shown
    )
    assert f"{results['value'][0]:.6g}" in shown
    assert type(results.head()) is pd.DataFrame
    assert results.plot(x="edges", y="value").has_data()  # pandas' own
    assert str(results).startswith(results.findings[0]) and "All cases: binomial" in str(results)
    drawn = {bar.get_label(): bar.lines[0].get_ydata()[0] for bar in results.plot().containers}
    assert drawn == dict(zip(results["graph"], results["approximation_loss"], strict=True))
    del results["status"]
    assert str(results) == str(results.copy())
    assert "approximation_loss" in results._repr_html_()


@pytest.mark.usefixtures("no_workers")
def test_a_study_of_one_graph_plots_its_values(axes):
    results = gb.run(SMALL | {"variance_ratio": [2, 3]}, workers=1)
    assert results.plot(ax=axes) is axes
    assert list(axes.lines[0].get_xdata()) == list(results["value"])
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert names == ["variance ratio 2", "variance ratio 3"]
