from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import options
from gmrfbench.cli.output import print_result


@click.command()
@click.option("--energy", required=True, metavar="E", help="Energy for sensing and communication.")
@click.option("--alpha", metavar="A", help="Diffusion rate of the paper's correlation.")
@click.option("--correlation", metavar="C", help="Any other correlation, in place of --alpha.")
@click.option("--measure", default="kl", metavar="NAME", help="What to maximise (kl).")
@click.option("--L", "L", default="1", metavar="X", help="Half the side of the square (1).")
@click.option("--beta", default="1", metavar="X", help="SNR per unit of sensing energy (1).")
@click.option("--E0", "E0", default="0.1", metavar="X", help="Energy of a hop of length 1 (0.1).")
@click.option("--nu", default="2", metavar="X", help="Path-loss exponent (2).")
@options.plot
@options.common
def density(plot: Path | None, as_json: bool, **arguments: Any) -> None:
    """Find the lattice density that makes the most of an energy budget."""
    best = gb.density(**arguments)
    if plot:
        from gmrfbench.design.figures import density_figure
        from gmrfbench.plots.style import save

        save(density_figure(best), plot)
    print_result(best, as_json)
