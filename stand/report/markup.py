"""SAS's inline escapes, such as ^{super a}, as marks inside a text.

A mark is a lone surrogate, which no valid text holds, so a value from data is never taken for one.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from html.entities import name2codepoint

from stand.errors import StandError, closest, listed

SUPER, SUB, END, PAGE, PAGES, TABLE, PROGRAM, TIME = MARKS = tuple(map(chr, range(0xD9F0, 0xD9F8)))
_FIELDS = {"thispage": PAGE, "lastpage": PAGES, "table": TABLE, "program": PROGRAM, "datetime": TIME}
_KNOWN = ("super", "sub", "unicode", "newline", *_FIELDS)
_MARK = re.compile(f"([{''.join(MARKS)}])")
_RAISED = re.compile(f"{SUPER}([^{END}]*){END}")


def parsed(text: str, escapechar: str | None) -> str:
    """Turn the text's escapes into marks. An escape character without a brace behind it stays as it is."""
    if not escapechar or f"{escapechar}{{" not in text:
        return text
    open_parts = [""]
    for part in re.split(rf"({re.escape(escapechar)}\{{|\}})", text):
        if part == f"{escapechar}{{":
            open_parts.append("")
        elif part == "}" and len(open_parts) > 1:
            inner = _escape(open_parts.pop(), text)
            open_parts[-1] += inner
        else:
            open_parts[-1] += part
    if len(open_parts) > 1:
        raise StandError(f"In {text!r}, {escapechar}{{ is never closed.")
    return open_parts[0]


def _escape(inside: str, text: str) -> str:
    name, _, argument = inside.strip().partition(" ")
    name = name.lower()
    argument = argument.strip()
    if name in ("super", "sub"):
        return (SUPER if name == "super" else SUB) + re.sub(f"[{SUPER}{SUB}{END}]", "", argument) + END
    if name == "unicode":
        return _character(argument, text)
    if name == "newline" and re.fullmatch("[1-9]?", argument):
        return "\n" * int(argument or 1)
    if name in _FIELDS and not argument:
        return _FIELDS[name]
    raise StandError(
        f"In {text!r}, the escape {inside!r} is not understood.{closest(name, _KNOWN)} There are {listed(_KNOWN)}."
    )


def _character(name: str, text: str) -> str:
    """Return a character by its code, as 2265 or '2265'x, or by its name, as alpha or Alpha_U."""
    if code := re.fullmatch(r"""['"]?([0-9a-f]{4,5})(['"]x)?""", name, re.IGNORECASE):
        number = int(code[1], 16)
    else:
        number = name2codepoint.get(name[:-2].capitalize() if name.lower().endswith("_u") else name.lower(), 0)
    if unicodedata.category(chr(number)) in ("Cc", "Cs"):
        raise StandError(f"In {text!r}, {name!r} is no character. Give its code, as in {{unicode 2265}}.")
    return chr(number)


def pieces(text: str) -> Iterator[tuple[str, str]]:
    """Yield each stretch of text, or mark of a page number, with its position: SUPER, SUB or ''."""
    position = ""
    for part in _MARK.split(text):
        if part in (SUPER, SUB, END):
            position = "" if part == END else part
        elif part:
            yield part, position


def numbered(text: str, page: int, pages: int) -> str:
    return text.replace(PAGE, str(page)).replace(PAGES, str(pages))


def bare(text: str) -> str:
    """Return the characters alone, as a reader of a document finds them."""
    return text if text.isascii() else _MARK.sub("", numbered(text, 1, 1))


def flat(text: str) -> str:
    """Return plain text, in which a raised 1 behind 25 must not make 251."""
    return text if text.isascii() else bare(_RAISED.sub(r"[\1]", text))


def for_labels(given: Collection[str], escapechar: str | None) -> Callable[[str], str]:
    """Return a function that parses the labels which a call has `given`. A label from data may hold no escapes."""
    return lambda label: parsed(label, escapechar) if label in given else label
