"""Which field or graph to use, and what it costs in sensors."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from gmrfbench.analyses.truth import extra_sensors
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.results.contests import Contest, is_weak, tally
from gmrfbench.results.prose import heading, setting, span
from gmrfbench.results.quantities import EFFICIENCY
from gmrfbench.results.wording import case_name, differing_columns, duration, shared_columns

_NEARLY = 1 / 1.02  # of another's efficiency: 2% more sensors
_AS_FAST = 1.3  # a ratio of times below it may be noise
_MUCH_FASTER = 2


@dataclass(frozen=True)
class _Detector:
    name: str
    efficiency: float  # at worst
    seconds: float
    is_graph: bool
    knows_the_truth: bool

    def __str__(self) -> str:
        return f"`{self.name}`"

    @property
    def cost(self) -> str:
        return f"needs {extra_sensors(self.efficiency)} the best detector"


def recommend(contests: list[Contest]) -> Iterator[str]:
    """Yield the recommendation for the first contest, where it holds, and how the others agree."""
    first = contests[0]
    if is_weak(first):
        yield (
            "No detector is recommended: the field is so weak that even the best one nearly "
            "guesses, and an efficiency then says nothing of sensors. Add sensors or a higher SNR."
        )
    elif len(first.rows) == 1 and len(contests) > 1:
        yield _unranked([contest for contest in contests if not is_weak(contest)])
    else:
        yield _recommendation(_detectors(first))
        yield _scope(first, contests)
    rivalled = [contest for contest in contests if len(contest.rows) > 1 and not is_weak(contest)]
    if len(rivalled) > 1:
        chosen = tally(rivalled, [_choice(_detectors(contest)).name for contest in rivalled])
        rows = pd.concat(contest.rows for contest in rivalled)
        further = differing_columns(rows, ["background", "noise_scale"])
        parts = ", ".join(["process", "correlation", *map(heading, further)])
        yield (
            f"The study has {len(rivalled)} combinations of {parts} and truth. "
            f"The choice is {chosen}."
        )


def _unranked(contests: list[Contest]) -> str:
    """Each has one detector."""
    rows = pd.concat(contest.rows for contest in contests).sort_values("efficiency")
    worst = rows.iloc[0].to_dict()
    name = case_name(worst, differing_columns(rows, EFFICIENCY.keys)) or worst["detector"]
    text = (
        "No two graphs or fields share a truth and a correlation, so none is recommended. The "
        f"costliest case needs {extra_sensors(worst['efficiency'])} the best detector ({name})."
    )
    if rows["detector"].nunique() > 1:
        text += ' To rank them, give all one truth, such as `truth = "full"`.'
    return text


def _recommendation(detectors: list[_Detector]) -> str:
    choice = _choice(detectors)
    rivals = [each for each in detectors if each is not choice]
    if not rivals:
        return f"{choice} {choice.cost}."
    sentences = [_lead(choice, rivals)]
    graphs = [each for each in rivals if each.is_graph]
    cheaper = _cheaper(choice, rivals)
    if graphs and not choice.is_graph:
        best = max(graphs, key=lambda each: each.efficiency)
        sentences.append(f"The best graph is {best}, which {best.cost}.")
    for opening, each in zip(("For more speed,", "Faster still,"), cheaper, strict=False):
        sentences.append(f"{opening} {each} {each.cost}, and {_speed(each, choice)}.")
    return " ".join(sentences)


def _scope(contest: Contest, contests: list[Contest]) -> str:
    rows = pd.concat(view.rows for view in contest.settings)
    fixed, varied = shared_columns(rows, contest.shared), differing_columns(rows, contest.shared)
    if len(contest.rows) > 1 and rows["graph"].nunique() == 1:  # as when it is the truth's
        fixed.append("graph")
    lacking = [
        words
        for column, words in (("background", "no background"), ("noise_scale", "equal noise"))
        if not any(contest.first(column)) and any(any(each.first(column)) for each in contests)
    ]
    text = f"That holds for: {'; '.join([setting(contest.rows, fixed), *lacking])}."
    if varied:
        spans = " and ".join(span(rows, column) for column in varied)
        text += f" Each cost in sensors is the worst over {spans}."
    if "n" in varied:
        text += f" Times are for {contest.rows['n'].iloc[0]:,.0f} sensors."
    ran = rows["detector"].value_counts()
    if partial := [name for name in contest.rows["detector"] if ran[name] < len(contest.settings)]:
        text += f" Only some of these settings have {listed(f'`{name}`' for name in partial)}."
    return text


def _detectors(contest: Contest) -> list[_Detector]:
    return [
        _Detector(
            row["detector"],
            row["worst"],
            row["seconds"],
            is_graph=row["field"] == SELECTION,
            knows_the_truth=row["field"] == row["truth"] and row["worst"] == 1,
        )
        for row in contest.rows.to_dict("records")
    ]


def _choice(detectors: list[_Detector]) -> _Detector:
    """Return the fastest approximation that is nearly as efficient as any other."""
    approximations = [each for each in detectors if not each.knows_the_truth] or detectors
    enough = _NEARLY * max(each.efficiency for each in approximations)
    good = [each for each in approximations if each.efficiency >= enough]
    return min(good, key=lambda each: each.seconds)


def _lead(choice: _Detector, rivals: list[_Detector]) -> str:
    better = [each for each in rivals if each.efficiency > choice.efficiency]
    if not better:
        return f"Use {choice}, the most efficient: it {choice.cost}."
    best = max(better, key=lambda each: (each.efficiency, each.knows_the_truth))
    if best.knows_the_truth and best.seconds < choice.seconds:
        return (
            f"At this size use the true field, {best}, which takes only {duration(best.seconds)}. "
            f"Where it is too slow, use {choice}: it {choice.cost}."
        )
    return f"Use {choice}: it {choice.cost}, and {_speed(choice, best)}."


def _cheaper(choice: _Detector, rivals: list[_Detector]) -> list[_Detector]:
    """Each next one is less efficient, and much faster. The fastest are kept."""
    chain = [choice]
    for each in sorted(rivals, key=lambda each: -each.efficiency):
        if each.efficiency < choice.efficiency and _MUCH_FASTER * each.seconds < chain[-1].seconds:
            chain.append(each)
    return chain[1:][-2:]


def _speed(detector: _Detector, other: _Detector) -> str:
    ratio = other.seconds / detector.seconds
    if ratio >= _AS_FAST:
        return f"is {_times(ratio)} faster than {other}"
    if ratio <= 1 / _AS_FAST:
        return f"takes {_times(1 / ratio)} as long as {other}"
    return f"is about as fast as {other}"


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g} times"
