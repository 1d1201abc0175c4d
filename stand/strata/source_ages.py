"""What the ages mean where the rows that `where` kept cannot tell, so that the source is read again."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stand.data.source import Source, Variable, name_key
from stand.data.values import Value
from stand.errors import Log, StandError, listed
from stand.language.conditions import where
from stand.language.conditions.where import Condition
from stand.strata import ages, missing_ages
from stand.sums import age_units
from stand.sums.request import Coded, Key, Request, Tally
from stand.sums.tally import tally

ByValues = tuple[Value | None, ...]


def rows_by(source: Source, variables: Sequence[Variable], condition: Condition | None = None) -> Tally:
    return tally(source, Request(tuple(Key(x, "where") for x in variables), where=condition), Log(quiet=True))


def _labels(key: Coded) -> list[str]:
    return ["" if value is None else key.variable.value_labels.get(value, str(value)) for value in key.values]


def _of_all_ages(source: Source, request: Request, age: Variable) -> Condition | None:
    """Return the tests that choose an area or a period, without those that may choose among its ages."""
    names = {name_key(x.name) for x in (age, *(amount.variable for amount in request.amounts))}

    def chooses_ages(name: str) -> bool:
        return name_key(name) in names or ages.is_age(source.find(name, "where"))

    return where.all_of([x for x in where.conjuncts(request.where) if not any(map(chooses_ages, where.variables(x)))])


def with_later_ages(source: Source, request: Request, table: Tally) -> Tally:
    """Mark the variables of single years whose last age is not the source's, and so is no open band."""
    cut_short = set()
    for name, key in table.keys.items() if request.where else ():
        if (top := _oldest(key)) >= ages.PILED_FROM and not ages.has_range(ages.bands(_labels(key))):
            whole = rows_by(source, [key.variable], _of_all_ages(source, request, key.variable))
            if _oldest(whole.keys[name]) > top:
                cut_short.add(name)
    return replace(table, cut_short=frozenset(cut_short))


def _oldest(key: Coded) -> int:
    return max((x.first for x in ages.bands(_labels(key)).values() if x.first <= missing_ages.OLDEST), default=0)


def with_open_classes(source: Source, request: Request, table: Tally, log: Log) -> Tally:
    """Name Eurostat's open class by its ages, wherever it does not start after the last band that the table has."""
    # Only a table of denominators lists every band. In cases, a band may be absent because it had none.
    is_full = bool({"total", "weight"} & table.sums.keys())
    for name, key in table.keys.items():
        labels = _labels(key)
        opened = [place for place, label in enumerate(labels) if ages.is_open_class(label)]
        if not opened:
            continue
        by = [x.variable for x in request.keys if x.parameter == "by" and x.variable.name != name and is_full]
        cells = np.flatnonzero(np.isin(key.codes, opened)).tolist()
        groups = [_by_values(table, by, cell) for cell in cells]
        starts, doubtful = _starts(rows_by(source, [key.variable, *by]), name, by)
        if doubtful & set(groups) and (chosen := _of_all_ages(source, request, key.variable)):
            starts, doubtful = _starts(rows_by(source, [key.variable, *by], chosen), name, by)
        if doubtful & set(groups):
            finding = (
                f"{table.origin}: {name}={labels[opened[0]]!r} has more rows than the band before it, so it may start "
                "at different ages. Give the areas or periods as `by`, or relabel it as in 'Y_GE85'."
            )
            if is_full:
                raise StandError(finding)
            log.warn_in_print("last-band-stretched", finding)
        if {starts[group] for group in groups} != {ages.bands(labels)[opened[0]].first}:
            values = [key.values[code] for code in key.codes.tolist()]
            for cell, group in zip(cells, groups, strict=True):
                values[cell] = f"Y_GE{starts[group]}"
            places = {value: place for place, value in enumerate(dict.fromkeys(values))}
            named = Coded(key.variable, list(places), np.array([places[x] for x in values], dtype=np.int64))
            table = replace(table, keys={**table.keys, name: named})
    return table


def _by_values(table: Tally, by: Sequence[Variable], cell: int) -> ByValues:
    return tuple(table.keys[x.name].values[table.keys[x.name].codes[cell]] for x in by)


def _starts(table: Tally, name: str, by: Sequence[Variable]) -> tuple[dict[ByValues, int], set[ByValues]]:
    """Return where each BY group's open class starts, and the groups of which some part lacks the band before it."""
    key = table.keys[name]
    bands = ages.bands(_labels(key))
    ends: dict[ByValues, dict[float, float]] = defaultdict(lambda: defaultdict(float))
    opened: Counter[ByValues] = Counter()
    for cell, code in enumerate(key.codes.tolist()):
        if (band := bands.get(code)) and ages.is_open_class(band.label):
            opened[_by_values(table, by, cell)] += int(table.rows[cell])
        elif band and math.isfinite(band.last):
            ends[_by_values(table, by, cell)][band.last] += table.rows[cell]
    lasts = {group: max(ends[group], default=ages.OLDEST) for group in opened}
    doubtful = {group for group, last in lasts.items() if opened[group] > ends[group][last]}
    return {group: int(last) + 1 for group, last in lasts.items()}, doubtful


def warn_of_tested_units(source: Source, condition: Condition | None, log: Log) -> None:
    """Warn where a condition tests an age as it is written, though its rows are in several units."""
    parts = [(part, set(map(name_key, where.variables(part)))) for part in where.conjuncts(condition)]
    for age in (source.find(name, "where") for name in where.variables(condition) if source.has_one(name)):
        unit = age_units.unit_variable(source, age) if ages.is_age(age) and not ages.is_grouped(age) else None
        if unit is None or all(name_key(unit.name) in names for _, names in parts if name_key(age.name) in names):
            continue
        others = [part for part, names in parts if name_key(age.name) not in names or name_key(unit.name) in names]
        table = rows_by(source, [unit], where.all_of(others))
        if len(units := age_units.named_by(table.keys[unit.name])) > 1:
            log.warn_in_print(
                "age-unit",
                f"{source.origin}: the condition tests {age.name} as it is written, but {unit.name} has "
                f"{listed(sorted(units), quote=False)}. Test {unit.name} too, or compute the age in years with "
                "data_step().",
            )
