"""Puts the ages of two data sets on one scale before they are joined: one unit, and a known top band."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stand.errors import Log, StandError, listed
from stand.strata import ages
from stand.strata.ages import Band
from stand.strata.levels import Levels
from stand.sums import age_units
from stand.sums.age_units import MONTHS, YEARS
from stand.sums.request import Tally

OPEN_FROM = 75  # a last band of age that starts here or later is taken as open
AS_GOOD_AS_OPEN = 99
_PILED = 1.5  # a last age with so many times the people of the age before holds more than one year

Places = tuple[str, str]


def units_of(levels: Levels) -> set[str]:
    """Return the units of a variable's ages. A label's own word counts before the variable's."""
    usual = age_units.stated(levels.variable)
    return {age_units.in_band(label) or usual for label in levels.labels if any(map(str.isdigit, label))}


def in_one_unit(
    first: Levels, second: Levels, places: Places, log: Log, *, cut: Sequence[int] | None
) -> tuple[Levels, Levels]:
    """Return both sides in one unit, or refuse. `cut` are the age_breaks, if they form the bands."""
    if not (ages.is_age(first.variable) or ages.is_age(second.variable) or second.variable.age_unit):
        return first, second
    units = units_of(first), units_of(second)
    if not any(map(age_units.is_short, units[0] | units[1])):
        return first, second
    if (units[0] == units[1] and len(units[0]) == 1) or (not cut and _are_same_strata(first, second)):
        return first, second
    if cut and {""} in units and len(both := units[0] | units[1]) == 2 and _are_bands_of(second, cut):
        stating, silent = places if units[1] == {""} else places[::-1]
        text = f"{stating} is in {max(both)}. {silent} states no unit, and was taken to be in {max(both)} too."
        log.warn_in_print("age-unit", f"{text} If it is, state that in its name, as in age_{max(both)}.")
        return first, second
    sides = [first, second]
    for side, other in ((0, 1), (1, 0)):
        if short := sorted(filter(age_units.is_short, units[side])):
            is_certain = "" not in units[other] or any(map(age_units.in_band, sides[side].labels))
            converted = _months_as_years(sides[side]) if is_certain and not cut else None
            if converted is None:
                other_units = listed(sorted(units[other] - {""}), quote=False)
                raise StandError(
                    f"{places[side]} is in {listed(short, quote=False)}, but {places[other]} "
                    f"{f'is in {other_units}' if other_units else 'does not state that unit'}. Compute the age in "
                    "completed years with data_step(), or give bands of months that end with whole years, such as "
                    "0-11 and 12-59. If both have one unit, state it in both names, as in age_months."
                )
            text = f"{places[side]} was put in years: {listed(sides[side].labels, 8)} as {listed(converted.labels, 8)}."
            log.note("age-unit", text)
            sides[side] = converted
    return sides[0], sides[1]


def _are_bands_of(levels: Levels, breaks: Sequence[int]) -> bool:
    """Tell whether the labels are the bands that the breaks form, or the breaks themselves."""
    texts = {band.text for band in ages.bands(levels.labels, oldest=math.inf).values()}
    formed = {*ages.band_texts(breaks).values(), Band(0, breaks[0] - 1).text}
    return len(texts) > 1 and (texts <= formed or texts == set(map(str, breaks)))


def _are_same_strata(first: Levels, second: Levels) -> bool:
    """Tell whether both sides name the same groups, and nothing says that their units differ."""
    stated = {age_units.stated(side.variable) for side in (first, second)} - {""}
    matches = [second.find(*pair) for pair in zip(first.values, first.labels, strict=True)]
    if len(stated) > 1 or not all(matches) or (ages.are_numbers(first) and not ages.is_grouped(first.variable)):
        return False
    is_namesake = first.variable.name.casefold() == second.variable.name.casefold()
    return is_namesake or len(matches) == len(second.values) or any(map(age_units.in_band, first.labels))


def _months_as_years(levels: Levels) -> Levels | None:
    """Merge bands of months to whole years, beside any bands of years. Return None if they do not fill such years."""
    usual = age_units.stated(levels.variable) or YEARS
    units = [age_units.in_band(label) or usual for label in levels.labels]
    numbered = [level for level, label in enumerate(levels.labels) if any(map(str.isdigit, label))]
    if ages.are_numbers(levels) or any(units[level] not in (MONTHS, YEARS) for level in numbered):
        return None
    chosen = [level for level in numbered if units[level] == MONTHS]
    months = ages.bands([age_units.without_unit(levels.labels[level]) for level in chosen], oldest=math.inf)
    if len(months) < len(chosen):
        return None
    labels = list(levels.labels)
    run: list[int] = []
    for place, band in months.items():
        if (band.first != months[run[-1]].last + 1) if run else band.first % 12:
            return None
        run.append(place)
        if math.isinf(band.last) or band.last % 12 == 11:
            years = Band(months[run[0]].first // 12, band.last if math.isinf(band.last) else band.last // 12)
            if years.text in labels:
                return None  # it would be added to a band that has the same ages
            for member in run:
                labels[chosen[member]] = years.text
            run = []
    return None if run else replace(levels, variable=replace(levels.variable, age_unit=YEARS)).relabelled(labels)


def with_open_class(levels: Levels) -> Levels:
    """Name Eurostat's open class by its ages, since the same label starts elsewhere in another table."""
    if not any(map(ages.is_open_class, levels.labels)):
        return levels
    named = {place: band.text for place, band in ages.bands(levels.labels).items() if ages.is_open_class(band.label)}
    return levels.relabelled([named.get(place, label) for place, label in enumerate(levels.labels)])


def with_open_top(levels: Levels, table: Tally, needed: Sequence[str], place: str, log: Log) -> Levels:
    """Let the last of a table's single years stand for all above it, if the `needed` labels go beyond it.

    Publishers end at a round old age, or else the people who are piled up in the last age show what it is.
    """
    bands = ages.bands(levels.labels)
    if len(bands) < 3 or ages.has_range(bands) or age_units.is_short(age_units.stated(levels.variable)):
        return levels
    if levels.variable.name in table.cut_short:
        return levels
    sizes = table.sums.get("weight", table.sums.get("total"))
    *_, third, second, last = bands
    top = bands[last].first
    if bands[third].first != top - 2 or not any(band.last > top for band in ages.bands(needed).values()):
        return levels
    is_round = top >= OPEN_FROM and top % 5 == 0
    is_piled = sizes is not None and sizes[levels.codes == last].sum() > _PILED * np.sum(sizes[levels.codes == second])
    if not (is_round or (is_piled and top >= ages.PILED_FROM)):
        return levels
    text = f"{place} has single years up to {top}, which was taken as {top}+."
    if is_piled or sizes is None or top >= AS_GOOD_AS_OPEN:
        log.note("top-coded-age", text)
    else:
        log.warn_in_print(
            "last-band-stretched", f"{text} But it is about as large as one year. Are later ages lacking?"
        )
    return levels.relabelled([f"{top}+" if level == last else x for level, x in enumerate(levels.labels)])
