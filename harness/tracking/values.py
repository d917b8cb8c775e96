"""The value, error and time of the cases of one combination."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, NamedTuple, cast

import numpy as np

import gmrfbench as gb
from gmrfbench.analyses.references import reference_error
from gmrfbench.contracts import Observation
from gmrfbench.registry import choose_graph, choose_measure, choose_process

from .combinations import DEFAULT_FIELD, LOSS, Case, Combination, Part

# A change to these, or to how a layout is drawn, moves every value in every user's baseline.
CHECKED_N = 49  # small enough for dense algebra
_VARIANCE_RATIO = 1.5
_SNR_DB = 10

TIMED_N = 1000
_TIMED_FIELD_N = 100  # a field may be cubic, or have many unknowns for each sensor

OBSERVATIONS: dict[str, dict[str, Any]] = {
    "direct": {"variance_ratio": _VARIANCE_RATIO},
    "hidden": {"snr_db": _SNR_DB},
}
_RATIOS = {"direct": _VARIANCE_RATIO, "hidden": 10 ** (_SNR_DB / 10)}

# Below these sizes, in nats, a difference counts as absolute. The loss is a difference of log
# determinants, so its rounding stays as large as theirs even where it is 0.
_SMALL_VALUE = 1e-6
_SMALL_LOSS = 1e-2


class Outcome(NamedTuple):
    """A value and the worst of its relative errors; or if there is none, the cause.

    is_off_reference: whether that error is a plugin's against its own reference values.
    """

    value: float = math.nan
    error: float = 0.0
    failure: str = ""
    is_off_reference: bool = False


def draw(process: str, n: int, window: Any = "square") -> "gb.Layout":
    """Return the same layout each time."""
    return choose_process(process).settled().draw(n, window, np.random.default_rng(0))


def evaluate(cases: Sequence[Case]) -> dict[Case, Outcome]:
    """Hold each case of one combination against dense algebra and its plugins' references.

    A case that makes no sense is left out.
    """
    model, outcomes = _Model(cases[0].combination, CHECKED_N), {}
    for case in cases:
        try:
            value = model.value(case)
            error = own = max(_reference_error(p.plugin) or 0.0 for p in _checked_parts(case))
            if not case.combination.is_limit:
                with suppress(gb.Unsupported):  # too large for dense algebra, yet still a value
                    error = max(own, relative_gap(case, value, model.value(case, "dense")))
            outcomes[case] = Outcome(value, error, is_off_reference=0 < own == error)
        except (gb.Unsupported, gb.NoClosedForm):
            continue
        except (Exception, SystemExit) as fault:  # a plugin's fault must not hide the others
            outcomes[case] = Outcome(failure=failure_of(fault))
    return outcomes


def seconds(cases: Sequence[Case]) -> dict[Case, float]:
    """Return the processor time from nothing to each value of one combination.

    A case that makes no sense on this many sensors is left out.
    """
    combination = cases[0].combination
    n = TIMED_N if combination.extra is None else _TIMED_FIELD_N
    times: dict[Case, float] = {}
    for observation in {case.observation for case in cases}:
        with suppress(gb.Unsupported):
            model, start = _Model(combination, n), time.process_time()
            model.spectrum(observation, None)
            shared = time.process_time() - start
            for case in cases:
                if case.observation == observation:
                    start = time.process_time()
                    model.value(case)
                    times[case] = shared + time.process_time() - start
    return times


def has_references(case: Case) -> bool:
    """Whether anything independent of the plugins stands behind a case's error."""
    return all(part.plugin.references for part in _checked_parts(case))


def relative_gap(case: Case, value: float, reference: float) -> float:
    """Return the relative difference of two values of a case. Near 0 it is absolute."""
    if not (math.isfinite(value) and math.isfinite(reference)):
        return 0.0 if value == reference else math.inf
    small = _SMALL_LOSS if case.measure == LOSS else _SMALL_VALUE
    return abs(value - reference) / max(abs(reference), small)


def failure_of(error: BaseException) -> str:
    """Return an error as one line. The first release has no `contracts.errors.cause_of`."""
    text = str(error) if isinstance(error, gb.GmrfError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split()) or type(error).__name__


_reference_error = cache(reference_error)


def _checked_parts(case: Case) -> list[Part]:
    """Only statistics could hold a process against its references."""
    return [part for part in case.parts if part.kind != "process" and part != DEFAULT_FIELD]


class _Model:
    """A combination on n sensors. Its cases share the layout, the graph and the fields."""

    def __init__(self, combination: Combination, n: int) -> None:
        self._combination, self._n = combination, n
        self._spectra: dict[tuple[str, str | None], gb.Spectrum] = {}
        # An older commit has no such keywords, and is never asked for their plugins.
        self._extra: dict[str, Any] = dict([combination.extra]) if combination.extra else {}

    def value(self, case: Case, solver: str | None = None) -> float:
        if case.measure == LOSS:
            return gb.measure(LOSS, **self._keywords, solver=solver).value
        return choose_measure(case.measure)(self.spectrum(case.observation, solver))

    def spectrum(self, observation: str, solver: str | None) -> "gb.Spectrum":
        if (observation, solver) not in self._spectra:
            self._spectra[observation, solver] = self._new_spectrum(observation, solver)
        return self._spectra[observation, solver]

    def _new_spectrum(self, observation: str, solver: str | None) -> "gb.Spectrum":
        if self._combination.is_limit:
            return _limit_spectrum(self._combination, observation)
        seen = OBSERVATIONS[observation]
        if self._has_further_kind:
            return _spectrum_of(self._keywords | seen, solver)
        sensors: Any = self._graph if self._combination.graph else self._layout
        correlation = self._combination.correlation
        return gb.build_field(sensors, correlation, solver=solver, **seen, **self._extra).spectrum

    @property
    def _has_further_kind(self) -> bool:
        """A plugin of a further kind may act at any step, so it is given the whole model."""
        return bool(self._extra.keys() - {"field"})

    @cached_property
    def _layout(self) -> "gb.Layout":
        return draw(self._combination.process, self._n)

    @cached_property
    def _graph(self) -> "gb.Graph":
        return gb.build_graph(self._combination.graph, self._layout)

    @property
    def _keywords(self) -> dict[str, Any]:
        process, graph, correlation, _ = self._combination
        keywords = {"correlation": correlation, **self._extra}
        if self._has_further_kind:
            drawn = {"process": process, "n": self._n, "window": "square", "replicates": 1}
            return keywords | drawn | {"graph": graph}
        if graph:
            keywords["graph"] = self._graph.edges
        return keywords | {"points": self._layout}


def _spectrum_of(keywords: dict[str, Any], solver: str | None) -> "gb.Spectrum":
    """Return the spectrum that `gb.measure` shows to a measure."""
    shown: list[gb.Spectrum] = []

    def keep(spectrum: "gb.Spectrum") -> float:
        shown.append(spectrum)
        return 0.0

    gb.measure(gb.measure_plugin()(keep), **keywords, solver=solver)
    return shown[-1]


def _limit_spectrum(combination: Combination, observation: Any) -> "gb.Spectrum":
    """Ask the limit itself: `gb.measure` would refuse if another package claimed the model too."""
    assert combination.extra is not None
    process = choose_process(combination.process).settled()
    spacing = process.density**-0.5
    model = gb.Model(
        process,
        choose_graph(combination.graph).at_spacing(spacing),
        gb.correlation(combination.correlation).at_spacing(spacing),
        Observation(observation, _RATIOS[observation]),
    )
    spectrum = cast("gb.LimitPlugin", combination.extra.plugin).spectrum(model)
    if spectrum is None:
        raise gb.Unsupported(f"{combination.extra} does not cover this model")
    return spectrum
