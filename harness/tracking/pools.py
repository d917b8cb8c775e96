"""The plugins that one package's or file's are combined with."""

from typing import cast

import gmrfbench as gb
from gmrfbench.contracts.hooks import PROJECT

from .combinations import DEFAULT_FIELD, Part, loaded


def pool(origin: str) -> set[Part]:
    """Return its own plugins, the built-ins, and those that its limits name.

    No other package has a part in them, so installing one changes no verdict.
    """
    own, wanted = loaded(origin), set()
    for part in own:
        if part.kind == "limit":
            limit = cast("gb.LimitPlugin", part.plugin)
            wanted |= {Part("process", name) for name in limit.processes}
            wanted |= {Part("graph", name) for name in limit.graphs}
    return {*own, *loaded(PROJECT), DEFAULT_FIELD, *wanted.intersection(loaded())}
