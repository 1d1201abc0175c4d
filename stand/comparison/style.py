"""What is only style in a cell or in a table's columns, and how a table looks without it."""

import re
import unicodedata
from dataclasses import replace

from stand.comparison.cells import NUMBER, Mismatch, is_value, mismatch
from stand.comparison.document import Found
from stand.report.model import Column
from stand.report.numbers import Printed

_P = re.compile(r"(?<![\w/-])p(?:[- ]?val(?:ue)?)? *(?:[=:]|(?=[<>]))")
_PUNCTUATION = re.compile(r"[\s()\[\]{},;%/]|(?<![<>])=(?![<>])|=(?= *[<>])")
_BETWEEN = ("-", "–", "—", "to")
# A half-open band, SAS's way to write a negative per cent, and an interval that lacks a limit.
_MEANINGFUL = re.compile(r"\[[^\[\]()]*\)|\([^\[\]()]*\]|^\( *[\d.]+% *\)$|[(\[] *,|, *[)\]]")
_EN_MINUS = re.compile(r"(?<![\w.%)])–(?=[\d.])")
_BEFORE_A_WORD = re.compile(r" (?:to|[-–—]) (?=-?(?:n[eacr]|inf)\b)|(?<=\bn[eacr]) (?:to|[-–—]) ")  # as in 1.2 to NE
_LOWER = re.compile(r"\b(lower|lcl|ll)( (limit|bound|cl))?\b", re.IGNORECASE)
_UPPER = re.compile(r"\b(upper|ucl|ul)( (limit|bound|cl))?\b", re.IGNORECASE)
LIMITS = re.compile(r"\b(ci|cl)\b|confidence|limits|interval", re.IGNORECASE)
BARE_LIMITS = re.compile(r"[\d.]+% (ci|cl|confidence (interval|limits))", re.IGNORECASE)


def unstyled(cell: str) -> str:
    """The cell's numbers with only what stands around them and has a meaning: signs, bounds, flags and words."""
    if _MEANINGFUL.search(cell):
        return cell
    text = _P.sub("", unicodedata.normalize("NFC", cell).replace("−", "-").casefold().strip())
    text = _BEFORE_A_WORD.sub(", ", _EN_MINUS.sub("-", text))
    parts, at = [], 0
    for found in NUMBER.finditer(text):
        before = _PUNCTUATION.sub("", text[at : found.start()])
        joins = at and before in _BETWEEN and not re.search("[,;(]", text[at : found.start()])
        parts += ["|" if joins or not before else f"|{before}", found[0]]
        at = found.end()
    parts.append(_PUNCTUATION.sub("", text[at:]))
    # A blank keeps a number apart from the word before it, and a sign with its number.
    plain = "".join(part if part.endswith(("|", "<", ">")) or n % 2 else f"{part} " for n, part in enumerate(parts))
    return Printed.of(plain, *cell.numbers) if isinstance(cell, Printed) else plain


def substance(base: str, new: str, *, half_even: bool = False) -> Mismatch | None:
    """How two cells differ apart from their style, or None."""
    found = mismatch(base, new, half_even=half_even)
    return found and mismatch(unstyled(base), unstyled(new), half_even=half_even)


def limit_pairs(table: Found) -> list[int]:
    """The columns of lower limits that have their upper ones next to them."""
    names, found = [column.name for column in table.columns], []
    for place in range(len(names) - 1):
        first, second = names[place : place + 2]
        named = _LOWER.search(first) and _LOWER.sub("", first) == _UPPER.sub("", second) != second
        spanned = first == second and LIMITS.search(first) and place - 1 not in found
        if (named or spanned) and all(is_value(x) or not x for row in table.rows for x in row[place : place + 2]):
            found.append(place)
    return found


def with_limits_joined(table: Found) -> Found:
    columns, rows = list(table.columns), [list(row) for row in table.rows]
    for place in reversed(limit_pairs(table)):
        path = tuple(text for part in columns[place].path if (text := _LOWER.sub("", part).strip())) or ("",)
        columns[place : place + 2] = [Column(path)]
        for row in rows:
            lower, upper = row[place : place + 2]
            if isinstance(lower, Printed) and isinstance(upper, Printed):
                row[place : place + 2] = [Printed.joined("{}, {}", lower, upper)]
            else:
                row[place : place + 2] = [f"{lower or '.'}, {upper or '.'}" if lower or upper else ""]
    return replace(table, columns=columns, rows=list(map(tuple, rows)))
