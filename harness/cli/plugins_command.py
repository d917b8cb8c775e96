import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

import gmrfbench as gb
from gmrfbench.authoring.listing import ListedPlugin
from gmrfbench.authoring.scaffold import next_commands
from gmrfbench.cli import gate_commands, options
from gmrfbench.cli.output import echo, print_json
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.contracts.params import POSITIVE, spell

if TYPE_CHECKING:
    from gmrfbench.conformance.checking import Check

_KINDS = f"KIND is one of {', '.join(KINDS)}."

_DIMENSIONS: dict[float, str] = {0: "", 1: ", a length"}


@click.group()
def plugins() -> None:
    """List, scaffold and verify plugins."""


@plugins.command("list", epilog=_KINDS)
@click.argument("kind", required=False)
@options.plugin
@options.as_json
def list_(kind: str | None, as_json: bool) -> None:
    """Show every plugin with its parameters and origin."""
    listing = gb.list_plugins(kind)
    if as_json:
        return print_json(listing)
    for heading in dict.fromkeys(plugin["kind"] for plugin in listing["plugins"]):
        click.secho(heading, bold=True)
        for plugin in listing["plugins"]:
            if plugin["kind"] == heading:
                _print_plugin(plugin)
        click.echo()
    for broken in listing["broken"]:
        echo(f"broken: {broken['origin']}: {broken['error']}")
    return click.echo(
        "A default with a length in it is in units of the typical neighbour distance."
    )


def _print_plugin(plugin: ListedPlugin) -> None:
    echo(f"  {plugin['name']:<14} {plugin['summary']}")
    kind, declared = KINDS[plugin["kind"]], cast(dict[str, list[str]], plugin)
    scopes = [f"{scope}: {', '.join(declared[scope])}" for scope in kind.scopes]
    if kind.has_references and not plugin["references"]:
        scopes.append("no independent reference")
    echo(f"{'':17}{'; '.join(['from ' + plugin['origin'], *scopes])}")
    for each in plugin["parameters"]:
        power = each["length_power"]
        unit = _DIMENSIONS.get(power, f", length^{spell(power)}")
        default = f"{each['name']}={spell(each['default'])}"
        meaning = f": {each['help']}" if each["help"] else ""
        echo(f"{'':17}{default:<12} {each['allowed']}{unit}{meaning}")


@plugins.command(epilog=_KINDS)
@click.argument("kind")
@click.argument("name")
@click.option("--out", type=options.PATH, metavar="DIR", help="A new folder (gmrfbench-NAME).")
@options.as_json
def new(kind: str, name: str, out: Path | None, as_json: bool) -> None:
    """Write a package with a working plugin to start from, its tests, baseline and asv set-up."""
    folder = gb.new_plugin(kind, name, out)
    commands = [f"cd {shlex.quote(str(folder.absolute()))}", *next_commands(kind, name)]
    if as_json:
        return print_json({"folder": folder, "commands": commands})
    echo(f"Wrote a working {kind} to edit: {next(folder.glob('src/*/__init__.py'))}")
    click.echo("Next:")
    for command in commands:
        echo(f"  {command}")
    return None


@plugins.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--time-limit", default=30.0, metavar="SECONDS", help="For one check at one setting (30)."
)
@options.unloaded_plugin
@options.threads
@options.as_json
def check(
    names: tuple[str, ...], time_limit: float, plugin: tuple[Path, ...], as_json: bool
) -> int:
    """Run the conformance suite on the named plugins, or on all.

    Each is tried at its defaults and at other parameters within its bounds; NAME:KEY=VALUE tries
    those alone. A failure gives a small counter-example, and exit status 1. A plugin that hangs
    or crashes fails, and the others are still checked.
    """
    from gmrfbench.conformance.checking import checks_by_plugin
    from gmrfbench.conformance.examiners import try_loading

    try_loading(plugin, POSITIVE.check("--time-limit", time_limit))
    gb.register(*plugin)
    done: list[Check] = []
    for checks in checks_by_plugin(names, time_limit):
        done += checks
        if not as_json:
            _print_checks(checks, in_full=bool(names))
    counts = Counter(each.status for each in done)
    totals = {status: counts[status] for status in ("passed", "failed", "skipped")}
    if as_json:
        print_json({**totals, "checks": done})
    else:
        click.echo(", ".join(f"{count} {status}" for status, count in totals.items()))
    return int(counts["failed"] > 0)


def _print_checks(checks: list["Check"], *, in_full: bool) -> None:
    failed = [each for each in checks if each.status == "failed"]
    echo(f"{checks[0].kind} {checks[0].plugin}: {'FAILED' if failed else 'ok'}")
    for each in checks if in_full else failed:
        detail = f": {each.detail}" if each.detail else ""
        echo(f"  {each.status:<8}{each.check}{detail}")


plugins.add_command(gate_commands.baseline)
plugins.add_command(gate_commands.regress)
