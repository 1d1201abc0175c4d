"""stand(): its parameters, and its steps."""

from collections.abc import Mapping, Sequence
from typing import Any

from stand.analyses.stand_macro.analysis import StandAnalysis
from stand.analyses.stand_macro.options import LIMITS, Options, confidence, reported
from stand.analyses.stand_macro.outcomes import Asked
from stand.analyses.stand_macro.reading import Inputs, read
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
from stand.results.result import Alias, Result
from stand.standardization.counts import EMPTY_STRATA
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import AgeBreaks, Stratifying

Level = str | float | bool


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
    reader: str = "auto",
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """Crude and directly standardized rates of a binary outcome, as the %stand macro gives them.

    Parameters
    ----------
    indat : a SAS, CSV or Excel file, or a data frame, with one row for each subject. After a merge with ADAE a subject
        has several rows, and each would count
    outcome_var : the outcome's variable, or a list of several
    measure_var : the outcome's level that counts as an event, such as "Yes". It is a value, despite its name. For
        several outcomes, one value, a list, or a dict by variable
    group_var : the variable whose groups are compared. They are in ascending order of value
    adj_varlist : the variables that form the strata, as "agegrp gender" or a list
    refpop : the standard population. It is a data set with the strata and their weight RATIO; or a standard by age:
        "us2000", "us2000-million", "who2000", "segi1960", "esp1976", "esp2013", "canada2011", "canada2021",
        "australia2001"; or the study's own mix: "total", or "group:VALUE" for one group's; or "equal" weights.
        "enrolled" and "enrolled:VALUE" also count the subjects whose outcome is missing
    outcome_lb : the outcome's label; by default the variable's label or name
    measure_lb : the label of the event; by default its level
    group_lblist : the groups' labels. A list follows the groups' order and is easy to swap by mistake; a dict such as
        {1: "Placebo", 2: "Active"} is safer
    adj_lblist : the labels of the strata's variables, as "Age Group, Gender", a list or a dict
    outdat1, outdat2, outdat3 : a name for that table's data set, or a .xpt, .csv or .xlsx file to write it to
    rprate : a reported rate to compare each group with, in the display unit: 20 for 20%, and not 0.2
    rptvar : its variance, in the square of the display unit. Without it the reported rate counts as exact
    dist : "B" for the binomial variance, "P" for the Poisson
    sup : what to leave out. "CI" drops the limits from table 1, "P" drops table 2, and "STRATA" drops table 3
    unit : rates are per so many subjects; 100 gives per cent
    unitsign : the unit in the headings; by default "%", "per 1,000" or "per 100,000"
    round : figures are printed to the nearest such unit. The data sets are never rounded
    mode : the first title line, such as "Draft"
    title : titles, as text, a list, a dict by line number, or SAS's TITLE statements. Text and lists start at line 3,
        below `mode` and the table's own title
    foot : up to ten footnotes, in the same forms
    by : variables that form subgroups, which all have the same standard
    group_order : the groups' values in the order wanted, or a variable that orders them, such as TRT01AN
    total : True adds all groups together as one more group, which is in no comparison
    versus : the group with which each other group is compared; by default every pair is compared
    effect : "diff" or "ratio", always of the first group to the second
    shape : "macro" prints the macro's three tables; "columns" prints one table with a column for each group
    blank_outcome : "missing" leaves a blank outcome out; "no" counts it as a non-event. A flag that is Y or blank needs
        "no", or its rate is 100%
    freq : the variable with the whole number of subjects that each row stands for
    id : the subject's identifier; a subject on several rows is then refused. By default USUBJID or SUBJID is looked at,
        and repeats get a warning. False looks at nothing
    ref_weight : the weights' variable in `refpop`, if it is not RATIO; or 1 if its rows are subjects
    ref_strata : the reference's name for each variable that it calls otherwise, as in {"agegrp": "AgeGroup"}
    age_breaks : the first age of each band, to cut a numeric age: [0, 18, 65] gives 0-17, 18-64 and 65+. Without it,
        each year of age is a stratum
    age_range : for a study that lacks some of the reference's ages. "study", the default, rescales the reference to the
        study's ages; "reference" makes the other ages empty strata
    alpha : 0.05 gives 95% limits
    z : the limits' multiple of the standard error, in place of `alpha`. By default it is 1.96 for 95%, and else exact
    cl : "normal" or "lognormal" limits, or "wilson" for few events. With dist="P" also "gamma", "gamma-conservative",
        "gamma-midp", "dobson" and "dobson-byar". Normal limits are too narrow below about 20 events
    effect_cl : "wald" or, for few events, "score": the limits of a comparison, and the P that agrees with them
    empty_strata : for a stratum in which a group has nobody. "rescale" drops it for that group, so the groups have
        different standards; "common" drops it for all; "zero" keeps its weight with a rate of 0; "error" refuses
    match : "fold" matches levels whatever their case and outer blanks; "exact" tells "F" from "f", as SAS does
    where : a SAS condition on the rows of `indat`. As in SAS, a missing value is the lowest, so "age < 18" keeps it
    encoding : the files' encoding, such as "wlatin1" or "shift-jis", where it is not declared or is declared wrongly
    catalog : a .sas7bcat file of formats, whose labels are then printed and can be matched
    sheet : a workbook's sheet, by name or number; by default the sheet that has the variables
    decimal : the decimal mark of numbers stored as text, "." or ","; needed only where the file leaves it in doubt
    reader : "auto" chooses the reader of a SAS7BDAT file; "pyreadstat" or "fast" insists on one
    layout : a `Layout`, which holds the paper, the font and the rest of a house style
    out : the file or files to write, such as .rtf, .docx, .pdf or .xlsx. Without it, nothing is written or printed

    Returns
    -------
    Result
        With the data sets tb1 (rates), tb2 (differences) and tb3 (strata).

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
    parameters, log = plain_json(locals()), Log()
    options = Options(
        effect=check.choice("effect", effect, ("diff", "ratio"), {"difference": "diff"}),
        versus=versus,
        total=check.flag("total", total),
        shape=check.choice("shape", shape, ("macro", "columns")),
        dist=check.choice("dist", dist, ("B", "P"), {"binomial": "b", "poisson": "p"}),
        unit=check.positive("unit", unit),
        unitsign=check.text(unitsign),
        round=check.rounding_unit(round),
        cl=check.choice("cl", cl, LIMITS),
        effect_cl=check.choice("effect_cl", effect_cl, ("wald", "score")),
        level=confidence(alpha, z, cl),
        exact_level=confidence(alpha, z, cl, exact=True),
        blank_outcome=check.choice("blank_outcome", blank_outcome, ("missing", "no")),
        empty_strata=check.choice("empty_strata", empty_strata, EMPTY_STRATA),
        match=check.choice("match", match, ("fold", "exact")),
        reported=reported(rprate, rptvar, unit),
        suppressed=check.choices("sup", sup, ("CI", "P", "STRATA")),
        group_labels=check.labels(group_lblist),
        strata_labels=check.labels(adj_lblist),
        mode=check.text(mode),
        titles=titles.numbered(title, "title", first=3),
        footnotes=titles.numbered(foot, "foot", first=1),
    )
    delivery = Delivery.checked(layout, out, outdat1=outdat1, outdat2=outdat2, outdat3=outdat3)
    study, standard = Files(encoding, catalog, sheet, decimal, reader).arguments(log, indat=indat, refpop=refpop)
    inputs = Inputs(
        study=study,
        reference=standard,
        outcomes=Asked(outcome_var, measure_var, outcome_lb, measure_lb),
        by=by,
        group_order=group_order,
        group=str(group_var),
        strata=Stratifying.checked("adj_varlist", adj_varlist, age_breaks, age_range, ref_strata),
        identifier=Identifier.checked(id),
        freq=check.text(freq),
        weight=check.text(ref_weight),
        where=check.condition(where),
    )
    analysis = StandAnalysis.of(read(inputs, options, log), options, log)
    record = Record("stand", parameters, analysis.parts[0].counts.inputs, log.notes)
    tables = {f"outdat{number}": Alias(f"tb{number}") for number in (1, 2, 3)}
    return delivery.deliver(analysis, record, tables, analysis.rows_by_variable())
