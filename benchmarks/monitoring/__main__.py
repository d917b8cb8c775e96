"""Prints the tables of docs/watching.md.

`make monitoring-table` prints all. `make monitoring-table TABLES="run --baselines 4"` is a trial.
"""

import argparse

from monitoring import delays, pm10, runs, speed
from threadpoolctl import threadpool_limits


def main():
    simulated = {"run": runs.run_table, "short": runs.short_table, "delay": delays.table}
    others = {"pm10": pm10.alarms, "planted": pm10.planted, "speed": speed.table}
    known = [*simulated, *others]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--baselines", type=int, default=30, help="for each simulated row (30)")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(known):
        parser.error(f"unknown table {min(unknown)}; choose from {' '.join(known)}")
    with threadpool_limits(1):
        for name in arguments.tables or known:
            if name in simulated:
                simulated[name](arguments.baselines)
            else:
                others[name]()


if __name__ == "__main__":
    main()
