from pathlib import Path

import click

import gmrfbench as gb
from gmrfbench.cli import options
from gmrfbench.cli.output import echo, print_json
from gmrfbench.plots.summary import printable

_OF_SIMULATED = "values are in nats per sensor"
_OF_DATA = "on data, a value is the RMSE of held-out readings"


@click.command()
@click.argument("a", type=options.PATH, metavar="DIR")
@click.argument("b", type=options.PATH, metavar="DIR")
@options.as_json
def compare(a: Path, b: Path, as_json: bool) -> None:
    """Set two stored runs side by side, changed cases first."""
    import numpy as np

    from gmrfbench.results.compare import CHANGES
    from gmrfbench.results.schema import MODEL
    from gmrfbench.results.wording import case_name, duration, is_blank, number, shared_columns

    frame = gb.compare(a, b)
    counts = {change: int((frame["change"] == change).sum()) for change in CHANGES}
    ratio = float(np.exp(np.log(frame["time_ratio"]).mean()))
    rows = frame.to_dict("records")
    if as_json:
        cases = [{k: None if is_blank(v) else v for k, v in row.items()} for row in rows]
        return print_json({"changes": counts, "time_ratio": ratio, "cases": cases})

    shared = shared_columns(frame)
    own = [column for column in MODEL if column not in shared]
    lines = [["change", "value a", "value b", "time a", "time b", "case"]]
    for row in sorted(rows, key=lambda row: CHANGES.index(row["change"])):
        statuses = ("" if is_blank(row[f"status_{s}"]) else row[f"status_{s}"] for s in "ab")
        shown, digits = ("rmse", 7) if row["data"] else ("value", 10)
        values = [
            number(row[f"{shown}_{s}"], digits) or was
            for s, was in zip("ab", statuses, strict=True)
        ]
        times = [duration(row[f"seconds_{side}"]) for side in "ab"]
        lines.append([row["change"], *values, *times, printable(case_name(row, own))])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())

    units = dict.fromkeys(_OF_DATA if row["data"] else _OF_SIMULATED for row in rows)
    echo(f"a is {a}, b is {b}; {'; '.join(units)}")
    if common := case_name(rows[0], shared):
        echo(f"all cases: {common}")
    click.echo("changes: " + ", ".join(f"{name} {n:,}" for name, n in counts.items() if n))
    if np.isfinite(ratio):
        click.echo(f"b takes {ratio:.2f} times as long as a (geometric mean)")
    return None
