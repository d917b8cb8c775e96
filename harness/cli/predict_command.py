from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfbench as gb
from gmrfbench.cli import file_options, fit_options, model_options, options
from gmrfbench.cli.output import print_result, remark, remarks
from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.notes import WARNING
from gmrfbench.registry import registry

if TYPE_CHECKING:
    from gmrfbench.readings.fitting.survey import Survey


@click.command()
@click.argument("file", type=options.PATH, required=False)
@click.option("--at", type=options.PATH, metavar="FILE", help="Sites, with any covariates.")
@click.option("--grid", metavar="STEP", help="Or a grid, in the coordinates' unit or in degrees.")
@click.option("--region", type=options.PATH, metavar="FILE", help="Polygons that clip the grid.")
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="FILE",
    help="File to write: .tif, .gpkg, .shp, .geojson or .parquet, and else CSV.",
)
@options.plot
@click.option("--no-plot", is_flag=True, help="Draw no map. By default a PNG goes beside --out.")
@click.option("--snapshot", metavar="NAME", help="Which --value column, or which time of a log.")
@click.option("--draws", default="0", metavar="N", help="Add this many conditional simulations.")
@model_options.flag("seed")
@model_options.stored
@fit_options.options
@options.common
def predict(
    file: Path | None,
    out: Path,
    plot: Path | None,
    no_plot: bool,
    snapshot: str | None,
    draws: str,
    seed: str,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Map the field in FILE, or in a stored fit, with its standard deviations.

    FILE is fitted first, with the options of `fit`. With --model alone, the stored fit's readings
    are mapped; with both, those of FILE are, under the stored parameters.
    """
    from gmrfbench.files.sites import inheritable
    from gmrfbench.plots.outputs import Outputs
    from gmrfbench.readings import fit_store, store
    from gmrfbench.readings.monitoring import store as watch
    from gmrfbench.readings.predict import carry_out
    from gmrfbench.readings.predict_plan import Plan, require_one_place
    from gmrfbench.readings.predict_sites import Wanted

    model = arguments["model"]
    if plot and no_plot:
        raise InputError("give --plot or --no-plot, not both")
    if file is not None and file.is_dir():
        raise InputError(f"{file} is a folder; if it holds a stored fit, give it to --model")
    place = {name: arguments.pop(name) for name in ("at", "grid", "region")}
    require_one_place(**place)
    names = (*fit_store.FILES, *store.FILES, *store.EXTRAS, *watch.FILES)
    stored = [model / name for name in names] if model else []
    inputs = [
        file,
        place["at"],
        place["region"],
        arguments["edges"],
        arguments["stations"],
        *stored,
        *registry().files(),
    ]
    outputs = Outputs.of(out, plot or (None if no_plot else _picture_beside(out)), inputs)

    plan = None
    own: dict[str, Any] = {}  # the reader's options, if the only file is that of the sites
    if file is not None:
        reading = fit_options.take_reading(dict(arguments))
        keywords = fit_options.take(file, arguments)
        # A stored model leaves little to fit, and a pipe cannot be read twice.
        if model is None and file.is_file():
            wanted = Wanted.of(_survey(file, keywords, reading), snapshot, draws, seed or 0)
            plan = Plan.of(wanted, outputs, **place, inherited=inheritable(reading), own={})
        fit = gb.fit(file, **keywords, model=model)
        remarks(fit.notes)
    elif model is not None:
        own = file_options.take(arguments)
        if snapshot is None and len(arguments["value"]) == 1:
            (snapshot,) = arguments.pop("value")
        _refuse_options_of_a_fit(arguments)
        fit = gb.load_fit(model, value=snapshot)
        remarks(note for note in fit.notes if note.startswith(WARNING))
    else:
        raise InputError("give a FILE of readings, or a stored fit with --model")
    if plan is not None:
        return print_result(carry_out(plan, fit), as_json)
    choices: dict[str, Any] = {
        "value": snapshot,
        "draws": draws,
        "seed": seed or 0,
        "plot": outputs.plot,
    }
    return print_result(gb.predict(fit, **place, **choices, out=out, **own), as_json)


def _picture_beside(out: Path) -> Path | None:
    """Return where the map goes if the user names no file for it."""
    from gmrfbench.readings.predict_map import is_own_map

    if out.is_symlink() or (out.exists() and not out.is_file()) or not out.name:  # as /dev/stdout
        return None
    picture = out.expanduser().with_suffix(".png")
    if picture.is_symlink() or (picture.exists() and not is_own_map(picture)):
        remark(f"{picture} is not a map by gmrfbench, so it stays; name a picture with --plot")
        return None
    return None if picture == out else picture


def _survey(file: Path, keywords: dict[str, Any], reading: Any) -> "Survey":
    """Read what will be fitted, so that the sites and the grid are checked before the fit."""
    from gmrfbench.readings.fit_input import survey_of

    return survey_of(
        file,
        keywords["value"],
        reading,
        keywords.get("covariates", ()),
        keywords.get("noise_scale"),
        trend=keywords.get("trend", "mean"),
        log=keywords.get("log", False),
        mean=None,
        graph=keywords.get("graph"),
    ).survey


def _refuse_options_of_a_fit(arguments: dict[str, Any]) -> None:
    for name, given in (arguments | {"mix_times": arguments["mix_times"] or None}).items():
        if name != "model" and given not in (None, ()):
            remedy = "; choose a snapshot with --snapshot" if name == "value" else ""
            raise InputError(f"{named(name)} says what to fit, so it needs a FILE{remedy}")
