"""A table with its unused variables, and the levels in it that may mark a row as a total."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from stand.data.source import Codes, Variable
from stand.data.values import Value, as_number, fold
from stand.errors import Log, listed
from stand.strata import ages, levels, missing_ages
from stand.strata.levels import Levels
from stand.sums.grouping import combine
from stand.sums.request import Coded, Mask, Tally


@dataclass(frozen=True)
class FineTally:
    tally: Tally
    used: list[str]  # the keys of the analysis
    figures: Sequence[str] = ()  # keys that hold a figure, such as a rate, and so neither place nor mark a row
    _levels: dict[str, Levels] = field(default_factory=dict)

    @cached_property
    def unused(self) -> list[str]:
        """The other keys, without the measurements."""
        taken = {*self.used, *self.figures}
        return [name for name, key in self.tally.keys.items() if name not in taken and not _has_fractions(key)]

    @cached_property
    def cell(self) -> Codes:
        """The cell of the analysis that each of the tally's cells falls in."""
        return self.numbered(self.used)

    def levels(self, name: str) -> Levels:
        if name not in self._levels:
            self._levels[name] = levels.clean(self.tally, name, Log(quiet=True), exact=False)
        return self._levels[name]

    def numbered(self, names: Iterable[str]) -> Codes:
        """Return a number for each combination of these variables' levels."""
        return combine([self.levels(name).codes + 1 for name in names], len(self.tally.rows))[0]

    def crowded(self) -> Mask:
        """Return the tally's cells whose cell of the analysis has several rows with figures."""
        return self.figured & (np.bincount(self.cell, self.tally.rows * self.figured)[self.cell] > 1)

    @cached_property
    def figured(self) -> Mask:
        """The cells that have any figure, as a remark has not."""
        has_figure: Mask = np.logical_or.reduce(list(self.tally.present.values()))
        return has_figure

    def dividing(self, places: Codes, cells: Mask) -> list[Variable]:
        """Return the fewest unused variables that tell these cells apart within their places."""

        def parts(names: list[str]) -> int:
            columns = [places, *(self.tally.keys[name].codes[cells] for name in names)]
            return len(combine(columns, len(places))[1])

        chosen: list[str] = []
        for name in sorted(self.unused, key=lambda name: len(self.tally.keys[name].values)):
            if parts([*chosen, name]) > parts(chosen):
                chosen.append(name)
        return [self.tally.keys[name].variable for name in chosen]


def _has_fractions(key: Coded) -> bool:
    numbers = (as_number(value) for value in key.values[:1000] if value is not None)
    return any(number and number % 1 for number in numbers)


@dataclass(frozen=True)
class Mark:
    """Levels of a variable that may mark totals. The level -1 is a blank."""

    of: Levels
    levels: list[int]
    _: KW_ONLY
    worded: bool = False  # by a word such as All
    says_total: bool = False  # by the word Total or its like, which may still be a knee
    unmistakable: bool = False  # it cannot be a real level of this variable

    @cached_property
    def cells(self) -> Mask:
        return np.isin(self.of.codes, self.levels)

    @property
    def is_likely(self) -> bool:
        """Whether it can hardly be a level, given its words and the levels beside it."""
        return self.worded and all(_is_hardly_a_level(self.of, self.of.labels[level]) for level in self.levels)

    @property
    def named(self) -> str:
        name = self.of.variable.name
        if self.levels == [-1]:
            return f"a blank {name}"
        return f"{name}={listed((self.of.values[level] for level in self.levels), 4)}"

    @property
    def condition(self) -> str:
        """The `where` that leaves these rows out."""
        name = self.of.variable.name
        if not re.fullmatch(r"[^\W\d]\w*", name):
            name = f"{_literal(name)}n"
        if self.levels == [-1]:
            return f"{name} is not missing"
        values = [_literal(self.of.values[level]) for level in self.levels]
        return f"{name} ne {values[0]}" if len(values) == 1 else f"{name} not in ({', '.join(values)})"


_SUFFIX = r"([ _]?(code|cd|name|label|id|group|grp))?"
_SEXES = re.compile(rf"(sexe?|sexo|gender|geschlecht|性別){_SUFFIX}")
_NEVER_TOTAL = re.compile(
    rf"(year|region|area|geo|state|county|country|province|district|race|ethnicity|origin){_SUFFIX}"
)
# Of the words for a total, these also name an extent, as of a gastrectomy.
_EXTENT = re.compile(r"(sub[- ]?)?tota(le?|al|lt)( ?[-,:(].*)?")
_PARTIAL = re.compile(r"parti|hemi|uni(comp|cond|lat)|revis|segment|wedge|ectomy|resurf|incomplete|^none$")
_OPERATION = re.compile(r"ectomy|plasty|resect|replacement|extent|\b(knee|hip)\b")
_LEUKAEMIA = re.compile(r"\b(aml|cml|cll|apl|mds|nhl|anll)\b|leuka?emi|lymphom|myelo")
_THE_REST = re.compile(r"\b(others?|remaining|else|rest|anderen?|übrigen?|autres|otr[oa]s|demás)\b")
_SOME = re.compile(r"(some|none|most|part)\b")
_OF_TWO = re.compile(r"(both|beide|ambos|ambas|combined|t)\b")
_A_SEX = re.compile(r"[mf]|(fe)?males?|(wo)?men")
_ALL_OF_THEM = re.compile(
    r"(both|all) (sexes|genders)|男女計|all (races|origins|ethnicities|causes|areas|regions|years|persons|people)"
)


def is_no_level(of: Levels, label: str) -> bool:
    """Tell whether a word for a total can mean nothing else in this variable: no age or region is called All."""
    if not levels.may_be_total(label):
        return False
    word, name = fold(label).strip(".:* "), fold(of.variable.name)
    if _ALL_OF_THEM.fullmatch(word):
        return True
    if ages.is_age(of.variable) and (levels.is_total(label) or ages.bands(of.labels)):
        return True
    if _SEXES.fullmatch(name):
        return word != "t"  # Eurostat's total, but elsewhere a gender
    if _NEVER_TOTAL.fullmatch(name) and (levels.is_total(label) or word in ("all", "overall")):
        return True
    return levels.is_total(label) and not _EXTENT.fullmatch(word)


def _is_hardly_a_level(of: Levels, label: str) -> bool:
    """Tell whether a word for a total lacks the company in which it means something else."""
    word = fold(label).strip(".:* ")
    beside = [fold(each) for each in of.labels if each != label]
    if _THE_REST.search(word) and "total" not in word:
        return False
    if "tota" in word:
        return not (_OPERATION.search(f"{fold(of.variable.name)} {word}") or any(map(_PARTIAL.search, beside)))
    if word == "t":
        return fold(of.variable.name).startswith("sex")
    if _OF_TWO.match(word):
        return any(map(_A_SEX.fullmatch, beside))
    is_leukaemia = (word == "all" or label.startswith("ALL ")) and any(map(_LEUKAEMIA.search, beside))
    is_answer = any(map(_SOME.match, beside))  # as All of the time is
    return not (is_answer or (is_leukaemia and not word.endswith("s")))


def marks(table: FineTally, name: str) -> Iterator[Mark]:
    """Yield each guess at the levels of a variable that mark totals, the likeliest first."""
    of = table.levels(name)
    labels = {level: label for level, label in enumerate(of.labels) if not _is_number(of, level)}
    worded = [level for level, label in labels.items() if levels.may_be_total(label)]
    sure = [level for level in worded if levels.is_total(labels[level])]
    maybe = [level for level in worded if level not in sure]

    def by_words(these: list[int]) -> Mark:
        says_total = these == sure
        unmistakable = all(is_no_level(of, labels[level]) for level in these)
        unmistakable |= says_total and _is_flag(table, of, these)
        return Mark(of, these, worded=True, says_total=says_total, unmistakable=unmistakable)

    if sure:
        yield by_words(sure)
    yield from (by_words([level]) for level in maybe[:20])
    if len(maybe) + bool(sure) > 1:
        yield by_words(worded)
    if ages.is_age(of.variable) and len(of.values) < 1000:
        bands = ages.bands(of.labels)
        for level, value in enumerate(of.values):
            is_no_age = level not in bands or missing_ages.is_code(value)
            if len(bands) > 1 and is_no_age and level not in worded and not levels.is_unknown(of.labels[level]):
                yield Mark(of, [level])
    if (of.codes[table.figured] < 0).any():
        yield Mark(of, [-1], unmistakable=_has_its_own_type(table, of.codes < 0))


def _is_flag(table: FineTally, of: Levels, these: list[int]) -> bool:
    """Tell whether each row with this word leaves blank a variable that all others fill, as in CDC WONDER."""
    flagged = np.isin(of.codes, these) & table.figured
    others = table.figured & ~flagged
    if (of.codes[others] >= 0).any():
        return False
    blanks = (table.levels(name).codes < 0 for name in (*table.used, *table.unused))
    lacks_a_level = np.logical_or.reduce([~flagged, *(blank for blank in blanks if not blank[others].any())])
    return bool(lacks_a_level.all())


def _has_its_own_type(table: FineTally, blank: Mask) -> bool:
    """Tell whether _TYPE_ sets the blank rows apart, as PROC MEANS does with its totals."""
    types = next((key.codes for name, key in table.tally.keys.items() if name.upper() == "_TYPE_"), None)
    return types is not None and not np.isin(types[blank], types[~blank]).any()


def _is_number(of: Levels, level: int) -> bool:
    return not isinstance(of.values[level], str) and of.values[level] not in of.variable.value_labels


def _literal(value: Value | None) -> str:
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value)
