from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfbench as gb
from gmrfbench.cli import fit_options, model_options, options
from gmrfbench.cli.output import echo, print_json, remarks
from gmrfbench.contracts.params import rounded
from gmrfbench.files.json_form import plain
from gmrfbench.files.replacing import refuse_inputs
from gmrfbench.plots.summary import summary_of

if TYPE_CHECKING:
    from gmrfbench.readings.detection import Detection
    from gmrfbench.readings.log_detection import LogDetection

_SHOWN = 10  # models of a comparison


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--value", multiple=True, metavar="COL", help="Column of readings. May be repeated.")
@model_options.graph
@click.option("--correlation", metavar="C", help="What is given stays fixed (exponential:M=1).")
@fit_options.anisotropy
@click.option("--trend", metavar="T", help="What to remove: mean or linear (mean).")
@fit_options.log
@model_options.stored
@click.option("--permutations", default="999", metavar="N", help="For the p-value (999).")
@click.option("--false-alarm", default="0.05", metavar="P", help="Level of the verdict (0.05).")
@click.option("--compare", is_flag=True, help="Also rank all graphs and correlations.")
@click.option("--out", type=options.PATH, metavar="DIR", help="Write a page and the results.")
@click.option("--mean", metavar="X", help="The known mean, for the Neyman-Pearson detector.")
@click.option("--noise-sd", metavar="X", help="The known standard deviation of the noise.")
@model_options.flag("variance_ratio")
@model_options.flag("snr_db")
@click.option("--field", metavar="F", help="For a known model: the field plugin (selection).")
@click.option("--background", metavar="C", help="For a known model: the usual field's correlation.")
@model_options.flag("background_db")
@click.option("--noise-scale", metavar="COL", help="Each sensor's multiple of --noise-sd.")
@click.option("--merge-sites/--no-merge-sites", default=True, help="Average sensors at one site.")
@model_options.flag("seed")
@fit_options.reading
@options.common
def detect(file: Path, value: Sequence[str], as_json: bool, **arguments: Any) -> None:
    """Say whether the readings in FILE hold a field, and fit it.

    Without --graph, the test is on delaunay, or mst beyond 2,000 sensors, and the estimates are
    those of fit. With --mean, --noise-sd and the whole model given, nothing is fitted, and the
    test is Neyman and Pearson's. A log has a snapshot for each time, and these are summed up.
    """
    reading, out = fit_options.take_reading(arguments), arguments["out"]
    columns = fit_options.columns(value, reading, arguments["model"])
    if out is not None:
        from gmrfbench.readings.record import SENSORS

        refuse_inputs([arguments["edges"]], [out / SENSORS])
    arguments["graph"] = fit_options.take_graph(file, value, reading, arguments)
    keywords = options.given(arguments)
    if keywords.get("noise_scale") == "":  # takes away the column of a stored model
        keywords["noise_scale"] = None
    result = gb.detect(file, columns, **keywords, **reading)
    found = result if isinstance(result, list) else [result]
    if isinstance(found[0], gb.LogDetection):
        _print_log(found[0], as_json)
    elif len(found) > 1:
        _print_several(found, as_json)
    else:
        remarks(_notes(found))
        if as_json:
            print_json(found[0])
        else:
            _print(found[0])
    if out is not None and not as_json:
        click.echo(f"\n{out / 'detection.html'}")


def _print(found: "Detection") -> None:
    click.echo(summary_of(found))
    click.echo("As options:")
    echo(f"  {found.options}")
    if not found.comparison:
        return
    fitted = [each for each in found.comparison if each.reason is None]
    click.echo(
        f"\nThe likeliest of {len(fitted)} models. Chosen on these readings, none has a p-value."
    )
    click.echo("  log(p1/p0)  leave-one-out (rank)  model")
    for each in fitted[:_SHOWN]:
        model = rounded(f"{each.graph}  {each.correlation}  {each.snr_db:.1f} dB")
        if not each.plausible:
            model += "  (implausible variance)"
        echo(f"  {each.llr:10.2f}  {each.loo_rmse:13.5g} {f'({each.loo_rank})':>6}  {model}")


def _notes(found: Sequence["Detection"]) -> list[str]:
    return list(dict.fromkeys(note for each in found for note in (*each.notes, *_left_out(each))))


def _left_out(found: "Detection") -> list[str]:
    return [
        f"left out {each.graph} with {each.correlation}: {each.reason}"
        for each in found.comparison
        if each.reason is not None
    ]


def _print_log(found: "LogDetection", as_json: bool) -> None:
    from gmrfbench.readings.store import spelt_out

    remarks(found.notes)
    if as_json:
        snapshots = spelt_out(found.snapshots)  # first, since this shows its progress
        print_json(plain(found) | {"snapshots": snapshots})
    elif len(found) == 1:
        remarks(_left_out(found[0]))
        _print(found[0])
    else:
        click.echo(summary_of(found))


def _print_several(found: Sequence["Detection"], as_json: bool) -> None:
    from gmrfbench.readings import digest
    from gmrfbench.readings.summary import any_field_p_value, overall

    remarks(digest.notes(found) if digest.is_wanted(found) else _notes(found))
    if as_json:
        nodes = max(each.nodes for each in found)
        print_json({"nodes": nodes, "p_value": any_field_p_value(found), "snapshots": found})
    elif digest.is_wanted(found):
        click.echo(digest.whole(found, None))
    else:
        for each in found:
            _print(each)
            click.echo()
        for sentence in overall(found):
            echo(sentence)
