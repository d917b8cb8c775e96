"""The models that are tracked: which plugins go together, and what each model is asked."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self, cast

import gmrfbench as gb
from gmrfbench.registry import registry

AXES = ("process", "graph", "correlation")
LOSS = "loss"


class Part(NamedTuple):
    """A plugin, by kind and name."""

    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}"

    @property
    def plugin(self) -> "gb.Plugin":
        return registry().get(self.kind, self.name)


# A model that names no field has this one. Older commits have it built in, and not as a plugin.
DEFAULT_FIELD = Part("field", "selection")


class Combination(NamedTuple):
    """Plugins by name, each with its default parameters.

    graph: "" for a field that uses none.
    extra: a field other than the default, a limit, or a plugin of any further kind.
    """

    process: str
    graph: str
    correlation: str
    extra: Part | None = None

    def __str__(self) -> str:
        joining = filter(None, [self.graph, "=".join(self.extra or ())])
        return f"{self.process}/{','.join(joining)}/{self.correlation}"

    @property
    def is_limit(self) -> bool:
        return self.extra is not None and self.extra.kind == "limit"

    @property
    def parts(self) -> list[Part]:
        """Every plugin that its values rest on, but for the measure."""
        names = (self.process, self.graph, self.correlation)
        named = [Part(kind, name) for kind, name in zip(AXES, names, strict=True) if name]
        return [*named, self.extra or DEFAULT_FIELD]

    @classmethod
    def from_json(cls, plain: Sequence[object]) -> Self:
        """Undo `json.dumps`, which writes a tuple as a list."""
        process, graph, correlation, extra = plain
        part = Part(*cast(list[str], extra)) if extra else None
        return cls(str(process), str(graph), str(correlation), part)


class Case(NamedTuple):
    """One tracked number. The loss is the same under any observation, and has "" for it."""

    combination: Combination
    measure: str
    observation: str = ""

    def __str__(self) -> str:
        return "/".join(filter(None, map(str, self)))

    @property
    def parts(self) -> list[Part]:
        """Every plugin that its value rests on."""
        measure = [] if self.measure == LOSS else [Part("measure", self.measure)]
        return self.combination.parts + measure


def loaded(origin: str | None = None) -> list[Part]:
    """Return the plugins that are loaded, or only those that one package or file supplies."""
    entries = [entry for entry in registry().entries() if origin in (None, entry.origin)]
    return sorted({Part(entry.plugin.kind, entry.plugin.name) for entry in entries})


def names(kind: str, origin: str | None = None) -> list[str]:
    """Return the names of one kind among the plugins in `loaded`."""
    return [part.name for part in loaded(origin) if part.kind == kind]


def every_combination(pool: Iterable[Part]) -> list[Combination]:
    """Return all combinations of these plugins, whether or not they make sense."""
    parts = sorted(pool)
    processes, graphs, correlations = (
        [part.name for part in parts if part.kind == kind] for kind in AXES
    )
    found = [Combination(*each) for each in itertools.product(processes, graphs, correlations)]
    for extra in parts:
        if extra.kind not in (*AXES, "measure") and extra != DEFAULT_FIELD:
            covered = _covered(extra, processes, graphs)
            found += [Combination(*pair, name, extra) for pair in covered for name in correlations]
    return found


def cases(combination: Combination, measures: Iterable[str]) -> list[Case]:
    """Return what a combination is asked: these measures, and the loss if it is among them."""
    found = []
    for name in measures:
        if name != LOSS:
            observations = cast("gb.MeasurePlugin", Part("measure", name).plugin).observations
            found += [Case(combination, name, observation) for observation in observations]
        elif not combination.is_limit:
            found.append(Case(combination, LOSS))
    return found


def cases_with(subjects: Iterable[Part], pool: Iterable[Part]) -> list[Case]:
    """Return the cases that the plugins of a pool make up, and that have a subject in them."""
    wanted, parts = set(subjects), sorted(pool)
    measures = [*(part.name for part in parts if part.kind == "measure"), LOSS]
    every = (case for each in every_combination(parts) for case in cases(each, measures))
    return [case for case in every if wanted.intersection(case.parts)]


def by_combination(every: Iterable[Case]) -> dict[Combination, list[Case]]:
    """Group cases, so that those of one combination can share its field."""
    groups: dict[Combination, list[Case]] = {}
    for case in every:
        groups.setdefault(case.combination, []).append(case)
    return groups


def _covered(extra: Part, processes: list[str], graphs: list[str]) -> list[tuple[str, str]]:
    """Return the pairs of a process and a graph that a plugin goes with."""
    if extra.kind == "limit":
        limit = cast("gb.LimitPlugin", extra.plugin)
        processes = [name for name in processes if name in limit.processes]
        graphs = [name for name in graphs if name in limit.graphs]
    elif not getattr(extra.plugin, "uses_graph", True):
        graphs = [""]
    return list(itertools.product(processes, graphs))
