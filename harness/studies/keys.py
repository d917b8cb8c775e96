"""The keys under which a study's results are stored, so that none outlives what it depends on."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from gmrfbench.contracts import Layout, LimitPlugin
from gmrfbench.execution.fingerprint import Fingerprints, digest
from gmrfbench.registry import registry
from gmrfbench.results.schema import provenance
from gmrfbench.studies.case import Case
from gmrfbench.studies.data_cases import DataCase
from gmrfbench.studies.data_sets import DataSet
from gmrfbench.studies.drawings import Drawing


class Keys:
    """For one run: its plugin files, and its own layout if it has one."""

    def __init__(self, sources: Mapping[Path, bytes], layout: Layout | None) -> None:
        sensors = None if layout is None else _digest_of(layout)
        self._prints = Fingerprints(sources, digest(provenance()["versions"], sensors))
        self._of_data = cache(_digest_of_data)

    def of_case(self, case: Case | DataCase) -> str:
        """Return the key of a case's row, which a limit for its graph may enter too."""
        if isinstance(case, DataCase):
            return self._prints.of((case.columns(), self._of_data(case.data)), case.plugins)
        graph = case.scenario.graph
        limits = [
            entry.plugin
            for entry in registry().entries(LimitPlugin.kind)
            if isinstance(entry.plugin, LimitPlugin)
            and graph is not None
            and graph.name in entry.plugin.graphs
        ]
        scale = case.scenario.noise_scale
        noise = None if scale is None else digest(scale.tobytes())
        settings = case.columns(), case.replicates, noise, case.radio.E0, case.radio.nu
        return self._prints.of(settings, [*case.plugins, *limits])

    def of_drawing(self, drawing: Drawing) -> str:
        """Return the key of a graph or a correlation, as it is drawn for these sensors."""
        process, choice = drawing.scenario.process, drawing.choice
        if process is None:
            return self._prints.of((choice.plugin.kind, choice.label), [choice.plugin])
        where = (choice.plugin.kind, choice.label, process.label, drawing.scenario.seed)
        return self._prints.of(where, [choice.plugin, process.plugin])


def _digest_of_data(data: DataSet) -> str:
    """Hash what was read, so that neither the file nor the way of reading it can change unseen."""
    survey = data.survey
    arrays = (survey.values, survey.noise_scale, *survey.covariates.values())
    contents = (None if array is None else array.tobytes() for array in arrays)
    return digest(_digest_of(survey.layout), data.noise_variance, *contents)


def _digest_of(layout: Layout) -> str:
    arrays = (layout.points, layout.lattice, layout.rows)
    contents = (None if array is None else array.tobytes() for array in arrays)
    return digest(layout.space, layout.period, *contents)
