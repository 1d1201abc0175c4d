"""From a reference argument to the standard: a weight, and perhaps a rate, for each stratum."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from stand.arguments import checks as check
from stand.arguments.data_sets import DataArgument
from stand.data.source import Array, Codes, Source
from stand.errors import Log, StandError, counted, listed
from stand.standardization.counts import CountingRules, Standard, StratifiedCounts
from stand.standardization.data_checks import subtotals
from stand.standardization.data_checks.screening import TallyShape, screened
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import StrataArguments, StrataVariables
from stand.stats.estimate import divide
from stand.strata import levels, source_ages, wide_tables
from stand.strata.reference import TITLES, FromStudy, NamedStandard, Reference, interpret, standard_table, tidy
from stand.strata.variable_join import matching
from stand.sums.accounting import RowAccount, account
from stand.sums.grouping import add_up, combine
from stand.sums.request import Amount, Mask, Request, Tally
from stand.sums.tally import tally

RATIO = "RATIO"  # the macro's name for the weights, which the built-in standards have too
NO_STRATUM, NO_FIGURE, NOT_A_STRATUM = "missing stratum", "missing a figure", "totals or remarks"


@dataclass(frozen=True, kw_only=True)
class ReferenceTable:
    """A reference data set or a built-in standard, added up into cells. The tally's first keys are the strata."""

    tally: Tally
    weights: Array | None  # None where it has only rates
    events: Array | None = None  # without weights, the rates
    counted: Mask  # the cells that have their weight
    subjects: bool = False
    standard: str | None = None
    by_names: Mapping[str, str] = field(default_factory=dict)  # its name for each BY variable that it has
    weight_name: str | None = None  # in the macro's form, which has exactly one row for each stratum
    reasons: Iterable[str] = (NOT_A_STRATUM, NO_STRATUM, NO_FIGURE)  # for which a row may be left out


AnyReference = ReferenceTable | FromStudy


def open_reference(
    argument: DataArgument, strata: StrataVariables, figure: str | None, wanted: Iterable[str], log: Log
) -> Source:
    """Open a reference data set or a built-in standard. A column for each age band gives `figure`."""
    role = argument.reading.role
    if isinstance(standard := interpret(argument.data, role), NamedStandard):
        argument = replace(argument, data=standard_table(standard, strata.variables, RATIO, role))
    source = argument.open([*strata.names, *strata.reference_names.values(), *wanted], log)
    if standard or figure == "1" or not strata.names:
        return source
    names = [strata.name_in(source, variable, Log(quiet=True)) for variable in strata.variables]
    return wide_tables.in_long_form(source, names, [figure] if figure else [], log)


@dataclass(frozen=True)
class Refpop:
    """The parameters `refpop` and `ref_weight`, with `id` for a reference of subjects."""

    argument: DataArgument
    weight: str | None
    identifier: Identifier

    def check(self, strata: StrataArguments, log: Log) -> FromStudy | NamedStandard | None:
        """Refuse the arguments that do not go with this reference, and return what it names."""
        standard = interpret(self.argument.data, "refpop")
        strata.check_reference(log, has_names=standard is None, has_ages=not isinstance(standard, FromStudy))
        if standard and self.weight:
            rule = f"names a variable of a data set, but refpop is {self.argument.data!r}."
            check.refuse("ref_weight", self.weight, rule)
        return standard

    def read(self, strata: StrataVariables, log: Log, *, exact: bool) -> AnyReference:
        standard = interpret(self.argument.data, "refpop")
        if isinstance(standard, FromStudy):
            return standard
        name = self.weight or RATIO
        source = open_reference(self.argument, strata, name, [name], log)
        subjects = name == "1" and not source.has(name)
        keys = tuple(strata.reference_keys(source, log, subjects=subjects))
        if subjects:
            identifier = self.identifier.for_reference(source)
            request = Request(keys, unique=identifier.unique(source))
            table = tally(source, request, log)
            identifier.check(table, request.unique, log)
            table = strata.reference_without_age_codes(table, log, exact=exact)
            return ReferenceTable(
                tally=table, weights=table.rows, counted=table.complete, subjects=True, reasons=[NO_STRATUM]
            )
        if not self.weight and not source.has(name):
            raise StandError(
                f"{source.origin} has no variable RATIO. Name its weights with ref_weight, or give ref_weight=1 if its "
                f"rows are subjects. Its variables: {listed((x.name for x in source.variables), 30, quote=False)}."
            )
        weight = Amount(source.find(name, "ref_weight"), "a weight", share=True, scale_free=True)
        request = Request(keys, (weight,), {"weight": (weight.variable.name,)}, ordered=True)
        table = tally(source, request, log)
        if not standard:
            shape = TallyShape(
                searched=[],
                counts=["weight"],
                subjects=self.identifier.for_reference(source).is_in(source),
                exact=exact,
                filtered=False,
            )
            table, _ = screened(source, request, table, shape, log)
            table = source_ages.with_open_classes(source, request, table, log)
            table = strata.reference_without_age_codes(table, log, exact=exact)
        return ReferenceTable(
            tally=table,
            weights=table.sums["weight"],
            counted=table.complete,
            standard=standard.name if standard else None,
            weight_name=weight.variable.name,
            reasons=[NOT_A_STRATUM],
        )


def tidy_reference(
    table: AnyReference | None, study: Tally, strata: StrataVariables, rules: CountingRules, log: Log
) -> tuple[Reference | None, list[RowAccount]]:
    """Return a reference table's levels without its totals and remarks, and the account of its rows."""
    if not isinstance(table, ReferenceTable):
        return None, []
    cells = table.tally
    study_levels = [levels.clean(study, name, Log(quiet=True), exact=rules.exact, words=()) for name in strata.names]
    if rules.missing_is_level:
        study_levels = [each.with_missing_level() for each in study_levels]
    weights = np.full(len(cells.rows), np.nan) if table.weights is None else table.weights
    totals = np.zeros(len(weights), dtype=bool)
    if not (table.subjects or table.standard):
        totals = subtotals.in_reference(cells, study_levels, weights, log)
    reference = tidy(
        cells, study_levels, weights, table.standard, log, totals=totals, exact=rules.exact, subjects=table.subjects
    )
    if rules.missing_is_level:
        reference = replace(reference, strata=tuple(each.with_missing_level() for each in reference.strata))
    unplaced = levels.lacking(reference.strata, len(cells.rows)) & reference.used
    if table.weight_name:
        _check_macro_form(table, reference, unplaced, strata.parameter, log)
    elif unplaced.any():
        rows = counted(cells.rows[unplaced].sum(), "row")
        log.warn("reference-missing-stratum", f"{cells.origin}: left out {rows} with a missing stratum.")
    left_out = {NOT_A_STRATUM: ~reference.used, NO_STRATUM: unplaced, NO_FIGURE: ~table.counted}
    accounted, _ = account(cells, {reason: left_out[reason] for reason in table.reasons}, log)
    return reference.without(unplaced), [accounted]


def _check_macro_form(table: ReferenceTable, reference: Reference, unplaced: Mask, parameter: str, log: Log) -> None:
    cells = table.tally
    stratum = combine([each.codes + 1 for each in reference.strata], len(cells.rows))[0]
    faults = {
        "a row with a missing stratum": unplaced,
        "a missing weight": ~table.counted,
        "duplicate rows": np.bincount(stratum, cells.rows * reference.used)[stratum] > 1,
    }
    for fault, faulty in faults.items():
        if len(places := np.flatnonzero(faulty & reference.used)):
            raise StandError(
                f"{cells.origin} has {fault}: {reference.stratum(places[0])}. "
                f"It needs one row with a weight for each combination of the variables in {parameter}."
            )
    total = cells.sums["weight"][reference.used].sum()
    is_ratio = str(table.weight_name).upper() == RATIO and not table.standard
    if is_ratio and total and not np.isclose(total, [1, 100], rtol=0.0051).any():
        text = f"refpop: RATIO sums to {total:.6g}, not to 1 or 100, and was rescaled. Is a row missing or wrong?"
        log.warn("ratio-sum", text)


def with_standard(
    counts: StratifiedCounts, reference: AnyReference, rules: CountingRules, log: Log, *, rows: Array, sizes: Array
) -> StratifiedCounts:
    """Add the standard to the counts.

    `rows` are the study's rows in each of the counts' cells, which a table must cover. `sizes` are the weights that
    each cell gives to a standard that is made of the study.
    """
    if isinstance(reference, FromStudy):
        return replace(counts, standard=_from_study(reference, counts, sizes, rules.reference_role, log))
    return replace(counts, standard=_from_table(reference, counts, rows, rules))


def _from_study(reference: FromStudy, counts: StratifiedCounts, sizes: Array, role: str, log: Log) -> Standard:
    by = counts.by
    group, label = None, ""
    if counts.groups and reference.kind == "group":
        group = counts.groups.one(reference.group, f"{role}: group")
        label = counts.groups.distinct_labels[group]
    name = reference.described(label)
    weights = reference.weights(by.sharing_a_standard(sizes), group)
    by.fail(weights.sum(-1) == 0, lambda _: f"{role}: the {name} has no data.")
    unweighted = (weights == 0) & (counts.total.sum(1) > 0) & ~by.failed[:, None]
    unweighted = unweighted[:, : len(counts.strata)]
    if unweighted.any() and by.separate:
        text = f"{role}: the {name} has no data in some strata of the other groups, which so have no weight."
        log.warn("unweighted-strata", text)
    elif unweighted.any():
        strata = listed(map(counts.strata.label, np.flatnonzero(unweighted.any(0)).tolist()))
        finding = f"the group {reference.group!r} has nobody in {strata}"
        log.warn("unweighted-strata", f"{role}: {finding}, so the other groups' subjects there have no weight.")
    if counts.strata.axes and not by.separate:
        basis = "" if reference.enrolled else ", as analysed"
        log.note("standard", f"{role}: {reference.described(repr(reference.group))}{basis}.")
    events = by.sharing_a_standard(counts.events.sum(1) if group is None else counts.events[:, group])
    standard = _standard(weights, events, name, description=name)
    return replace(standard, group=group, pooled=group is None)


def _from_table(table: ReferenceTable, counts: StratifiedCounts, rows: Array, rules: CountingRules) -> Standard:
    by, strata, cells = counts.by, counts.strata, table.tally
    role, parameter = rules.study_role, rules.reference_role
    by_places, cell_places = _matching_by(table, counts, exact=rules.exact)
    width = counts.total.shape[-1]
    shape = max(by_places.max(), cell_places.max()) + 1, width

    def by_stratum(values: Array | None) -> Array:
        sums = np.full((by.size, width), np.nan)
        if values is None:
            return sums
        for members, stratum in strata.apart or [(np.arange(by.size), strata.reference)]:
            used = stratum >= 0
            sums[members] = add_up(cell_places[used] * width + stratum[used], values[used], *shape)[by_places[members]]
        return sums

    listed_rows = by_stratum(cells.rows)
    complete_rows = by_stratum(cells.rows * (cells.complete & table.counted))
    weights, events = by_stratum(table.weights), by_stratum(table.events)
    rows = by.sharing_a_standard(rows.sum(1))
    absent = (rows > 0) & (listed_rows == 0)

    def lacks(index: int, stratum: int) -> str:
        others = 0 if by.separate else absent[index].sum() - 1
        more = f" {counted(others, 'more stratum', 'more strata')} of {role} are not in it either." if others else ""
        return strata.absent(stratum, rows[index, stratum], (role, parameter)) + more

    def fail_in(faulty: Mask, fault: str) -> None:
        by.fail(faulty, lambda _, stratum: f"{parameter}: the stratum {strata.named(stratum)} {fault}.")

    by.fail(listed_rows.sum(-1) == 0, lambda _: f"{parameter} has no rows for this BY group.")
    by.fail(absent, lacks)
    fail_in((listed_rows > 0) & (complete_rows == 0), "lacks its figures")
    standard = _standard(weights, events, cells.origin.name, description=_description(table))
    if table.weights is None:
        several = f"{parameter} has several {counts.statistic}s for"
        by.fail(
            complete_rows > 1, lambda _, stratum: f"{several} {strata.named(stratum)}. Give ref_total to pool them."
        )
        return replace(standard, rates=np.where(complete_rows > 0, events, np.nan), events=np.full(by.size, np.nan))
    figure = "weight" if table.weight_name else "total"
    by.fail(weights.sum(-1) == 0, lambda _: f"{parameter}: every {figure} is 0.")
    fail_in((events > 0) & (weights == 0), "has events but no total")
    return standard


def _standard(weights: Array, events: Array, name: str, description: str) -> Standard:
    return Standard(
        weights=weights,
        rates=divide(events, weights),
        events=events.sum(-1),
        crude=divide(events.sum(-1), weights.sum(-1)),
        name=name,
        description=description,
    )


def _description(table: ReferenceTable) -> str:
    if table.standard:
        return f"the {TITLES[table.standard]}"
    origin = table.tally.origin
    return f"the reference population in {origin.name}" if origin.files else "the given reference population"


def _matching_by(table: ReferenceTable, counts: StratifiedCounts, *, exact: bool) -> tuple[Codes, Codes]:
    """Number the study's BY groups and the reference's cells alike, over the BY variables that both have."""
    columns = []
    for axis in counts.by.axes:
        if name := table.by_names.get(axis.variable.name):
            reference = levels.clean(table.tally, name, Log(quiet=True), exact=exact, words=()).with_missing_level()
            pairs = matching(axis, reference)
            study_codes = np.array([pairs.get(level, len(reference.values)) for level in range(len(axis.values))])
            columns.append(np.concatenate([study_codes[axis.codes], reference.codes]))
    numbers = combine(columns, counts.by.size + len(table.tally.rows))[0]
    return numbers[: counts.by.size], numbers[counts.by.size :]
