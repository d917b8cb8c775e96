import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmrfbench.cli import file_options, model_options, options
from gmrfbench.cli.output import echo, print_json, remark, remarks

if TYPE_CHECKING:
    from gmrfbench.files.sensors import Sensors

_MOST_FAILURES = 5


class _Quoted(click.Command):
    """Remembers how it was called, for the report."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["gmrfbench", "run", *args])
        return super().parse_args(ctx, args)


@click.command(cls=_Quoted)
@click.argument("study", type=options.PATH, required=False)
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="Folder to write.")
@click.option("--points", type=options.PATH, metavar="FILE", help="Run on your own layout.")
@model_options.stored
@model_options.snapshot
@click.option("--seed", metavar="N", help="In place of the study's seed.")
@click.option("--workers", metavar="N", help="Local processes (one for each core, up to 4).")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
@model_options.merge_sites
@file_options.options
@options.common
def run(study: Path | None, out: Path, points: Path | None, as_json: bool, **arguments: Any) -> int:
    """Run a study, and write DIR/results.csv and DIR/report.html.

    STUDY is a TOML file; with none, the default study compares all registered plugins. Its
    [[data]] tables try them on real readings. Cases that DIR already holds are reused, so the same
    command resumes an interrupted run.
    """
    from gmrfbench.results.folder import REPORT, RESULTS
    from gmrfbench.results.schema import status_counts
    from gmrfbench.results.wording import case_name
    from gmrfbench.studies.run import execute
    from gmrfbench.studies.study import read_study

    model = model_options.take_stored(arguments)
    if points is None:
        model_options.read_layout(None, arguments)  # refuses the reader's options

    def read(path: Path, columns: list[str]) -> "Sensors":
        return replace(model_options.read_points(path, arguments, columns), notes=())  # as printed

    checked = read_study(study, points and partial(read, points), arguments["seed"], model)
    checked = replace(checked, inputs=(*checked.inputs, points))
    command = click.get_current_context().meta["command"]
    remarks(checked.notes)
    try:
        frame = execute(checked, out, command, arguments["workers"], arguments["scheduler"])
    except KeyboardInterrupt:
        remark("the finished cases are kept, and the same command resumes")
        raise

    failed = frame[frame["status"] == "failed"]
    for row in failed.head(_MOST_FAILURES).to_dict("records"):
        remark(f"{case_name(row)}: {row['reason']}", "failed")
    counts = status_counts(frame)
    counts["reused"] = frame.attrs["reused"]
    if as_json:
        print_json(counts | {"results": out / RESULTS, "report": out / REPORT})
    else:
        click.echo(
            "{ok:,} ok, {skipped:,} skipped, {failed:,} failed; {reused:,} reused".format(**counts)
        )
        echo(str(out / RESULTS))
        echo(str(out / REPORT))
    return 1 if len(failed) else 0
