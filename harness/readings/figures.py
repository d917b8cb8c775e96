"""The pictures of a detection, and the page that holds them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.contracts import Floats, Ints
from gmrfbench.contracts.layout import Space
from gmrfbench.contracts.progress import Task, working
from gmrfbench.plots.maps import draw_map
from gmrfbench.plots.pages import render_page
from gmrfbench.plots.style import COLOURS, GREY, new_figure, plain
from gmrfbench.readings import digest, summary
from gmrfbench.readings.decision import background_share, null_variances
from gmrfbench.readings.detection import Detection
from gmrfbench.readings.digest_figures import detections_figure
from gmrfbench.readings.log_detection import LogDetection
from gmrfbench.readings.pairs import lengths, pairs_within
from gmrfbench.readings.snapshot_table import FEW_ON_A_PAGE, MOST_IN_FULL

MOST_DRAWN = MOST_IN_FULL
_DRAWN_OF_MANY = 3
_MOST_PAIRS = 2_000_000
_BINS = 16


@dataclass(frozen=True)
class _Pictures:
    """The page asks for each picture as it renders it, so only one is in memory."""

    task: Task

    def readings(self, found: Detection) -> Figure:
        return self._counted(_map(_draw_readings, found))

    def denoised(self, found: Detection) -> Figure:
        return self._counted(_map(draw_denoised, found))

    def correlation(self, found: Detection) -> Figure:
        return self._counted(_correlation(found))

    def null(self, found: Detection) -> Figure:
        return self._counted(_null(found))

    def _counted(self, figure: Figure) -> Figure:
        self.task.advance()
        return figure


def detection_page(found: Sequence[Detection], log: LogDetection | None = None) -> str:
    """Return the page for one snapshot or several. Many are summed up, and few of them drawn."""
    timeline, over_time = None if log is None else log._timeline, None
    notes = () if log is None else log.notes
    if digest.is_wanted(found):
        first, notes = found[0], notes or tuple(digest.notes(found))
        readings = summary.title(first._quantity or "readings", first._procedure.log)
        is_fitted = first.method == "permutation"
        over_time = detections_figure(digest.table(found, timeline), readings, is_fitted=is_fitted)
    drawn = summary.strongest(found)[: MOST_DRAWN if over_time is None else _DRAWN_OF_MANY]
    with working("pictures", 4 * len(drawn)) as task:
        return render_page(
            __package__,
            "detection.html",
            snapshots=found,
            drawn=drawn,
            pictures=_Pictures(task),
            summary=summary,
            digest=digest,
            timeline=timeline,
            over_time=over_time,
            few=FEW_ON_A_PAGE,
            notes=[note for note in notes if over_time or note not in found[0].notes],
        )


def draw_denoised(axes: Axes, found: Detection) -> None:
    """Draw the trend plus the field's posterior mean."""
    if "background_db" in found.model:  # it would look flat on the readings' scale
        _draw_values(axes, found, found.denoised, None, found.denoised)
        axes.set_title("New field")
    else:
        _draw_values(axes, found, found.denoised, None, found.readings)
        axes.set_title("Denoised field")


def _draw_readings(axes: Axes, found: Detection) -> None:
    _draw_values(axes, found, found.readings, found.field.graph.edges, found.readings)
    axes.set_title(f"Readings and {plain(found.field.graph.name)}")


def _draw_values(
    axes: Axes, found: Detection, values: Floats, edges: Ints | None, scaled_to: Floats
) -> None:
    layout = found.field.graph.layout
    # On a scale that held a wild reading, all others would have one colour.
    wild = list(found._wild_sensors)
    tame = np.delete(scaled_to, wild)
    limits = (tame.min(), tame.max()) if len(tame) else None
    dots = draw_map(axes, layout, edges, values, limits)
    axes.figure.colorbar(dots, ax=axes, label=plain(summary.tested(found)))
    if wild:
        x, y = np.asarray(dots.get_offsets())[wild].T
        axes.scatter(x, y, s=220, facecolors="none", edgecolors=COLOURS[1], linewidths=2, zorder=3)


def _map(draw: Callable[[Axes, Detection], None], found: Detection) -> Figure:
    with new_figure(6, 5) as figure:
        draw(figure.subplots(), found)
    return figure


def _correlation(found: Detection) -> Figure:
    layout, parameters = found.field.graph.layout, found.parameters
    extent = float(np.ptp(layout.cartesian, axis=0).max())
    longest = max(parameters["range"], parameters.get("background_range", 0))
    reach = min(max(4 * longest, 6 * layout.spacing), 0.6 * extent) or 1.0
    # Variances are in units of the common noise's, and for a sensor of the mean noise.
    seen, residuals = found.field.observation, found.readings - found.trend
    if seen.kind == "direct" and seen.noise_scale is not None:
        residuals = residuals / seen.noise_scale
    total = seen.ratio + seen.noise * float(null_variances(found.scenario).mean())
    variance = parameters["field_variance"] * total / seen.ratio
    (pairs,) = pairs_within(layout.cartesian, [reach], _MOST_PAIRS)
    distances = lengths(layout.cartesian, pairs)
    first, second = residuals[pairs.T]
    halved = (first - second) ** 2 / 2
    alike = 1 - halved / variance  # removing the mean biases products, but not differences
    bins = np.minimum(distances / reach * _BINS, _BINS - 1).astype(int)
    counts = np.bincount(bins, minlength=_BINS)
    filled = counts >= min(10, max(1, counts.max()))
    centres, means = (
        np.bincount(bins, v, _BINS)[filled] / counts[filled] for v in (distances, alike)
    )
    r = np.linspace(0, reach, 200)
    with new_figure(6, 4) as figure:
        axes = figure.subplots()
        axes.axhline(0, color=GREY, linewidth=0.8)
        sizes = dot_sizes(counts[filled])
        axes.scatter(centres, means, s=sizes, label="pairs of readings, binned", zorder=3)
        label = "fitted" if found.intervals else "given"
        curve = seen.ratio / total * found.field.correlation(r)
        if found.field.background is not None:
            usual, label = (
                _of_background(found, found.field.background(r), total),
                "with the new field",
            )
            curve = curve + background_share(found.scenario) / total * found.field.background(r)
            axes.plot(r, usual, color=GREY, linestyle="--", label="background")
        axes.plot(r, curve, color=COLOURS[1], label=label)
        axes.set(xlabel=distance_label(layout.space), ylabel="correlation")
        axes.set_title("Correlation of readings")
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def _of_background(found: Detection, correlations: Floats, total: float) -> Floats:
    """Return where the dots lie without the field: 1 less the semivariance over `total`."""
    if found.field.observation.kind == "direct":
        return 1 - (1 - correlations) / total
    usual = float(null_variances(found.scenario).mean())
    return 1 - (usual - background_share(found.scenario) * correlations) / total


def dot_sizes(counts: Floats | Ints) -> Floats:
    """Return the areas of the dots that stand for bins with these numbers of pairs."""
    return np.asarray(10 + 50 * counts / counts.max(initial=1))


def distance_label(space: Space) -> str:
    """Name an axis of distances."""
    return "distance (km)" if space == "sphere" else "distance"


def _null(found: Detection) -> Figure:
    null, label = found._null, "permuted readings"
    if len(null) == 0:
        rng = np.random.default_rng(0)
        label = "simulated background" if summary.has_background(found) else "simulated noise"
        batches = max(2, min(20, 2_000_000 // found.nodes))
        null = np.concatenate(
            [found.field.llr(found.field.sample(50, seed=rng, absent=True)) for _ in range(batches)]
        )
    with new_figure(6, 4) as figure:
        axes = figure.subplots()
        axes.hist(null, bins=40 if np.ptp(null) > 1e-6 else 1, color=COLOURS[0], label=label)
        axes.axvline(
            found.threshold, color=GREY, linestyle="--", label=f"threshold at {found.false_alarm:g}"
        )
        # A strong field lies so far out that the histogram would shrink to a line.
        margin = 0.6 * np.ptp(null)
        shown = np.clip(
            found.statistic, null.min() - margin, max(null.max(), found.threshold) + margin
        )
        observed = f"observed: {found.statistic:.3g}"
        if shown == found.statistic:
            axes.axvline(found.statistic, color=COLOURS[1], linewidth=2, label=observed)
        else:
            height, beyond = axes.get_ylim()[1] / 10, f"{observed}, off the scale"
            arrow = ">" if found.statistic > shown else "<"
            axes.plot(shown, height, arrow, color=COLOURS[1], markersize=11, label=beyond)
        name = "largest standardised score" if found.method == "permutation" else "log(p1/p0)"
        title = "What independent readings give"
        if summary.has_background(found):
            title = "What the background gives"
        axes.set(xlabel=name, ylabel="count", title=title)
        figure.legend(loc="outside lower center", ncols=3 if shown == found.statistic else 2)
    return figure
