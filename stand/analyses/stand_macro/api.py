"""stand(): its parameters, and its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from stand.analyses.stand_macro.counts import StandInputs, StandOptions, StandSums, count, read
from stand.analyses.stand_macro.outcomes import BinaryOutcome, OutcomeArguments, said_once
from stand.analyses.stand_macro.tables import DATASETS, OutcomeRows, StandAnalysis, outcome_rows
from stand.arguments import checks as check
from stand.arguments.checks import Names, checked
from stand.arguments.data_sets import Files, PerFile
from stand.errors import Log, StandError
from stand.readers.opening import DataSet
from stand.report import titles
from stand.report.files import PathLike
from stand.report.layout import Layout
from stand.report.titles import Lines
from stand.results.columns import column_name
from stand.results.delivery import Delivery, Paths
from stand.results.provenance import Record, plain_json
from stand.results.result import Alias, Result
from stand.standardization.advice import advise_on_rates
from stand.standardization.counts import StratifiedCounts
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import AgeBreaks, StrataArguments
from stand.standardization.effects import compare_groups
from stand.standardization.empty_strata import EMPTY_STRATA_RULES, warn_of_empty_strata
from stand.standardization.pairs import PairLimit, choose_pairs
from stand.standardization.rates import standardize
from stand.standardization.references import Refpop
from stand.stats.direct import COUNT_LIMITS
from stand.stats.estimate import Confidence

Level = str | float | bool
_LIMITS = ("normal", "lognormal", "wilson", *COUNT_LIMITS)


@checked
def stand(
    indat: DataSet,
    *,
    outcome_var: Names,
    measure_var: Level | Sequence[Level] | Mapping[str, Level],
    group_var: str,
    adj_varlist: Names,
    refpop: DataSet,
    outcome_lb: str | Sequence[str] | Mapping[str, str] | None = None,
    measure_lb: str | Sequence[str] | Mapping[str, str] | None = None,
    group_lblist: str | Sequence[str] | Mapping[Any, str] | None = None,
    adj_lblist: str | Sequence[str] | Mapping[str, str] | None = None,
    outdat1: PathLike | None = None,
    outdat2: PathLike | None = None,
    outdat3: PathLike | None = None,
    rprate: float | None = None,
    rptvar: float | None = None,
    dist: str = "B",
    sup: Names | None = None,
    unit: float = 100,
    unitsign: str | None = None,
    round: float = 0.1,
    mode: str | None = None,
    title: Lines = None,
    foot: Lines = None,
    by: Names | None = None,
    group_order: str | Sequence[Any] | None = None,
    total: bool = False,
    versus: Level | None = None,
    effect: str = "diff",
    shape: str = "macro",
    blank_outcome: str = "missing",
    freq: str | None = None,
    id: str | bool | None = None,
    ref_weight: str | int | None = None,
    ref_strata: Mapping[str, str] | None = None,
    age_breaks: AgeBreaks = None,
    age_range: str | None = None,
    alpha: float = 0.05,
    z: float | None = None,
    cl: str = "normal",
    effect_cl: str = "wald",
    empty_strata: str = "rescale",
    match: str = "fold",
    where: str | None = None,
    encoding: PerFile = None,
    catalog: PathLike | None = None,
    sheet: PerFile | int = None,
    decimal: PerFile = None,
    date_order: PerFile = None,
    reader: str = "auto",
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """Compute crude and directly standardized rates of a binary outcome, as the %stand macro does.

    Parameters
    ----------
    indat : path or data frame
        A SAS, CSV or Excel file, or a data frame, with one row for each subject. After a merge with ADAE a subject has
        several rows, and each would count.
    outcome_var : str or list
        The outcome's variable, or several.
    measure_var : str, float, list or dict
        The outcome's level that counts as an event, such as "Yes". It is a value, despite its name. For several
        outcomes, give one value, a list, or a dict by variable.
    group_var : str
        The variable whose groups are compared. They are in ascending order of value.
    adj_varlist : str or list
        The variables that form the strata, as in "agegrp gender".
    refpop : path, data frame or str
        The standard population. It is a data set with the strata and their weight RATIO; or a standard by age:
        "us2000", "us2000-million", "who2000", "segi1960", "esp1976", "esp2013", "canada2011", "canada2021",
        "australia2001"; or the study's own mix: "total", or "group:VALUE" for one group's; or "equal" weights.
        "enrolled" and "enrolled:VALUE" also count the subjects whose outcome is missing.
    outcome_lb : str, list or dict, optional
        The outcome's label. By default it is the variable's label or name.
    measure_lb : str, list or dict, optional
        The label of the event. By default it is its level.
    $group_lblist
    adj_lblist : str, list or dict, optional
        The labels of the strata's variables, as in "Age Group, Gender".
    outdat1, outdat2, outdat3 : str or path, optional
        A name for that table's data set, or a .xpt, .csv or .xlsx file to write it to.
    rprate : float, optional
        A reported rate to compare each group with, in the display unit: 20 for 20%, and not 0.2.
    rptvar : float, optional
        Its variance, in the square of the display unit. Without it the reported rate counts as exact.
    dist : {"B", "P"}, default "B"
        "B" takes the binomial variance, and "P" the Poisson.
    sup : str or list, optional
        What to leave out. "CI" drops the limits from table 1, "P" drops table 2, and "STRATA" drops table 3.
    unit : float, default 100
        Rates are per so many subjects, so 100 gives per cent.
    unitsign : str, optional
        The unit in the headings. By default it is "%", "per 1,000" or "per 100,000".
    $round
    mode : str, optional
        The first title line, such as "Draft".
    title : str, list or dict, optional
        Titles, as text, a list, a dict by line number, or SAS's TITLE statements. Text and lists start at line 3, below
        `mode` and the table's own title.
    $foot
    by : str or list, optional
        Variables that form subgroups, which all have the same standard.
    $group_order
    $total
    $versus
    effect : {"diff", "ratio"}, default "diff"
        The effect, "diff" or "ratio", always of the first group to the second.
    shape : {"macro", "columns"}, default "macro"
        "macro" prints the macro's three tables; "columns" prints one table with a column for each group.
    blank_outcome : {"missing", "no"}, default "missing"
        "missing" leaves a blank outcome out; "no" counts it as a non-event. A flag that is Y or blank needs "no", or
        its rate is 100%.
    freq : str, optional
        The variable with the whole number of subjects that each row stands for.
    id : str or False, optional
        The subject's identifier; a subject on several rows is then refused. By default USUBJID or SUBJID is looked at,
        and repeats get a warning. False looks at nothing.
    $ref_weight
    $ref_strata
    $age_breaks
    $age_range
    $alpha
    z : float, optional
        The limits' multiple of the standard error, in place of `alpha`. By default it is 1.96 for 95%, and else exact.
    cl : str, default "normal"
        "normal" or "lognormal" limits, or "wilson" for few events. With dist="P" there are also "gamma",
        "gamma-conservative", "gamma-midp", "dobson" and "dobson-byar". Normal limits are too narrow below about 20
        events.
    effect_cl : {"wald", "score"}, default "wald"
        The limits of a comparison, and the P that agrees with them. Take "score" for few events.
    $empty_strata
    $match
    $where
    $files
    $reader
    $layout
    $out

    Returns
    -------
    Result
        It has the data sets tb1 (rates), tb2 (differences) and tb3 (strata).

    References
    ----------
    Mo D, Li X, Zimmermann A. Using direct standardization SAS macro for a valid comparison in observational studies.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = {"sick": ["Y", "N", "Y", "N"], "arm": "A", "sex": ["F", "F", "M", "M"], "n": [1, 9, 12, 18]}
    >>> result = stand(pd.DataFrame(rows), outcome_var="sick", measure_var="Y", group_var="arm",
    ...                adj_varlist="sex", refpop="equal", freq="n")
    >>> result["tb1"][["crude", "adjrate"]]
       crude  adjrate
    0   32.5     25.0
    """
    parameters = plain_json(locals())
    log = Log()
    options = StandOptions(
        effect=check.choice("effect", effect, ("diff", "ratio"), {"difference": "diff"}),
        versus=versus,
        total=check.flag("total", total),
        shape=check.choice("shape", shape, ("macro", "columns")),
        dist=check.choice("dist", dist, ("B", "P"), {"binomial": "b", "poisson": "p"}),
        unit=check.positive("unit", unit),
        unitsign=check.text(unitsign),
        round=check.rounding_unit(round),
        cl=check.choice("cl", cl, _LIMITS),
        effect_cl=check.choice("effect_cl", effect_cl, ("wald", "score")),
        level=_confidence(alpha, z, cl),
        exact_level=_confidence(alpha, z, cl, exact=True),
        blank_outcome=check.choice("blank_outcome", blank_outcome, ("missing", "no")),
        empty_strata=check.choice("empty_strata", empty_strata, EMPTY_STRATA_RULES),
        match=check.choice("match", match, ("fold", "exact")),
        reported=_reported(rprate, rptvar, unit),
        suppressed=check.choices("sup", sup, ("CI", "P", "STRATA")),
        group_labels=check.labels(group_lblist),
        strata_labels=check.labels(adj_lblist),
        mode=check.text(mode),
        titles=titles.numbered(title, "title", first=3),
        footnotes=titles.numbered(foot, "foot", first=1),
    )
    delivery = Delivery.checked(layout, out, outdat1=outdat1, outdat2=outdat2, outdat3=outdat3)
    files = Files(
        encoding=encoding,
        catalog=catalog,
        sheet=sheet,
        decimal=decimal,
        date_order=date_order,
        exact=options.match == "exact",
        reader=reader,
    )
    study, reference = files.arguments(log, indat=indat, refpop=refpop)
    inputs = StandInputs(
        study=study,
        refpop=Refpop(reference, check.text(ref_weight), Identifier.checked(id)),
        outcomes=OutcomeArguments(outcome_var, measure_var, outcome_lb, measure_lb),
        by=by,
        group=str(group_var),
        group_order=group_order,
        strata=StrataArguments.checked("adj_varlist", adj_varlist, age_breaks, age_range, ref_strata),
        freq=check.text(freq),
        where=check.condition(where),
    )
    analysis = analyse(read(inputs, options, log), options, log)
    record = Record("stand", parameters, analysis.outcomes[0].counted.accounts, log.notes)
    datasets = {f"outdat{number}": Alias(name) for number, name in enumerate(DATASETS, 1)}
    return delivery.deliver(analysis, record, datasets, analysis.rows_by_variable())


def _confidence(alpha: float, z: float | None, cl: str, *, exact: bool = False) -> Confidence:
    if z is None:
        return (Confidence.exact if exact else Confidence.customary)(check.alpha(alpha))
    if check.choice("cl", cl, _LIMITS) in COUNT_LIMITS:
        check.refuse("z", z, "applies to normal and lognormal limits only. Give alpha.")
    return Confidence.of_multiple(check.positive("z", z), check.alpha(alpha))


def _reported(rprate: float | None, rptvar: float | None, unit: float) -> tuple[float, float | None] | None:
    """Return the reported rate and its variance, if there is one."""
    rate, variance = check.size("rprate", rprate), check.size("rptvar", rptvar)
    most = check.positive("unit", unit)
    if rate is None and variance is not None:
        check.refuse("rptvar", rptvar, "is the variance of rprate, which is not given.")
    if rate is not None and rate > most:
        check.refuse("rprate", rprate, f"must be in the display unit, per {most:g}, and so cannot exceed {most:g}.")
    return None if rate is None else (rate, variance)


def analyse(sums: StandSums, options: StandOptions, log: Log) -> StandAnalysis:
    """Analyse each outcome. compare() calls this again with other options, to explain differences."""
    logs = [Log(quiet=True) for _ in sums.outcomes] if len(sums.outcomes) > 1 else [log]
    outcomes = [_analyse_outcome(sums, x, options, each) for x, each in zip(sums.outcomes, logs, strict=True)]
    labels = [(rows.counted.outcome, rows.counted.measure) for rows in outcomes]
    if twice := [pair for pair in labels if labels.count(pair) > 1]:
        raise StandError(f"Two outcomes are both called {': '.join(twice[0])!r}. Tell them apart with outcome_lb.")
    log.add(*said_once([rows.counted.name for rows in outcomes], [each.notes for each in logs]))
    taken = [column for name in DATASETS for column in getattr(outcomes[0], name)]
    by_columns = [column_name(variable, taken, log) for variable in sums.design.by]
    warnings = log.printed_warnings
    return StandAnalysis(sums=sums, options=options, outcomes=outcomes, by_columns=by_columns, warnings=warnings)


def _analyse_outcome(sums: StandSums, outcome: BinaryOutcome, options: StandOptions, log: Log) -> OutcomeRows:
    counted = count(sums, outcome, options, log)
    rates = standardize(_with_rounded_weights(counted.counts, options.weight_decimals), options.rate_method)
    warn_of_empty_strata(counted.counts, options.empty_strata, log)
    lacking = "tb2 has no pairs of groups" if "P" in options.suppressed else ""
    limit = PairLimit("group_var", "Is it a subject id? If not, give `versus`, or sup='P'.", lacking)
    pairs = choose_pairs(counted.counts, options.versus, limit, log, repeats=counted.counts.by.size)
    effects = compare_groups(rates, pairs, options.effect_method(options.effect_cl), log)
    advise_on_rates(rates, effects, log, shown=[rates.crude()])
    return outcome_rows(counted, rates, effects, options, log)


def _with_rounded_weights(counts: StratifiedCounts, decimals: int | None) -> StratifiedCounts:
    if decimals is None or counts.standard is None:
        return counts
    shares = counts.standard.weights / counts.standard.weights.sum(-1, keepdims=True)
    return replace(counts, standard=replace(counts.standard, weights=shares.round(decimals)))
