"""The macro functions of text and numbers."""

import inspect
import re
from collections.abc import Callable

from stand.errors import StandError
from stand.language.formats.catalog import Catalog
from stand.language.functions.text import DELIMITERS, scan
from stand.sas.macro import evaluation, quoting, sysfunc
from stand.sas.macro.quoting import plain


def _scan(text: str, number: str, delimiters: str = DELIMITERS) -> str:
    return scan(plain(text), evaluation.whole(number), plain(delimiters))


def _substr(text: str, position: str, length: str = "") -> str:
    own, start = plain(text), evaluation.whole(position) - 1
    size = evaluation.whole(length) if length else len(own)
    if start < 0 or size < 0:
        raise StandError(f"%substr of {own!r} cannot start at {start + 1} and take {size} characters.")
    return own[start : start + size]


def _index(text: str, part: str) -> str:
    return str(plain(text).find(plain(part)) + 1 if part else 0)


_OF_TEXT: dict[str, Callable[..., str]] = {
    "scan": _scan,
    "sysfunc": lambda call, spelling="": call,  # for its signature
    "substr": _substr,
    "upcase": lambda text: plain(text).upper(),
    "lowcase": lambda text: plain(text).lower(),
    "left": lambda text: plain(text).lstrip(" "),
    "trim": lambda text: plain(text).rstrip(" "),
    "cmpres": lambda text: re.sub(" +", " ", plain(text)).strip(" "),
}
_OF_NUMBERS: dict[str, Callable[..., str]] = {
    "eval": lambda expression: str(evaluation.whole(expression)),
    "sysevalf": evaluation.real,
    "length": lambda text: str(len(plain(text))),
    "index": _index,
}
_FUNCTIONS = _OF_TEXT | _OF_NUMBERS | {f"q{name}": function for name, function in _OF_TEXT.items()}
_SIGNATURES = {name: inspect.signature(function) for name, function in _FUNCTIONS.items()}
NAMES = frozenset(_FUNCTIONS)


def call(name: str, resolved: str, catalog: Callable[[], Catalog]) -> str:
    """The function of the text between its parentheses. As in SAS, a comma from a variable parts arguments too."""
    given = [resolved] if name == "length" else quoting.parted(resolved)
    try:
        _SIGNATURES[name].bind(*given)
    except TypeError:
        raise StandError(
            f"%{name} cannot take {len(given)} arguments. Put a value with commas in %bquote( )."
        ) from None
    given = [each.strip().replace("\n", " ") for each in given]
    value = sysfunc.value(catalog(), *given) if name.endswith("sysfunc") else _FUNCTIONS[name](*given)
    return quoting.masked(value, quoting.EVERYTHING) if name.startswith("q") else value
