"""Field plugins: `layout -> (correlation -> form)`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts.errors import InputError, PluginError, one_of
from gmrfbench.contracts.forms import EdgeCorrelations, Form, checked_form, dense_covariance
from gmrfbench.contracts.kind import Deviation, Kind, numeric_deviation
from gmrfbench.contracts.kinds.correlation import Correlation, correlation_plugin
from gmrfbench.contracts.layout import SPACES, Layout, Space, require_space
from gmrfbench.contracts.observation import OBSERVATIONS, ObservationKind
from gmrfbench.contracts.params import Param, WordParam
from gmrfbench.contracts.plugin import (
    Choice,
    Params,
    Plugin,
    Reference,
    call_plugin,
    declare,
    gathered,
)
from gmrfbench.kernels.arrays import Floats, Ints

# The field of a scenario that names none.
SELECTION = "selection"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FieldPlugin(Plugin):
    """A way to turn a correlation function into a field, as `field_plugin` returns it."""

    kind = "field"

    uses_graph: bool = False
    spaces: tuple[Space, ...] = ("plane", "sphere")
    observations: tuple[ObservationKind, ...] = OBSERVATIONS
    isotropic: bool = False
    follows_rows: bool | Callable[..., bool] = False
    takes_nugget: bool = False
    takes_points: bool = False


def field_plugin(
    *,
    name: str | None = None,
    uses_graph: bool = False,
    spaces: Sequence[Space] = ("plane", "sphere"),
    observations: Sequence[ObservationKind] = OBSERVATIONS,
    isotropic: bool = False,
    follows_rows: bool | Callable[..., bool] = False,
    takes_nugget: bool = False,
    takes_points: bool = False,
    references: Sequence[Reference] = (),
    params: Params | None = None,
    **keywords: Param | WordParam,
) -> Callable[[Callable[..., Callable[..., Form]]], FieldPlugin]:
    """Declare a field, `function(layout, **params) -> (g -> form)`.

    It takes a `Layout`, does the work that depends on the sensors alone, and returns a function.
    That takes a `Correlation`, and returns a `Covariance`, a `Precision`, a `Regression` or
    `EdgeCorrelations`. Either raises `Unsupported` where the field makes no sense. For a
    prediction, the layout's last `new_sites` rows are the sites to predict at.

    Args:
        name: What selectors call it, if not the function's own name.
        uses_graph: Whether the function is `function(layout, edges, lengths, **params)`, with the
            scenario's edges in shape (m, 2) and their straight lengths in shape (m,).
        spaces: Those of "plane", "torus" and "sphere" that the function handles.
        observations: Those of "direct" and "hidden" under which the field can be seen.
        isotropic: True claims that rotating the sensors keeps the field, unless lengths are tied.
        follows_rows: Whether the field is meant to depend on the order of the rows. It may be a
            function of the parameters that it names.
        takes_nugget: Whether the returned function also takes `nugget`: None, or a variance in
            shape (n,) to add at each sensor. A fit then gets the form of the noisy readings.
        takes_points: Whether it also takes `points`: None, or coordinates to use in place of
            `layout.cartesian`. A fit of the anisotropy then prepares the field only once.
        references: Values that it must reproduce.
        params: Parameters by name, for names that this decorator has or may get.
        **keywords: A `Param` or a `WordParam` for each of the function's other arguments.

    Returns:
        The decorator.
    """
    return declare(
        FieldPlugin,
        name,
        params=gathered(params, keywords),
        references=references,
        uses_graph=uses_graph,
        spaces=tuple(one_of("space", space, SPACES) for space in spaces),
        observations=tuple(one_of("observation", kind, OBSERVATIONS) for kind in observations),
        isotropic=isotropic,
        follows_rows=follows_rows,
        takes_nugget=takes_nugget,
        takes_points=takes_points,
    )


class FieldRule(Choice[FieldPlugin]):
    """A field plugin with its parameters. `build_field` applies it to a layout."""

    @property
    def follows_rows(self) -> bool:
        """Whether the field is meant to depend on the order of the rows, at these parameters."""
        return bool(self._declared(self.plugin.follows_rows))

    def __call__(self, layout: Layout, edges: Ints, lengths: Floats) -> Callable[..., Form]:
        """Prepare the field on these sensors, and return its form for each correlation."""
        require_space(self.plugin, self.plugin.spaces, layout.space)
        graph = (edges, lengths) if self.plugin.uses_graph else ()
        prepared = self._run(self.plugin.function, layout, *graph)
        if not callable(prepared):
            raise PluginError(
                f"{self.plugin} must return a function of the correlation, such as "
                f"`lambda g: gb.Covariance(...)`, not {type(prepared).__name__}"
            )

        def form_of(
            correlation: Correlation, nugget: Floats | None = None, points: Floats | None = None
        ) -> Form:
            keywords = {}
            if self.plugin.takes_nugget:
                keywords["nugget"] = nugget
            if self.plugin.takes_points:
                keywords["points"] = points
            form = call_plugin(self.plugin, prepared, [correlation], keywords)
            try:
                return checked_form(form, layout, edges if graph else None)
            except InputError as error:
                raise PluginError(f"{self.plugin}: {error}") from None

        return form_of


def covariance_on_a_path(rule: FieldRule, layout: Layout, correlation: Correlation) -> Floats:
    """Return the field's covariance without a solver. Its graph joins each row to the next."""
    rows = np.arange(len(layout))
    edges = np.column_stack([rows[:-1], rows[1:]])
    form = rule(layout, edges, layout.distance_matrix().diagonal(1).copy())(correlation)
    if not isinstance(form, EdgeCorrelations):
        return dense_covariance(form)
    covariance = np.eye(len(layout))
    for row in rows:  # correlations multiply along a path
        covariance[row, row + 1 :] = covariance[row + 1 :, row] = form.correlations[row:].cumprod()
    return covariance


def _deviation(rule: FieldRule, reference: Reference) -> Deviation:
    function = reference.correlation or (lambda r: np.exp(-r))
    correlation = Correlation(correlation_plugin(name="the-reference's")(function))
    layout = Layout(reference.given)
    found = covariance_on_a_path(rule.at_spacing(1), layout, correlation)
    # A deviation is located by the pair of points, and not by their coordinates.
    rows = range(len(layout))
    pairs = [[f"({i}, {j})" for j in rows] for i in rows]
    return numeric_deviation(rule, replace(reference, given=pairs), found)


KIND = Kind(
    plugin=FieldPlugin,
    choice=FieldRule,
    plural="fields",
    step=3.5,
    first_use="kl --process poisson --n 300 --field {} --correlation exponential",
    scopes=("spaces", "observations"),
    deviation=_deviation,
)
