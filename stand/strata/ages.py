"""Age bands: labels in several languages, read as ranges of completed years."""

import math
import re
import unicodedata
from bisect import bisect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from stand.data.source import Variable
from stand.data.values import as_number, fold
from stand.errors import StandError, listed
from stand.strata.levels import Levels
from stand.sums import age_units
from stand.sums.request import Mask

# Each word stands for a sign. Those in capitals depend on their place, which `_GRAMMAR` settles:
# LESS and MORE ("under 5", "4 and under"), FROM ("from 65", "from 5 to 9"), and BELOW, which follows its number.
_LANGUAGES = {
    "English": {
        "": "year years yr yrs y age ages aged of old between than",
        "-": "to through and or &",
        "LESS": "under below less younger y_lt",
        "MORE": "over above older more greater plus up",
        "FROM": "from at·least y_ge",
        "<=": "up·to",
        "1": "one",
    },
    "French": {
        "": "an ans âge de d' d’ entre révolus",
        "-": "à a et ou",
        "LESS": "moins",
        "MORE": "plus",
        "FROM": "à·partir",
        "<=": "jusqu'à",
        "1": "un",
    },
    "German": {
        "": "jahr jahre jahren -jährige -jährig alter im als alt",
        "-": "bis und oder u.",
        "LESS": "unter jünger",
        "MORE": "über mehr älter",
        "FROM": "ab von",
        "1": "ein einem",
    },
    "Spanish": {
        "": "año años anos edad de entre",
        "-": "a o",
        "LESS": "menos menor menores",
        "MORE": "más mas mayor mayores",
        "FROM": "desde",
        "<=": "hasta",
        "1": "un",
    },
    "Japanese": {"": "歳 才 満", "-": "~ 〜 から", "LESS": "以下", "MORE": "以上", "BELOW": "未満"},
}
_SIGNS = {
    word.replace("·", " "): sign
    for language in _LANGUAGES.values()
    for sign, words in language.items()
    for word in words.split()
}
# Words may run together, as in 65AndOver, so the longest one is taken first.
_WORD = re.compile("|".join(map(re.escape, sorted(_SIGNS, key=len, reverse=True))))

_TIDYING = (
    (r"^\.+", ""),  # the Census Bureau's indentation
    (r"^[a-z ]+\((.*\d.*)\)$", r"\1"),  # Adults (18-64 years)
    (r"^(\d\d?[:)]|[a-z][.:)]|\d\d?\.) +(?=\S)", ""),  # a number or letter in front, for sorting
    (r"^\(-0\.\d+,", "[0,"),  # pandas.cut with include_lowest
    (r"^\[([^,]*)\]$", r"\1"),  # the WHO's [0-4] and [85+]
    (r"(?<=\d)\.9+(?!\d)|(?<=\d)\.0(?!\d)", ""),
    (r"[‐‑‒–—−]|(?<=\d)_(?=\d)|(?<=\d) y (?=\d)|\.\.", "-"),
    (r"≥|=>|≧", ">="),
    (r"≤|=<|≦", "<="),
    (r"(?<=yr)\.|(?<=yrs)\.|(?<=[a-z])\.$", ""),
    (r"^y(lt|ge)", r"y_\1"),
    (r"^(\d+) ?([ao]|an)$(?<!\d an)", "?"),  # 2a is a stage, not the ages from 2
    (r"inf(?=[\])]$|,)", "INF"),
)
_GRAMMAR = (
    (r"(?<=\d)\s+(?=\d)", "?"),  # two numbers with nothing between them are not one
    (r"\s", ""),
    (r"-+", "-"),
    (r"(\d+)BELOW", r"<\1"),
    (r"(?<=\d)(-?MORE|-\+)$", "+"),
    (r"(?<=\d)-?LESS$", "]"),
    (r"(?<=\d)MORE(?=[<\d])", "-"),
    (r"^FROM(?=\d+\+?$)", ">="),
    (r"^FROM", ""),
    (r"LESS", "<"),
    (r"MORE", ">"),
    (r"^-(?=<)", ""),  # bis unter 15
    (r"^\+(\d+)$|^(\d+)(<=|-)$", r"\1\2+"),
    (r"^(\d+)<$", r">\1"),
)


def in_signs(label: str) -> str:
    """Put a label into numbers and signs, as far as its words are known: '45 bis unter 65' becomes '45-<65'."""
    text = fold(unicodedata.normalize("NFKC", label))
    for pattern, plain in _TIDYING:
        text = re.sub(pattern, plain, text)
    text = _WORD.sub(lambda word: f" {_SIGNS[word[0]]} ", text)
    for pattern, plain in _GRAMMAR:
        text = re.sub(pattern, plain, text)
    return text


OLDEST = 120  # a band that reaches this age is as good as open
PILED_FROM = 60  # a last single year below this age is never an open band


@dataclass(frozen=True, order=True)
class Band:
    first: int
    last: float  # the last completed year; infinite if open
    _: KW_ONLY
    label: str = ""
    dashed: bool = False  # written 20-30, so that its neighbours decide whether 30 is inside
    open_below: bool = False

    @property
    def text(self) -> str:
        if math.isinf(self.last):
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last:.0f}"


_N = r"(\d{1,3})"
_RANGE = re.compile(rf"(>=|>|\[|\()?{_N}([-,])(<=|<)?{_N}(\]|\)|\[)?")
_BETWEEN = re.compile(rf"{_N}(<=|<)(<=|<){_N}")
_ABOVE = re.compile(rf"(>=|>|\[|\()?{_N}(\+|,INF[\])])?")
_BELOW = re.compile(rf"(<=|<|\(-INF,){_N}(\]|\))?|{_N}\]")
_AGE_NAME = re.compile(r"(?<![a-z])age(?!n[ct])|age(gr|cat|band|class|_?\d|$)|^alter|\bedad|âge|年齢", re.IGNORECASE)
_NOT_AGE = re.compile(r"(st|dos|us|cover|aver|percent|langu|w|mile|line|vill|stor|tri|link|pack|dam)age", re.I)
_GROUPED = re.compile(r"gr(ou)?p|gr\d|_gr|\bgr|agegr|cat|band|class|recode|code", re.IGNORECASE)
# A name in front of the band ends at a mark. Without one, only words that cannot change the band's meaning are a name.
_MARKED_NAME = re.compile(r"([^\d<>≤≥,:=]+|\w+) ?[,:=] ?(.+)")
_PLAIN_NAME = re.compile(
    r"((?:age|alters?)[ _]?(?:gr(?:ou)?p(?:pe)?|band|class|klasse|cat(?:egory)?|range)?(?: at (?:time of )?[a-z]+)?"
    r"(?: in years| \(years\))?|groupe d.âge|grupo de edad)(?: - |[ _])(.+)"
)
_MONTH = r"(jan|feb|m[aä]r|mrz|apr|avr|abr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-zé]*\.?"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}([-./ ]+\d{{2,4}})?|{_MONTH}[-./ ]+\d{{1,4}}|\d{{4}}-\d\d-\d\d( [\d:]+)?"
    r"|\d{1,2}[/.]\d{1,2}[/.]\d{2,4}|[34]\d{4}"
)


def is_age(variable: Variable) -> bool:
    """Tell whether the name or label says that this is an age: AGEGR1 does, STAGE does not."""
    return any(_AGE_NAME.search(_NOT_AGE.sub("", text)) for text in (variable.name, variable.label))


def is_grouped(variable: Variable) -> bool:
    """Tell whether the name or label says that the values are groups, as AGEGR1N does."""
    return _GROUPED.search(f"{variable.name} {variable.label}") is not None


def are_ages(levels: Levels) -> bool:
    """Tell whether the variable is called an age, or has nothing but bands."""
    return is_age(levels.variable) or (not are_numbers(levels) and all(map(parse, filter(None, levels.labels))))


def is_open_class(label: str) -> bool:
    """Tell whether this is Eurostat's label for all ages above the last that a table lists."""
    return fold(label) in ("y_open", "open-ended age class")


def without_name(label: str) -> str:
    """Return what follows the variable's name, as in 'Age at time of death, 1 to 4 years'; or else the label."""
    match = _MARKED_NAME.fullmatch(fold(label)) or _PLAIN_NAME.fullmatch(fold(label))
    if not match or not is_age(Variable(match[1])):
        return label
    is_number_of_a_group = match[2].isdigit() and is_grouped(Variable(match[1]))
    return label if is_number_of_a_group else match[2]


def parse(label: str, oldest: float = OLDEST) -> Band | None:
    """Read one label alone. `bands` reads a variable's labels together."""
    if is_open_class(label):
        return Band(OLDEST, math.inf, label=label)
    band = _band(in_signs(label)) or _band(in_signs(without_name(label)))
    if band is None or band.last < band.first or age_units.is_short(age_units.in_band(label)):
        return None
    return replace(band, label=label, last=math.inf if band.last >= oldest > band.first else band.last)


def _band(text: str) -> Band | None:
    if match := _RANGE.fullmatch(text):
        opening, first, joint, sign, last, closing = match.groups()
        if joint == "," and not (opening and (closing or sign)):
            return None
        if joint == "-" and (opening, closing) == ("(", ")"):
            opening = closing = None
        youngest = int(first) + 1 if opening in (">", "(") else int(first)
        oldest = int(last) - 1 if sign == "<" or closing in (")", "[") else int(last)
        return Band(youngest, oldest, dashed=not (opening or sign or closing))
    if match := _BETWEEN.fullmatch(text):
        youngest = int(match[1]) + 1 if match[2] == "<" else int(match[1])
        return Band(youngest, int(match[4]) - 1 if match[3] == "<" else int(match[4]))
    if match := _BELOW.fullmatch(text):
        end = int(match[2] or match[4])
        return Band(0, end - 1 if match[1] == "<" or match[3] == ")" else end, open_below=True)
    if match := _ABOVE.fullmatch(text):
        first = int(match[2]) + 1 if match[1] in (">", "(") else int(match[2])
        return Band(first, math.inf if match[1] or match[3] else first)
    return None


def bands(labels: Sequence[str], oldest: float = OLDEST) -> dict[int, Band]:
    """Return the labels' bands by their place, youngest first. In a run 20-30, 30-40, each ends a year earlier."""
    parsed = {place: band for place, label in enumerate(labels) if (band := parse(label, oldest))}
    ordered = sorted(parsed.items(), key=lambda item: item[1])
    steps = {later.first - band.last for (_, band), (_, later) in pairwise(ordered) if band.dashed}
    alike = all(b.dashed or b.open_below or b.last in (b.first, math.inf) for b in parsed.values())
    shorten = alike and 0 in steps and 1 not in steps
    read = {place: replace(b, last=b.last - 1) if shorten and b.dashed else b for place, b in ordered}
    end = max((band.last for band in read.values() if math.isfinite(band.last)), default=OLDEST)
    return {place: replace(b, first=int(end) + 1) if is_open_class(b.label) else b for place, b in read.items()}


def has_range(by_place: dict[int, Band]) -> bool:
    return any(band.last != band.first or band.open_below for band in by_place.values())


def refuse_dates(levels: Levels, role: str) -> None:
    if levels.variable.seconds_per_unit:
        return
    dates = [label for label in levels.labels if _DATE.fullmatch(fold(label))]
    if dates and (has_range(bands(levels.labels)) or (is_age(levels.variable) and not dates[0].isdigit())):
        raise StandError(
            f"{role}: {levels.variable.name} has {listed(dates)}: age bands such as 5-9 or 10-14 that a "
            "spreadsheet turned into dates. Format the column as text and type them again."
        )


def band_texts(breaks: Sequence[int]) -> dict[int, str]:
    """Return the label of the band that each break starts. The last is open."""
    ends = [*(start - 1 for start in breaks[1:]), math.inf]
    return {first: Band(first, last).text for first, last in zip(breaks, ends, strict=True)}


def cut(levels: Levels, breaks: Sequence[int], cells: Mask, role: str) -> Levels:
    """Cut ages, or narrower bands, into the bands that start at `breaks`.

    There is a band below the breaks, or one for missing, only if `cells` need it.
    """
    *steps, end = levels.variable.steps or [0]
    if inside := [age for age in breaks if steps and steps[0] < age < end and age not in steps]:
        raise StandError(f"{role}: {levels.variable.name} is in bands, one of which age_breaks cuts at {inside[0]}.")
    labels = [None, f"<{breaks[0]}", *band_texts(breaks).values()]
    places = np.full(len(levels.values) + 1, -1)
    named = {} if are_numbers(levels) else bands(levels.labels)
    for level in levels.appearance(cells):
        value, place = levels.values[level], f"{role}: {levels.variable.name}"
        if value is None:
            places[level] = 0
            continue
        number = None if str(value).startswith("+") else as_number(value)
        if number is not None and 0 <= number < math.inf:
            first, last = number, number
        elif number is None and level in named:
            first, last = named[level].first, named[level].last
        else:
            raise StandError(f"{place} is {value!r}, which is no age. Leave it out with `where`.")
        band = bisect(breaks, first)
        if band != bisect(breaks, last):
            raise StandError(f"{place} has the band {value!r}, which age_breaks cuts at {breaks[band]}.")
        places[level] = 1 + band
    banded = Levels(replace(levels.variable, value_labels={}, steps=()), labels, places[levels.codes])
    return banded.reordered(sorted({*banded.appearance(cells), *range(2, len(labels))}))


def are_numbers(levels: Levels) -> bool:
    """Tell whether the labels are bare numbers, which say nothing of a range."""
    return all(as_number(label) is not None and label[0] != "+" for label in levels.labels if label)
