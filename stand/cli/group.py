"""The command `stand`. Exit status: 0 done or equal, 1 differences or a failed case, 2 refused."""

import importlib
import io
import sys
from collections import UserDict
from typing import Any

import click

from stand import __version__
from stand.errors import Note, StandError, warnings_to

# Each command's module and its line in the help. A module is imported only for its own commands.
# It holds each as NAME_command, or else makes it with command(name).
_COMMANDS = {
    "table": ("analyses", "The three tables of the %stand macro."),
    "stdrate": ("analyses", "Standardized rates and risks, as by PROC STDRATE."),
    "pie": ("analyses", "Incidence and lifetime risk, as by the PIE macro."),
    "incidence": ("analyses", "Incidence of events by term, from subjects and their events."),
    "person-time": ("analyses", "Events and person-years by age and period."),
    "run": ("programs", "Run a SAS program, or check what it needs."),
    "translate": ("programs", "Print a SAS program as Python."),
    "compare": ("comparing", "Compare legacy output with new output."),
    "qualify": ("qualifying", "Rerun the reference cases on this machine."),
    "example": ("examples", "Write an example with its data, and run it."),
}


class Warned(Exception):
    """A warning under --strict. It is no StandError, so that nothing on the way takes it for one to work around."""


def print_note(note: Note) -> None:
    click.echo(note.log_line, err=True)


class _OnDemand(UserDict[str, Any]):
    def __getitem__(self, name: str) -> click.Command:
        module = importlib.import_module(f"stand.cli.{self.data[name][0]}")
        command: click.Command = getattr(module, f"{name}_command", None) or module.command(name)
        return command


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        # On Windows, click would expand ~, % and * inside titles and conditions.
        kwargs["windows_expand_args"] = False
        return super().main(*args, **kwargs)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # a Windows console may lack a label's characters
        try:
            with warnings_to(print_note):
                return super().invoke(ctx)
        except (StandError, Warned) as error:
            click.echo(f"ERROR: {error}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)


@click.group(
    "stand",
    cls=_Commands,
    commands=_OnDemand(_COMMANDS),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="stand", message="%(prog)s %(version)s")
def main() -> None:
    """Standardized rates without SAS."""
