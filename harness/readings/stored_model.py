"""What a fit or a detection knows that other commands can use."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from gmrfbench.contracts import Floats, InputError, Unsupported
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.field.graphs import OWN_EDGES, Graph, renumbered
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.registry import Selector, choose_field, choose_graph, parse, registry
from gmrfbench.registry import correlation as choose_correlation


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredModel:
    """Plugins may still be text, so that one that is not installed matters only if it is used.

    source: what notes call it.
    files: those that it was read from, which nothing may replace.
    trend: at the survey's sensors, in shape (snapshots, n).
    has_levels: whether that trend is a level of each sensor's own, as a watch learns it.
    is_field_named: whether the user chose the field, and not the number of sensors.
    graph: None if its field uses none, and "own edges" for edges that were not stored.
    snr_db, variance_ratio: for a scenario, and so exactly one is None. Where the noise
        differs, a fit's SNR is that of the median sensor, and a known model's that of the scale 1.
    at_bound: the parameters that ended at a bound of their search.
    test_graph: that of a detection's test.
    is_known: whether it is the whole model of a Neyman-Pearson detector.
    """

    source: str
    files: tuple[Path, ...] = ()
    survey: Survey
    trend: Floats
    has_levels: bool = False
    field: Selector
    is_field_named: bool
    graph: Selector | Graph | None
    correlation: Selector
    anisotropy: Anisotropy | None
    field_variance: float
    noise_variance: float
    snr_db: float | None
    variance_ratio: float | None = None
    background: Selector | None = None
    background_db: float | None = None
    at_bound: tuple[str, ...]
    test_graph: str | None = None
    is_known: bool = False
    notes: tuple[str, ...]

    @property
    def has_own_edges(self) -> bool:
        """Whether its graph is the user's, and so joins no other sensors."""
        return isinstance(self.graph, Graph) or self.graph == OWN_EDGES

    def plugin(self, part: Literal["field", "graph", "correlation", "background"]) -> Selector:
        """Return one of its selectors, or name the plugin that is missing."""
        chosen: Selector = getattr(self, part)
        kind = "correlation" if part == "background" else part
        if isinstance(chosen, str) and (name := parse(chosen)[0]) not in registry().names(kind):
            how = spelt(python="`gb.register`", shell="--plugin FILE.py")
            raise InputError(
                f"{self.source} uses the {kind} plugin {name!r}, which is not here; "
                f"install its package, or load it with {how}"
            )
        return chosen

    def own_edges(self) -> Graph:
        """Return the user's edges, which a detection's folder does not hold."""
        if not isinstance(self.graph, Graph):
            raise InputError(
                f"{self.source} was made with edges of your own, and does not hold them; "
                f"give them again, or choose a graph with {named('graph')}"
            )
        return self.graph

    def merged(self) -> "StoredModel":
        """Return the model with the first sensor of each site, which keeps its trend and edges."""
        first, site = self.survey.layout.sites()
        survey, graph = self.survey.take(first), self.graph
        if isinstance(graph, Graph):
            graph = renumbered(graph, site, survey.layout)
        return replace(self, survey=survey, trend=self.trend[:, first], graph=graph)

    def require_fittable(self) -> None:
        """Refuse what is more than one field in noise, which is all that a fit can hold."""
        if self.background is not None:
            extra = "a background"
        elif self.variance_ratio is not None and self.survey.noise_scale is not None:
            extra = "a noise scale under direct observation"
        else:
            return
        raise Unsupported(
            f"{self.source} has {extra}, which a fit or a prediction cannot hold; fit the "
            "readings anew, or take this model to `detect`, `measure`, `power` or `simulate`"
        )

    def fitted(self) -> FittedModel:
        """Return the covariance, with its plugins found."""
        self.require_fittable()
        graph = None
        if self.graph is not None:
            graph = self.own_edges() if self.has_own_edges else choose_graph(self.plugin("graph"))
        return FittedModel(
            field=choose_field(self.plugin("field")),
            graph=graph,
            correlation=choose_correlation(self.plugin("correlation")),
            anisotropy=self.anisotropy,
            field_variance=self.field_variance,
            noise_variance=self.noise_variance,
        )
