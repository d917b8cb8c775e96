"""How a message names an argument: as Python spells it, or as the running command does."""

import shlex
from collections.abc import Mapping

# Not a context variable: a message may come from any thread.
_flags: Mapping[str, str] | None = None


def use_flags(flags: Mapping[str, str] | None) -> None:
    """From now on spell these arguments as these flags, or with None all as Python does."""
    global _flags
    _flags = flags


def flags_in_use() -> Mapping[str, str] | None:
    """Return what `use_flags` was given, to hand it on to another process."""
    return _flags


def named(argument: str) -> str:
    """Return "`snr_db`", or "--snr-db" in a command that has that flag."""
    return (_flags or {}).get(argument, f"`{argument}`")


def assigned(argument: str, value: object) -> str:
    """Return "`header=0`", or "--header 0" in a command that has that flag."""
    if _flags is None or argument not in _flags:
        return f"`{argument}={value!r}`"
    if value is True:
        return _flags[argument]
    return f"{_flags[argument]} {shlex.quote(str(value))}"


def spelt(*, python: str, shell: str) -> str:
    """Choose between two wordings, where more than an argument's name differs."""
    return python if _flags is None else shell
