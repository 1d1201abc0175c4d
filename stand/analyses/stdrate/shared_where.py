"""Parts `where` between the cases and their population, which may have other names for its variables."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from stand.data.source import Source, name_key
from stand.errors import Log, StandError, listed
from stand.language.conditions import where
from stand.language.conditions.expressions import Name, within
from stand.language.conditions.where import Among, Compare, Condition, IsMissing, Not
from stand.strata import ages, levels, missing_ages, source_ages
from stand.strata.levels import Levels
from stand.strata.variable_join import matching
from stand.sums import age_units

_SEX = {"sex", "gender", "sexe", "sexo", "geschlecht"}


def parts(
    condition: Condition | None, cases: Source, people: Source, others: Mapping[str, str], log: Log
) -> tuple[Condition | None, Condition | None]:
    """Part the condition, so that each test that AND joins goes to the data sets that have its variables.

    `others` are the population's names, by the `name_key` of the cases' own.
    """
    of_people, of_cases = [], []
    choosing = [part for part in where.conjuncts(condition) if not _drops_no_level(part)]
    tested = set(map(name_key, where.variables(where.all_of(choosing))))
    for part in where.conjuncts(condition):
        names = where.variables(part)
        mapped = {name: others[name_key(name)] for name in names if name_key(name) in others}
        unlike = [name for name, other in mapped.items() if not _alike(_levels(cases, name), _levels(people, other))]
        if unlike:
            name, other = unlike[0], mapped[unlike[0]]
            if len(names) > 1 or not (name_key(other) in tested or _drops_no_level(part)):
                raise StandError(
                    f"where tests {name}, which is {other} in {people.origin}, but the two do not have the same "
                    f"values. Add a test of {other} with AND, so that both keep the same people."
                )
            of_cases.append(part)
            continue
        found = [people.has(mapped.get(name, name)) for name in names]
        if all(found):
            of_people.append(_renamed(part, mapped))
        elif any(found):
            raise StandError(
                f"where tests {listed(names)} together, but {people.origin} has only some of them. "
                "Part the tests with AND, or select its rows with data_step()."
            )
        if all(map(cases.has, names)) or not all(found):
            of_cases.append(part)
        elif mapped:
            raise StandError(f"where tests {listed(names)} together, but {cases.origin} has only some of them.")
    _warn_of_sex([part for part in choosing if part not in of_people], of_people, people, others, log)
    for source, tests in ((cases, of_cases), (people, of_people)):
        names = where.variables(where.all_of(tests))
        if condition:
            applied = f"`where` applies to {listed(names, quote=False)}" if names else "it has no variable of `where`"
            log.note("where-applied", f"{source.origin.role}: {applied}.")
    return where.all_of(of_people), where.all_of(of_cases)


def _warn_of_sex(
    of_cases: list[Condition], of_people: list[Condition], people: Source, others: Mapping[str, str], log: Log
) -> None:
    """Warn where only the cases are chosen by sex, because the population has it under another of its usual names."""
    chosen = {name_key(x.left.text) for x in of_people if isinstance(x, Compare) and x.operator == "eq"}
    other = next((x.name for x in people.variables if name_key(x.name) in _SEX - chosen), None)
    for name in where.variables(where.all_of(of_cases)):
        if other and name_key(name) in _SEX - others.keys() and not people.has(name):
            text = f"where tests {name} in the cases alone, but {people.origin} has {other}."
            log.warn_in_print(
                "shared-denominator", f"{text} If that is the same, add {name!r}: {other!r} to ref_strata."
            )


def _renamed(node: Any, names: Mapping[str, str]) -> Any:
    if isinstance(node, Name):
        return replace(node, text=names.get(node.text, node.text))
    if isinstance(node, tuple):
        return tuple(_renamed(each, names) for each in node)
    if is_dataclass(node) and not isinstance(node, type) and any(within(node, Name)):
        return replace(node, **{each.name: _renamed(getattr(node, each.name), names) for each in fields(node)})
    return node


def _levels(source: Source, name: str) -> Levels:
    variable = source.find(name, "where")
    return levels.clean(source_ages.rows_by(source, [variable]), variable.name, Log(quiet=True), exact=True)


def _alike(cases: Levels, people: Levels) -> bool:
    """Tell whether a test means the same in both, since they write the same things as the same values."""
    sides = cases, people
    is_age = any(ages.is_age(side.variable) for side in sides)
    if is_age and len({age_units.stated(side.variable) or age_units.YEARS for side in sides}) > 1:
        return False
    if is_age and all(ages.are_numbers(side) and not ages.is_grouped(side.variable) for side in sides):
        years = {band.first for band in ages.bands(people.labels).values()}
        if any(year + 1 in years and year + 2 in years for year in years):
            return True  # single years, of which the cases need not have all
    # A label may show that the same code stands for different things.
    by_label = {level: people.find(label) for level, label in enumerate(cases.labels)}
    pairs = matching(cases, people) | {level: found[0] for level, found in by_label.items() if len(found) == 1}
    if any(cases.values[level] != people.values[place] for level, place in pairs.items()):
        return False
    lone_cases = [x for level, x in enumerate(cases.labels) if level not in pairs and not _is_no_level(x, age=is_age)]
    lone_people = [x for at, x in enumerate(people.labels) if at not in pairs.values() and not _is_no_level(x)]
    return bool(pairs) and not (lone_cases and (is_age or lone_people))


def _is_no_level(value: object, *, age: bool = False) -> bool:
    text = str(value)
    is_missing = value in ("", where.MISSING) or (age and missing_ages.is_code(text))
    return is_missing or levels.is_unknown(text) or levels.may_be_total(text)


def _drops_no_level(test: Condition) -> bool:
    """Tell whether the test only leaves out totals or unknown values, so that the population stays whole."""
    match test:
        case Not(IsMissing()):
            return True
        case Not(Among(_, values)):
            return all(_is_no_level(value, age=True) for value in values)
        case Compare("ne", _, str() | float() as value):
            return _is_no_level(value, age=True)
        case Compare("lt" | "le", _, float() as value):
            return value >= ages.OLDEST
    return False
