"""Runs a kind's checks on a plugin, at its default parameters and at others within the bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, ClassVar, Literal

import numpy as np

from gmrfbench.conformance.common import NotApplicable, Suite
from gmrfbench.contracts import (
    Choice,
    GmrfError,
    InputError,
    Param,
    Plugin,
    WordParam,
)
from gmrfbench.contracts.errors import unknown
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.contracts.plugin import checked_params
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.registry import Selector, parse, registry

Status = Literal["passed", "failed", "skipped"]
Verdict = tuple[Status, str]

# Once one of these fails, the later checks could only repeat it.
_FOUNDATIONS = ("shape and bounds", "determinism")
_MODERATE = 1e3  # a bound beyond this, or below its inverse, only keeps doubles from overflow


@dataclass(frozen=True)
class Check:
    """One check of one plugin.

    Attributes:
        kind: The plugin's kind, or "package" for a package that did not load.
        plugin: The plugin's selector.
        check: What was checked, such as "row order".
        status: "passed", "failed" or "skipped".
        detail: A failure's counter-example, or the reason for a skip.
    """

    JSON_KEYS: ClassVar = ("kind", "plugin", "check", "status", "detail")

    kind: str
    plugin: str
    check: str
    status: Status
    detail: str = ""


def check_plugins(*plugins: Selector) -> list[Check]:
    """Run the conformance suite. A failure is a result, and raises nothing.

    Args:
        *plugins: Selectors or plugins; with none, all that are registered. A selector with
            parameters, such as "rational:p=1.5", is checked at those alone.

    Returns:
        Every check of every plugin, in order.
    """
    return [check for checks in checks_by_plugin(plugins) for check in checks]


def checks_by_plugin(selectors: Sequence[Selector]) -> Iterator[list[Check]]:
    """Yield each plugin's checks as soon as they are done."""
    chosen = [choice for selector in selectors for choice in _matching(selector)]
    if not selectors:
        chosen = [Choice(entry.plugin) for entry in registry().entries()]
        for package, cause in registry().broken.items():
            yield [Check("package", package, "loads", "failed", cause)]
    for choice in chosen:
        with np.errstate(all="ignore"), serial_blas():
            verdicts = dict(_verdicts(choice))
        yield [Check(choice.plugin.kind, choice.label, name, *v) for name, v in verdicts.items()]


def _matching(selector: Selector) -> list[Choice[Plugin]]:
    if isinstance(selector, Plugin | Choice):
        return [Choice(selector) if isinstance(selector, Plugin) else selector]
    if not isinstance(selector, str):
        raise InputError(f"{selector!r} is no plugin; decorate it with @gb.*_plugin() first")
    name, given = parse(selector)
    found = [entry for entry in registry().entries() if entry.plugin.name == name]
    if not found:
        raise unknown("plugin", name, {entry.plugin.name for entry in registry().entries()})
    # A user's graph named "full" is meant, and not the later built-in field.
    found = [entry for entry in found if not entry.gives_way] or found
    return [Choice(entry.plugin, checked_params(entry.plugin, given)) for entry in found]


def _verdicts(choice: Choice[Plugin]) -> Iterator[tuple[str, Verdict]]:
    plugin = choice.plugin
    kind = KINDS[plugin.kind]
    suite: Suite = import_module(f"{__package__}.{kind.plural}").SUITE
    trials = [kind.choice(plugin, given) for given in _trials(choice)]
    if plugin in (entry.plugin for entry in registry().entries()):
        yield "unique name", _verdict(_unique, [choice])
    runs = {name: partial(_verdict, check, trials) for name, check in suite.checks.items()}
    if kind.has_references:
        runs["references"] = partial(_verdict, lambda _: suite.references(plugin), [Choice(plugin)])
    blocked: Verdict | None = None
    for name, run in runs.items():
        verdict = blocked or run()
        yield name, verdict
        if verdict[0] == "failed" and name in _FOUNDATIONS:
            blocked = "skipped", f"{name} failed"


def _unique(choice: Choice[Plugin]) -> None:
    registry().get(choice.plugin.kind, choice.name)


def _verdict(check: Callable[[Any], str | None], trials: Sequence[Choice[Any]]) -> Verdict:
    """Fail at the first counter-example. Only the first trial's parameters may not be refused."""
    passed, reason = False, ""
    for trial in trials:
        try:
            fault = check(trial)
        except NotApplicable as why:
            reason = reason or str(why)
            continue
        except GmrfError as error:
            if isinstance(error, InputError) and trial is not trials[0]:
                continue
            fault = str(error)
        except Exception as error:  # a limit's spectrum and a reference's data are the plugin's too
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
