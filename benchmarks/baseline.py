"""Holds the built-ins' values against baseline.csv: `make accuracy`, and `make baseline` to accept.

A fault that the fast and the dense solver share, and that no reference meets, still moves a value.
"""

import argparse
import csv
import sys
from collections import defaultdict
from pathlib import Path

import gmrfbench as gb

from .suite.combinations import AXES, accuracy, every_combination, names, relative_gap
from .suite.workloads import use_one_thread

FILE = Path(__file__).with_name("baseline.csv")
# A hundred times below the 1e-6 that must be caught, and far above another processor's rounding.
TOLERANCE = 1e-8


def measure_all(wanted=lambda name: True):
    """Return the values and the error of each process/graph/correlation/measure that is valid."""
    rows, measures = {}, names("measure", "gmrfbench")
    for combination in every_combination("gmrfbench"):
        chosen = [measure for measure in measures if wanted(f"{combination}/{measure}")]
        try:
            found = accuracy(combination) if chosen else {}
        except gb.Unsupported:
            continue
        rows |= {f"{combination}/{measure}": vars(found[measure]) for measure in chosen}
    return rows


def read():
    values = defaultdict(dict)
    with FILE.open(newline="") as file:
        for row in csv.DictReader(file):
            combination = "/".join(row.pop(axis) for axis in AXES)
            for column, value in row.items():
                measure, observation = column.split(":")
                values[f"{combination}/{measure}"][observation] = float(value)
    return dict(values)


def write(rows):
    table = {}
    for name, row in rows.items():
        *combination, measure = name.split("/")
        cells = table.setdefault(tuple(combination), dict(zip(AXES, combination, strict=True)))
        cells |= {f"{measure}:{kind}": f"{value:.10g}" for kind, value in row["values"].items()}
    with FILE.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(next(iter(table.values()))), lineterminator="\n")
        writer.writeheader()
        writer.writerows(table.values())


def inaccurate(rows):
    """Return the errors above the tolerance. No baseline excuses these."""
    return {name: row["error"] for name, row in rows.items() if not row["error"] <= TOLERANCE}


def moved(rows, baseline):
    """Return how far values have moved. A row that only one side has is infinitely far."""
    gaps = dict.fromkeys(rows.keys() ^ baseline.keys(), float("inf"))
    for name in rows.keys() & baseline.keys():
        now, then = rows[name]["values"], baseline[name]
        gaps[name] = max(relative_gap(now.get(k, -1), then.get(k, -1)) for k in now | then)
    return {name: gap for name, gap in sorted(gaps.items()) if gap > TOLERANCE}


def report(what, gaps, most=10):
    """Name what the failed combinations have in common, and then the worst of them."""
    if not gaps:
        return
    print(f"{what} in {len(gaps):,} combinations, all within {common_pattern(gaps)}")
    for name in sorted(gaps, key=gaps.get, reverse=True)[:most]:
        print(f"  {name:<48} {gaps[name]:.1e}")


def common_pattern(combinations):
    columns = [
        sorted(set(c)) for c in zip(*(name.split("/") for name in combinations), strict=True)
    ]
    return "/".join("|".join(column) if len(column) <= 3 else "*" for column in columns)


def check(rows, baseline):
    """Print what is wrong, and return whether all is well."""
    wrong, changed = inaccurate(rows), moved(rows, baseline)
    report(f"LESS ACCURATE: error above {TOLERANCE:g}", wrong)
    report("CHANGED: value differs from the baseline", changed)
    if changed and not wrong:
        print("If that is intended, run `make baseline` and commit benchmarks/baseline.csv.")
    if rows and not wrong and not changed:
        worst = max(row["error"] for row in rows.values())
        print(f"{len(rows):,} combinations match the baseline; the worst error is {worst:.1e}")
    return not wrong and not changed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accept", action="store_true", help="write today's values first")
    accept = parser.parse_args().accept
    use_one_thread()
    rows = measure_all()
    if accept and not inaccurate(rows):
        write(rows)
    return 0 if check(rows, read()) else 1


if __name__ == "__main__":
    sys.exit(main())
