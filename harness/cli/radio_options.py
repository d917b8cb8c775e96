"""The options that say what sending costs."""

from collections.abc import Callable
from typing import Any

import click

from gmrfbench.cli.options import together


def options(E0: float) -> Callable[[Any], Any]:
    """Return them, for a command whose hop of length 1 costs this much by default."""
    return together(
        click.option(
            "--routing", metavar="R", help="direct, shortest-path (the default) or fusion."
        ),
        click.option("--E0", "E0", metavar="X", help=f"Energy of a hop of length 1 ({E0:g})."),
        click.option("--nu", metavar="X", help="Path-loss exponent (2)."),
        click.option("--packet-cost", metavar="X", help="Fixed energy of each hop (0)."),
    )


beta = click.option("--beta", metavar="X", help="SNR per unit of sensing energy (1).")
