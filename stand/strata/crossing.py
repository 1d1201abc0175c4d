"""The strata of an analysis: the study's levels joined to the reference's, by label or by age range."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from stand.data import bounds
from stand.data.source import Codes, Na, Variable
from stand.data.values import NA_WORDS, fold, sort_key
from stand.errors import Log, Note, StandError, closest, counted, footnote, listed
from stand.strata import ages, levels, variable_join
from stand.strata.levels import Levels, is_total
from stand.strata.reference import TITLES, Reference
from stand.strata.variable_join import ONLY_NAMES, Axis, Joiner, JoinRules
from stand.sums.grouping import combine_sorted
from stand.sums.request import Mask, Tally

_ALL = "(all)"  # the one stratum, where no variable forms any


@dataclass(frozen=True)
class Strata:
    axes: tuple[Levels, ...]  # here `codes` give each stratum's level
    study: Codes  # each study cell's stratum, or -1
    reference: Codes  # each reference cell's stratum, or -1
    footnotes: tuple[Note, ...]
    _: KW_ONLY
    apart: tuple[tuple[Codes, Codes], ...] = ()  # where BY groups end in different bands: some of them, and `reference`

    def __len__(self) -> int:
        return len(self.axes[0].codes) if self.axes else 1

    def named(self, stratum: int) -> str:
        return ", ".join(f"{x.variable.name}={x.labels[x.codes[stratum]]!r}" for x in self.axes) or _ALL

    def label(self, stratum: int) -> str:
        return ", ".join(axis.labels[axis.codes[stratum]] or "(missing)" for axis in self.axes) or _ALL

    def absent(self, stratum: int, rows: float, roles: tuple[str, str]) -> str:
        """Return the message for a stratum that the reference lacks."""
        hints = ""
        for axis in self.axes:
            known = {axis.labels[code] for code in axis.codes[self.reference[self.reference >= 0]].tolist()}
            label = axis.labels[axis.codes[stratum]]
            if is_total(label):
                hints += " A Total row is no stratum: leave it out with `where`."
            elif label not in known:
                hints += f"{closest(label, sorted(known), 0.3)} It has {axis.variable.name}={listed(sorted(known))}."
        return f"{roles[1]} has no stratum {self.named(stratum)} ({counted(rows, 'row')} of {roles[0]}).{hints}"


def study_levels(
    tally: Tally, variables: Sequence[Variable], reference: Reference | None, log: Log, *, exact: bool
) -> list[Levels]:
    """Return the study's levels. The reference decides whether NA is one, and which spellings differ."""
    cleaned = []
    for place, variable in enumerate(variables):
        labels = reference.strata[place].labels if reference else []
        spellings = Counter(map(fold, labels))
        words: set[str] | None = {word for word in NA_WORDS if fold(word) not in spellings}
        if not reference and tally.origin.typed:
            words = None  # the column decides
        elif not reference and variable.na is Na.VALUE:  # as data_step() found it in its file
            words = set(NA_WORDS - {"NA"})
        apart = {text for text, count in spellings.items() if count > 1}
        cleaned.append(levels.clean(tally, variable.name, log, exact=exact, words=words, apart=apart))
    return cleaned


def join(study: Sequence[Levels], cells: Mask, reference: Reference | None, rules: JoinRules, log: Log) -> Strata:
    """Return the strata of the study's `cells` and of the reference."""
    if not study:
        return Strata((), np.where(cells, 0, -1), np.where(reference.used if reference else [], 0, -1), ())
    axes = []
    role = rules.role
    for place, of_study in enumerate(study):
        ages.refuse_dates(of_study.among(cells), role)
        cuts = rules.breaks.get(of_study.variable.name)
        of_study = _cut(of_study, cuts, cells, role, log) if cuts else of_study.among(cells)
        if reference:
            axis = Joiner(
                study=of_study, cells=cells, table=reference, reference=reference.strata[place], rules=rules, log=log
            ).axis()
        else:
            axis = _alone(of_study, role, by_age=bool(cuts))
        axes.append(_ordered(axis, rules.order, cells))
    footnotes = [footnote("partial-age-range", axis.footnote) for axis in axes if axis.footnote]
    if reference and reference.standard:
        footnotes.insert(0, footnote("standard", f"Standardized to the {TITLES[reference.standard]}."))
    return _crossed(axes, cells, tuple(footnotes))


def join_by_groups(
    study: Sequence[Levels], cells: Mask, by: Codes, reference: Reference | None, rules: JoinRules, log: Log
) -> Strata:
    """Join as `join` does, given each cell's BY group. Those that end in another open age band are joined apart."""
    tops = _top_bands(study, cells, by, rules)
    if len(np.unique(tops)) < 2:
        return join(study, cells, reference, rules, log)
    members = [np.flatnonzero(tops == top) for top in np.unique(tops)]
    parts = [join(study, cells & np.isin(by, these), reference, rules, log) for these in members]
    axes = [_stacked([part.axes[place] for part in parts]) for place in range(len(study))]
    numbers, first = combine_sorted([axis.codes for axis in axes], sum(map(len, parts)))
    ends = np.cumsum([len(part) for part in parts[:-1]])
    places = [np.append(renumbered, -1) for renumbered in np.split(numbers, ends)]
    references = [renumbered[part.reference] for renumbered, part in zip(places, parts, strict=True)]
    return Strata(
        tuple(replace(axis, codes=axis.codes[first]) for axis in axes),
        np.max([renumbered[part.study] for renumbered, part in zip(places, parts, strict=True)], axis=0),
        references[0],
        tuple(dict.fromkeys(text for part in parts for text in part.footnotes)),
        apart=tuple(zip(members, references, strict=True)),
    )


def _top_bands(study: Sequence[Levels], cells: Mask, by: Codes, rules: JoinRules) -> Codes:
    """Return the first age of each BY group's open band, or -1."""
    tops = np.full(by.max(initial=0) + 1, -1)
    for axis in study:
        if len(tops) > 1 and axis.variable.name not in rules.breaks and ages.are_ages(axis):
            opened = {level: band for level, band in ages.bands(axis.labels).items() if math.isinf(band.last)}
            for level, band in opened.items() if len(opened) > 1 else ():
                tops[by[cells & (axis.codes == level)]] = band.first
    return tops


def _stacked(parts: list[Levels]) -> Levels:
    """Join one variable's levels in several sets of strata into one list, with age bands in order of age."""
    labelled = {label: value for part in parts for label, value in zip(part.labels, part.values, strict=True)}
    labels = list(labelled)
    if ages.are_ages(parts[0]):
        labels = list(dict.fromkeys([*(labels[place] for place in ages.bands(labels)), *labels]))
    places = {label: place for place, label in enumerate(labels)}
    codes = np.array([places[part.labels[code]] for part in parts for code in part.codes.tolist()])
    named = {value: label for label, value in labelled.items() if value is not None}
    return Levels(replace(parts[0].variable, value_labels=named), [labelled[label] for label in labels], codes)


def _cut(study: Levels, cuts: Sequence[int], cells: Mask, role: str, log: Log) -> Levels:
    banded = ages.cut(study, cuts, cells, role)
    if len(present := banded.appearance(cells)) == 1 < len(study.appearance(cells)):
        log.warn(
            "one-age-band",
            f"{role}: every {study.variable.name} falls in the band {banded.labels[present[0]]}, so nothing is "
            "adjusted for it. Is it an age in years, and not a code or a year of birth?",
        )
    return banded


def _alone(study: Levels, role: str, *, by_age: bool) -> Axis:
    """Return the axis of a study without a reference, checked for bands that would count subjects twice."""
    if ages.is_age(study.variable) and not (by_age or study.exact or ages.are_numbers(study)):
        variable_join.refuse_overlaps(ages.bands(study.labels), f"{study.variable.name} in {role}", ONLY_NAMES)
    return Axis(study, np.zeros(0, dtype=np.int64), by_age)


def _ordered(axis: Axis, order: str, cells: Mask) -> Axis:
    joined = axis.levels
    ascending = sorted(range(len(joined.values)), key=lambda level: sort_key(joined.values[level]))
    bands = ages.bands(joined.labels) if order == "reference" or axis.by_age else {}
    are_all_bands = ages.has_range(bands) and len(bands) == len(ascending)
    if order == "data":
        first = joined.appearance(cells)
    elif bands and (axis.by_age or ages.is_age(joined.variable) or are_all_bands):
        first = list(bands)
    elif order == "formatted":
        first = sorted(ascending, key=joined.labels.__getitem__) if joined.is_worded else []
    else:
        first = replace(joined, codes=axis.reference).appearance() if order == "reference" else []
    sequence = list(dict.fromkeys([*first, *ascending]))
    reference = replace(joined, codes=axis.reference).reordered(sequence).codes
    return replace(axis, levels=joined.reordered(sequence), reference=reference)


def _crossed(axes: list[Axis], cells: Mask, footnotes: tuple[Note, ...]) -> Strata:
    columns = [np.concatenate([axis.levels.codes, axis.reference]) for axis in axes]
    valid = np.logical_and.reduce([codes >= 0 for codes in columns])
    valid[: len(cells)] &= cells
    columns = [codes[valid] for codes in columns]
    numbers, first = combine_sorted(columns, int(valid.sum()))
    if len(first) > bounds.STRATA:
        names = listed(axis.levels.variable.name for axis in axes)
        raise StandError(f"{names} make {len(first):,} strata, and the limit is {bounds.STRATA:,}.")
    stratum = np.full(len(valid), -1)
    stratum[valid] = numbers
    crossed = tuple(replace(axis.levels, codes=codes[first]) for axis, codes in zip(axes, columns, strict=True))
    return Strata(crossed, stratum[: len(cells)], stratum[len(cells) :], footnotes)
