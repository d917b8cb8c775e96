from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options, radio_options
from gmrfbench.cli.output import print_result


@click.command()
@click.option("--energy", required=True, metavar="E", help="Energy for sensing and communication.")
@click.option("--alpha", metavar="A", help="Diffusion rate of the paper's correlation.")
@click.option("--correlation", metavar="C", help="Any other correlation, in place of --alpha.")
@click.option("--measure", default="kl", metavar="NAME", help="What to maximise (kl).")
@click.option("--L", "L", metavar="X", help="Half the side of the square (1, or as in --model).")
@radio_options.beta
@radio_options.options(E0=0.1)
@click.option("--process", metavar="P", help="How the sensors are placed (lattice).")
@click.option("--graph", metavar="G", help="Dependency graph (grid on the lattice, and else nng).")
@model_options.flag("anisotropy")
@model_options.stored
@model_options.snapshot
@click.option("--max-sensors", metavar="N", help="Where a simulated search stops (10,000).")
@click.option("--replicates", metavar="R", help="Random layouts to average (32, fewer if large).")
@model_options.flag("seed")
@options.plot
@options.common
def density(plot: Path | None, as_json: bool, **arguments: Any) -> None:
    """Find the density that makes the most of an energy budget."""
    model = model_options.take_stored(arguments | {"merge_sites": False})
    if model is not None and arguments["L"] is None:
        from gmrfbench.design.densities.density import half_side_of

        arguments["L"] = half_side_of(model.survey.layout)
    best = gb.density(**options.given(arguments | {"model": model}))
    if plot:
        from gmrfbench.design.densities.figure import density_figure
        from gmrfbench.plots.style import save

        save(density_figure(best), plot)
    print_result(best, as_json)
