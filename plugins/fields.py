"""Fields: the ways to turn a correlation function into a covariance of all the sensors."""

from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import (
    Correlation,
    Covariance,
    EdgeCorrelations,
    Floats,
    Ints,
    Layout,
    Param,
    Precision,
    Regression,
    Unsupported,
    WordParam,
    field_plugin,
)
from gmrfbench.contracts.kinds.correlation import between_all, require_covariance, with_innovation
from gmrfbench.contracts.kinds.graph import MAX_EDGES
from gmrfbench.contracts.layout import MAX_DISTANCE_MATRIX, SPACES
from gmrfbench.contracts.progress import working
from gmrfbench.plugins import field_references as references


@field_plugin(uses_graph=True, spaces=SPACES, isotropic=True, references=references.SELECTION)
def selection(
    layout: Layout, edges: Ints, lengths: Floats
) -> Callable[[Correlation], EdgeCorrelations]:
    """The correlation holds on the graph's edges, and other pairs depend only through them."""
    return lambda g: EdgeCorrelations(*with_innovation(g, lengths))


@field_plugin(isotropic=True, references=references.FULL)
def full(layout: Layout) -> Callable[[Correlation], Covariance]:
    """The correlation holds between all pairs: the field that the others approximate."""
    if len(layout) > MAX_DISTANCE_MATRIX:
        raise Unsupported(
            f"the full field takes at most {MAX_DISTANCE_MATRIX:,} sensors, not {len(layout):,}; "
            "the field vecchia stays close to it"
        )

    distances = layout.distance_matrix()

    def form(g: Correlation) -> Covariance:
        require_covariance(g, layout.space, "the full field")
        return Covariance(between_all(g, distances))

    return form


@field_plugin(
    m=Param(low=1, high=1000, default=30, integer=True, help="earlier neighbours of each sensor"),
    order=WordParam(
        words=["maxmin", "rows"],
        default="maxmin",
        help="order of the sensors: from coarse to fine, or as given",
    ),
    spaces=SPACES,
    isotropic=True,
    follows_rows=lambda order: order == "rows",
    takes_nugget=True,
    takes_points=True,
    references=references.VECCHIA,
)
def vecchia(layout: Layout, m: int, order: str) -> Callable[..., Regression]:
    """Each sensor depends on its m nearest earlier ones, as it would in the full field."""
    from gmrfbench.kernels.geometry import conditionals, kdtree, ordering

    n = len(layout)
    # A prediction asks only for the new sites. Across a gap they need more neighbours.
    first = n - layout.new_sites if layout.new_sites else 0
    m = min(2 * m if layout.new_sites else m, n - 1)
    if m * n > MAX_EDGES:
        raise Unsupported(f"vecchia: m times n must be at most {MAX_EDGES:,}, not {m * n:,}")

    def ordered(tree: kdtree.Tree) -> Ints:
        return ordering.coarse_to_fine(tree) if order == "maxmin" else np.arange(len(tree.rows))

    with working("finding the earlier neighbours"):
        tree = kdtree.build(layout.cartesian, layout.periods)
        if first:
            own, new = (
                ordered(kdtree.build(part, layout.periods))
                for part in np.split(layout.cartesian, [first])
            )
            sequence = np.append(own, first + new)
            neighbours = ordering.around_sites(tree, sequence, first, m)
        else:
            sequence = ordered(tree)
            neighbours = ordering.nearest_earlier(tree, sequence, m)

    def form(
        g: Correlation, nugget: Floats | None = None, points: Floats | None = None
    ) -> Regression:
        require_covariance(g, layout.space, "vecchia")
        systems = conditionals.Systems(
            points=layout.cartesian if points is None else points,
            periods=layout.periods,
            neighbours=neighbours,
            diagonal=np.ones(n) if nugget is None else 1 + nugget,
            first=first,
        )
        is_sharper = g.plugin.complement is not None and nugget is None
        with working("blocks of regressions", conditionals.block_count(systems)) as task:
            coefficients, variances = conditionals.regress(
                systems, g, g.complement if is_sharper else None, task.advance
            )
        return Regression(sequence, neighbours, coefficients, variances)

    return form


@field_plugin(
    fineness=Param(low=1, default=4, help="mesh edges in the length 1/alpha, near the sensors"),
    spaces=["plane"],
    observations=["hidden"],
    references=references.SPDE,
)
def spde(layout: Layout, fineness: float) -> Callable[[Correlation], Precision]:
    """Whittle's diffusion on a mesh, for bessel correlation: Lindgren, Rue and Lindstrom."""
    from gmrfbench.plugins.diffusion import diffusion

    return lambda g: diffusion(layout, g, fineness)
