"""Macro quoting. As in SAS, a quoted character is swapped for a stand-in until the text reaches a statement."""

import re

from stand.errors import StandError
from stand.language.conditions.words import QUOTED

OPERATORS = ";,()= +-*/<>^~¬|#"  # what %str masks
AND_QUOTES = OPERATORS + "'\""  # %bquote
EVERYTHING = AND_QUOTES + "&%"  # %nrbquote, %superq and the functions that start with Q

_AS_TEXT = "\ufdef"  # before a word such as OR, which is then no operator
_MNEMONIC = re.compile(rf"(?<![\w{_AS_TEXT}])(?=(and|or|not|eq|ne|[lg][et]|in)\b)", re.IGNORECASE)
_STAND_INS = "".join(chr(0xFDD0 + place) for place in range(len(EVERYTHING)))  # Unicode's non-characters
_MASK = dict(zip(EVERYTHING, _STAND_INS, strict=True))
_UNMASK = str.maketrans(_STAND_INS, EVERYTHING, _AS_TEXT)
SEMICOLON = _MASK[";"]

_ESCAPED = re.compile(r"""%(['"()%])""")
_STRUCTURE = re.compile(rf"""%['"()%]|/\*.*?\*/|{QUOTED}|[(),;'"]""", re.DOTALL)


def escapes(text: str) -> str:
    """Mask %' and the other escapes, as inside %str."""
    return _ESCAPED.sub(lambda match: _MASK[match[1]], text)


def masked(text: str, characters: str = OPERATORS) -> str:
    if "=" in characters:
        text = _MNEMONIC.sub(_AS_TEXT, text)
    return text.translate({ord(char): _MASK[char] for char in characters})


def plain(text: str) -> str:
    """Return the text as a macro function reads it, with nothing masked."""
    return text.translate(_UNMASK)


def unmasked(text: str) -> str:
    """Return the text with its own characters back. A masked quote in a string is doubled, so that it stays text."""
    return plain(re.sub(QUOTED, lambda match: match[0].replace(_MASK[match[0][0]], match[0][0] * 2), text))


def arguments(text: str, start: int, end: int) -> tuple[list[str], int]:
    """Return the arguments in the parentheses that open at `start`, and the position after they close."""
    parts = []
    depth = 0
    begin = start + 1
    for token in _STRUCTURE.finditer(text, start, end):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if not depth or (depth, token[0]) == (1, ","):
            parts.append(text[begin : token.start()])
            begin = token.end()
        if not depth:
            return parts, begin
    raise StandError("A parenthesis is never closed. Is there an unmatched quote? In %str, write it as %'.")


def parted(resolved: str) -> list[str]:
    """Split text at the commas that are neither masked nor in quotes or parentheses."""
    return arguments(f"({resolved})", 0, len(resolved) + 2)[0] if "," in resolved else [resolved]


def closing(text: str, start: int, end: int) -> int:
    """Return the position after the parenthesis that closes the one at `start`. As in %bquote, quotes need no pair."""
    depth = 0
    for token in re.compile(r"[()]").finditer(text, start, end):
        if not (depth := depth + (1 if token[0] == "(" else -1)):
            return token.end()
    raise StandError("A parenthesis is never closed.")


def is_prose(string: str) -> bool:
    """Tell whether what looks like a string is rather an apostrophe, with another far below."""
    return string[0] in "'\"" and "\n" in string and ";" in string


def statement_end(text: str, start: int, end: int) -> int:
    """Return the position of the semicolon that ends a macro statement: the first outside quotes and %str( )."""
    at = start
    while token := _STRUCTURE.search(text, at, end):
        at = token.end()
        if token[0] == ";":
            return token.start()
        if token[0] == "(" and re.search(r"%\w+\s*$", text[max(start, token.start() - 40) : token.start()]):
            loose = text[max(0, token.start() - 20) : token.start()].rstrip().lower().endswith("bquote")
            at = closing(text, token.start(), end) if loose else arguments(text, token.start(), end)[1]
        elif is_prose(token[0]):
            at = token.start() + 1
    raise StandError("The statement has no closing semicolon.")
