"""`refpop`: from the argument to a weight for each stratum, for the analyses of subjects."""

from dataclasses import dataclass, replace

import numpy as np

from stand.arguments import checks as check
from stand.arguments.data_sets import DataArgument
from stand.errors import Log, StandError, counted, listed
from stand.standardization import counts as standardizing
from stand.standardization.data_checks.screening import Shape, screened
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import StrataVariables
from stand.stats.estimate import Array
from stand.strata import levels, reference, standards, wide_tables
from stand.strata.crossing import Strata
from stand.strata.levels import Levels
from stand.strata.reference import FromStudy, Reference
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.request import Amount, Request, Tally
from stand.sums.tally import tally


@dataclass(frozen=True)
class Asked:
    table: DataArgument
    weight: str | None
    identifier: Identifier


@dataclass(frozen=True)
class Weights:
    """A reference data set, or a standard."""

    tally: Tally
    name: str = ""  # of the weights' variable; '' for a standard and for subjects
    standard: str | None = None

    @property
    def subjects(self) -> bool:
        return not self.tally.sums

    @property
    def values(self) -> Array:
        return self.tally.rows if self.subjects else self.tally.sums["weight"]


def read(asked: Asked, strata: StrataVariables, log: Log, *, exact: bool) -> Weights | FromStudy:
    standard = reference.interpret(asked.table.data, "refpop")
    if standard and asked.weight:
        check.refuse("ref_weight", asked.weight, f"names a variable of a data set, but refpop is {asked.table.data!r}.")
    if isinstance(standard, FromStudy):
        return standard
    name, table = asked.weight or "RATIO", asked.table
    if standard:
        table = replace(table, data=reference.standard_table(standard, strata.variables, name, "refpop"))
    source = table.open([name, *strata.names, *strata.reference_names.values()], log)
    if name != "1":
        source = wide_tables.in_long_form(source, strata.names_in_reference(source), [name], log)
    subjects = name == "1" and not source.has(name)
    keys = tuple(strata.reference_keys(source, log, subjects=subjects))
    if subjects:
        identifier = asked.identifier.for_reference(source)
        request = Request(keys, unique=identifier.unique(source))
        found = tally(source, request, log)
        identifier.check(found, request.unique, log)
        return Weights(strata.reference_without_age_codes(found, log, exact=exact))
    if not asked.weight and not source.has(name):
        raise StandError(
            f"{source.origin} has no variable RATIO. Name its weights with ref_weight, or give ref_weight=1 if its "
            f"rows are subjects. Its variables: {listed((each.name for each in source.variables), 30, quote=False)}."
        )
    weight = Amount(source.find(name, "ref_weight"), "a weight", share=True, scale_free=True)
    request = Request(keys, (weight,), {"weight": (weight.variable.name,)}, ordered=True)
    found = tally(source, request, log)
    if standard:
        return Weights(found, standard=standard.name)
    found = screened(source, request, found, Shape([], ["weight"], exact=exact, filtered=False), log)[0]
    return Weights(strata.reference_without_age_codes(found, log, exact=exact), weight.variable.name)


def tidied(
    given: Weights | FromStudy, cells_of_study: Tally, strata: StrataVariables, log: Log, *, exact: bool
) -> tuple[Reference | None, list[RowAccount]]:
    """A reference data set's strata, and the account of its rows."""
    if isinstance(given, FromStudy):
        return None, []
    table, weights = given.tally, given.values
    study = [levels.clean(cells_of_study, name, Log(quiet=True), exact=exact, words=()) for name in strata.names]
    standard = reference.tidy(table, study, weights, given.standard, log, exact=exact, subjects=given.subjects)
    if given.subjects:
        unplaced = standardizing.unplaced_in_reference(standard, log)
        return standard.without(unplaced), [account(table, {"missing stratum": unplaced}, log)[0]]
    cells = np.flatnonzero(standard.used)
    stratum = combine([each.codes[cells] + 1 for each in standard.strata], len(cells))[0]
    faults = {
        "a row with a missing stratum": np.logical_or.reduce([each.codes[cells] < 0 for each in standard.strata]),
        "a missing weight": ~table.complete[cells],
        "duplicate rows": np.bincount(stratum, table.rows[cells])[stratum] > 1,
    }
    for fault, found in faults.items():
        if found.any():
            raise StandError(
                f"{table.origin} has {fault}: {standard.stratum(cells[found][0])}. "
                f"It needs one row with a weight for each combination of the variables in {strata.parameter}."
            )
    total = weights[cells].sum()
    if given.name.upper() == "RATIO" and total and not np.isclose(total, [1, 100], rtol=0.0051).any():
        log.warn(
            "ratio-sum",
            f"refpop: RATIO sums to {total:.6g}, not to 1 or 100, and was rescaled. Is a row missing or wrong?",
        )
    return standard, [account(table, {"totals or remarks": ~standard.used}, log)[0]]


def by_stratum(
    given: Weights | FromStudy, study: Tally, groups: Levels, sizes: Array, joined: Strata, log: Log
) -> Array:
    """The weights. `sizes` are the study's own, by group and stratum."""
    if isinstance(given, FromStudy):
        return _own_weights(given, groups, sizes, joined, log)
    return _given_weights(given, study, joined)


def _given_weights(given: Weights, study: Tally, joined: Strata) -> Array:
    used, role = joined.reference >= 0, study.origin.role
    absent = np.setdiff1d(joined.study[joined.study >= 0], joined.reference[used])
    if len(absent):
        message = joined.absent(absent[0], study.rows[joined.study == absent[0]].sum(), (role, "refpop"))
        if len(absent) > 1:
            message += f" {counted(len(absent) - 1, 'more stratum', 'more strata')} of {role} are not in it either."
        raise StandError(message)
    weights = add_up(joined.reference[used], given.values[used], len(joined))
    if not weights.any():
        raise StandError(f"{given.tally.origin}: every weight is 0. At least one must be above 0.")
    return weights


def _own_weights(named: FromStudy, groups: Levels, total: Array, joined: Strata, log: Log) -> Array:
    group = groups.one(named.group, "refpop: group") if named.kind == "group" else None
    weights = named.weights(total, group)
    if not weights.any():
        raise StandError(f"refpop: the group {named.group!r} has no analysed rows, so it gives no weights.")
    if len(unweighted := np.flatnonzero(weights == 0)):
        log.warn(
            "unweighted-strata",
            f"refpop: the group {named.group!r} has nobody in {listed(map(joined.label, unweighted.tolist()))}, so the "
            "other groups' subjects there have no weight.",
        )
    name = named.described(repr(named.group))
    log.note("standard", f"refpop: {name}." if named.enrolled else f"refpop: {name}, as analysed.")
    return weights


def described(standard: Weights | FromStudy, groups: Levels) -> str:
    if isinstance(standard, FromStudy):
        return standard.described(groups.labels[groups.one(standard.group, "refpop: group")] if standard.group else "")
    if standard.standard:
        return f"the {standards.TITLES[standard.standard]}"
    origin = standard.tally.origin
    return f"the reference population in {origin.name}" if origin.files else "the given reference population"
