"""Compares two cells number by number, and tells a difference of style from one of substance."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal
from functools import lru_cache

from stand.language.formats.numeric import sas_round
from stand.report.numbers import Printed

NUMBER = re.compile(
    r"(?:(?<![\w.)%])([-+]))?[$€£]?((?:[1-9]\d{0,2}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\w.])\.\d+)([eE][-+]?\d{1,3}(?!\d))?",
    re.ASCII,
)
_STATISTIC = re.compile(r"(?:diff(?:erence)?|ratio|p(?:[- ]?value)?) ?[=<>][ <>=]*[-+−]?(?:[\d.]*|inf)", re.IGNORECASE)
_VALUE = re.compile(r"[-−+<>(\[$ ]*[\d.](?:[-–−+\d.,;/%()\[\]<>*±$eE ]|to (?=[-−]?\d*\.\d))*")
_BAND = re.compile(r"[<>]=?\d+|\d+\+|\d+ ?-<? ?\d+")
_BOUND = re.compile(r"<0\.(0*1|05)|>0\.9+")
_MISSING = re.compile(r"(?<![\w<])\.(?!\w)")
_P = re.compile(r"(?<![\w/-])p(?:[- ]?val(?:ue)?)? *(?:[=:]|(?=[<>]))")
_PUNCTUATION = re.compile(r"[\s()\[\]{},;%/]|(?<![<>])=(?![<>])|=(?= *[<>])")
_BETWEEN = ("-", "–", "—", "to")
# A half-open band, SAS's way to write a negative per cent, and an interval that lacks a limit.
_MEANINGFUL = re.compile(r"\[[^\[\]()]*\)|\([^\[\]()]*\]|^\( *[\d.]+% *\)$|[(\[] *,|, *[)\]]")
_EN_MINUS = re.compile(r"(?<![\w.%)])–(?=[\d.])")
_BEFORE_A_WORD = re.compile(r" (?:to|[-–—]) (?=-?(?:n[eacr]|inf)\b)|(?<=\bn[eacr]) (?:to|[-–—]) ")  # as in 1.2 to NE


@dataclass(frozen=True)
class Mismatch:
    places: tuple[int, ...] = ()  # which of the cell's numbers differ; none if its text does
    difference: float = math.nan  # new minus base, of the first


def squeezed(text: str) -> str:
    return "".join(text.split())


def is_statistic(text: str) -> bool:
    """Tell whether this is a cell of the macro's table 2, such as 'Diff = -6.5' or 'P <.0001'."""
    return _STATISTIC.fullmatch(" ".join(text.split())) is not None


@lru_cache(maxsize=100_000)
def is_value(text: str) -> bool:
    """Tell whether a cell is figures, as '25.7 (590/2294)' and 'P = 0.01' are and '20-29' is not."""
    text = " ".join(text.split())
    return is_statistic(text) or (_VALUE.fullmatch(text) is not None and not _BAND.fullmatch(text))


@lru_cache(maxsize=100_000)
def _words_and_numbers(text: str) -> tuple[tuple[str, ...], tuple[Decimal, ...]]:
    """Return the text around the numbers, and the numbers with their printed digits."""
    pieces = NUMBER.split(re.sub(r"=\s*(?=[<>])", "", text.replace("−", "-").replace("\xa0", " ")))
    numbers = zip(pieces[1::4], pieces[2::4], pieces[3::4], strict=True)
    values = tuple(Decimal(f"{sign or ''}{digits.replace(',', '')}{power or ''}") for sign, digits, power in numbers)
    return tuple(map(squeezed, pieces[::4])), values


def mismatch(base: str, new: str, *, half_even: bool = False) -> Mismatch | None:
    """Return how two cells differ, or None. A result's cell is rounded to the digits that the other side shows."""
    if base == new and not half_even:
        return None
    if isinstance(new, Printed) and not isinstance(base, Printed):
        rounded = _against_print(new, base, half_even, sign=1)
    elif isinstance(base, Printed) and not isinstance(new, Printed):
        rounded = _against_print(base, new, half_even, sign=-1)
    else:
        return _both_printed(base, new)
    return rounded if rounded and (half_even or _both_printed(base, new)) else None


def in_digits_only(base: str, new: str) -> bool:
    """Tell whether each number that differs has more digits on one side, and rounds to the other's."""
    (words, numbers), (new_words, new_numbers) = _words_and_numbers(base), _words_and_numbers(new)
    if words != new_words:
        return False
    for pair in zip(numbers, new_numbers, strict=True):
        coarse, fine = sorted(pair, key=lambda number: -int(number.as_tuple().exponent))
        unit = Decimal(1).scaleb(int(coarse.as_tuple().exponent))
        if coarse != fine and (fine.as_tuple().exponent == coarse.as_tuple().exponent or abs(fine - coarse) > unit / 2):
            return False
    return True


def _both_printed(base: str, new: str) -> Mismatch | None:
    (words, numbers), (new_words, new_numbers) = _words_and_numbers(base), _words_and_numbers(new)
    currencies = [set(text) & set("$€£") for text in (base, new)]
    if all(currencies) and currencies[0] != currencies[1]:
        return Mismatch()
    if len(numbers) != len(new_numbers):
        # 100,200 and 100, 200 differ only in spacing.
        same = squeezed(base) == squeezed(new) and re.findall(r"[\d.]+", base) == re.findall(r"[\d.]+", new)
        return None if same else Mismatch()
    places = tuple(place for place, pair in enumerate(zip(numbers, new_numbers, strict=True)) if pair[0] != pair[1])
    if places:
        return Mismatch(places, float(new_numbers[places[0]] - numbers[places[0]]))
    return None if words == new_words or squeezed(base) == squeezed(new) else Mismatch()


def _against_print(exact: Printed, printed: str, half_even: bool, *, sign: int) -> Mismatch | None:
    words, shown = _words_and_numbers(_MISSING.sub("", printed))
    exact_words = _words_and_numbers(_MISSING.sub("", exact))[0]
    if len(shown) != len(exact.numbers):
        return Mismatch()
    places = tuple(
        place
        for place, (value, number) in enumerate(zip(exact.numbers, shown, strict=True))
        if not _agrees(value, number, words[place][-1:], half_even)
    )
    if places:
        return Mismatch(places, sign * (exact.numbers[places[0]] - float(shown[places[0]])))
    return None if [x.rstrip("<>=") for x in words] == [x.rstrip("<>=") for x in exact_words] else Mismatch()


def _agrees(value: float, printed: Decimal, sign: str, half_even: bool) -> bool:
    if sign in ("<", ">"):
        # Only a bound that a format prints: <.6001 is true of almost any P, and is a slip.
        usual = _BOUND.fullmatch(f"{sign}{printed.normalize():f}") is not None
        return usual and (value < float(printed) if sign == "<" else value > float(printed))
    power = int(printed.as_tuple().exponent)
    if abs(power) > 15 or abs(value) >= 1e12:
        return math.isclose(value, float(printed), rel_tol=1e-14, abs_tol=10.0 ** max(-300, min(power, 0)) / 2)
    if half_even:
        return Decimal(f"{value:.12g}").quantize(printed, ROUND_HALF_EVEN) == printed
    return Decimal(f"{sas_round(value, 10.0**power):.{max(0, -power)}f}") == printed


def unstyled(cell: str) -> str:
    """Keep the cell's numbers, and of the rest only what has a meaning: signs, bounds, flags and words."""
    if _MEANINGFUL.search(cell):
        return cell
    text = _P.sub("", unicodedata.normalize("NFC", cell).replace("−", "-").casefold().strip())
    text = _BEFORE_A_WORD.sub(", ", _EN_MINUS.sub("-", text))
    parts = []
    at = 0
    for number in NUMBER.finditer(text):
        before = _PUNCTUATION.sub("", text[at : number.start()])
        joins = at and before in _BETWEEN and not re.search("[,;(]", text[at : number.start()])
        parts += ["|" if joins or not before else f"|{before}", number[0]]
        at = number.end()
    parts.append(_PUNCTUATION.sub("", text[at:]))
    # A blank keeps a number apart from the word before it, and a sign with its number.
    plain = "".join(part if part.endswith(("|", "<", ">")) or n % 2 else f"{part} " for n, part in enumerate(parts))
    return Printed.of(plain, *cell.numbers) if isinstance(cell, Printed) else plain


def mismatch_in_substance(base: str, new: str, *, half_even: bool = False) -> Mismatch | None:
    """Return how two cells differ apart from their style, or None."""
    return mismatch(base, new, half_even=half_even) and mismatch(unstyled(base), unstyled(new), half_even=half_even)
