"""From a variable's raw values to its levels: missing values, merged spellings, order and labels."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stand.data import column_types
from stand.data.source import Codes, Origin, Variable
from stand.data.values import ERROR_CELLS, Value, as_number, fold, is_blank, plain, sas_moment, sort_key, trim
from stand.errors import Log, StandError, closest, counted, listed
from stand.readers import encodings
from stand.sums.request import Mask, Tally

Texts = Collection[str] | None
_MERGES_SHOWN = 20
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Levels:
    variable: Variable
    values: Sequence[Value | None]  # None only where missing counts as a level
    codes: Codes  # each cell's level; -1 is missing
    exact: bool = False

    @cached_property
    def labels(self) -> list[str]:
        """The format's label, else the value."""
        return ["" if v is None else self.variable.value_labels.get(v, str(v)) for v in self.values]

    @cached_property
    def distinct_labels(self) -> list[str]:
        uses = Counter(self.labels)
        return [f"{x} ({v})" if uses[x] > 1 else x for x, v in zip(self.labels, self.values, strict=True)]

    @property
    def is_worded(self) -> bool:
        """Whether a format gives the levels names, which sort otherwise than their values."""
        return bool(self.variable.value_labels) and not self.variable.numeric_labels

    def find(self, *spellings: Value | None) -> list[int]:
        """Return the levels that the first successful way of matching gives: exactly, then folded, then as numbers."""
        for way, index in enumerate(self._indexes):
            for spelling in spellings:
                if (key := _forms(spelling)[way]) is not None and key in index:
                    return index[key]
        return []

    def one(self, wanted: object, parameter: str) -> int:
        matches = self.find(plain(wanted))
        if len(matches) != 1:
            count = "several levels" if matches else "no level"
            raise StandError(
                f"{parameter}={wanted!r} matches {count} of {self.variable.name}."
                f"{closest(str(wanted), self.labels)} Its levels: {listed(self.distinct_labels, 30)}."
            )
        return matches[0]

    def reordered(self, order: Sequence[int]) -> "Levels":
        """Keep only these levels, in this order."""
        places = np.full(len(self.values) + 1, -1)
        places[list(order)] = np.arange(len(order))
        return replace(self, values=[self.values[level] for level in order], codes=places[self.codes])

    def relabelled(self, labels: Sequence[str]) -> "Levels":
        """Replace each level by its new label. Those that share one become one level."""
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        codes = np.array([*(places[label] for label in labels), -1])[self.codes]
        return replace(self, variable=replace(self.variable, value_labels={}), values=list(places), codes=codes)

    def among(self, cells: Mask) -> "Levels":
        """Keep only the levels that occur in these cells."""
        return self.reordered(sorted(self.appearance(cells)))

    def appearance(self, cells: Mask | None = None) -> list[int]:
        """Return the levels in the order in which the data first show them."""
        codes = self.codes if cells is None else self.codes[cells]
        first = np.full(len(self.values) + 1, len(codes))
        np.minimum.at(first, codes, np.arange(len(codes)))
        return [level for level in np.argsort(first[:-1], kind="stable").tolist() if first[level] < len(codes)]

    def with_missing_level(self) -> "Levels":
        if not (self.codes < 0).any():
            return self
        return replace(self, values=[None, *self.values], codes=self.codes + 1)

    @cached_property
    def _indexes(self) -> list[dict[object, list[int]]]:
        indexes: list[dict[object, list[int]]] = [defaultdict(list) for _ in range(1 if self.exact else 3)]
        # A label may be another level's value, and then the value wins.
        for spellings in (self.values, self.labels):
            taken = [set(index) for index in indexes]
            for level, spelling in enumerate(spellings):
                for index, known, key in zip(indexes, taken, _forms(spelling), strict=False):
                    if key is not None and key not in known:
                        index[key].append(level)
        return indexes


def lacking(axes: Sequence[Levels], cells: int) -> Mask:
    """Return the cells that have no level in one of these."""
    without_level: Mask = np.logical_or.reduce([np.zeros(cells, dtype=bool), *(axis.codes < 0 for axis in axes)])
    return without_level


def near_spellings(texts: Iterable[str]) -> list[str]:
    """Return the texts that differ from another only in case or blanks."""
    families: dict[str, set[str]] = defaultdict(set)
    for text in texts:
        families[fold(text)].add(text)
    return [text for family in families.values() if len(family) > 1 for text in sorted(family)]


def _forms(spelling: Value | None) -> tuple[str, str, float | None]:
    if spelling is None:
        return "", "", None
    return str(spelling).rstrip(" "), fold(spelling), as_number(spelling)


def clean(tally: Tally, name: str, log: Log, *, exact: bool, words: Texts = None, apart: Texts = ()) -> Levels:
    """Return the variable's levels, in ascending order.

    `words` are the texts that count as missing: by default NA and its like, in typed files only.
    Spellings that differ only in case or blanks become one level, unless matching is exact or their
    folded form is in `apart`; None keeps all apart.
    """
    coded, origin = tally.keys[name], tally.origin
    if words is None:
        words = column_types.words_of(coded.variable, origin, log) if origin.typed and not exact else ()
    rows = np.bincount(coded.codes, tally.rows, len(coded.values)).tolist()
    values = [_tidy(value, coded.variable, exact) for value in coded.values]
    for place, value in enumerate(values):
        if isinstance(value, str) and ((value in words and not exact) or (value in ERROR_CELLS and origin.typed)):
            text = f"{origin.role}: {value!r} in {name} was read as missing ({counted(rows[place], 'row')})."
            log.warn("read-as-missing", text)
            values[place] = None
        elif isinstance(value, str) and not value.isascii() and _HALF_CHARACTER.search(value):
            raise encodings.undecodable(f"{origin}: {name}={value!a}", "valid")
    if garbled := [value for value in values if isinstance(value, str) and encodings.looks_garbled(value)]:
        text = f"{origin.role}: {name}={garbled[0]!r} looks like UTF-8 text misread. Try encoding='utf-8'."
        log.warn("garbled-text", text)
    values = _numbers_if_all_are(values, origin)
    if not exact and apart is not None:
        values = _merged(values, coded.values, rows, apart, f"{origin.role}: in {name}", log)
    ordered = sorted({value for value in values if value is not None}, key=sort_key)
    places = {value: place for place, value in enumerate(ordered)}
    codes = np.array([-1 if value is None else places[value] for value in values], dtype=np.int64)
    return Levels(coded.variable, ordered, codes[coded.codes], exact)


def _tidy(value: Value | None, variable: Variable, exact: bool) -> Value | None:
    if value is None or is_blank(value):
        return None
    if isinstance(value, str):
        return value.rstrip(" ") if exact else trim(value)
    is_shown_as_date = variable.seconds_per_unit and not variable.date_as_number
    return sas_moment(value * variable.seconds_per_unit) if is_shown_as_date else value


def _numbers_if_all_are(values: list[Value | None], origin: Origin) -> list[Value | None]:
    """Return the values as numbers, if all were typed as numbers or stand among them. Codes such as 007 stay text."""
    texts = {value for value in values if isinstance(value, str)}
    if not texts:
        return values
    as_text: list[Value | None] = [None if value is None else str(value) for value in values]
    if not origin.typed and all(value is None or isinstance(value, str) for value in values):
        return values
    parsed = column_types.as_numbers(texts, origin)
    if parsed is None:
        return as_text
    return [parsed[value] if isinstance(value, str) else value for value in values]


def _merged(
    values: list[Value | None], raw: list[Value | None], rows: list[float], apart: Collection[str], place: str, log: Log
) -> list[Value | None]:
    """Replace each family of spellings by its commonest one."""
    families: dict[str, list[int]] = defaultdict(list)
    for index, value in enumerate(values):
        if isinstance(value, str) and fold(value) not in apart:
            families[fold(value)].append(index)
    merged = list(values)
    count = 0
    for family in families.values():
        spellings = sorted({str(raw[index]).rstrip(" ") for index in family})
        if len(spellings) > 1:
            uses: dict[Value | None, float] = defaultdict(float)
            for index in family:
                uses[values[index]] += rows[index]
            chosen = min(uses, key=lambda value: (-uses[value], sort_key(value)))
            for index in family:
                merged[index] = chosen
            if (count := count + 1) <= _MERGES_SHOWN:
                text = f"{place}, the spellings {listed(spellings)} were merged as {chosen!r} (match='fold')."
                log.warn("spellings-merged", text)
    if count > _MERGES_SHOWN:
        text = f"{place}, the spellings of {counted(count - _MERGES_SHOWN, 'more level')} were merged likewise."
        log.warn("spellings-merged", text)
    return merged


_TOTAL = re.compile(
    r"""
    ((grand|sub)[- ]?)?tota(l[se]?|al|ux|lt)([ ]population|[ ]persons|[ ]g[eé]n[eé]ral|[ ]?\(.*\)|[ ]?[-,:][ ].*)?
    | (age\b[^,]*,[ ])?all[ ]ages?([ ]groups)? | _total_
    | summe | (ins)?gesamt | zusammen | alle[ ]alters(gruppen|klassen|jahre)
    | ensemble | tous([ ]les)?[ ][aâ]ges | todas[ ]las[ ]edades
    | 総数 | 総計 | 合計 | 小計 | 全年齢 | 总计 | 合计
    """,
    re.VERBOSE,
)
# These may as well be a level: ALL is a leukaemia, and a disease may strike both eyes.
_MAYBE_TOTAL = re.compile(
    r"""
    (all|both|total|alle|beide|tous|toutes|todos|todas|ambos|ambas|tutti|ensemble)([ ].*)?
    | .*\ball[- ](causes?|cancers|sites)\b.* | \S*\d\S*[ ](total|insgesamt)
    | overall | sum | combined | persons? | people | m[ ]?[+&/][ ]?f | (fe)?males?[ ](and|&|\+)[ ](fe)?males?
    | (les[ ])?deux[ ]sexes | t | 計 | 男女計 | 全体 | 全国 | 全部
    """,
    re.VERBOSE,
)
_NOT_STATED = re.compile(r"(age )?not stated|ns")
_UNKNOWN = re.compile(
    r"(age |alter |âge |edad |年齢)?"
    r"(unknown|unk|not known|unspecified|unbekannt|ohne angabe|inconnu|non déclaré|desconocida|no consta|不詳)( age)?"
)


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(_bare(label)) is not None


def may_be_total(label: str) -> bool:
    return is_total(label) or _MAYBE_TOTAL.fullmatch(_bare(label)) is not None


def is_not_stated(label: str) -> bool:
    return _NOT_STATED.fullmatch(_bare(label)) is not None


def is_unknown(label: str) -> bool:
    return is_not_stated(label) or _UNKNOWN.fullmatch(_bare(label)) is not None


def _bare(label: str) -> str:
    return fold(label).strip(".:* ")
