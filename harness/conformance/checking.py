"""Runs the conformance suite, plugin by plugin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from gmrfbench.conformance.examiners import Examiner, Lost, examiner
from gmrfbench.conformance.question import Question, Status, Verdict, check_names
from gmrfbench.contracts import Choice, InputError, Plugin
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import unknown
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.params import POSITIVE
from gmrfbench.contracts.plugin import checked_params
from gmrfbench.contracts.progress import working
from gmrfbench.registry import Selector, parse, registry

# Once one of these fails, the later checks could only repeat it.
_FOUNDATIONS = ("shape and bounds", "determinism")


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


@checks_keywords
def check_plugins(*plugins: Selector, time_limit: float | None = None) -> list[Check]:
    """Run the conformance suite. A failure is a result, and raises nothing.

    Args:
        *plugins: Selectors or plugins; with none, all that are registered. A selector with
            parameters, such as "rational:p=1.5", is checked at those alone.
        time_limit: The seconds that one check may take at one choice of parameters. With it the
            checks run in another process, so that a plugin that hangs or crashes fails. With None
            they run in this one, where a debugger can follow them.

    Returns:
        Every check of every plugin, in order.
    """
    return [check for checks in checks_by_plugin(plugins, time_limit) for check in checks]


def checks_by_plugin(
    selectors: Sequence[Selector], time_limit: float | None
) -> Iterator[list[Check]]:
    """Yield each plugin's checks as soon as they are done."""
    seconds = None if time_limit is None else POSITIVE.check(named("time_limit"), time_limit)
    chosen = [choice for selector in selectors for choice in _matching(selector)]
    if not selectors:
        chosen = [Choice(entry.plugin) for entry in registry().entries()]
        for package, cause in registry().broken.items():
            yield [Check("package", package, "loads", "failed", cause)]
    with examiner(seconds) as examine, working("plugins", len(chosen)) as task:
        for choice in chosen:
            with working(str(choice.plugin)):
                verdicts = dict(_verdicts(choice, examine))
            task.advance()
            kind = choice.plugin.kind
            yield [Check(kind, choice.label, name, *verdict) for name, verdict in verdicts.items()]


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


def _verdicts(choice: Choice[Plugin], examine: Examiner) -> Iterator[tuple[str, Verdict]]:
    plugin = choice.plugin
    if plugin in (entry.plugin for entry in registry().entries()):
        yield "unique name", _unique(plugin)
    blocked: Verdict | None = None
    for name in check_names(plugin):
        try:
            verdict, is_lost = blocked or examine(Question(choice, name)), False
        except Lost as lost:
            verdict, is_lost = ("failed", str(lost)), True
        yield name, verdict
        if is_lost or (verdict[0] == "failed" and name in _FOUNDATIONS):
            blocked = "skipped", f"{name} failed"


def _unique(plugin: Plugin) -> Verdict:
    try:
        registry().get(plugin.kind, plugin.name)
    except InputError as error:
        return "failed", str(error)
    return "passed", ""
