"""Age bands: labels read as ranges of completed years."""

import math
import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from stand.data.source import Variable
from stand.data.values import as_number, fold
from stand.errors import StandError, listed
from stand.strata.age_words import in_signs
from stand.strata.levels import Levels
from stand.sums.request import Mask

OLDEST = 120  # a band that reaches this age is as good as open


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
_MONTH = r"(jan|feb|m[aä]r|mrz|apr|avr|abr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-zé]*\.?"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}([-./ ]+\d{{2,4}})?|{_MONTH}[-./ ]+\d{{1,4}}|\d{{4}}-\d\d-\d\d( [\d:]+)?"
    r"|\d{1,2}[/.]\d{1,2}[/.]\d{2,4}|[34]\d{4}"
)


def is_age(variable: Variable) -> bool:
    """Tell whether the name or label says that this is an age: AGEGR1 does, STAGE does not."""
    return any(_AGE_NAME.search(_NOT_AGE.sub("", text)) for text in (variable.name, variable.label))


def parse(label: str) -> Band | None:
    """Read one label alone. `bands` reads a variable's labels together."""
    band = _band(in_signs(label))
    if band is None or band.last < band.first:
        return None
    return replace(band, label=label, last=math.inf if band.last >= OLDEST > band.first else band.last)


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


def bands(labels: Sequence[str]) -> dict[int, Band]:
    """Return the labels' bands by their place, youngest first. In a run 20-30, 30-40, each ends a year earlier."""
    parsed = {place: band for place, label in enumerate(labels) if (band := parse(label))}
    ordered = sorted(parsed.items(), key=lambda item: item[1])
    steps = {later.first - band.last for (_, band), (_, later) in pairwise(ordered) if band.dashed}
    alike = all(b.dashed or b.open_below or b.last in (b.first, math.inf) for b in parsed.values())
    shorten = alike and 0 in steps and 1 not in steps
    return {place: replace(b, last=b.last - 1) if shorten and b.dashed else b for place, b in ordered}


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
        if bisect(breaks, first) != bisect(breaks, last):
            raise StandError(
                f"{place} has the band {value!r}, which age_breaks cuts at {breaks[bisect(breaks, first)]}."
            )
        places[level] = 1 + bisect(breaks, first)
    banded = Levels(replace(levels.variable, value_labels={}, steps=()), labels, places[levels.codes])
    return banded.reordered(sorted({*banded.appearance(cells), *range(2, len(labels))}))


def are_numbers(levels: Levels) -> bool:
    """Tell whether the labels are bare numbers, which say nothing of a range."""
    return all(as_number(label) is not None and label[0] != "+" for label in levels.labels if label)
