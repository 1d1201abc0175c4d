"""The strata of an analysis: the study's levels joined to the reference's, by label or by age range."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stand.data import age_join, ages, bounds, levels, standards
from stand.data.ages import Band
from stand.data.cells import combine
from stand.data.levels import Levels
from stand.data.reference import Reference, is_total
from stand.data.request import Mask, Tally
from stand.data.source import Codes, Variable
from stand.data.values import NA_WORDS, as_number, fold, sort_key
from stand.errors import Log, StandError, closest, counted, listed


@dataclass(frozen=True)
class Axis:
    """One variable's levels for both sides. `levels.codes` are the study's cells."""

    levels: Levels
    reference: Codes  # each reference cell's level; -1 if it plays no part
    by_age: bool = False  # already in order of age
    footnote: str = ""


@dataclass(frozen=True)
class Strata:
    axes: tuple[Levels, ...]  # here `codes` give each stratum's level
    study: Codes  # each study cell's stratum, or -1
    reference: Codes  # each reference cell's stratum, or -1
    footnotes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.axes[0].codes)

    def named(self, stratum: int) -> str:
        return ", ".join(f"{axis.variable.name}={axis.labels[axis.codes[stratum]]!r}" for axis in self.axes)

    def label(self, stratum: int) -> str:
        return ", ".join(axis.labels[axis.codes[stratum]] or "(missing)" for axis in self.axes)

    def absent(self, stratum: int, rows: float, roles: tuple[str, str]) -> str:
        """The message for a stratum that the reference lacks."""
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
    """The study's levels. The reference decides whether NA is one, and which spellings differ."""
    found = []
    for place, variable in enumerate(variables):
        labels = reference.strata[place].labels if reference else []
        spellings = Counter(map(fold, labels))
        words = {word for word in NA_WORDS if fold(word) not in spellings}
        apart = {text for text, count in spellings.items() if count > 1}
        found.append(levels.clean(tally, variable.name, log, exact=exact, words=words, apart=apart))
    return found


def join(
    study: Sequence[Levels],
    cells: Mask,
    role: str,
    reference: Reference | None,
    breaks: Mapping[str, Sequence[int]],
    order: str,
    log: Log,
) -> Strata:
    """The strata of the study's `cells` and of the reference, in `order`: internal, data, formatted or reference."""
    axes = []
    for place, own in enumerate(study):
        cuts = breaks.get(own.variable.name)
        own = ages.cut(own, cuts, cells, role) if cuts else own.among(cells)
        ages.refuse_dates(own, role)
        if reference:
            axis = _Joiner(own, role, reference, reference.strata[place], cuts, log).axis()
        else:
            axis = Axis(own, np.zeros(0, dtype=np.int64), by_age=bool(cuts))
            if totals := [label for label in own.labels if is_total(label)]:
                log.warn(f"{role}: {own.variable.name}={totals[0]!r} counts as a stratum. Is it a Total row?")
        axes.append(_ordered(axis, order, cells))
    footnotes = [axis.footnote for axis in axes if axis.footnote]
    if reference and reference.standard:
        footnotes.insert(0, f"Standardized to the {standards.TITLES[reference.standard]}.")
    return _crossed(axes, cells, tuple(footnotes))


def matching(own: Levels, theirs: Levels) -> dict[int, int]:
    """For each of our levels that has one, the other side's level of the same value or label."""
    found = {level: theirs.find(*pair) for level, pair in enumerate(zip(own.values, own.labels, strict=True))}
    return {level: places[0] for level, places in found.items() if len(places) == 1}


@dataclass(frozen=True)
class _Joiner:
    own: Levels
    role: str
    reference: Reference
    theirs: Levels
    cuts: Sequence[int] | None
    log: Log

    @property
    def places(self) -> tuple[str, str]:
        origin = self.reference.tally.origin
        return f"{self.own.variable.name} in {self.role}", self.reference.standard or origin.role

    def axis(self) -> Axis:
        ages.refuse_dates(self.theirs, self.places[1])
        if self.cuts and all(as_number(label) is not None for label in self.theirs.labels):
            banded = self._cut_reference(self.cuts)
            return replace(replace(self, theirs=banded)._by_label(matching(self.own, banded)), by_age=True)
        pairs = matching(self.own, self.theirs)
        certain = bool(self.cuts or self.reference.standard)
        if self.own.exact and not certain:
            return self._by_label(pairs)
        own, theirs = ages.bands(self.own.labels), ages.bands(self.theirs.labels)
        unmatched = [level for level in range(len(self.own.values)) if level not in pairs]
        aged = certain or ages.is_age(self.own.variable) or (unmatched and len(own) == len(self.own.values))
        if not aged or not (ages.has_range(own) or ages.has_range(theirs)):
            return self._by_label(pairs)
        if all(as_number(label) is not None for label in self.own.labels) and not self.cuts and (unmatched or certain):
            raise StandError(
                f"{self.places[0]} is a number ({listed(self.own.labels, 5, quote=False)}), but {self.places[1]} "
                "has age bands. If it is an age in years, cut it with age_breaks, as in age_breaks=[0, 18, 45, 65]."
            )
        advice = self._advice(unmatched)
        age_join.refuse_overlaps(own, self.places[0], advice)
        age_join.refuse_overlaps(theirs, self.places[1], advice)
        ranges = {(band.first, band.last): level for level, band in theirs.items()}
        same = {level: ranges[key] for level, band in own.items() if (key := (band.first, band.last)) in ranges}
        if not self.reference.standard and (not theirs or all(x in pairs or x in same for x in own)):
            return replace(self._by_label(same | pairs), by_age=certain)
        return self._by_range(own, theirs, pairs, advice)

    def _advice(self, unmatched: list[int]) -> str:
        if self.reference.standard:
            return ""
        if not unmatched:
            return " If these are only names, give match='exact'."
        label = self.own.labels[unmatched[0]]
        return f" {self.places[1]} has no stratum {label!r}.{closest(label, self.theirs.labels, 0.3)}"

    def _cut_reference(self, cuts: Sequence[int]) -> Levels:
        numeric = replace(self.theirs, values=[as_number(label) for label in self.theirs.labels])
        years = {int(age) for age in np.array(numeric.values, dtype=float) // 1}
        lacking = [cut for cut in cuts if min(years) < cut < max(years) and cut not in years]
        if lacking and len(years) < (max(years) - min(years)) / 2:
            raise StandError(
                f"age_breaks has {lacking[0]}, but {self.places[1]} has no row at that age, so the break may cut "
                f"through one of its bands. Its ages: {listed(sorted(years), 25)}."
            )
        return ages.cut(numeric, cuts, self.reference.used, self.places[1])

    def _by_label(self, pairs: dict[int, int]) -> Axis:
        """Their levels, spelled as the study spells them, then the study's own."""
        values, labels = list(self.theirs.values), list(self.theirs.labels)
        sharing: dict[int, list[int]] = defaultdict(list)
        for level, place in sorted(pairs.items()):
            sharing[place].append(level)
        respelled = []
        for place, shared in sharing.items():
            value, label = self.own.values[shared[0]], self.own.labels[shared[0]]
            if len(shared) > 1:
                merged = listed(self.own.values[level] for level in shared)
                self.log.warn(f"{self.places[0]}: {merged} all match {labels[place]!r}, and were merged.")
            if labels[place] not in (label, str(value)):
                respelled.append(f"{label!r} to {labels[place]!r}")
            formatted = values[place] in self.theirs.variable.value_labels and label == str(value)
            values[place], labels[place] = value, labels[place] if formatted else label
        if respelled:
            self.log.note(f"{self.places[0]} was matched to {self.places[1]}: {listed(respelled, quote=False)}.")
        alone = [level for level in range(len(self.own.values)) if level not in pairs]
        places = pairs | {level: len(values) + n for n, level in enumerate(alone)}
        values += [self.own.values[level] for level in alone]
        labels += [self.own.labels[level] for level in alone]
        codes = np.array([*(places[level] for level in range(len(places))), -1])[self.own.codes]
        named = {value: label for value, label in zip(values, labels, strict=True) if value is not None}
        variable = replace(self.own.variable, value_labels=named)
        return Axis(Levels(variable, values, codes), np.where(self.reference.used, self.theirs.codes, -1))

    def _by_range(self, own: dict[int, Band], theirs: dict[int, Band], pairs: dict[int, int], advice: str) -> Axis:
        """The study's levels, each with the reference's bands that lie within it."""
        if not own:
            raise StandError(f"{self.places[1]} needs age bands, but {self.places[0]} has {listed(self.own.labels)}.")
        holder = age_join.collapse(own, theirs, self.places, advice, self.log)
        span = Band(min(own.values()).first, max(own.values()).last).text
        partial = any(level not in holder for level in theirs)
        holder |= {place: level for level, place in pairs.items() if level not in own}
        if unread := [x for level, x in enumerate(self.theirs.labels) if level not in holder and level not in theirs]:
            raise StandError(f"{self.places[1]}: {listed(unread)} cannot be read as age bands, as its other rows are.")
        read = (f"{band.label!r} as {band.text}" for band in own.values())
        self.log.note(f"{self.places[0]} was joined to {self.places[1]} by age: {listed(read, 30, quote=False)}.")
        codes = np.array([*(holder.get(level, -1) for level in range(len(self.theirs.values))), -1])
        footnote = f"The study covers ages {span} only; the reference population was rescaled to them."
        if partial:
            self.log.note(footnote)
        reference = np.where(self.reference.used, codes[self.theirs.codes], -1)
        return Axis(self.own, reference, by_age=True, footnote=footnote if partial else "")


def _ordered(axis: Axis, order: str, cells: Mask) -> Axis:
    found = axis.levels
    ascending = sorted(range(len(found.values)), key=lambda level: sort_key(found.values[level]))
    bands = ages.bands(found.labels) if order == "reference" or axis.by_age else {}
    if order == "data":
        first = found.appearance(cells)
    elif bands and (
        axis.by_age or ages.is_age(found.variable) or (ages.has_range(bands) and len(bands) == len(ascending))
    ):
        first = list(bands)
    elif order == "formatted":
        first = sorted(ascending, key=found.labels.__getitem__) if found.variable.value_labels else []
    else:
        first = replace(found, codes=axis.reference).appearance() if order == "reference" else []
    sequence = list(dict.fromkeys([*first, *ascending]))
    reference = replace(found, codes=axis.reference).reordered(sequence).codes
    return replace(axis, levels=found.reordered(sequence), reference=reference)


def _crossed(axes: list[Axis], cells: Mask, footnotes: tuple[str, ...]) -> Strata:
    columns = [np.concatenate([axis.levels.codes, axis.reference]) for axis in axes]
    valid = np.logical_and.reduce([codes >= 0 for codes in columns])
    valid[: len(cells)] &= cells
    columns = [codes[valid] for codes in columns]
    numbers, first = combine(columns, int(valid.sum()))
    if len(first) > bounds.STRATA:
        names = listed(axis.levels.variable.name for axis in axes)
        raise StandError(f"{names} make {len(first):,} strata, and the limit is {bounds.STRATA:,}.")
    sequence = np.lexsort([codes[first] for codes in reversed(columns)])
    stratum = np.full(len(valid), -1)
    stratum[valid] = np.argsort(sequence)[numbers]
    crossed = tuple(
        replace(axis.levels, codes=codes[first][sequence]) for axis, codes in zip(axes, columns, strict=True)
    )
    return Strata(crossed, stratum[: len(cells)], stratum[len(cells) :], footnotes)
