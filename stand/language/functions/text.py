"""Functions of text. Trailing blanks count unless SAS says otherwise, so a variable's value must come padded."""

import math
import re
import string
from collections.abc import Callable

from stand.errors import unsupported
from stand.language.formats.numeric import best
from stand.language.functions.numeric import ifn

DELIMITERS = " !$%&()*+,-./;<^|"
_LETTERS = "".join(x for x in bytes(range(256)).decode("cp1252", "ignore") if x.lower() != x.upper())  # as in WLATIN1
_CLASSES = {
    "a": _LETTERS,
    "d": string.digits,
    "l": "".join(filter(str.islower, _LETTERS)),
    "u": "".join(filter(str.isupper, _LETTERS)),
    "p": string.punctuation,
    "s": string.whitespace,
    "n": string.ascii_letters + string.digits + "_",
}


def _modifiers(given: str, known: str) -> set[str]:
    letters = set(given.lower()) - {" "}
    if others := letters - set(known):
        raise unsupported(f"The modifier {min(others)!r}")
    return letters


def words(text: str, delimiters: str = DELIMITERS) -> list[str]:
    return re.findall(f"[^{re.escape(delimiters or ' ')}]+", text)


def scan(text: str, number: float, delimiters: str = DELIMITERS) -> str:
    parts = words(text, delimiters)
    place = int(number)
    return parts[place - (place > 0)] if 0 < abs(place) <= len(parts) else ""


def _countw(text: str, delimiters: str = DELIMITERS) -> float:
    return len(words(text, delimiters))


def _substr(text: str, position: float, length: float | None = None) -> str:
    """Return a part of the text. As in SAS, a length that does not fit gives the rest."""
    start = int(position) - 1
    return "" if start < 0 else text[start : start + int(length)] if length and length >= 1 else text[start:]


def index(text: str, part: str) -> float:
    return text.find(part) + 1 if part else 0


def _folded(text: str, part: str, modifiers: str) -> tuple[str, str]:
    given = _modifiers(modifiers, "it")
    if "t" in given:
        text, part = text.rstrip(" "), part.rstrip(" ")
    return (text.lower(), part.lower()) if "i" in given else (text, part)


def _find(text: str, part: str, first: str | float = "", second: str | float = "") -> float:
    """Find a part, given modifiers and a position to start from in either order. One below zero looks to the left."""
    start, modifiers = 1, ""
    for each in (first, second):
        if isinstance(each, str) and not re.fullmatch(r"-?\d+", each):
            modifiers += each
        else:
            start = int(each)
    text, part = _folded(text, part, modifiers)
    if not part or not start:
        return 0
    return text.find(part, start - 1) + 1 if start > 0 else text.rfind(part, 0, len(part) - start - 1) + 1


def _count(text: str, part: str, modifiers: str = "") -> float:
    text, part = _folded(text, part, modifiers)
    return text.count(part) if part else 0


def _countc(text: str, characters: str) -> float:
    return sum(char in characters for char in text)


def _indexc(text: str, characters: str) -> float:
    return _first(characters, among=True)(text)


def _indexw(text: str, word: str) -> float:
    match = re.search(f"(?<![^ ]){re.escape(word.strip(' '))}(?![^ ])", text)
    return match.start() + 1 if match and word.strip(" ") else 0


def _first(characters: str, *, among: bool) -> Callable[[str], float]:
    def function(text: str) -> float:
        return next((place for place, char in enumerate(text, 1) if (char in characters) == among), 0)

    return function


def _compress(text: str, characters: str = "", modifiers: str = "") -> str:
    given = _modifiers(modifiers, "".join(_CLASSES) + "ki")
    named = characters + "".join(_CLASSES.get(letter, "") for letter in given) if characters or given else " "
    named += named.swapcase() if "i" in given else ""
    return "".join(char for char in text if (char in named) == ("k" in given))


def _translate(text: str, new: str, old: str) -> str:
    pairs = set(zip(map(ord, old), new.ljust(len(old)), strict=False))
    if len(pairs) > len(set(old)):
        raise unsupported("TRANSLATE with a character that has two replacements")
    return text.translate(dict(pairs))


def _tranwrd(text: str, old: str, new: str) -> str:
    return text.replace(old or " ", new or " ")


def cat_text(value: str | float, missing: str = ".") -> str:
    """Write a number as the CAT functions and SYMPUTX do: by BEST12., but a whole one with all its digits."""
    if isinstance(value, str):
        return value
    return best(value, 32 if value % 1 == 0 else 12) if math.isfinite(value) else missing


def _cat(first: str | float, *others: str | float) -> str:
    return "".join(map(cat_text, (first, *others)))


def _cats(first: str | float, *others: str | float) -> str:
    return _catx("", first, *others)


def _catt(first: str | float, *others: str | float) -> str:
    return "".join(cat_text(value).rstrip(" ") for value in (first, *others))


def _catx(separator: str, first: str | float, *others: str | float) -> str:
    return separator.join(filter(None, (cat_text(value).strip(" ") for value in (first, *others))))


def _propcase(text: str, delimiters: str = " /-(.\t") -> str:
    return re.sub(f"[^{re.escape(delimiters or ' ')}]+", lambda word: word[0].capitalize(), text)


def _repeat(text: str, more: float) -> str:
    return text * (1 + min(int(more), 32_767 // (len(text) or 1))) if more >= 0 else ""


def _byte(code: float) -> str:
    if not 0 <= code < 128:
        raise unsupported("BYTE beyond ASCII, where the character depends on the session's encoding,")
    return chr(int(code))


def _in_capitals(text: str) -> str:
    """Return the text in capitals. A letter such as ß, whose capital is two letters, stays as it is."""
    return text.upper() if text.isascii() else "".join(x.upper() if len(x.upper()) == 1 else x for x in text)


def _coalescec(first: str, *others: str) -> str:
    return next((text for text in (first, *others) if text.strip(" ")), "")


def _ifc(test: float, if_true: str, if_false: str, if_missing: str | None = None) -> str:
    return ifn(test, if_true, if_false, if_missing)


def _edit(function: Callable[[str], str]) -> Callable[[str], str]:
    def typed(text: str) -> str:
        return function(text)

    return typed


def _lengthn(text: str) -> float:
    return len(text.rstrip(" "))


def _length(text: str) -> float:
    return _lengthn(text) or 1


FUNCTIONS: dict[str, Callable[..., str | float]] = {
    "upcase": _in_capitals,
    "lowcase": _edit(str.lower),
    "strip": _edit(lambda text: text.strip(" ")),
    "trim": _edit(lambda text: text.rstrip(" ") or " "),
    "trimn": _edit(lambda text: text.rstrip(" ")),
    "left": _edit(lambda text: text.lstrip(" ").ljust(len(text))),
    "right": _edit(lambda text: text.rstrip(" ").rjust(len(text))),
    "compbl": _edit(lambda text: re.sub(" +", " ", text)),
    "reverse": _edit(lambda text: text[::-1]),
    "quote": _edit(lambda text: '"' + text.replace('"', '""') + '"'),
    "anyalpha": _first(_LETTERS, among=True),
    "anydigit": _first(string.digits, among=True),
    "notdigit": _first(string.digits, among=False),
    **{
        function.__name__.lstrip("_"): function
        for function in (
            *(scan, _countw, index, _indexc, _indexw, _find, _count, _countc),
            *(_length, _lengthn, _compress, _translate, _tranwrd, _propcase, _repeat, _byte, _coalescec),
        )
    },
}
OF_MISSING: dict[str, Callable[..., str]] = {
    x.__name__.lstrip("_"): x for x in (_substr, _ifc, _cat, _cats, _catt, _catx)
}
# Of a new variable that is given the result. After any other function, it is as long as the first argument.
LENGTHS = dict.fromkeys("cat cats catt catx coalescec ifc quote repeat tranwrd".split(), 200) | {"byte": 1}
