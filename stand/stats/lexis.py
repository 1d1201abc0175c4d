"""Count the days at risk by attained age and calendar period. Dates are days since 1960."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stand.stats.estimate import Array

Whole = NDArray[np.int64]

YEAR = 365.25
_FIRST_YEAR, _LAST_YEAR = 1790, 2400
_LEAP_DAY = 59  # its place in a leap year
_EPOCH = np.datetime64("1960-01-01")
_NEW_YEARS = (np.arange(_FIRST_YEAR - 1970, _LAST_YEAR - 1970).astype("M8[Y]") - _EPOCH).astype(np.int64)
_IS_COMMON = np.diff(_NEW_YEARS) == 365
_AT_ONCE = 100_000  # rows, so that their arrays stay in the processor's cache


def new_year(years: Sequence[int]) -> Array:
    return np.array([_NEW_YEARS[year - _FIRST_YEAR] for year in years], dtype=float)


def year_of(days: Array) -> Whole:
    return np.searchsorted(_NEW_YEARS, days, "right") - 1 + _FIRST_YEAR


@dataclass(frozen=True)
class Birthdays:
    """29 February has its birthday on 1 March in other years, which is the same day of the year."""

    year: Whole  # counted from _FIRST_YEAR
    day: Whole  # of a leap year

    @classmethod
    def of(cls, birth: Array) -> "Birthdays":
        year = year_of(birth) - _FIRST_YEAR
        day = birth.astype(np.int64) - _NEW_YEARS[year]
        return cls(year, day + (_IS_COMMON[year] & (day >= _LEAP_DAY)))

    def at(self, age: Whole) -> Whole:
        year = self.year + age
        birthday: Whole = _NEW_YEARS[year] + self.day - (_IS_COMMON[year] & (self.day > _LEAP_DAY))
        return birthday

    def age_on(self, days: Array) -> Whole:
        age = year_of(days) - _FIRST_YEAR - self.year
        return age - (self.at(age) > days)


@dataclass(frozen=True)
class Spells:
    """Each spell is at risk on the days of [start, stop), and stands for `weight` such spells."""

    group: Whole
    birth: Array
    start: Array
    stop: Array
    weight: Array
    events: Array  # on the last day


def split(spells: Spells, groups: int, ages: Sequence[int], periods: Sequence[int]) -> tuple[Array, Array]:
    """Sum the days and the events by group, age band and period. Band 0 and period 0 hold what precedes the breaks."""
    shape = groups, len(ages) + 1, len(periods) + 1
    sums = np.zeros((2, np.prod(shape)))
    for first in range(0, len(spells.start), _AT_ONCE):
        part = Spells(*(values[first : first + _AT_ONCE] for values in vars(spells).values()))
        _walk(part, np.array(ages, dtype=np.int64), new_year(periods), sums)
    return sums[0].reshape(shape), sums[1].reshape(shape)


def _walk(spells: Spells, ages: Whole, periods: Array, sums: Array) -> None:
    """All spells step together from one boundary to the next, and drop out as they end."""
    born = Birthdays.of(spells.birth)
    now, rows = spells.start, np.arange(len(spells.start))
    band = np.searchsorted(ages, born.age_on(now), "right")
    period = np.searchsorted(periods, now, "right")
    next_ages, next_periods = np.append(ages, 0), np.append(periods, np.inf)
    while len(rows):
        birthday = np.where(band < len(ages), born.at(next_ages[band]), np.inf)
        turn = next_periods[period]
        until = np.minimum(spells.stop[rows], np.minimum(birthday, turn))
        cell = (spells.group[rows] * (len(ages) + 1) + band) * (len(periods) + 1) + period
        np.add.at(sums[0], cell, (until - now) * spells.weight[rows])
        ends = until == spells.stop[rows]
        np.add.at(sums[1], cell[ends], spells.events[rows[ends]])
        on = np.flatnonzero(~ends)
        band, period = (band + (until == birthday))[on], (period + (until == turn))[on]
        born, now, rows = Birthdays(born.year[on], born.day[on]), until[on], rows[on]
