"""Fields and graphs that are held against one truth, on identical layouts."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from gmrfbench.contracts.errors import listed
from gmrfbench.results import quantities
from gmrfbench.results.prose import plugin_in_words
from gmrfbench.results.quantities import EFFICIENCY, LOSS, Quantity
from gmrfbench.results.schema import DETECTOR
from gmrfbench.results.views import View, varying
from gmrfbench.results.wording import detector_names

# A deployment keeps these, while its field's strength and its size may be anything.
_OF_A_DEPLOYMENT = ("process", "window", "correlation", "truth", "truth_correlation")


@dataclass(frozen=True, eq=False)
class Contest(View):
    """Its rows run from the best to the worst in `quantity`, and have a `detector` each.

    settings: the number of sizes, strengths and false-alarm probabilities that it stands for.
    """

    quantity: Quantity
    settings: int = 1

    @property
    def caption(self) -> str:
        """What is held fixed, and what the costs are those of."""
        first = self.rows.iloc[[0]]
        text = f"{self.held_fixed} A time includes the {plugin_in_words(first, 'measure')}."
        if (timed := first["timed_n"].item()) > first["n"].item():
            text += f" Times and edges are those of {timed:,.0f} sensors."
        return text

    def frontier(self, cost: str) -> "pd.Series[bool]":
        """Say of each row whether no other is as good, and lower in the column `cost`."""
        ranked = self.rows.sort_values(
            [self.quantity.column, cost], ascending=[self.quantity is LOSS, True]
        )
        return (ranked[cost] == ranked[cost].cummin()).reindex(self.rows.index)


def by_efficiency(frame: pd.DataFrame) -> list[Contest]:
    """Return a contest for each deployment, with the one that has most detectors first.

    It is that of the most sensors, where the detectors differ most. Its rows also have `worst`:
    the least efficiency at any size, strength and false-alarm probability.
    """
    tried = EFFICIENCY.rows(quantities.with_a_truth(frame))
    tried = _named(tried).assign(world=quantities.worlds(tried))
    deployments = defaultdict(list)
    for view in varying(tried, *DETECTOR, keys=[*EFFICIENCY.keys, "world"]):
        deployments[view.first(*_OF_A_DEPLOYMENT)].append(view)
    contests = []
    for views in deployments.values():
        view = max(views, key=lambda v: (*_size(v), -v.rows["efficiency"].mean()))
        settings = [each.rows for each in views if len(each.rows) > 1 or each is view]
        worst = pd.concat(settings).groupby("detector")["efficiency"].min()
        rows = view.rows.assign(worst=view.rows["detector"].map(worst))
        shared = [column for column in view.shared if column != "world"]
        ranked = rows.sort_values(["efficiency", "seconds"], ascending=[False, True])
        contests.append(Contest(shared, ranked, EFFICIENCY, len(settings)))
    return sorted(contests, key=_size, reverse=True)


def by_loss(frame: pd.DataFrame) -> list[Contest]:
    """Return a contest for each process and correlation. The truth is always the full field."""
    rivals = defaultdict(list)
    for view in varying(frame.dropna(subset=[LOSS.column, "seconds"]), *DETECTOR):
        if len(view.rows) > 1:
            rivals[view.first("process", "correlation")].append(view)
    contests = []
    for views in rivals.values():
        view = max(views, key=_size)
        rows = quantities.as_for_the_loss(_named(view.rows))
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
