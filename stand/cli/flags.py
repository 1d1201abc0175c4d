"""A function's parameters as command-line flags, with the help that its docstring gives."""

import dataclasses
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from stand.arguments.docstrings import described
from stand.errors import WARNING_CODES, Note, closest
from stand.report.layout import Layout

_REPEATED = ("title", "foot", "out")
_SWITCHES = ("missing", "af", "strata_effect")
_VALUE_OPTIONAL = ("effect", "strata_stats", "strata_smr", "plots")

LAYOUT: dict[str, Any] = {
    "help": "A house style's TOML file, or one setting, such as paper=a4. May be repeated.",
    "multiple": True,
    "metavar": "FILE|NAME=VALUE",
}
STRICT: dict[str, Any] = {"help": "Make any warning a refusal, with nothing written.", "is_flag": True}
ALLOW: dict[str, Any] = {
    "help": "With --strict: accept the warnings of this code, which ends their text. May be repeated.",
    "multiple": True,
    "metavar": "CODE",
}
# Where the docstring speaks of Python's lists and dicts.
_OWN_HELP = {
    "age_breaks": "The first age of each band to cut ages into, such as 0,18,65.",
    "group_lblist": "The groups' labels, in the groups' order and with commas between them.",
    "title": "A title. May be repeated.",
    "foot": "A footnote. May be repeated.",
    "out": "A file to write, such as .rtf, .docx, .pdf or .xlsx. May be repeated. Without it, the listing is printed.",
}


def parameters(function: Callable[..., Any]) -> list[click.Parameter]:
    """Return a flag for each parameter, and an argument for the first. Values stay text, which the function checks."""
    helps = _helps(function)
    flags: list[click.Parameter] = [click.Argument(["dataset"], required=False)]
    if "events" in inspect.signature(function).parameters:
        flags.append(click.Argument(["second"], required=False, metavar="[EVENTS]"))
    for name, parameter in inspect.signature(function).parameters.items():
        settings: dict[str, Any] = {"help": helps.get(name, "") + _default(parameter), "multiple": name in _REPEATED}
        if name == "layout":
            settings = LAYOUT
        elif name in _SWITCHES or (name == "total" and parameter.default is False):
            settings |= {"is_flag": True}
        elif name in _VALUE_OPTIONAL:
            without_value = "all" if name == "plots" and function.__name__ == "stdrate" else "true"
            settings |= {"is_flag": False, "flag_value": without_value}
        flags.append(click.Option([f"--{name.replace('_', '-')}", name], **settings))
    return flags


def _default(parameter: inspect.Parameter) -> str:
    if parameter.default is parameter.empty:
        return " [required]"
    return "" if parameter.default in (None, False) else f" [default: {parameter.default}]"


def pairs(items: tuple[str, ...], flag: str) -> dict[str, str]:
    if bad := [item for item in items if "=" not in item]:
        raise click.UsageError(f"{flag} {bad[0]}: expected NAME=VALUE.")
    return dict(item.split("=", 1) for item in items)


def refused_warnings(strict: bool, allow: tuple[str, ...]) -> Callable[[Note], bool]:
    """Return the test of whether a warning is a refusal under --strict and --allow."""
    if allow and not strict:
        raise click.UsageError("--allow needs --strict, without which every warning is allowed.")
    for code in allow:
        if code not in WARNING_CODES:
            raise click.UsageError(f"--allow {code}: no warning has this code.{closest(code, WARNING_CODES, 0)}")
    return lambda warning: strict and warning.code not in allow


def layout(items: tuple[str, ...]) -> Layout:
    """Return the house style of a file, with single settings over it."""
    stored = [item for item in items if item.lower().endswith(".toml") and ("=" not in item or Path(item).is_file())]
    if len(stored) > 1:
        raise click.UsageError("--layout takes one TOML file.")
    settings: dict[str, Any] = pairs(tuple(item for item in items if item not in stored), "--layout")
    for name, text in settings.items():
        if name in ("margins", "size"):
            numbers = tuple(click.FLOAT(part) for part in text.split(","))
            settings[name] = numbers if len(numbers) > 1 else numbers[0]
        elif name in ("contents", "page_numbers", "startpage"):
            settings[name] = click.BOOL(text)
        elif name == "p_digits":
            settings[name] = click.INT(text)
    return dataclasses.replace(Layout.load(stored[0]) if stored else Layout(), **settings)


def _helps(function: Callable[..., Any]) -> dict[str, str]:
    """Return each parameter's help. Those that share an entry show it once, at the first of them."""
    helps = {}
    for (first, *others), text in described(function):
        flags = [f"--{name.replace('_', '-')}" for name in (first, *others)]
        likewise = f" Likewise {', '.join(flags[1:])}." if others else ""
        helps[first] = text + likewise
        helps |= dict.fromkeys(others, f"See {flags[0]}.")
    return helps | _OWN_HELP
