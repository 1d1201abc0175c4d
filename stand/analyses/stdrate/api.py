"""stdrate(): its parameters, and its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stand.analyses.stdrate.analysis import StdrateAnalysis
from stand.analyses.stdrate.counts import count
from stand.analyses.stdrate.estimates import StdrateEstimates, indirect_estimates, remark_on, weighted_estimates
from stand.analyses.stdrate.figures import Measures, StdrateInputs
from stand.analyses.stdrate.options import SMR_LIMITS, Overall, Situation, StdrateOptions, overall_events, reconciled
from stand.analyses.stdrate.reading import StdrateSums, read
from stand.arguments import checks as check
from stand.arguments.checks import Names, checked
from stand.arguments.data_sets import Files, PerFile
from stand.errors import Log, StandError, listed
from stand.readers.opening import DataSet
from stand.report import titles
from stand.report.files import PathLike
from stand.report.layout import Layout
from stand.report.titles import Lines
from stand.results.delivery import Delivery, Paths
from stand.results.provenance import Record, plain_json
from stand.results.result import Result
from stand.standardization.counts import StratifiedCounts
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import AgeBreaks, StrataArguments
from stand.standardization.effects import compare_groups
from stand.standardization.pairs import PairLimit, Pairs, choose_pairs
from stand.standardization.rates import standardize, standardize_pairs
from stand.stats.estimate import Confidence
from stand.strata.levels import near_spellings

_ORDERS = ("internal", "data", "formatted")
_TABLES = (
    "StdInfo StrataStats StrataEffect StrataSMR SMR Homogeneity StdRate StdRisk StdMean Effect AttrFraction".split()
)


@checked
def stdrate(
    data: DataSet,
    *,
    method: str = "direct",
    refdata: DataSet = None,
    population: DataSet = None,
    stat: str = "rate",
    mult: float = 100_000,
    event: str | None = None,
    censor: str | None = None,
    total: str | None = None,
    rate: str | None = None,
    rate_mult: float | None = None,
    risk: str | None = None,
    mean: str | None = None,
    sd: str | None = None,
    pop_event: float | str | Mapping[Any, float] | None = None,
    ref_event: str | None = None,
    ref_total: str | int | None = None,
    ref_rate: str | None = None,
    ref_rate_mult: float | None = None,
    ref_risk: str | None = None,
    ref_overall_event: float | None = None,
    ref_overall_total: float | None = None,
    ref_overall_rate: float | None = None,
    ref_overall_risk: float | None = None,
    group: str | None = None,
    order: str = "internal",
    group_order: str | Sequence[Any] | None = None,
    group_lblist: str | Sequence[str] | Mapping[Any, str] | None = None,
    exposed: str | float | None = None,
    versus: str | float | None = None,
    strata: Names | None = None,
    ref_strata: Mapping[str, str] | None = None,
    strata_order: str = "internal",
    missing: bool = False,
    by: Names | None = None,
    effect: str | bool | None = None,
    effect_cl: str = "wald",
    cl: str = "normal",
    af: bool = False,
    alpha: float = 0.05,
    strata_stats: bool | str = False,
    strata_effect: bool = False,
    strata_smr: bool | str = False,
    min_events: float | None = None,
    round: float | None = None,
    plots: Names | None = None,
    plot_strata: str = "vertical",
    select: Names | None = None,
    id: str | bool | None = None,
    age_breaks: AgeBreaks = None,
    age_range: str | None = None,
    empty_strata: str = "rescale",
    match: str = "fold",
    formats: Mapping[str, str] | None = None,
    where: str | None = None,
    ref_where: str | None = None,
    encoding: PerFile = None,
    catalog: PathLike | None = None,
    sheet: PerFile | int = None,
    decimal: PerFile = None,
    date_order: PerFile = None,
    reader: str = "auto",
    title: Lines = None,
    foot: Lines = None,
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """Standardize rates and risks directly, indirectly or by Mantel and Haenszel, as PROC STDRATE does.

    Parameters
    ----------
    data : path or data frame
        A SAS, CSV or Excel file, or a data frame, with counts by stratum or one row for each subject. Rows of the same
        stratum are added up, and their populations too.
    method : {"direct", "indirect", "mh"}, default "direct"
        "direct" applies the study's rates to the reference's weights; "indirect" applies the reference's rates to the
        study, for an SMR; "mh" takes Mantel-Haenszel weights, and needs no reference.
    refdata : path, data frame or str, optional
        The reference. It is a data set; or a standard by age: "us2000", "us2000-million", "who2000", "segi1960",
        "esp1976", "esp2013", "canada2011", "canada2021", "australia2001"; or the study's own mix: "total",
        "group:VALUE", "enrolled", "enrolled:VALUE"; or "equal" weights.
    population : path or data frame, optional
        A data set of denominators, in the variable `total`. `data` then has counts, or a row for each case.
    stat : {"rate", "risk", "mean"}, default "rate"
        A rate is events over person-time, and a risk is events over persons.
    mult : float, default 100000
        Rates are per so many units of person-time. A risk is always a proportion.
    event : str, optional
        The variable with the number of events, or with 0 and 1 for each subject.
    censor : str, optional
        In place of `event`, a flag that is 0 for an event, as ADTTE's CNSR is.
    total : str, optional
        The variable with the person-time, or for a risk the persons. A risk without it takes each row as a person.
    rate : str, optional
        A variable of rates, in place of `event`. Without `total` there are no limits, unless `event` implies the total.
    rate_mult : float, optional
        Those rates are per so many. By default it is `mult`.
    risk : str, optional
        A variable of risks from 0 to 1, used as `rate` is.
    mean : str, optional
        For stat="mean", the variable with each subject's value, or with each row's mean.
    sd : str, optional
        The variable with each row's standard deviation, beside `mean` and `total`.
    pop_event : float, str or dict, optional
        For the indirect method, the number of events where it is not known by stratum. For several groups, give a dict
        or a variable that holds each one's.
    ref_event : str, optional
        The reference's events. By default they are in the variable of the same name as `event`.
    ref_total : str or 1, optional
        The reference's person-time, persons or weights, by default named as `total`; or 1 if its rows are subjects.
    ref_rate, ref_risk : str, optional
        The reference's rates or risks, in place of its events.
    ref_rate_mult : float, optional
        The reference's rates are per so many, by default per `mult`. Give 1 for rates per person-year.
    ref_overall_event, ref_overall_total : float, optional
        The whole reference's events and total, for the indirect rate.
    ref_overall_rate, ref_overall_risk : float, optional
        Its crude rate (per `mult`) or risk, in place of those two.
    group : str, optional
        The variable whose groups are compared. There may be more than two.
    order : {"internal", "data", "formatted"}, default "internal"
        The groups' order: by value, as they first appear, or by label.
    $group_order
    $group_lblist
    exposed : str or float, optional
        The exposed group of an attributable fraction. By default it is the first.
    $versus
    strata : str or list, optional
        The variables to standardize for, as in "age sex". Without them there is one stratum.
    $ref_strata
    strata_order : {"internal", "data", "formatted", "age"}, default "internal"
        The strata's order.
    missing : bool, default False
        Make a missing stratum a level. Otherwise its rows are left out.
    by : str or list, optional
        Variables for whose values the analysis is repeated. The data need not be sorted.
    effect : {"ratio", "diff", "oddsratio"} or True, optional
        Compare the groups. True means "ratio", and "oddsratio" is for standardized risks.
    effect_cl : {"wald", "score", "mover", "sato"}, default "wald"
        The limits of an effect. For few events take "score", or for rates "mover". "sato" is for a Mantel-Haenszel risk
        difference in tiny strata.
    cl : str, default "normal"
        "normal", "lognormal" or "none". Normal limits are too narrow below about 20 events. Then take "gamma" for a
        direct rate (or "gamma-conservative", "gamma-midp", "dobson", "dobson-byar"), "wilson" for a risk, and "poisson"
        or "byar" for an SMR.
    af : bool, default False
        Print the attributable fractions, for the methods "indirect" and "mh".
    $alpha
    strata_stats : bool or str, default False
        True, or a kind of limits, prints each stratum's rate.
    strata_effect : bool, default False
        Print each stratum's ratio or difference.
    strata_smr : bool or str, default False
        True, or a kind of limits, prints each stratum's SMR.
    min_events : float, optional
        Estimates that rest on fewer events are marked in print.
    round : float, optional
        Print estimates to the nearest such unit, and BY groups as rows of one table. The data sets are never rounded.
    plots : str or list, optional
        Any of "dist", "rate", "risk", "effect", "smr" and "groups", or "all".
    plot_strata : {"vertical", "horizontal"}, default "vertical"
        The strata's axis in plots.
    select : str or list, optional
        The tables to print, by their data sets' names, as in "StdRate Effect"; or "none".
    id : str or False, optional
        The subject's identifier; a subject on several rows is then refused, unless its follow-up is split over strata
        or groups. By default USUBJID or SUBJID is looked at, and repeats get a warning. False looks at nothing.
    $age_breaks
    $age_range
    $empty_strata
    match : {"fold", "exact", "sas"}, default "fold"
        "fold" matches levels whatever their case and outer blanks; "exact" tells "F" from "f", as SAS does; "sas" forms
        levels from formatted values, and folds them only if it must.
    formats : dict, optional
        The SAS format whose values are a variable's levels, as in {"onset": "year4."}.
    $where
    ref_where : str, optional
        A SAS condition on the rows of `refdata`, which `where` does not touch.
    $files
    $reader
    $report
    $out_or_plots

    Returns
    -------
    Result
        It has every data set that applies, under its ODS name.

    References
    ----------
    Yuan Y. Computing direct and indirect standardized rates and risks with the STDRATE procedure.
    SAS Global Forum 2013, paper 423.

    Examples
    --------
    >>> import pandas as pd
    >>> study = pd.DataFrame({"age": ["young", "old"], "deaths": [10, 30], "years": [1000, 1500]})
    >>> standard = pd.DataFrame({"age": ["young", "old"], "years": [20000, 10000]})
    >>> result = stdrate(study, refdata=standard, event="deaths", total="years", strata="age")
    >>> result["StdRate"][["CrudeRate", "StdRate", "StdErr"]].round(1)
       CrudeRate  StdRate  StdErr
    0     1600.0   1333.3   243.4
    """
    parameters = plain_json(locals())
    log = Log()
    situation = Situation.checked(method, stat)
    options = StdrateOptions(
        method=situation.method,
        stat=situation.stat,
        mult=situation.multiplier(mult, log),
        level=Confidence.exact(check.alpha(alpha)),
        cl=situation.kind("cl", cl, situation.limits),
        effect=situation.kind("effect", effect, situation.effects),
        effect_cl=situation.kind("effect_cl", effect_cl, situation.effect_limits),
        stats_cl=situation.kind("strata_stats", strata_stats, situation.strata_limits),
        smr_cl=situation.kind("strata_smr", strata_smr, SMR_LIMITS),
        asked=frozenset(
            check.given(
                StrataStats=_is_asked(strata_stats),
                StrataEffect=check.flag("strata_effect", strata_effect),
                StrataSMR=_is_asked(strata_smr),
                Effect=effect is not None and _is_asked(effect),
                AttrFraction=check.flag("af", af),
            )
        ),
        selected=None if select is None else frozenset(check.choices("select", select, (*_TABLES, "none"))) - {"none"},
        plots=situation.plots(plots, grouped=bool(check.text(group)), by_stratum=pop_event is None),
        across=check.choice("plot_strata", plot_strata, ("vertical", "horizontal")) == "horizontal",
        order=check.choice("order", order, _ORDERS),
        strata_order=check.choice("strata_order", strata_order, (*_ORDERS, "age")),
        group_labels=check.labels(group_lblist),
        round=None if round is None else check.rounding_unit(round),
        exposed=exposed,
        versus=versus,
        missing=check.flag("missing", missing),
        match=check.choice("match", match, ("fold", "exact", "sas")),
        empty_strata=situation.kind("empty_strata", empty_strata, situation.empty_strata),
        min_events=check.size("min_events", min_events),
        pop_event=overall_events(pop_event),
        overall=Overall.checked(ref_overall_event, ref_overall_total, ref_overall_rate, ref_overall_risk),
        titles=titles.lines(title, "title"),
        footnotes=titles.lines(foot, "foot"),
    )
    files = Files(
        encoding=encoding,
        catalog=catalog,
        sheet=sheet,
        decimal=decimal,
        date_order=date_order,
        exact=options.match == "exact",
        reader=reader,
    )
    study, standard, people = files.arguments(log, data=data, refdata=refdata, population=population)
    inputs = StdrateInputs(
        study=study,
        reference=standard,
        population=None if population is None else people,
        measures=Measures.checked(
            "", rate_mult, event=event, total=total, rate=rate, risk=risk, mean=mean, sd=sd, censor=censor
        ),
        reference_measures=Measures.checked(
            "ref_", ref_rate_mult, event=ref_event, total=ref_total, rate=ref_rate, risk=ref_risk
        ),
        group=check.text(group),
        group_order=group_order,
        strata=StrataArguments.checked("strata", strata, age_breaks, age_range, ref_strata),
        identifier=Identifier.checked(id),
        by=by,
        where=check.condition(where),
        ref_where=check.condition(ref_where),
        formats=check.formats(formats),
    )
    options, inputs = reconciled(options, inputs, log)
    delivery = Delivery.checked(layout, out)
    sums = read(inputs, options, log)
    estimates = (_analyse_as_in_sas if options.match == "sas" else _analyse)(sums, options, log)
    remark_on(estimates, log)
    record = Record("stdrate", parameters, estimates.accounts, log.notes)
    return delivery.deliver(StdrateAnalysis.of(estimates, log), record)


def _is_asked(value: object) -> bool:
    """Tell whether an argument that is a flag, or else a kind, asks for its table."""
    return str(value).lower() != "false"


def _analyse(sums: StdrateSums, options: StdrateOptions, log: Log) -> StdrateEstimates:
    study = count(sums, options, log)
    counts = study.counts
    if options.method == "indirect":
        estimates = indirect_estimates(study, options, log)
    else:
        pairs = _pairs(counts, options, log)
        if options.method == "mh":
            units = pairs.sides
            rates, pairs = standardize_pairs(counts, pairs, options.rate_method)
        else:
            units = np.arange(len(counts.labels))
            rates = standardize(counts, options.rate_method)
        effects = compare_groups(rates, pairs, options.effect_method, log) if len(pairs.first) else None
        estimates = weighted_estimates(study, units, rates, effects, options, log)
    is_missing = np.isnan((estimates.smr or estimates.standardized).value)
    counts.by.fail(np.asarray(is_missing.all(-1)), lambda _: "data: no stratum has both data and a weight.")
    if reason := estimates.too_many_strata_effects:
        if "StrataEffect" in options.printed:
            raise StandError(f"strata_effect: {reason}.")
        log.note("too-many-comparisons", f"There is no StrataEffect data set: {reason}.")
    return estimates


def _pairs(counts: StratifiedCounts, options: StdrateOptions, log: Log) -> Pairs:
    groups = counts.groups
    needed = options.method == "mh" or bool(options.printed & {"Effect", "StrataEffect"})
    if groups and needed and len(groups.values) < 2:
        only = f"{groups.variable.name} has only {groups.labels[0]!r}"
        raise StandError(f"group: a comparison needs two groups, but {only}.")
    lacking = "" if needed else "There is no Effect data set"
    limit = PairLimit("group", "Is it a subject id? If not, compare each with one by `versus`.", lacking)
    return choose_pairs(counts, options.versus, limit, log, repeats=counts.by.size)


def _analyse_as_in_sas(sums: StdrateSums, options: StdrateOptions, log: Log) -> StdrateEstimates:
    """Match levels exactly, unless the analysis can only be done by folding them."""
    exact, exact_log = _attempt(sums, options)
    if isinstance(exact, StandError) or exact.counts.by.faults:
        folded, folded_log = _attempt(sums, replace(options, match="fold"))
        if isinstance(folded, StdrateEstimates) and (
            isinstance(exact, StandError) or len(folded.counts.by.faults) < len(exact.counts.by.faults)
        ):
            fault = exact if isinstance(exact, StandError) else next(iter(exact.counts.by.faults.values()))
            text = f"SAS matches levels exactly, and would stop here, so they were folded (match='fold'). {fault}"
            log.warn("levels-folded", text)
            log.add(*folded_log.notes)
            return folded
    log.add(*exact_log.notes)
    if isinstance(exact, StandError):
        raise exact
    for name, key in sums.study.tally.keys.items():
        if near := near_spellings(value.rstrip(" ") for value in key.values if isinstance(value, str)):
            text = f"data: in {name}, {listed(near)} differ only in case or blanks, and are kept apart as in SAS."
            log.warn("near-spellings", text)
    return exact


def _attempt(sums: StdrateSums, options: StdrateOptions) -> tuple[StdrateEstimates | StandError, Log]:
    log = Log(quiet=True)
    try:
        return _analyse(sums, options, log), log
    except StandError as error:
        return error, log
