"""The commands that are an analysis, with its parameters as flags."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import click

import stand
from stand.cli import flags
from stand.cli.group import Warned, print_note
from stand.errors import Note, warnings_to
from stand.results.result import Result, notes_of


def command(name: str) -> click.Command:
    function: Callable[..., Result] = getattr(stand, "stand" if name == "table" else name.replace("-", "_"))
    first = next(iter(inspect.signature(function).parameters))

    def callback(
        dataset: str | None, layout: tuple[str, ...], strict: bool, allow: tuple[str, ...], **given: Any
    ) -> None:
        refuses = flags.refused_warnings(strict, allow)
        if dataset and given[first]:
            raise click.UsageError(f"Give the data set once: by position or as --{first}.")
        if second := given.pop("second", None):
            if given["events"]:
                raise click.UsageError("Give the events once: by position or as --events.")
            given["events"] = second
        arguments = {
            key: value[0] if isinstance(value, tuple) and len(value) == 1 else value
            for key, value in given.items()
            if value
        }
        with warnings_to(partial(_on_warning, refuses)):
            result = function(**{first: dataset, **arguments}, layout=flags.layout(layout))
        for note in notes_of(result):
            if not note.is_warning:
                print_note(note)
        if not given["out"]:
            click.echo(str(result))

    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    strictness = [click.Option(["--strict"], **flags.STRICT), click.Option(["--allow"], **flags.ALLOW)]
    description = f"{summary}\n\nWithout --out, the listing is printed."
    return click.Command(name, params=[*flags.parameters(function), *strictness], callback=callback, help=description)


def _on_warning(refuses: Callable[[Note], bool], warning: Note) -> None:
    if refuses(warning):
        raise Warned(f"{warning.message} (With --strict a warning is a refusal, and nothing was written.)")
    print_note(warning)
