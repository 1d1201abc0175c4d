"""The commands that are an analysis, with its parameters as flags."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import click

import stand
from stand.cli import flags
from stand.cli.group import STRICT, Warned
from stand.errors import WARNING, warnings_to
from stand.results.result import Result


def command(name: str) -> click.Command:
    function: Callable[..., Result] = getattr(stand, "stand" if name == "table" else name.replace("-", "_"))
    first = next(iter(inspect.signature(function).parameters))

    def callback(dataset: str | None, layout: tuple[str, ...], strict: bool, **given: Any) -> None:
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
        with warnings_to(_refuse_warning) if strict else nullcontext():
            result = function(**{first: dataset, **arguments}, layout=flags.layout(layout))
        for note in result.notes:
            if not note.startswith(WARNING):
                click.echo(f"NOTE: {note}", err=True)
        if not given["out"]:
            click.echo(str(result))

    summary = (inspect.getdoc(function) or "").splitlines()[0]
    return click.Command(
        name,
        params=[*flags.parameters(function), click.Option(["--strict"], is_flag=True, help=STRICT)],
        callback=callback,
        help=f"{summary}\n\nWithout --out, the listing is printed.",
    )


def _refuse_warning(text: str) -> None:
    raise Warned(f"{text} (With --strict a warning is a refusal, and nothing was written.)")
