"""Finds the command that is asked for, and turns its errors into one line and an exit status."""

import os
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

import gmrfbench
from gmrfbench.cli import stopping
from gmrfbench.cli.output import command_output, remark
from gmrfbench.contracts.arguments import use_flags
from gmrfbench.contracts.errors import GmrfError, InputError, unknown
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.runtime import status

# Each is the function of that name in the module `<name>_command`.
_COMMANDS = (
    "run",
    "report",
    "compare",
    "measure",
    "reproduce",
    "power",
    "detect",
    "fit",
    "predict",
    "monitor",
    "place",
    "route",
    "plan",
    "density",
    "simulate",
    "graph",
    "plugins",
)


class _Commands(click.Group):
    """Imports only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise unknown("command", cmd_name, _COMMANDS)
        command: click.Command = getattr(
            import_module(f"{__package__}.{cmd_name}_command"), cmd_name
        )
        use_flags(_flags(command))
        return command


def _flags(command: click.Command) -> dict[str, str]:
    """Return the flag for each argument of the library that the command hands on."""
    commands = command.commands.values() if isinstance(command, click.Group) else [command]
    options = (each for c in commands for each in c.params if isinstance(each, click.Option))
    return {str(option.name): option.opts[0] for option in options}


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(gmrfbench.__version__, prog_name="gmrfbench")
def _root() -> None:
    """Detect Gauss-Markov random fields with sensor networks, and benchmark the models.

    A plugin is chosen by NAME or NAME:KEY=VALUE,KEY=VALUE; `plugins list` shows them all.
    Exit status: 0 done, 1 a check or case failed, 2 bad input, 3 a new alarm (with
    `monitor --fail-on-alarm`), 130 interrupted.
    """


def run_command(arguments: Sequence[str] | None) -> int:
    """Run one command and return its exit status."""
    status.on_first_compile(lambda: remark("compiling kernels; this happens once", "progress"))
    try:
        with command_output(), working("", shown=True), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: remark(str(message), "warning")
            return int(_root.main(arguments, "gmrfbench", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 2
    except click.ClickException as error:
        remark(error.format_message(), "error")
        return 2
    except click.Abort as error:
        if isinstance(error.__cause__, EOFError):  # click takes any for the end of a prompt
            raise error.__cause__ from None
        if not stopping.was_interrupted():  # `main` says it otherwise
            remark("interrupted", "error")
        return stopping.INTERRUPTED
    except (GmrfError, OSError, MemoryError) as error:
        if os.environ.get("GMRFBENCH_DEBUG") or stopping.was_interrupted():
            raise
        remark(_cause(error), "error")
        bad_path = isinstance(error, OSError) and error.filename is not None
        return 2 if isinstance(error, InputError) or bad_path else 1
    finally:
        use_flags(None)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory" + (f": {error}" if str(error) else "") + "; try a smaller problem"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
