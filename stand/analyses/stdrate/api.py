"""stdrate(): its parameters, and its steps."""

from collections.abc import Mapping, Sequence
from typing import Any

from stand.analyses.stdrate import overall_events, remarks
from stand.analyses.stdrate.analysis import StdrateAnalysis
from stand.analyses.stdrate.combinations import reconciled
from stand.analyses.stdrate.figures import Measures
from stand.analyses.stdrate.inputs import Inputs
from stand.analyses.stdrate.matching import matched
from stand.analyses.stdrate.options import ORDERS, TABLES, Options, Overall, Situation, is_asked
from stand.analyses.stdrate.reading import read
from stand.arguments import checks as check
from stand.arguments.checks import Names, checked
from stand.arguments.data_sets import Files, PerFile
from stand.errors import Log
from stand.readers.opening import DataSet
from stand.report import titles
from stand.report.files import PathLike
from stand.report.layout import Layout
from stand.report.titles import Lines
from stand.results.delivery import Delivery, Paths
from stand.results.provenance import Record, plain_json
from stand.results.result import Result
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import AgeBreaks, Stratifying
from stand.stats.estimate import Confidence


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
    reader: str = "auto",
    title: Lines = None,
    foot: Lines = None,
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """Directly, indirectly or Mantel-Haenszel standardized rates and risks, as PROC STDRATE gives them.

    Parameters
    ----------
    data : a SAS, CSV or Excel file, or a data frame, with counts by stratum or one row for each subject. Rows of the
        same stratum are added up, and their populations too
    method : "direct" applies the study's rates to the reference's weights; "indirect" applies the reference's rates to
        the study, for an SMR; "mh" takes Mantel-Haenszel weights, and needs no reference
    refdata : the reference. It is a data set; or a standard by age: "us2000", "us2000-million", "who2000", "segi1960",
        "esp1976", "esp2013", "canada2011", "canada2021", "australia2001"; or the study's own mix: "total",
        "group:VALUE", "enrolled", "enrolled:VALUE"; or "equal" weights
    population : a data set of denominators, in the variable `total`. `data` then has counts, or a row for each case
    stat : "rate" for events over person-time, "risk" for events over persons, or "mean"
    mult : rates are per so many units of person-time. A risk is always a proportion
    event : the variable with the number of events, or with 0 and 1 for each subject
    censor : in place of `event`, a flag that is 0 for an event, as ADTTE's CNSR is
    total : the variable with the person-time, or for a risk the persons. A risk without it takes each row as a person
    rate : a variable of rates, in place of `event`. Without `total` there are no limits, unless `event` implies the
        total
    rate_mult : those rates are per so many; by default `mult`
    risk : a variable of risks from 0 to 1, used as `rate` is
    mean : for stat="mean", the variable with each subject's value, or with each row's mean
    sd : the variable with each row's standard deviation, beside `mean` and `total`
    pop_event : for the indirect method, the number of events where it is not known by stratum. For several groups, a
        dict or a variable that holds each one's
    ref_event : the reference's events; by default the variable of the same name as `event`
    ref_total : the reference's person-time, persons or weights; by default as `total`. 1 if its rows are subjects
    ref_rate, ref_risk : the reference's rates or risks, in place of its events
    ref_rate_mult : the reference's rates are per so many; by default `mult`. Give 1 for rates per person-year
    ref_overall_event, ref_overall_total : the whole reference's events and total, for the indirect rate
    ref_overall_rate, ref_overall_risk : its crude rate (per `mult`) or risk, in place of those two
    group : the variable whose groups are compared. There may be more than two
    order : the groups' order: "internal" by value, "data" as they first appear, or "formatted" by label
    group_order : the groups' values in the order wanted, or a variable that orders them, such as TRT01AN
    group_lblist : the groups' labels. A list follows the groups' order and is easy to swap by mistake; a dict such as
        {1: "Placebo", 2: "Active"} is safer
    exposed : the exposed group of an attributable fraction; by default the first
    versus : the group with which each other group is compared; by default every pair is compared
    strata : the variables to standardize for, as "age sex" or a list. Without them there is one stratum
    ref_strata : the reference's name for each variable that it calls otherwise, as in {"agegrp": "AgeGroup"}
    strata_order : the strata's order: "internal", "data", "formatted" or "age"
    missing : True makes a missing stratum a level. Otherwise its rows are left out
    by : variables for whose values the analysis is repeated. The data need not be sorted
    effect : compare the groups by "ratio" or "diff", or standardized risks by "oddsratio". True means "ratio"
    effect_cl : "wald" limits; for few events "score", or for rates "mover"; "sato" for a Mantel-Haenszel risk
        difference in tiny strata
    cl : "normal", "lognormal" or "none". Normal limits are too narrow below about 20 events. Then take "gamma" for a
        direct rate (or "gamma-conservative", "gamma-midp", "dobson", "dobson-byar"), "wilson" for a risk, and "poisson"
        or "byar" for an SMR
    af : True prints the attributable fractions, for the methods "indirect" and "mh"
    alpha : 0.05 gives 95% limits
    strata_stats : True, or a kind of limits, prints each stratum's rate
    strata_effect : True prints each stratum's ratio or difference
    strata_smr : True, or a kind of limits, prints each stratum's SMR
    min_events : estimates that rest on fewer events are marked in print
    round : print estimates to the nearest such unit, and BY groups as rows of one table. The data sets are never
        rounded
    plots : any of "dist", "rate", "risk", "effect", "smr" and "groups", or "all"
    plot_strata : the strata's axis in plots, "vertical" or "horizontal"
    select : the tables to print, by their data sets' names, as in "StdRate Effect"; or "none"
    id : the subject's identifier; a subject on several rows is then refused, unless its follow-up is split over strata
        or groups. By default USUBJID or SUBJID is looked at, and repeats get a warning. False looks at nothing
    age_breaks : the first age of each band, to cut a numeric age: [0, 18, 65] gives 0-17, 18-64 and 65+. Without it,
        each year of age is a stratum
    age_range : for a study that lacks some of the reference's ages. "study", the default, rescales the reference to the
        study's ages; "reference" makes the other ages empty strata
    empty_strata : for a stratum in which a group has nobody. "rescale" drops it for that group, so the groups have
        different standards; "common" drops it for all; "zero" keeps its weight with a rate of 0; "error" refuses
    match : "fold" matches levels whatever their case and outer blanks; "exact" tells "F" from "f", as SAS does; "sas"
        forms levels from formatted values, and folds them only if it must
    formats : the SAS format whose values are a variable's levels, as in {"onset": "year4."}
    where : a SAS condition on the rows of `data`. As in SAS, a missing value is the lowest, so "age < 18" keeps it
    ref_where : a SAS condition on the rows of `refdata`, which `where` does not touch
    encoding : the files' encoding, such as "wlatin1" or "shift-jis", where it is not declared or is declared wrongly
    catalog : a .sas7bcat file of formats, whose labels are then printed and can be matched
    sheet : a workbook's sheet, by name or number; by default the sheet that has the variables
    decimal : the decimal mark of numbers stored as text, "." or ","; needed only where the file leaves it in doubt
    reader : "auto" chooses the reader of a SAS7BDAT file; "pyreadstat" or "fast" insists on one
    title : up to ten titles, as text, a list, a dict by line number, or SAS's TITLE statements
    foot : up to ten footnotes, in the same forms
    layout : a `Layout`, which holds the paper, the font and the rest of a house style
    out : the file or files to write, such as .rtf, .docx or .xlsx. A .pdf gets the plots here; for the report as PDF,
        use `ods` or save(path, "report")

    Returns
    -------
    Result
        With every data set that applies, under its ODS name.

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
    parameters, log = plain_json(locals()), Log()
    situation = Situation.checked(method, stat)
    options = Options(
        method=situation.method,
        stat=situation.stat,
        mult=situation.multiplier(mult, log),
        level=Confidence.exact(check.alpha(alpha)),
        cl=situation.kind("cl", cl, situation.limits),
        effect=situation.kind("effect", effect, situation.effects),
        effect_cl=situation.kind("effect_cl", effect_cl, situation.effect_limits),
        stats_cl=situation.kind("strata_stats", strata_stats, situation.strata_limits),
        smr_cl=situation.kind("strata_smr", strata_smr, situation.smr_limits),
        asked=frozenset(
            check.given(
                StrataStats=is_asked(strata_stats),
                StrataEffect=check.flag("strata_effect", strata_effect),
                StrataSMR=is_asked(strata_smr),
                Effect=effect is not None and is_asked(effect),
                AttrFraction=check.flag("af", af),
            )
        ),
        selected=None if select is None else frozenset(check.choices("select", select, (*TABLES, "none"))) - {"none"},
        plots=situation.plots(plots, grouped=bool(check.text(group)), by_stratum=pop_event is None),
        across=check.choice("plot_strata", plot_strata, ("vertical", "horizontal")) == "horizontal",
        order=check.choice("order", order, ORDERS),
        strata_order=check.choice("strata_order", strata_order, (*ORDERS, "age")),
        group_labels=check.labels(group_lblist),
        round=None if round is None else check.rounding_unit(round),
        exposed=exposed,
        versus=versus,
        missing=check.flag("missing", missing),
        match=check.choice("match", match, ("fold", "exact", "sas")),
        empty_strata=situation.kind("empty_strata", empty_strata, situation.empty_strata),
        min_events=check.size("min_events", min_events),
        pop_event=overall_events.checked(pop_event),
        overall=Overall.checked(ref_overall_event, ref_overall_total, ref_overall_rate, ref_overall_risk),
        titles=titles.lines(title, "title"),
        footnotes=titles.lines(foot, "foot"),
    )
    files = Files(encoding, catalog, sheet, decimal, reader)
    study, standard, people = files.arguments(log, data=data, refdata=refdata, population=population)
    inputs = Inputs(
        study=study,
        reference=standard,
        population=None if population is None else people,
        measures=Measures.checked("", event, total, rate, rate_mult, risk, mean, sd, censor),
        reference_measures=Measures.checked("ref_", ref_event, ref_total, ref_rate, ref_rate_mult, ref_risk),
        group=check.text(group),
        group_order=group_order,
        strata=Stratifying.checked("strata", strata, age_breaks, age_range, ref_strata),
        identifier=Identifier.checked(id),
        by=by,
        where=check.condition(where),
        ref_where=check.condition(ref_where),
        formats=check.formats(formats),
    )
    options, inputs = reconciled(options, inputs, log)
    delivery = Delivery.checked(layout, out)
    found = matched(read(inputs, options, log), options, log)
    remarks.add(found, log)
    return delivery.deliver(
        StdrateAnalysis.of(found, log), Record("stdrate", parameters, found.counts.inputs, log.notes)
    )
