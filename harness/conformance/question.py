"""One check of one plugin, at its default parameters and at others within the bounds."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

import numpy as np

from gmrfbench.conformance.common import NotApplicable, Suite
from gmrfbench.contracts import Choice, GmrfError, InputError, Param, Plugin, WordParam
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.kernels.runtime.threads import serial_blas

Status = Literal["passed", "failed", "skipped"]
Verdict = tuple[Status, str]

_REFERENCES = "references"
_MODERATE = 1e3  # a bound beyond this, or below its inverse, only keeps doubles from overflow


@dataclass(frozen=True)
class Question:
    """Whether a plugin passes the check of this name."""

    choice: Choice[Plugin]
    check: str

    def answer(self, before_trial: Callable[[], None] = lambda: None) -> Verdict:
        """Run the check in this process."""
        plugin = self.choice.plugin
        suite = _suite(plugin)
        with np.errstate(all="ignore"), serial_blas():
            if self.check == _REFERENCES:
                return _verdict(lambda _: suite.references(plugin), [Choice(plugin)], before_trial)
            trials = [KINDS[plugin.kind].choice(plugin, given) for given in _trials(self.choice)]
            return _verdict(suite.checks[self.check], trials, before_trial)


def check_names(plugin: Plugin) -> list[str]:
    """Return the checks of a plugin's kind, in order."""
    names = list(_suite(plugin).checks)
    return [*names, _REFERENCES] if KINDS[plugin.kind].has_references else names


def _suite(plugin: Plugin) -> Suite:
    suite: Suite = import_module(f"{__package__}.{KINDS[plugin.kind].plural}").SUITE
    return suite


def _verdict(
    check: Callable[[Any], str | None],
    trials: Sequence[Choice[Any]],
    before_trial: Callable[[], None],
) -> Verdict:
    """Fail at the first counter-example. Only the first trial's parameters may not be refused."""
    passed, reason = False, ""
    for trial in trials:
        before_trial()
        try:
            fault = check(trial)
        except NotApplicable as why:
            reason = reason or str(why)
            continue
        except GmrfError as error:
            if isinstance(error, InputError) and trial is not trials[0]:
                continue
            fault = str(error)
        except (Exception, SystemExit) as error:  # a limit's spectrum is the plugin's code too
            fault = f"{type(error).__name__}: {error}"
        if fault:
            unnamed = trial.params and trial.resolved not in fault and len(trials) > 1
            return "failed", f"with {trial.resolved}, {fault}" if unnamed else fault
        passed = True
    return ("passed", "") if passed else ("skipped", reason)


def _trials(choice: Choice[Plugin]) -> list[dict[str, float | str]]:
    if choice.given:
        return [dict(choice.given)]
    params = choice.plugin.params.items()
    return [{}, *({key: value} for key, param in params for value in _other_values(param))]


def _other_values(param: Param | WordParam) -> Sequence[float | str]:
    """Return a value on each side of the default, and the bounds that are allowed values."""
    if isinstance(param, WordParam):
        return [word for word in param.words if word != param.default]
    default, (low, high) = param.default, param.bounds
    step = abs(default) or 1
    near = [max(default - step / 2, (low + default) / 2), min(default + step, (default + high) / 2)]
    ends = [end for end in (low, high) if end == 0 or 1 / _MODERATE <= abs(end) <= _MODERATE]
    values = []
    for value in (*near, *ends):
        with suppress(InputError):
            values.append(param.check("", math.ceil(value) if param.integer else value))
    return [value for value in dict.fromkeys(values) if value != default]
