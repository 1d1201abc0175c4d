"""Finds one population that stands on several rows, and so would be counted several times."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stand.data.source import Variable
from stand.data.values import as_number
from stand.errors import Log, listed
from stand.standardization.data_checks.table import FineTally
from stand.sums.grouping import combine
from stand.sums.request import Coded

_TIME = re.compile(r"year|\byr|period|quarter|month|week|jahr|ann[eé]e|año|西暦", re.IGNORECASE)
_SEX = re.compile(r"sex|gender|geschlecht|性別", re.IGNORECASE)
_LARGE = 1_000  # a count of persons or years that is shared by design, as 50 to a centre, is smaller


def is_time(key: Coded) -> bool:
    """Tell whether a variable is a calendar period, by its name or by its values."""
    numbers = [as_number(value) for value in key.values if value is not None]
    years = bool(numbers) and all(number is not None and 1750 <= number <= 2200 for number in numbers)
    return years or _TIME.search(key.variable.name) is not None


def check(table: FineTally, strata: Sequence[str], name: str, apart: list[Variable], log: Log) -> None:
    """Warn if most rows share their denominator with another row of their cell."""
    tally = table.tally
    crowded = table.crowded() & (tally.sums["total"] > 0)
    if not crowded.any():
        return
    # Other years, or the other sex, are other people or other time even where their figure is the same.
    others = [x.name for x in apart if is_time(tally.keys[x.name]) or _SEX.search(x.name)]
    if tally.rows.sum() > 2 * len(np.unique(table.cell)) and _are_cases(table):
        others = []  # cases of one stratum also differ in year and sex, but their population need not
    rows, totals = tally.rows[crowded], tally.sums["total"][crowded]
    size = totals / rows
    same = np.isclose(tally.sums["total squares"][crowded], totals * size, rtol=1e-12)
    value = pd.factorize(np.round(size, 6))[0].astype(np.int64)
    place = combine([table.numbered([*table.used, *others])[crowded], value], len(value))[0]
    repeated = same & (np.bincount(place, rows * same)[place] > 1)
    if rows[repeated].sum() <= rows.sum() / 2:
        return
    # A population belongs to its stratum, where a length of follow-up recurs in all of them.
    stratum = table.numbered(strata)[crowded][repeated]
    pairs = len(combine([stratum, value[repeated]], len(stratum))[1])
    specific = len(np.unique(value[repeated])) > 0.75 * pairs and size[repeated].max() >= 20
    if len(np.unique(stratum)) == 1 or not specific:
        specific = np.median(size[repeated]) >= _LARGE and len(np.unique(value)) <= pairs
    if specific:
        names = [variable.name for variable in table.dividing(place, crowded)][:3]
        differ = f"differ in {listed(names, quote=False)}" if names else "differ at most in their events"
        log.warn_in_print(
            "repeated-population",
            f"{tally.origin}: the same {name} stands on {rows[repeated].sum():.0f} rows that {differ} "
            f"(such as {size[repeated][0]:.10g}), and was added up each time. If it is one population, it counts "
            "too often: keep one row for it with `where` or `by`, or give the denominators once with `population`.",
        )


def _are_cases(table: FineTally) -> bool:
    """Tell whether each row is one event, as in a line list."""
    events = table.tally.sums.get("events")
    return events is not None and bool((events == table.tally.rows).all())
