"""Options that several commands share. Values stay unchecked: the library checks them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from gmrfbench.cli.output import reserve_stdout
from gmrfbench.contracts.params import THREADS
from gmrfbench.kernels.runtime import threads as thread_pool
from gmrfbench.registry import register

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Apply several options as one, in the order given."""

    def apply(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def given(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the options that were given, so that the library chooses the others."""
    return {name: value for name, value in arguments.items() if value is not None}


def _load_plugins(context: click.Context, option: click.Parameter, paths: tuple[Path, ...]) -> None:
    register(*paths)


def _set_threads(context: click.Context, option: click.Parameter, count: str | None) -> None:
    if count is not None:
        thread_pool.set_count(THREADS.whole("--threads", count))


def _reserve_stdout(context: click.Context, option: click.Parameter, as_json: bool) -> bool:
    if as_json:
        reserve_stdout()
    return as_json


as_json = click.option(
    "--json",
    "as_json",
    is_flag=True,
    is_eager=True,  # before a plugin file is run
    callback=_reserve_stdout,
    help="Print one JSON object.",
)
_plugin_option = partial(
    click.option,
    "--plugin",
    type=PATH,
    metavar="FILE.py",
    multiple=True,
    help="Load the plugins in a Python file. May be repeated.",
)
plugin = _plugin_option(expose_value=False, callback=_load_plugins)
unloaded_plugin = _plugin_option()  # for a command that loads the files itself
threads = click.option(
    "--threads",
    metavar="N",
    expose_value=False,
    callback=_set_threads,
    help="Threads to use (all cores). Results do not depend on it.",
)
common = together(plugin, threads, as_json)


def _check_picture(context: click.Context, option: click.Parameter, path: Path | None) -> Any:
    if path is not None:
        from gmrfbench.plots.style import format_of

        format_of(path)
    return path


plot = click.option(
    "--plot", type=PATH, metavar="FILE", callback=_check_picture, help="Draw a PNG, SVG or PDF."
)
