"""Checks of one argument each. A refusal names the parameter, the value and the rule."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NoReturn, ParamSpec, TypeVar

import numpy as np

from stand.arguments.docstrings import described, documented
from stand.data.date_spellings import spelling
from stand.data.values import plain
from stand.errors import StandError, closest, listed
from stand.language.conditions import where
from stand.language.formats.format import Format
from stand.report import titles

P = ParamSpec("P")
R = TypeVar("R")

Names = str | Sequence[str]


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Refuse an unknown or lacking parameter with a StandError, and read '' and None as the default.

    The docstring gets the entries of the shared parameters that it names.
    """
    parameters = inspect.signature(function).parameters
    positional = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    label = f"{function.__name__}()"

    @functools.wraps(documented(function))
    def call(*args: Any, **kwargs: Any) -> R:
        if len(args) > len(positional):
            raise StandError(f"{label} takes {listed(positional, quote=False)} by position, and the rest by name.")
        given = dict(zip(positional, args, strict=False))
        for name, value in kwargs.items():
            if name not in parameters:
                raise StandError(f"{label} has no parameter {name!r}.{closest(name, parameters, 0.5)}")
            if name in given:
                raise StandError(f"{label} got {name} twice, by position and by name.")
            given[name] = value
        given = {name: x for name, x in given.items() if x is not None and not (isinstance(x, str) and not x.strip())}
        if lacking := [name for name, each in parameters.items() if each.default is each.empty and name not in given]:
            entries = [(names, text) for names, text in described(function) if set(names) & set(lacking)]
            helps = "".join(f"\n  {', '.join(names)}: {text}" for names, text in entries)
            raise StandError(f"{label} needs {listed(lacking, quote=False)}.{helps}")
        return function(**given)  # type: ignore[call-arg]

    return call


def refuse(name: str, value: object, rule: str) -> NoReturn:
    raise StandError(f"{name}={value!r} {rule}")


def given(**arguments: object) -> list[str]:
    """Return the names of the arguments that were given, in alphabetical order."""
    return sorted(name for name, value in arguments.items() if value is not None and value is not False)


def text(value: object) -> str | None:
    """Return the value as text, or None if none was given."""
    return None if value is None or value is False else str(value)


def choice(name: str, value: object, options: Collection[str], synonyms: Mapping[str, str] | None = None) -> str:
    """Return the option that the value spells, in any case."""
    word = str(value).strip().lower()
    for option in options:
        if option.lower() == (synonyms or {}).get(word, word):
            return option
    refuse(name, value, f"must be one of {listed(options, 20)}.{closest(word, options)}")


def choices(name: str, value: object, options: Collection[str]) -> list[str]:
    words = value.replace(",", " ").split() if isinstance(value, str) else items(value)
    return [choice(name, word, options) for word in words]


def flag(name: str, value: object) -> bool:
    return choice(name, value, ("true", "false"), {"1": "true", "yes": "true", "0": "false", "no": "false"}) == "true"


def number(name: str, value: Any, rule: str, holds: Callable[[float], bool]) -> float:
    try:
        parsed = float(value)
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if isinstance(value, bool) or not (math.isfinite(parsed) and holds(parsed)):
        refuse(name, value, f"must be {rule}.")
    return parsed


def positive(name: str, value: object) -> float:
    return number(name, value, "a number above 0", lambda x: x > 0)


def size(name: str, value: object) -> float | None:
    """Return a number from 0 up, or None if none was given."""
    return None if value is None else number(name, value, "a number, 0 or above", lambda x: x >= 0)


def whole(name: str, value: object, least: int = 0) -> int:
    return int(number(name, value, f"a whole number, {least} or above", lambda x: least <= x < 1e9 and x.is_integer()))


def wholes(name: str, value: object) -> list[int]:
    return [whole(name, item) for item in items(value, r"[\s,]+")]


def alpha(value: object) -> float:
    return number("alpha", value, "between 0 and 1, as 0.05 is for 95% limits", lambda x: 0 < x < 1)


def rounding_unit(value: object) -> float:
    return number("round", value, "a unit from 1e-12 up, such as 0.1 or 0.01", lambda x: x >= 1e-12)


def items(value: object, separator: str = r"\s+") -> list[Any]:
    """Return the parts of a text, the items of a list, or a single value as a list of one."""
    if isinstance(value, str):
        return re.split(separator, titles.unwrapped(value).strip())
    if isinstance(value, Iterable) and not (isinstance(value, np.ndarray) and value.ndim == 0):
        return list(value)
    return [] if value is None else [value]


def names(value: object) -> list[str]:
    return [str(item) for item in items(value, r"[\s,]+")]


def labels(value: object) -> list[str] | dict[Any, str] | None:
    """Labels by position, which commas part in a text, or by key."""
    if value is None or isinstance(value, Mapping):
        return dict(value) if value else None
    return [str(label) for label in items(value, r"\s*,\s*")]


def pairs(name: str, value: object, rule: str) -> dict[Any, Any]:
    """Return a dict, which the command line gives as text, such as 'agegrp=AgeGroup, sex=Gender'."""
    if value is None or isinstance(value, Mapping):
        return dict(value or {})
    split = [re.split(r"\s*=\s*", str(item)) for item in items(value, r"\s*,\s*")]
    if any(len(pair) != 2 for pair in split):
        refuse(name, value, rule)
    return dict(split)


def formats(value: object) -> dict[str, Format | None]:
    """Return each variable's format, or None where it is to have none."""
    by_name = pairs("formats", value, "must give each variable's format, as in {'onset': 'year4.'}.")
    return {str(name): Format.parse(str(text)) if text else None for name, text in by_name.items()}


def day(name: str, value: object) -> float:
    """Return a date as days since 1960. A bare number might be meant as a year, so it is none."""
    written = spelling(str(plain(value)))
    possible = written.possible if written else set()
    if len(possible) != 1:
        refuse(name, value, "must be a date, as in '2025-06-30'.")
    return possible.pop() // 1


def condition(value: str | None) -> where.Condition | None:
    return None if value is None else where.parse(value)
