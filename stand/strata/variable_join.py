"""One variable of the study joined to the reference's: by label, or else by age range."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stand.data.source import Codes
from stand.data.values import as_number
from stand.errors import Log, StandError, closest, listed
from stand.strata import age_join, ages
from stand.strata.ages import Band
from stand.strata.levels import Levels
from stand.strata.reference import Reference
from stand.sums.request import Mask

ONLY_NAMES = " If these are only names, give match='exact'."
_YEARS = re.compile(r"(\d{4}) ?[-–] ?(\d{4})")
_USUAL_WIDTH = 5
_OPEN_FROM = 75  # a last band of age that starts here or later is taken as open
_WHOLE_RANGE = "give age_range='reference' and empty_strata='zero'."


@dataclass(frozen=True, kw_only=True)
class JoinRules:
    """What a call says of its strata."""

    role: str  # the study's parameter
    breaks: Mapping[str, Sequence[int]]
    order: str  # internal, data, formatted or reference
    whole_range: bool = False  # the ages that the study lacks are empty strata
    range_in_doubt: bool = False  # the study is a table of counts, which may have omitted its empty bands


@dataclass(frozen=True)
class Axis:
    """One variable's levels for both sides. `levels.codes` are the study's cells."""

    levels: Levels
    reference: Codes  # each reference cell's level; -1 if it plays no part
    by_age: bool = False  # already in order of age
    footnote: str = ""


def _numbers(levels: Levels) -> list[int]:
    """The labels in rising order, if they are bare numbers."""
    found = map(as_number, levels.labels) if ages.are_numbers(levels) else ()
    return sorted({int(x) for x in found if x is not None and math.isfinite(x)})


def _spacing(numbers: Sequence[int]) -> int:
    return math.gcd(*(x - numbers[0] for x in numbers))


def matching(own: Levels, theirs: Levels) -> dict[int, int]:
    """For each of our levels that has one, the other side's level of the same value or label."""
    found = {level: theirs.find(*pair) for level, pair in enumerate(zip(own.values, own.labels, strict=True))}
    return {level: places[0] for level, places in found.items() if len(places) == 1}


@dataclass(frozen=True)
class Joiner:
    """Joins one variable. `own` are the study's levels, `theirs` the reference's."""

    own: Levels
    cells: Mask  # of the study, as analysed
    reference: Reference
    theirs: Levels
    rules: JoinRules
    log: Log

    @property
    def cuts(self) -> Sequence[int] | None:
        return self.rules.breaks.get(self.own.variable.name)

    @property
    def places(self) -> tuple[str, str]:
        origin = self.reference.tally.origin
        return f"{self.own.variable.name} in {self.rules.role}", self.reference.standard or origin.role

    def axis(self) -> Axis:
        ages.refuse_dates(self.theirs, self.places[1])
        if self.own.variable.steps:
            return self._by_steps()
        if not self.cuts:
            self._doubt_first_values()
        return (self._with_breaks(self.cuts) if self.cuts else self)._joined()

    def _by_steps(self) -> Axis:
        """The axis of values that each start a band. The reference may name the bands so too, or spell them out."""
        *firsts, end = self.own.variable.steps
        is_age, joiner = ages.is_age(self.own.variable), self
        spans = {} if is_age else {x: found for x in self.theirs.labels if (found := _YEARS.fullmatch(x))}
        if spans:
            joiner = replace(
                self, theirs=self.theirs.relabelled([x[:4] if x in spans else x for x in self.theirs.labels])
            )
        theirs = _numbers(joiner.theirs)
        inside = [x for x in theirs if firsts and firsts[0] < x < end and x not in firsts]
        if is_age and (not theirs or (inside and _spacing(theirs) == 1)):
            texts = ages.band_texts(firsts)
            labels = [texts[x] if isinstance(x, int) and x in texts else str(x) for x in self.own.values]
            return replace(self, own=self.own.relabelled(labels))._joined()
        if inside:
            raise StandError(
                f"{self.places[1]} has {self.theirs.variable.name}={inside[0]}, which lies within a band of "
                f"{self.places[0]}. Give person_time() the reference's own breaks."
            )
        for label, found in spans.items():
            first = int(found[1])
            if first in firsts and (last := next(x for x in (*firsts, end) if x > first) - 1) > int(found[2]):
                raise StandError(f"{self.places[0]} runs from {first} to {last}, beyond {label!r} of {self.places[1]}.")
        if firsts and theirs and firsts[-1] == theirs[-1] and not spans:
            self._check_last_band(theirs, end, is_age=is_age)
        return joiner._by_label(matching(self.own, joiner.theirs))

    def _check_last_band(self, theirs: list[int], end: int, *, is_age: bool) -> None:
        """A table of first values does not say where its last band ends. By custom, only that of age is open."""
        last, width = theirs[-1], theirs[-1] - theirs[-2] if len(theirs) > 1 else None
        if end <= last + (width or _USUAL_WIDTH) or (is_age and last >= _OPEN_FROM):
            return
        fact = (
            f"{self.places[0]} has follow-up from {last} to {end - 1}, but {self.places[1]} ends with "
            f"{self.theirs.variable.name}={last}"
        )
        if width and not is_age:
            raise StandError(
                f"{fact}, which is {last}-{last + width - 1}. Add rates, or give person_time() a `window`."
            )
        self.log.warn_in_print("last-band-stretched", f"{fact}, whose rates were taken for all of it.")

    def _doubt_first_values(self) -> None:
        """Bands named by their first values look like single years, as person_time()'s do once they are in a file."""
        variable = self.own.variable
        if not (ages.is_age(variable) or variable.name.casefold() == "period"):
            return
        own, theirs = _numbers(self.own), _numbers(self.theirs)
        between = [x for x in theirs if own and own[0] < x < own[-1] and x not in own]
        if between and _spacing(own) > _spacing(theirs):
            self.log.warn_in_print(
                "bands-as-years",
                f"{self.places[0]} goes in steps of {_spacing(own)}, but {self.places[1]} also has {between[0]}. "
                "If the values start bands, each band was matched to its first part alone. Use the same bands in both.",
            )

    def _with_breaks(self, cuts: Sequence[int]) -> "Joiner":
        """The join with a reference of single ages cut too, and without empty bands beyond the reference's."""
        theirs = self.theirs
        if ages.are_numbers(theirs):
            numeric = replace(theirs, values=[as_number(label) for label in theirs.labels])
            years = set(numeric.values) - {None}
            rows = self.reference.tally.rows[self.reference.used]
            several = self.reference.subjects or rows.max() > 1
            if several or years == set(cuts) or len(ages.bands(theirs.labels)) < len(years):
                theirs = ages.cut(numeric, cuts, self.reference.used, self.places[1]).among(self.reference.used)
        known, present = list(ages.bands(theirs.labels).values()), set(self.own.appearance(self.cells))
        bands = ages.bands(self.own.labels)
        if known:
            present |= {at for at, band in bands.items() if known[0].first <= band.first <= band.last <= known[-1].last}
        inside = [at for at in bands if at in present]
        if inside:
            present.update(range(min(inside), max(inside)))
        return replace(self, own=self.own.reordered(sorted(present)), theirs=theirs)

    def _joined(self) -> Axis:
        """The axis: by label, unless these are ages and some band of the study has no twin in the reference."""
        pairs = matching(self.own, self.theirs)
        certain = bool(self.cuts or self.reference.standard)
        if self.own.exact and not certain:
            return self._by_label(pairs)
        own, theirs = ages.bands(self.own.labels), ages.bands(self.theirs.labels)
        unmatched = [level for level in range(len(self.own.values)) if level not in pairs]
        aged = certain or ages.is_age(self.own.variable) or (unmatched and len(own) == len(self.own.values))
        if not aged or not (ages.has_range(own) or ages.has_range(theirs)):
            return self._by_label(pairs)
        if ages.are_numbers(self.own) and not self.cuts and (unmatched or certain):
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
            return ONLY_NAMES
        label = self.own.labels[unmatched[0]]
        return f" {self.places[1]} has no stratum {label!r}.{closest(label, self.theirs.labels, 0.3)}"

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
                self.log.warn(
                    "spellings-merged", f"{self.places[0]}: {merged} all match {labels[place]!r}, and were merged."
                )
            if labels[place] not in (label, str(value)):
                respelled.append(f"{label!r} to {labels[place]!r}")
            formatted = values[place] in self.theirs.variable.value_labels and label == str(value)
            values[place], labels[place] = value, labels[place] if formatted else label
        if respelled:
            self.log.note(
                "levels-matched", f"{self.places[0]} was matched to {self.places[1]}: {listed(respelled, quote=False)}."
            )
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
        pairs = {level: place for level, place in pairs.items() if level not in own and place not in theirs}
        if unread := [x for level, x in enumerate(self.own.labels) if level not in own and level not in pairs]:
            raise StandError(
                f"{self.places[1]} has no stratum {self.own.variable.name}={listed(unread)}, which cannot be read "
                "as an age band either. Relabel it as in '18-64' or '65+', or leave it out with `where`."
            )
        if not self.rules.whole_range:
            age_join.refuse_gaps(own, self.places[0], f"{advice} If nothing happened at those ages, {_WHOLE_RANGE}")
        if merged := age_join.finer(own, theirs):
            return self._merged(merged, own, theirs)._joined()
        holder = age_join.collapse(own, theirs, self.places, advice, self.log)
        beyond = [level for level in theirs if level not in holder]
        holder |= {place: level for level, place in pairs.items()}
        if unread := [x for level, x in enumerate(self.theirs.labels) if level not in holder and level not in theirs]:
            raise StandError(f"{self.places[1]}: {listed(unread)} cannot be read as age bands, as its other rows are.")
        read = (f"{band.label!r} as {band.text}" for band in own.values())
        self.log.note(
            "joined-by-age", f"{self.places[0]} was joined to {self.places[1]} by age: {listed(read, 30, quote=False)}."
        )
        values, footnote = list(self.own.values), ""
        if self.rules.whole_range:
            for run in age_join.runs([theirs[level] for level in beyond]):
                holder |= {beyond[place]: len(values) for place in run}
                values.append(Band(theirs[beyond[run[0]]].first, theirs[beyond[run[-1]]].last).text)
        elif beyond:
            footnote = self._rescaled(Band(min(own.values()).first, max(own.values()).last))
        codes = np.array([*(holder.get(level, -1) for level in range(len(self.theirs.values))), -1])
        reference = np.where(self.reference.used, codes[self.theirs.codes], -1)
        return Axis(replace(self.own, values=values), reference, by_age=True, footnote=footnote)

    def _merged(self, merged: dict[int, list[int]], own: dict[int, Band], theirs: dict[int, Band]) -> "Joiner":
        """The join with the study's finer bands merged to the reference's."""
        for parts in merged.values():
            age_join.refuse_gaps({level: own[level] for level in parts}, self.places[0], "")
        names = {level: band.text for level, band in own.items()}
        names |= {level: theirs[place].text for place, parts in merged.items() for level in parts}
        made = (f"{own[x[0]].label!r} to {own[x[-1]].label!r} as {theirs[place].text}" for place, x in merged.items())
        self.log.note(
            "bands-merged",
            f"{self.places[0]} was merged to the bands of {self.places[1]}: {listed(made, 4, quote=False)}.",
        )
        labels = [names.get(level, label) for level, label in enumerate(self.own.labels)]
        return replace(self, own=self.own.relabelled(labels))

    def _rescaled(self, span: Band) -> str:
        """The footnote for a study that covers part of the reference's ages."""
        footnote = f"The study covers ages {span.text} only; the reference population was rescaled to them."
        advice = f"{footnote} For the rate of all ages, where the other bands had no events, {_WHOLE_RANGE}"
        if self.rules.range_in_doubt and not self.cuts:
            self.log.warn(
                "partial-age-range", f"{advice} To confirm the rate of ages {span.text}, give age_range='study'."
            )
        else:
            self.log.note("partial-age-range", advice)
        return footnote
