"""A function's parameters as command-line flags, with the help that its docstring gives."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import click

_REPEATED = ("title", "foot", "out")
_SWITCHES = ("missing", "af", "strata_effect")
_VALUE_OPTIONAL = ("effect", "strata_stats", "strata_smr", "plots")


def parameters(function: Callable[..., Any]) -> list[click.Parameter]:
    """The first parameter may also be given by position. Values stay text: the functions check them."""
    helps = _helps(function)
    made: list[click.Parameter] = [click.Argument(["dataset"], required=False)]
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default not in (None, False, parameter.empty)
        extra = " [required]" if parameter.default is parameter.empty else f" [default: {parameter.default}]" * default
        settings: dict[str, Any] = {"help": helps.get(name, "") + extra, "multiple": name in _REPEATED}
        if name == "layout":
            settings = {
                "help": "A Layout setting, such as paper=a4. May be repeated.",
                "multiple": True,
                "metavar": "NAME=VALUE",
            }
        elif name in _SWITCHES:
            settings |= {"is_flag": True}
        elif name in _VALUE_OPTIONAL:
            settings |= {
                "is_flag": False,
                "flag_value": "all" if name == "plots" and function.__name__ == "stdrate" else "true",
            }
        made.append(click.Option([f"--{name.replace('_', '-')}", name], **settings))
    return made


def pairs(items: tuple[str, ...], flag: str) -> dict[str, str]:
    if bad := [item for item in items if "=" not in item]:
        raise click.UsageError(f"{flag} {bad[0]}: expected NAME=VALUE.")
    return dict(item.split("=", 1) for item in items)


def _helps(function: Callable[..., Any]) -> dict[str, str]:
    lines = re.findall(r"^([\w, ]+) :\s(.*(?:\n +.*)*)", inspect.getdoc(function) or "", re.MULTILINE)
    return {
        name: " ".join(text.split()) if place == 0 else f"see --{names.split(',')[0].replace('_', '-')}"
        for names, text in lines
        for place, name in enumerate(names.split(", "))
    }
