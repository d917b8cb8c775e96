"""Compare the working tree with a commit. Exit 1 on a regression, and 2 if nothing was compared."""

import argparse
import re
import sys

from benchmarks import baseline

from .sides import TREE, Failure, Worker, install, resolve
from .speed import ROUNDS, Comparison


def progress(text):
    print(text, file=sys.stderr, flush=True)


def first_trial(base, tree, only):
    """Return the comparisons, and the workloads that the tree can no longer run."""
    compared, broken = [], {}
    for name, combinations in (base.ask("workloads") | tree.ask("workloads")).items():
        if not only.search(name):
            continue
        try:
            before = base.ask("memory", name)
        except Failure as failure:
            progress(f"not compared: the base cannot run {name} ({failure})")
            continue
        try:
            comparison = Comparison(name, combinations, (before, tree.ask("memory", name)))
            comparison.trial(base, tree, ROUNDS[0])
            compared.append(comparison)
        except Failure as failure:
            broken[name] = f"BROKEN: {failure}; in {combinations}"
    return compared, broken


def retry_suspects(package, compared):
    """Use new processes each time: one can be unlucky for life, in where its memory lies."""
    for rounds in ROUNDS[1:]:
        if suspects := [comparison for comparison in compared if comparison.suspects]:
            progress(f"measuring again: {', '.join(suspect.name for suspect in suspects)}")
            with Worker(package) as base, Worker(TREE) as tree:
                for suspect in suspects:
                    suspect.trial(base, tree, rounds)


def print_table(compared):
    print(
        f"{'workload':<28}{'base ms':>10}{'tree ms':>10}{'ratio':>8}{'base MB':>10}{'tree MB':>10}"
    )
    for each in compared:
        (base, tree), (before, after) = each.seconds(), each.memory
        print(
            f"{each.name:<28}{1e3 * base:>10.2f}{1e3 * tree:>10.2f}{tree / base:>8.2f}"
            f"{before / 1e6:>10.1f}{after / 1e6:>10.1f}{'  <--' if each.faults() else ''}"
        )
    print()


def regress(options):
    commit = resolve(options.base)
    progress(f"comparing the working tree with {commit[:8]}; a first run compiles the kernels")
    package = install(commit)
    with Worker(package) as base, Worker(TREE) as tree:
        compared, broken = first_trial(base, tree, options.only)
        retry_suspects(package, compared)
        expected = {name: row for name, row in baseline.read().items() if options.only.search(name)}
        try:
            rows = tree.ask("accuracy", options.only.pattern)
        except Failure as failure:
            rows, expected, broken["accuracy"] = {}, {}, f"BROKEN: {failure}"

    if compared:
        print_table(compared)
    faults = broken | {
        each.name: f"{', '.join(each.faults())}; in {each.combinations}"
        for each in compared
        if each.faults()
    }
    # make passes an empty pattern when none is given, and that would match every name.
    accepted = set(filter(options.accept.search, faults)) if options.accept.pattern else set()
    for name, fault in faults.items():
        print(f"{name}: {fault}{' (accepted)' if name in accepted else ''}")
    if not baseline.check(rows, expected) or faults.keys() - accepted:
        return 1
    if not compared:
        raise Failure("no workload ran on both sides")
    other = "other " if accepted else ""
    print(f"no {other}regression against {commit[:8]} in {len(compared)} workloads")
    return 0


def pattern(text):
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is no regular expression: {error}") from None


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="make regress", description=__doc__)
    parser.add_argument("--base", help="a commit (the merge base, or the parent on main)")
    parser.add_argument("--only", type=pattern, default="", help="workloads and combinations")
    parser.add_argument("--accept", type=pattern, default="", help="workloads that may be slower")
    try:
        return regress(parser.parse_args(arguments))
    except Failure as failure:
        progress(f"error: compared nothing: {failure}")
        return 2


if __name__ == "__main__":
    sys.exit(main())
