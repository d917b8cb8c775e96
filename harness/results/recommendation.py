"""Which field or graph to use, and what it costs in sensors."""

from collections.abc import Iterator
from dataclasses import dataclass

from gmrfbench.analyses.truth import extra_sensors
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.results.contests import Contest, tally
from gmrfbench.results.prose import setting
from gmrfbench.results.wording import duration

GOOD_ENOUGH = 1 / 1.02  # the efficiency that needs 2% more sensors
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
    yield _recommendation(_detectors(contests[0]))
    yield _scope(contests[0])
    rivalled = [contest for contest in contests if len(contest.rows) > 1]
    if len(rivalled) > 1:
        chosen = tally(rivalled, [_choice(_detectors(contest)).name for contest in rivalled])
        yield f"Over {len(rivalled)} processes, correlations and truths, the choice is {chosen}."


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


def _scope(contest: Contest) -> str:
    text = f"That holds for: {setting(contest.rows, contest.shared)}."
    if contest.settings > 1:
        text += " Each cost in sensors is the worst over the study's sizes and strengths."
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
    """Return the fastest approximation that is good enough, or else the most efficient."""
    approximations = [each for each in detectors if not each.knows_the_truth] or detectors
    if good := [each for each in approximations if each.efficiency >= GOOD_ENOUGH]:
        return min(good, key=lambda each: each.seconds)
    return max(approximations, key=lambda each: each.efficiency)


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
