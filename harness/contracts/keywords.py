"""Public functions show every keyword that they take, and name one that is misspelt."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from gmrfbench.contracts.errors import KeywordError, unknown

F = TypeVar("F", bound=Callable[..., Any])


def checks_keywords(function: F) -> F:
    """Refuse an unknown keyword with the likeliest spelling."""
    known = frozenset(inspect.signature(function).parameters) - {"self"}

    @functools.wraps(function)
    def checked(*args: object, **keywords: object) -> object:
        for keyword in keywords:
            if keyword not in known:
                raise KeywordError(str(unknown("keyword", keyword, known)))
        return function(*args, **keywords)

    return cast(F, checked)


def takes_keywords(options: type, defaults: Mapping[str, object]) -> Callable[[F], F]:
    """Spell out a function's `**keywords: Unpack[options]`, for `help` and for the check.

    So the keywords that several functions share are declared once. Their default is None unless
    `defaults` has another.
    """

    def decorator(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=defaults.get(name),
                annotation=annotation.__forward_arg__,
            )
            for name, annotation in options.__annotations__.items()
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
        checked = checks_keywords(function)
        hints = {name: hint for name, hint in function.__annotations__.items() if name != rest.name}
        checked.__annotations__ = hints | options.__annotations__
        return checked

    return decorator
