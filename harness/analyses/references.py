"""How far a plugin is from the values that were computed without it.

Dense algebra calls the same graph and correlation as the fast solvers, so a fault in either
cancels in that comparison. Only a plugin's own `references` can show it.
"""

from gmrfbench.contracts import Plugin
from gmrfbench.contracts.kind import Deviation
from gmrfbench.contracts.kinds import KINDS


def deviations(plugin: Plugin) -> list[Deviation]:
    """Hold a plugin against each of its references, unless only statistics could."""
    kind = KINDS[plugin.kind]
    if kind.deviation is None:
        return []
    return [kind.deviation(kind.choice(plugin, each.params), each) for each in plugin.references]


def reference_error(plugin: Plugin) -> float | None:
    """Return the worst relative error, or None if there is nothing to hold the plugin against."""
    return max((deviation.error for deviation in deviations(plugin)), default=None)
