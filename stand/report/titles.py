"""Titles and footnotes by line number, from plain text, a list, a dict or SAS's statements."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from stand.errors import StandError
from stand.language.conditions.words import QUOTED, unquoted

MOST = 10
Align = Literal["left", "center", "right"]
Text = str | Mapping[str, str]
Lines = Text | Sequence[Text] | Mapping[int, Text] | None

_STATEMENT = re.compile(rf"""\s*(title|footnote)(\d*)\b((?:{QUOTED}|[^;'"])*)(?:;|$)""", re.IGNORECASE)
_SAS_FORM = re.compile(r"""\s*(title|footnote)(\d+\b[^;]*;|\d*\s*(['";]|\w+\s*=.*['"]))""", re.I | re.S)
_ITEM = re.compile(rf"\s*(?:({QUOTED})|(\w+)\s*=\s*({QUOTED}|[^\s'\"]+)|(\S+))")
_STYLE_OPTIONS = {"h", "height", "f", "font", "c", "color", "bcolor", "lspace", "ls", "bspace", "box"}
_ALIGNS: dict[str, Align] = {"l": "left", "c": "center", "r": "right"}


@dataclass(frozen=True)
class Line:
    """A title or footnote."""

    left: str = ""
    center: str = ""
    right: str = ""

    @property
    def parts(self) -> list[tuple[Align, str]]:
        both: list[tuple[Align, str]] = [("left", self.left), ("center", self.center), ("right", self.right)]
        return [(align, text) for align, text in both if text]

    def mapped(self, change: Callable[[str], str]) -> "Line":
        return Line(change(self.left), change(self.center), change(self.right))

    def __str__(self) -> str:
        return " ".join(text for _, text in self.parts)


class DataLine(Line):
    """A line that holds values from data, so that no escapes are looked for in it."""


def numbered(argument: Lines, parameter: str, first: int) -> dict[int, Line]:
    """Return the lines of a `title` or `foot` argument. Lines without a number start at `first`."""
    keyword = "title" if parameter in ("title", "header") else "footnote"
    lines: dict[int, Line] = {}
    if isinstance(argument, Mapping) and argument and set(argument) <= set(_ALIGNS.values()):
        return {first: _line(argument, parameter)}
    if isinstance(argument, str) and _is_statement(argument):
        apply_statements(lines, unwrapped(argument), keyword)
    elif isinstance(argument, Mapping):
        for number, value in argument.items():
            if not str(number).isdecimal():
                raise StandError(f"{parameter}: the key {number!r} must be a line number from 1 to {MOST}.")
            lines[int(str(number))] = _line(value, parameter)
    elif argument is not None:
        texts = unwrapped(argument).splitlines() if isinstance(argument, str) else argument
        if not isinstance(texts, Sequence):
            raise StandError(f"{parameter} must be text, a list or a dict, not {type(argument).__name__}.")
        # Nine or ten lines fit only if they start higher up.
        start = 1 if first + len(texts) - 1 > MOST else first
        lines = {number: _line(text, parameter) for number, text in enumerate(texts, start)}
    if outside := [number for number in lines if not 1 <= number <= MOST]:
        raise StandError(f"{parameter} has a line {outside[-1]}, but a page has {keyword}s 1 to {MOST}.")
    return dict(sorted(lines.items()))


def lines(argument: Lines, parameter: str) -> tuple[Line, ...]:
    """Return the same lines in order, for a report that has no lines of its own above them."""
    return tuple(numbered(argument, parameter, 1).values())


def _is_statement(text: str) -> bool:
    """Tell whether this is SAS's statement. 'Title 14; draft' is not, but inside %str( ) the keyword is enough."""
    inner = unwrapped(text)
    return bool(_SAS_FORM.match(inner) or (inner != text and _STATEMENT.match(inner)))


def unwrapped(text: str) -> str:
    """Return the text without the %str( ) of a pasted macro call."""
    match = re.fullmatch(r"\s*%(?:nr)?str\s*\((.*)\)\s*", text, re.IGNORECASE | re.DOTALL)
    return match[1] if match else text


def apply_statements(lines: dict[int, Line], text: str, keyword: str) -> None:
    """Apply TITLE or FOOTNOTE statements to `lines`. Each replaces its line and clears those below."""
    at = 0
    while text[at:].strip("; \t\r\n"):
        statement = _STATEMENT.match(text, at)
        if not statement or statement[1].lower() != keyword:
            raise StandError(f"expected a {keyword.upper()} statement, but found {text[at:].strip()[:60]!r}.")
        number = int(statement[2][:9] or 1)
        if not 1 <= number <= MOST:
            raise StandError(f"{keyword}{number}: a page has {keyword}s 1 to {MOST}.")
        for later in [each for each in lines if each >= number]:
            del lines[later]
        if statement[3].strip():
            lines[number] = _statement_line(statement[3], _default_align(keyword))
        at = statement.end()


def _default_align(parameter: str) -> Align:
    return "center" if parameter in ("title", "header") else "left"


def _line(value: object, parameter: str) -> Line:
    if isinstance(value, str):
        return Line(**{_default_align(parameter): value})
    if isinstance(value, Mapping) and set(value) <= set(_ALIGNS.values()):
        return Line(**{align: str(text) for align, text in value.items()})
    raise StandError(f"{parameter}: {value!r} must be text, or a dict with the keys 'left', 'center' and 'right'.")


def _statement_line(body: str, align: Align) -> Line:
    if not re.search(r"""['"]""", body):
        side = re.match(r"\s*j(?:ustify)?\s*=\s*([lcr])\w*", body, re.IGNORECASE)
        align, text = (_ALIGNS[side[1].lower()], body[side.end() :]) if side else (align, body)
        return Line(**{align: " ".join(text.split())})
    parts: dict[str, str] = {}
    for quoted, option, value, word in _ITEM.findall(body):
        if quoted:
            text = unquoted(quoted).replace("\n", "")
            parts[align] = parts.get(align, "") + text
        elif option.lower() in ("j", "justify") and value[0].lower() in _ALIGNS:
            align = _ALIGNS[value[0].lower()]
        elif option.lower() not in _STYLE_OPTIONS and word.lower() not in ("bold", "italic", "pt", "pct", "in"):
            raise StandError(f"{option or word!r} is not understood in {body.strip()!r}. Put all text in quotes.")
    return Line(**parts)
