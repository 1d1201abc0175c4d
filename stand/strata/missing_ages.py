"""Ages that are not known: codes such as 999, and rows of counts whose age is not stated."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from stand.data.source import Variable
from stand.data.values import Value, as_number, fold
from stand.errors import Log, counted, listed
from stand.strata import ages, levels
from stand.sums import age_units
from stand.sums.grouping import regrouped
from stand.sums.request import Coded, Tally

OLDEST = 130
_MOST_CODES = 10
_OTHER_UNIT = re.compile(r"day|week|wks|month|mos?\b|dy\b", re.IGNORECASE)


def in_years(variable: Variable) -> bool:
    """Tell whether the name and label say that this is an age in years, and not a group's number or another unit."""
    return (
        ages.is_age(variable) and not ages.is_grouped(variable) and not age_units.is_short(age_units.stated(variable))
    )


def is_code(value: Value | None, per_year: float = 1) -> bool:
    number = None if value is None else as_number(value)
    return number is not None and not 0 <= number <= OLDEST * per_year


def without_codes(
    tally: Tally, name: str, breaks: Sequence[int] | None, log: Log, *, exact: bool, drop: bool = False
) -> Tally:
    """Make such codes missing, or with `drop` leave their rows out."""
    key = tally.keys[name]
    codes = _codes(key, breaks)
    if not codes:
        return tally
    cells = np.isin(key.codes, codes)
    shown = listed(sorted((key.values[code] for code in codes), key=str), 5, quote=False)
    finding = f"{tally.origin}: {name} is {shown} in {counted(tally.rows[cells].sum(), 'row')}, which is no age"
    if exact and not breaks:
        log.warn_in_print("age-code", f"{finding}. With match='exact' it counts as a stratum, as in SAS.")
        return tally
    log.warn_in_print("age-code", f"{finding}, and was taken as a code for missing.")
    if drop:
        return regrouped(tally, list(tally.keys), ~cells, "with a code for an age")
    values = [None if place in codes else value for place, value in enumerate(key.values)]
    return replace(tally, keys={**tally.keys, name: replace(key, values=values)})


def _codes(key: Coded, breaks: Sequence[int] | None) -> list[int]:
    variable = key.variable
    is_duration = not ages.is_age(variable) and _OTHER_UNIT.search(f"{variable.name} {variable.label}")
    if is_duration or (breaks and breaks[-1] > OLDEST):
        return []
    if age_units.is_short(age_units.stated(variable)):
        # A name was chosen for these values, but AGEU may stand beside the usual codes.
        per_year = age_units.PER_YEAR.get(variable.age_unit)
        return [place for place, value in enumerate(key.values) if per_year and is_code(value, per_year)]
    if not (breaks or in_years(variable)) or variable.seconds_per_unit:
        return []
    codes = [place for place, value in enumerate(key.values) if is_code(value)]
    # Where most values are out of range, or many are and the name says nothing of age, this is some other quantity.
    if 2 * len(codes) > len(key.values) and not breaks:
        return []
    return [] if len(codes) > _MOST_CODES and not ages.is_age(variable) else codes


def warn_of_single_years(tally: Tally, name: str, log: Log) -> None:
    """Warn where each year of age is a stratum. Numbers of groups, and the first years of bands, are no such ages."""
    key = tally.keys[name]
    numbers = {as_number(value) for value in key.values if value is not None}
    years = sorted(number for number in numbers if number is not None and not is_code(number))
    if not in_years(key.variable) or key.variable.value_labels or len(years) < 3:
        return
    if years[-1] > 20 and any(year % 5 for year in years if year > 20):
        log.warn_in_print(
            "single-years",
            f"{name} is a number, so each of its {len(years)} values is a stratum of its own. "
            "If it is an age in years, cut it into bands, as in age_breaks=[0, 45, 65].",
        )


def without_unknown(tally: Tally, name: str, known: Collection[str], log: Log) -> Tally:
    """Leave out the rows of unknown age, as publishers do, unless their folded label is `known` to be a stratum."""
    key = tally.keys[name]
    labels = {place: value for place, value in enumerate(key.values) if isinstance(value, str)}
    bare = {place: ages.without_name(label) for place, label in labels.items() if fold(label) not in known}
    places = [place for place, label in bare.items() if levels.is_unknown(label)]
    if not places or not (ages.is_age(key.variable) or ages.has_range(ages.bands(list(labels.values())))):
        return tally
    # Persons of unknown age who have a denominator of their own may be meant as a stratum.
    sized = set(key.codes[tally.sums["total"] > 0].tolist()) if {"total", "events"} <= tally.sums.keys() else set()
    places = [place for place in places if place not in sized or levels.is_not_stated(bare[place])]
    cells = np.isin(key.codes, places)
    if not cells.any():
        return tally
    what = f"{counted(tally.rows[cells].sum(), 'row')} with {name}={listed(labels[place] for place in places)}"
    if "total" in tally.sums and "events" not in tally.sums:
        text = f"{tally.origin}: left out {what}, with a total of {tally.sums['total'][cells].sum():,.10g}."
        log.warn("unknown-age", text)
    elif (events := tally.sums.get("events", tally.rows))[cells].any() or not tally.complete[cells].all():
        share = f"{events[cells].sum():,.10g} of the {events.sum():,.10g} events"
        if tally.present and not next(iter(tally.present.values()))[cells].all():
            share += ", and any that it withholds"
        log.warn_in_print("unknown-age", f"{tally.origin}: left out {what}, and so {share}.")
    return regrouped(tally, list(tally.keys), ~cells, "of unknown age")
