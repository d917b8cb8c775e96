"""The watch behind `monitor`, on arrays, so that many trials can go on from one state."""

import numpy as np

import gmrfbench as gb
from gmrfbench.readings.watching import learning
from gmrfbench.readings.watching.settings import Settings
from gmrfbench.readings.watching.watch import Watch


def learn(points, values, run_length, log=False):
    settings = Settings(
        run_length=run_length,
        log=log,
        correlation=gb.correlation("exponential"),
        silent_after=None,
        seed=0,
    )
    return learning.learn(gb.Layout(points), values, np.ones(len(values), int), settings)


def alarms(learnt, values, state=None):
    """Yield the step, the kind and the stations of each alarm that sounds, once for each."""
    watch, seen = Watch(learnt.usual, state or learnt.state), set()
    for step, readings in enumerate(values[:, learnt.watched]):
        for event in watch.step(readings, 1).events:
            if event.number not in seen:
                seen.add(event.number)
                yield step, event.kind, set(learnt.watched[event.stations].tolist())


def states_and_count(learnt, values, steps):
    """Return the watch's state before each of some steps, and the number of all its alarms."""
    watch, states = Watch(learnt.usual, learnt.state), {}
    for step, readings in enumerate(values[:, learnt.watched]):
        if step in steps:
            states[step] = watch.state
        watch.step(readings, 1)
    return states, watch.state.alarms
