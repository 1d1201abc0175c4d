"""One variable of the study joined to the reference's: by label, or else by age range."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from stand.data.source import Codes
from stand.data.values import as_number
from stand.errors import Log, StandError, closest, listed
from stand.strata import age_scales, ages
from stand.strata.ages import Band
from stand.strata.levels import Levels
from stand.strata.reference import Reference
from stand.sums import age_units
from stand.sums.request import Mask


def refuse_overlaps(bands: dict[int, Band], place: str, advice: str = "") -> None:
    for band, later in pairwise(bands.values()):
        if later.first <= band.last:
            raise StandError(f"{place}: the age bands {_named(band)} and {_named(later)} overlap.{advice}")


def refuse_gaps(bands: dict[int, Band], place: str, advice: str) -> None:
    for band, later in pairwise(bands.values()):
        if later.first > band.last + 1:
            gap = Band(int(band.last) + 1, later.first - 1).text
            both = f"{_named(band)} and {_named(later)}"
            raise StandError(f"{place}: the age bands {both} leave a gap at age {gap}.{advice}")


def finer(study: dict[int, Band], reference: dict[int, Band]) -> dict[int, list[int]]:
    """Return, for each reference band that several study bands fill between them, those bands."""
    filling = {}
    for place, wide in reference.items():
        parts = [at for at, band in study.items() if wide.first <= band.first and band.last <= wide.last]
        if len(parts) > 1 and study[parts[0]].first == wide.first and _reaches(study[parts[-1]], wide):
            filling[place] = parts
    return filling


def runs(bands: list[Band]) -> list[list[int]]:
    """Return the places of the bands, parted wherever one does not follow on from the one before."""
    places: list[list[int]] = []
    for place, band in enumerate(bands):
        if not places or band.first > bands[place - 1].last + 1:
            places.append([])
        places[-1].append(place)
    return places


def _reaches(part: Band, whole: Band) -> bool:
    return part.last == whole.last or (math.isinf(whole.last) and part.last >= age_scales.AS_GOOD_AS_OPEN)


def collapse(
    study: dict[int, Band], reference: dict[int, Band], places: tuple[str, str], advice: str, log: Log
) -> dict[int, int]:
    """Return, for each reference band inside the study's range, the study band that holds it."""
    holder = {}
    for place, band in study.items():
        parts = {at: part for at, part in reference.items() if part.first <= band.last and band.first <= part.last}
        for part in parts.values():
            if part.first < band.first or part.last > band.last:
                raise StandError(
                    f"{places[0]}: the age band {_named(band)} cuts through {_named(part)} of {places[1]}. "
                    f"Give age_breaks that both have, so that both are merged to them.{advice}"
                )
        _check_covered(band, list(parts.values()), places, advice, log)
        holder.update(dict.fromkeys(parts, place))
    return holder


def _check_covered(band: Band, parts: list[Band], places: tuple[str, str], advice: str, log: Log) -> None:
    start = band.first
    if parts and band.open_below and parts[0].first > 0:
        start = parts[0].first
        text = f"{places[1]} begins at age {start}, so {band.label!r} has only the weight of the ages from there."
        log.warn("band-before-reference", text)
    for part in parts:
        if part.first > start:
            break
        if part is parts[-1] and _reaches(part, band):
            return
        start = int(part.last) + 1
    has = f" Within that band it has only {listed(part.label for part in parts)}." if parts else ""
    raise StandError(
        f"{places[1]} has a gap: nothing for age {start}, which lies in {_named(band)} of {places[0]}.{has}{advice}"
    )


def _named(band: Band) -> str:
    return repr(band.label) if band.label == band.text else f"{band.label!r} (ages {band.text})"


ONLY_NAMES = " If these are only names, give match='exact'."
_YEARS = re.compile(r"(\d{4}) ?[-–] ?(\d{4})")
_USUAL_WIDTH = 5
_WHOLE_RANGE = "give age_range='reference' and empty_strata='zero'."


@dataclass(frozen=True, kw_only=True)
class JoinRules:
    """What a call says of its strata."""

    role: str  # the study's parameter
    breaks: Mapping[str, Sequence[int]]
    order: str  # internal, data, formatted or reference
    whole_range: bool = False  # the ages that the study lacks are empty strata
    may_lack_bands: bool = False  # the study is a table of counts, which may have omitted its empty bands


@dataclass(frozen=True)
class Axis:
    """One variable's levels for both sides. `levels.codes` are the study's cells."""

    levels: Levels
    reference: Codes  # each reference cell's level; -1 if it plays no part
    by_age: bool = False  # already in order of age
    footnote: str = ""


def _numbers(levels: Levels) -> list[int]:
    """Return the labels in rising order, if they are bare numbers."""
    numbers = map(as_number, levels.labels) if ages.are_numbers(levels) else ()
    return sorted({int(x) for x in numbers if x is not None and math.isfinite(x)})


def _spacing(numbers: Sequence[int]) -> int:
    return math.gcd(*(x - numbers[0] for x in numbers))


def matching(study: Levels, other: Levels) -> dict[int, int]:
    """Return, for each level of the study that has one, the other side's level of the same value or label."""
    matches = {level: other.find(*pair) for level, pair in enumerate(zip(study.values, study.labels, strict=True))}
    return {level: places[0] for level, places in matches.items() if len(places) == 1}


@dataclass(frozen=True, kw_only=True)
class Joiner:
    """The join of one variable's levels in the study to its levels in the reference."""

    study: Levels
    cells: Mask  # of the study, as analysed
    reference: Levels
    table: Reference
    rules: JoinRules
    log: Log

    @property
    def cuts(self) -> Sequence[int] | None:
        return self.rules.breaks.get(self.study.variable.name)

    @property
    def places(self) -> tuple[str, str]:
        origin = self.table.tally.origin
        return f"{self.study.variable.name} in {self.rules.role}", self.table.standard or origin.role

    def axis(self) -> Axis:
        ages.refuse_dates(self.reference, self.places[1])
        joiner = self._on_one_scale()
        if self.study.variable.steps:
            return joiner._by_steps()
        if not self.cuts:
            joiner._warn_of_first_values()
        return (joiner._with_breaks(self.cuts) if self.cuts else joiner)._joined()

    def _on_one_scale(self) -> "Joiner":
        study, reference = self.study, self.reference
        if self.table.standard:
            # It has borrowed the name of the study's variable, and with it any unit that the name states.
            reference = replace(reference, variable=replace(reference.variable, age_unit=age_units.YEARS))
        study, reference = age_scales.in_one_unit(study, reference, self.places, self.log, cut=self.cuts)
        if (
            not study.exact
            and any(map(ages.is_open_class, reference.labels))
            and set(study.labels) != set(reference.labels)
        ):
            study, reference = age_scales.with_open_class(study), age_scales.with_open_class(reference)
        return replace(self, study=study, reference=reference)

    def _with_open_top(self) -> "Joiner":
        study = self.study.among(self.cells)
        is_age = ages.is_age(study.variable) or ages.is_age(self.reference.variable) or ages.are_ages(study)
        if self.table.subjects or not is_age or ages.are_numbers(study) or (study.exact and not self.cuts):
            return self
        reference = age_scales.with_open_top(self.reference, self.table.tally, study.labels, self.places[1], self.log)
        return replace(self, reference=reference)

    def _by_steps(self) -> Axis:
        """Join values that each start a band. The reference may name the bands so too, or spell them out."""
        *firsts, end = self.study.variable.steps
        is_age = ages.is_age(self.study.variable)
        joiner = self
        spans = {} if is_age else {x: years for x in self.reference.labels if (years := _YEARS.fullmatch(x))}
        if spans:
            first_years = [x[:4] if x in spans else x for x in self.reference.labels]
            joiner = replace(self, reference=self.reference.relabelled(first_years))
        starts = _numbers(joiner.reference)
        inside = [x for x in starts if firsts and firsts[0] < x < end and x not in firsts]
        if is_age and (not starts or (inside and _spacing(starts) == 1)):
            texts = ages.band_texts(firsts)
            labels = [texts[x] if isinstance(x, int) and x in texts else str(x) for x in self.study.values]
            return replace(self, study=self.study.relabelled(labels))._joined()
        if inside:
            raise StandError(
                f"{self.places[1]} has {self.reference.variable.name}={inside[0]}, which lies within a band of "
                f"{self.places[0]}. Give person_time() the reference's own breaks."
            )
        for label, years in spans.items():
            first = int(years[1])
            if first in firsts and (last := next(x for x in (*firsts, end) if x > first) - 1) > int(years[2]):
                raise StandError(f"{self.places[0]} runs from {first} to {last}, beyond {label!r} of {self.places[1]}.")
        if firsts and starts and firsts[-1] == starts[-1] and not spans:
            self._check_last_band(starts, end, is_age=is_age)
        return joiner._by_label(matching(self.study, joiner.reference))

    def _check_last_band(self, firsts: list[int], end: int, *, is_age: bool) -> None:
        """Check follow-up past a reference's last first value. By custom, only the last band of age is open."""
        last, width = firsts[-1], firsts[-1] - firsts[-2] if len(firsts) > 1 else None
        if end <= last + (width or _USUAL_WIDTH) or (is_age and last >= age_scales.OPEN_FROM):
            return
        ending = f"{self.places[1]} ends with {self.reference.variable.name}={last}"
        fact = f"{self.places[0]} has follow-up from {last} to {end - 1}, but {ending}"
        if width and not is_age:
            remedy = "Add rates, or give person_time() a `window`."
            raise StandError(f"{fact}, which is {last}-{last + width - 1}. {remedy}")
        self.log.warn_in_print("last-band-stretched", f"{fact}, whose rates were taken for all of it.")

    def _warn_of_first_values(self) -> None:
        """Warn where bands that are named by their first values meet single years, as person_time()'s may."""
        variable = self.study.variable
        if not (ages.is_age(variable) or variable.name.casefold() == "period"):
            return
        in_study, in_reference = _numbers(self.study), _numbers(self.reference)
        between = [x for x in in_reference if in_study and in_study[0] < x < in_study[-1] and x not in in_study]
        if between and _spacing(in_study) > _spacing(in_reference):
            self.log.warn_in_print(
                "bands-as-years",
                f"{self.places[0]} goes in steps of {_spacing(in_study)}, but {self.places[1]} also has {between[0]}. "
                "If the values start bands, each band was matched to its first part alone. Use the same bands in both.",
            )

    def _with_breaks(self, cuts: Sequence[int]) -> "Joiner":
        """Cut a reference of single ages too, and drop the empty bands beyond the reference's."""
        levels = self._with_open_top().reference
        if ages.are_numbers(levels):
            numeric = replace(levels, values=[as_number(label) for label in levels.labels])
            years = set(numeric.values) - {None}
            rows = self.table.tally.rows[self.table.used]
            several = self.table.subjects or rows.max() > 1
            if several or years == set(cuts) or len(ages.bands(levels.labels)) < len(years):
                levels = ages.cut(numeric, cuts, self.table.used, self.places[1]).among(self.table.used)
        known = list(ages.bands(levels.labels).values())
        present = set(self.study.appearance(self.cells))
        bands = ages.bands(self.study.labels)
        if known:
            present |= {at for at, band in bands.items() if known[0].first <= band.first <= band.last <= known[-1].last}
        inside = [at for at in bands if at in present]
        if inside:
            present.update(range(min(inside), max(inside)))
        return replace(self, study=self.study.reordered(sorted(present)), reference=levels)

    def _joined(self) -> Axis:
        """Join by label, unless these are ages and the reference lacks some band of the study."""
        if (opened := self._with_open_top()).reference is not self.reference:
            return opened._joined()
        pairs = matching(self.study, self.reference)
        certain = bool(self.cuts or self.table.standard)
        if self.study.exact and not certain:
            return self._by_label(pairs)
        bands, ref_bands = ages.bands(self.study.labels), ages.bands(self.reference.labels)
        unmatched = [level for level in range(len(self.study.values)) if level not in pairs]
        aged = certain or ages.is_age(self.study.variable) or (unmatched and len(bands) == len(self.study.values))
        if not aged or not (ages.has_range(bands) or ages.has_range(ref_bands)):
            return self._by_label(pairs)
        if ages.are_numbers(self.study) and not self.cuts and (unmatched or certain):
            raise StandError(
                f"{self.places[0]} is a number ({listed(self.study.labels, 5, quote=False)}), but {self.places[1]} "
                "has age bands. If it is an age in years, cut it with age_breaks, as in age_breaks=[0, 18, 45, 65]."
            )
        advice = self._advice(unmatched)
        refuse_overlaps(bands, self.places[0], advice)
        refuse_overlaps(ref_bands, self.places[1], advice)
        ranges = {(band.first, band.last): level for level, band in ref_bands.items()}
        same = {level: ranges[key] for level, band in bands.items() if (key := (band.first, band.last)) in ranges}
        if not self.table.standard and (not ref_bands or all(x in pairs or x in same for x in bands)):
            return replace(self._by_label(same | pairs), by_age=certain)
        return self._by_range(bands, ref_bands, pairs, advice)

    def _advice(self, unmatched: list[int]) -> str:
        if self.table.standard:
            return ""
        if not unmatched:
            return ONLY_NAMES
        label = self.study.labels[unmatched[0]]
        return f" {self.places[1]} has no stratum {label!r}.{closest(label, self.reference.labels, 0.3)}"

    def _by_label(self, pairs: dict[int, int]) -> Axis:
        """Return the reference's levels, spelled as the study spells them, and then those of the study alone."""
        values, labels = list(self.reference.values), list(self.reference.labels)
        sharing: dict[int, list[int]] = defaultdict(list)
        for level, place in sorted(pairs.items()):
            sharing[place].append(level)
        respelled = []
        for place, shared in sharing.items():
            value, label = self.study.values[shared[0]], self.study.labels[shared[0]]
            if len(shared) > 1:
                merged = listed(self.study.values[level] for level in shared)
                text = f"{self.places[0]}: {merged} all match {labels[place]!r}, and were merged."
                self.log.warn("spellings-merged", text)
            if labels[place] not in (label, str(value)):
                respelled.append(f"{label!r} to {labels[place]!r}")
            formatted = values[place] in self.reference.variable.value_labels and label == str(value)
            values[place], labels[place] = value, labels[place] if formatted else label
        if respelled:
            text = f"{self.places[0]} was matched to {self.places[1]}: {listed(respelled, quote=False)}."
            self.log.note("levels-matched", text)
        alone = [level for level in range(len(self.study.values)) if level not in pairs]
        places = pairs | {level: len(values) + n for n, level in enumerate(alone)}
        values += [self.study.values[level] for level in alone]
        labels += [self.study.labels[level] for level in alone]
        codes = np.array([*(places[level] for level in range(len(places))), -1])[self.study.codes]
        named = {value: label for value, label in zip(values, labels, strict=True) if value is not None}
        variable = replace(self.study.variable, value_labels=named)
        return Axis(Levels(variable, values, codes), np.where(self.table.used, self.reference.codes, -1))

    def _by_range(self, bands: dict[int, Band], ref_bands: dict[int, Band], pairs: dict[int, int], advice: str) -> Axis:
        """Return the study's levels, each with the reference's bands that lie within it."""
        if not bands:
            raise StandError(f"{self.places[1]} needs age bands, but {self.places[0]} has {listed(self.study.labels)}.")
        pairs = {level: place for level, place in pairs.items() if level not in bands and place not in ref_bands}
        if unread := [x for level, x in enumerate(self.study.labels) if level not in bands and level not in pairs]:
            raise StandError(
                f"{self.places[1]} has no stratum {self.study.variable.name}={listed(unread)}, which cannot be read "
                "as an age band either. Relabel it as in '18-64' or '65+', or leave it out with `where`."
            )
        if not self.rules.whole_range:
            refuse_gaps(bands, self.places[0], f"{advice} If nothing happened at those ages, {_WHOLE_RANGE}")
        if merged := finer(bands, ref_bands):
            return self._merged(merged, bands, ref_bands)._joined()
        holder = collapse(bands, ref_bands, self.places, advice, self.log)
        beyond = [level for level in ref_bands if level not in holder]
        holder |= {place: level for level, place in pairs.items()}
        known = {*holder, *ref_bands}
        if unread := [x for level, x in enumerate(self.reference.labels) if level not in known]:
            raise StandError(f"{self.places[1]}: {listed(unread)} cannot be read as age bands, as its other rows are.")
        read = (f"{band.label!r} as {band.text}" for band in bands.values())
        text = f"{self.places[0]} was joined to {self.places[1]} by age: {listed(read, 30, quote=False)}."
        self.log.note("joined-by-age", text)
        values = list(self.study.values)
        footnote = ""
        if self.rules.whole_range:
            for run in runs([ref_bands[level] for level in beyond]):
                holder |= {beyond[place]: len(values) for place in run}
                values.append(Band(ref_bands[beyond[run[0]]].first, ref_bands[beyond[run[-1]]].last).text)
        elif beyond:
            footnote = self._rescaled(Band(min(bands.values()).first, max(bands.values()).last))
        codes = np.array([*(holder.get(level, -1) for level in range(len(self.reference.values))), -1])
        reference = np.where(self.table.used, codes[self.reference.codes], -1)
        return Axis(replace(self.study, values=values), reference, by_age=True, footnote=footnote)

    def _merged(self, merged: dict[int, list[int]], bands: dict[int, Band], ref_bands: dict[int, Band]) -> "Joiner":
        """Merge the study's finer bands to the reference's."""
        for parts in merged.values():
            refuse_gaps({level: bands[level] for level in parts}, self.places[0], "")
        names = {level: band.text for level, band in bands.items()}
        names |= {level: ref_bands[place].text for place, parts in merged.items() for level in parts}
        merges = (
            f"{bands[x[0]].label!r} to {bands[x[-1]].label!r} as {ref_bands[place].text}" for place, x in merged.items()
        )
        text = f"{self.places[0]} was merged to the bands of {self.places[1]}: {listed(merges, 4, quote=False)}."
        self.log.note("bands-merged", text)
        labels = [names.get(level, label) for level, label in enumerate(self.study.labels)]
        return replace(self, study=self.study.relabelled(labels))

    def _rescaled(self, span: Band) -> str:
        """Return the footnote for a study that covers part of the reference's ages."""
        units = age_scales.units_of(self.study)
        unit = units.pop() if len(units) == 1 else ""
        covered = f"{span.text} {unit}" if age_units.is_short(unit) else span.text
        footnote = f"The study covers ages {covered} only; the reference population was rescaled to them."
        advice = f"{footnote} For the rate of all ages, where the other bands had no events, {_WHOLE_RANGE}"
        if self.rules.may_lack_bands and not self.cuts:
            text = f"{advice} To confirm the rate of ages {span.text}, give age_range='study'."
            self.log.warn("partial-age-range", text)
        else:
            self.log.note("partial-age-range", advice)
        return footnote
