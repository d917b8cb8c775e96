"""The page of a watch."""

from __future__ import annotations

from dataclasses import dataclass

from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.notes import WARNING
from gmrfbench.plots.pages import render_page
from gmrfbench.plots.style import new_figure
from gmrfbench.readings import summary
from gmrfbench.readings.monitoring import maps, words
from gmrfbench.readings.monitoring.figure import SIZE, draw_statistic
from gmrfbench.readings.monitoring.result import Alarm, Monitoring

MOST_ALARMS = 1000
MOST_DOTS = 200_000  # coloured ones in all maps together, at ten bytes each

_CLOSE_UP = 250  # steps


@dataclass(frozen=True)
class Entry:
    """An alarm on the page. Its number counts from 1, as the rows of alarms.csv do."""

    number: int
    alarm: Alarm
    map: maps.Map


def monitor_page(found: Monitoring) -> str:
    """Return the page: the statistic, the alarms with their maps, and what was learnt."""
    history = found._history
    chart = maps.Chart(history.lesson.layout)
    latest = list(reversed(range(len(found.alarms))))[:MOST_ALARMS]
    # Where not all can have colours, a field needs them more than a single station does.
    by_need = sorted(latest, key=lambda at: found.alarms[at].kind != "field")
    plain = set(by_need[MOST_DOTS // len(history.lesson.watched) :])
    entries = [
        Entry(
            number=at + 1,
            alarm=found.alarms[at],
            map=chart.map(history.maps[at], history.alarms[at].stations, is_plain=at in plain),
        )
        for at in latest
    ]
    with new_figure(*SIZE) as figure:
        draw_statistic(figure.subplots(), found)
    close_up = None
    if len(history.times) > 4 * _CLOSE_UP:
        with new_figure(*SIZE) as close_up:
            draw_statistic(close_up.subplots(), found, len(history.times) - _CLOSE_UP)
    return render_page(
        __package__,
        "monitor.html",
        found=found,
        words=words,
        listed=listed,
        maps=maps,
        figure=figure,
        close_up=close_up,
        entries=entries,
        still_on=[entry for entry in entries if words.is_on(found, entry.alarm)],
        network=chart.network,
        dot=chart.dot,
        stations=found.stations.itertuples(),
        warnings=summary.warnings(found),
        notes=[note for note in found.notes if not note.startswith(WARNING)],
    )
