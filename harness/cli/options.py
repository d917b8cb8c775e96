"""Options that several commands share. Values stay unchecked: the library checks them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from gmrfbench.contracts.params import THREADS
from gmrfbench.kernels import threads as thread_pool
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


def _load_plugins(context: click.Context, option: click.Parameter, paths: tuple[Path, ...]) -> None:
    register(*paths)


def _set_threads(context: click.Context, option: click.Parameter, count: str | None) -> None:
    if count is not None:
        thread_pool.set_count(THREADS.whole("--threads", count))


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed = click.option("--seed", default="0", metavar="N", help="Seed of all random draws (0).")
plugin = click.option(
    "--plugin",
    type=PATH,
    metavar="FILE.py",
    multiple=True,
    expose_value=False,
    callback=_load_plugins,
    help="Load the plugins in a Python file. May be repeated.",
)
threads = click.option(
    "--threads",
    metavar="N",
    expose_value=False,
    callback=_set_threads,
    help="Threads to use (all cores). Results do not depend on it.",
)
common = together(plugin, threads, as_json)

observation = together(
    click.option(
        "--variance-ratio", metavar="K", help="Direct observation: H1's variance over H0's."
    ),
    click.option("--snr-db", metavar="DB", help="Hidden observation: signal-to-noise ratio in dB."),
)

# Passed on by name to `gb.measure`, `gb.power` and `gb.simulate`; `--points` is read first.
model = together(
    click.option("--process", metavar="P", help="Point process, such as poisson:density=2."),
    click.option("--n", metavar="N", help="Sensors in each layout of the process, on average."),
    click.option("--window", metavar="W", help="Region of the process: square, disc or torus."),
    click.option(
        "--points", type=PATH, metavar="FILE", help="Your own layout, in place of --process."
    ),
    click.option("--graph", metavar="G", required=True, help="Dependency graph, such as knn:k=4."),
    click.option(
        "--correlation", metavar="C", required=True, help="Such as exponential:M=0.5,a=0.5."
    ),
    observation,
    seed,
)
