"""Fields and graphs that are held against one truth, on identical layouts."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from gmrfbench.analyses.truth import is_too_weak
from gmrfbench.contracts.errors import listed
from gmrfbench.results import quantities
from gmrfbench.results.prose import energy_in_words, plugin_in_words
from gmrfbench.results.quantities import EFFICIENCY, LOSS, Quantity
from gmrfbench.results.schema import DETECTOR
from gmrfbench.results.views import View, varying
from gmrfbench.results.wording import detector_names

# A deployment keeps these, while its field's strength and its size may be anything.
_OF_A_DEPLOYMENT = (
    "process", "window", "correlation", "anisotropy", "background", "noise_scale", "truth",
    "truth_correlation",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Contest(View):
    """Its rows run from the best to the worst in `quantity`, and have a `detector` each.

    settings: the sizes, strengths and false-alarm probabilities that it stands for.
    """

    quantity: Quantity
    settings: tuple[View, ...] = ()

    @property
    def caption(self) -> str:
        """What is held fixed, and what the costs are those of."""
        measure = plugin_in_words(self.rows.iloc[[0]], "measure")
        return f"{self.held_fixed} A time includes the {measure}.{self.timed_apart}{self._fused}"

    @property
    def has_energies(self) -> bool:
        """Whether any of its detectors has a graph to be fused on, and its study says the cost."""
        return bool(self.rows["fusion_energy"].notna().any())

    @property
    def _fused(self) -> str:
        if not self.has_energies:
            return ""
        lacking = ", and needs a graph" if self.rows["fusion_energy"].isna().any() else ""
        return f" {energy_in_words(self.rows)}{lacking}."

    @property
    def timed_apart(self) -> str:
        """A further sentence, if the loss is that of fewer sensors than the costs."""
        timed, n = self.first("timed_n", "n")
        if timed == math.inf:
            return " Times and edges are those of the layouts that stand in for the limit."
        return f" Times and edges are those of {timed:,.0f} sensors." if timed > n else ""

    def frontier(self, cost: str) -> "pd.Series[bool]":
        """Say of each row whether no other is as good, and lower in the column `cost`."""
        ranked = self.rows.sort_values(
            [self.quantity.column, cost], ascending=[self.quantity is LOSS, True]
        )
        return (ranked[cost] == ranked[cost].cummin()).reindex(self.rows.index)


def by_efficiency(frame: pd.DataFrame) -> list[Contest]:
    """Return a contest for each deployment, with the one that has most detectors first.

    It is that of the most sensors, where the detectors differ most.
    """
    tried = _named(EFFICIENCY.rows(quantities.with_a_truth(frame)))
    weak = list(map(is_too_weak, tried["log10_miss_best"], tried["false_alarm"]))
    tried = tried.assign(world=quantities.worlds(tried), is_too_weak=weak)
    deployments = defaultdict(list)
    for view in varying(tried, *DETECTOR, keys=[*EFFICIENCY.keys, "world"]):
        graphs = view.rows["graph"].unique()  # a truth that uses a graph leaves only that one
        own = graphs[0] if len(graphs) == 1 else None
        deployments[*view.first(*_OF_A_DEPLOYMENT), own].append(view)
    contests = map(_at_its_worst, deployments.values())
    return sorted(contests, key=_merit, reverse=True)


def _at_its_worst(views: list[View]) -> Contest:
    """Its rows also have `worst`: the least efficiency in any setting that tells it."""
    view = max(views, key=lambda v: (*_merit(v), -v.rows["efficiency"].mean()))
    settings = [v for v in views if v is view or (len(v.rows) > 1 and not is_weak(v))]
    worst = pd.concat(each.rows for each in settings).groupby("detector")["efficiency"].min()
    rows = view.rows.assign(worst=view.rows["detector"].map(worst))
    shared = [column for column in view.shared if column != "world"]
    ranked = rows.sort_values(["efficiency", "seconds"], ascending=[False, True])
    return Contest(shared, ranked, EFFICIENCY, tuple(settings))


def is_weak(view: View) -> bool:
    """Whether its efficiencies say nothing of sensors."""
    return bool(view.rows["is_too_weak"].any())


def _merit(view: View) -> tuple[bool, bool, int, float]:
    return len(view.rows) > 1, not is_weak(view), *_size(view)


def by_loss(frame: pd.DataFrame) -> list[Contest]:
    """Return a contest for each process and correlation. The truth is always the full field."""
    rivals = defaultdict(list)
    for view in varying(_named(frame.dropna(subset=[LOSS.column, "seconds"])), *DETECTOR):
        if len(rows := view.rows.drop_duplicates("detector")) > 1:
            rivals[view.first("process", "correlation", "anisotropy")].append(
                View(view.shared, rows)
            )
    contests = []
    for views in rivals.values():
        view = max(views, key=_size)
        rows = quantities.as_for_the_loss(view.rows)
        shared = [column for column in view.shared if column in LOSS.keys]
        contests.append(Contest(shared, rows.sort_values([LOSS.column, "seconds"]), LOSS))
    return contests


def tally(contests: list[Contest], winners: list[str]) -> str:
    """Say how often each detector won, and of how many if it was not in every contest."""
    entered = Counter(name for contest in contests for name in contest.rows["detector"])
    phrases = []
    for name, wins in Counter(winners).most_common():
        chances = f" (it ran in {entered[name]})" if entered[name] < len(contests) else ""
        phrases.append(f"`{name}` in {wins}{chances}")
    return listed(phrases, 4)


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(detector=detector_names(rows), timed_n=rows["n"])


def _size(view: View) -> tuple[int, float]:
    return len(view.rows), view.rows["nodes"].iloc[0]
