"""incidence(): its parameters, and its steps."""

from collections.abc import Mapping, Sequence
from typing import Any

from stand.analyses.incidence.counts import count
from stand.analyses.incidence.datasets import estimate
from stand.analyses.incidence.options import Inputs, Options
from stand.analyses.incidence.reading import read
from stand.analyses.incidence.tables import IncidenceAnalysis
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
from stand.standardization import references as weighting
from stand.standardization.data_checks.subjects import Identifier
from stand.standardization.design import AgeBreaks, Stratifying
from stand.stats.estimate import Confidence


@checked
def incidence(
    subjects: DataSet,
    events: DataSet,
    *,
    group: str,
    strata: Names | None = None,
    terms: Names = "AEBODSYS AEDECOD",
    measure: str = "risk",
    refpop: DataSet = "total",
    id: str = "USUBJID",
    start: str = "TRTSDT",
    end: str = "TRTEDT",
    onset: str = "ASTDT",
    lag: int | None = None,
    where: str | None = None,
    event_where: str | None = None,
    versus: str | float | None = None,
    effect: str = "diff",
    unit: float = 100,
    min_percent: float | None = None,
    top: int | None = None,
    total: bool = False,
    plots: bool = False,
    group_order: str | Sequence[Any] | None = None,
    group_lblist: str | Sequence[str] | Mapping[Any, str] | None = None,
    age_breaks: AgeBreaks = None,
    ref_weight: str | int | None = None,
    ref_strata: Mapping[str, str] | None = None,
    round: float = 0.1,
    alpha: float = 0.05,
    match: str = "fold",
    encoding: PerFile = None,
    catalog: PathLike | None = None,
    sheet: PerFile | int = None,
    decimal: PerFile = None,
    title: Lines = None,
    foot: Lines = None,
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """The risk or rate of every class and term of event, crude and standardized, from data such as ADSL and ADAE.

    Parameters
    ----------
    subjects : a file or a data frame with one row for each subject, such as ADSL. The denominators come from here
    events : a file or a data frame with one row for each event, such as ADAE. Do not merge the two first
    group : the subjects' variable with the arm, such as TRT01A
    strata : the subjects' variables to standardize for. Without them the table is crude
    terms : one to three variables of the events, the widest first
    measure : "risk" for the share of subjects with an event; "first" for their rate up to the first event; "all" for
        the rate of all events
    refpop : the standard: "total" for all subjects together, "group:VALUE", "equal", a data set with RATIO, or a
        standard by age such as "us2000"
    id : the subject's identifier in both data sets
    start, end : the subjects' variables with the first and last day of exposure. A risk uses them only with `lag`
    onset : the events' variable with the date. A partial date is never imputed
    lag : the days after `end` that still count. Without it, a risk counts events at any time, even before `start`
    where : a SAS condition on the rows of `subjects`. As in SAS, a missing value is the lowest, so "age < 18" keeps it
    event_where : a SAS condition on the events, such as "TRTEMFL = 'Y'". It leaves the denominators alone
    versus : the group with which each other group is compared; by default every pair is compared
    effect : "diff" or "ratio"
    unit : figures are per so many subjects or person-years
    min_percent : show only the terms that so many per cent of some group's subjects had. A class keeps its full count
    top : show only so many of the most frequent terms
    total : True adds all groups together as one more group, which is in no comparison
    plots : True adds a forest plot to the report
    group_order : the groups' values in the order wanted, or a variable that orders them, such as TRT01AN
    group_lblist : the groups' labels. A list follows the groups' order and is easy to swap by mistake; a dict such as
        {1: "Placebo", 2: "Active"} is safer
    age_breaks : the first age of each band, to cut a numeric age: [0, 18, 65] gives 0-17, 18-64 and 65+. Without it,
        each year of age is a stratum
    ref_weight : the weights' variable in `refpop`, if it is not RATIO; or 1 if its rows are subjects
    ref_strata : the reference's name for each variable that it calls otherwise, as in {"agegrp": "AgeGroup"}
    round : figures are printed to the nearest such unit. The data sets are never rounded
    alpha : 0.05 gives 95% limits
    match : "fold" matches levels whatever their case and outer blanks; "exact" tells "F" from "f", as SAS does
    encoding : the files' encoding, such as "wlatin1" or "shift-jis", where it is not declared or is declared wrongly
    catalog : a .sas7bcat file of formats, whose labels are then printed and can be matched
    sheet : a workbook's sheet, by name or number; by default the sheet that has the variables
    decimal : the decimal mark of numbers stored as text, "." or ","; needed only where the file leaves it in doubt
    title : up to ten titles, as text, a list, a dict by line number, or SAS's TITLE statements
    foot : up to ten footnotes, in the same forms
    layout : a `Layout`, which holds the paper, the font and the rest of a house style
    out : the file or files to write, such as .rtf, .docx, .pdf or .xlsx. Without it, nothing is written or printed

    Returns
    -------
    Result
        With the data sets rates and effects.

    Examples
    --------
    >>> import pandas as pd
    >>> adsl = pd.DataFrame({"USUBJID": [1, 2, 3, 4], "ARM": "A"})
    >>> adae = pd.DataFrame({"USUBJID": [1, 1, 2], "AEDECOD": ["Rash", "Rash", "Cough"]})
    >>> incidence(adsl, adae, group="ARM", terms="AEDECOD")["rates"][["term", "events", "crude"]]
            term  events  crude
    0  Any event       2   50.0
    1      Cough       1   25.0
    2       Rash       1   25.0
    """
    parameters, log = plain_json(locals()), Log()
    kind = check.choice("measure", measure, ("risk", "first", "all"))
    options = Options(
        measure=kind,
        lag=None if lag is None and kind == "risk" else check.whole("lag", lag or 0),
        versus=versus,
        effect=check.choice("effect", effect, ("diff", "ratio"), {"difference": "diff"}),
        unit=check.positive("unit", unit),
        round=check.rounding_unit(round),
        level=Confidence.exact(check.alpha(alpha)),
        min_percent=check.number("min_percent", min_percent or 0, "from 0 to 100", lambda x: 0 <= x <= 100),
        top=None if top is None else check.whole("top", top, 1),
        total=check.flag("total", total),
        plots=check.flag("plots", plots),
        exact=check.choice("match", match, ("fold", "exact")) == "exact",
        group_labels=check.labels(group_lblist),
        titles=titles.lines(title, "title"),
        footnotes=titles.lines(foot, "foot"),
    )
    if options.lag is None and (start, end, onset) != ("TRTSDT", "TRTEDT", "ASTDT"):
        log.warn(
            "idle-argument",
            "A risk counts events at any time, so start, end and onset have no effect. For a window, give `lag`.",
        )
    delivery, files = Delivery.checked(layout, out), Files(encoding, catalog, sheet, decimal, "auto")
    people, happened, standard = files.arguments(log, subjects=subjects, events=events, refpop=refpop)
    inputs = Inputs(
        subjects=people,
        events=happened,
        reference=weighting.Asked(standard, check.text(ref_weight), Identifier(str(id))),
        id=str(id),
        group=str(group),
        group_order=group_order,
        strata=Stratifying.checked("strata", strata, age_breaks, None, ref_strata),
        terms=terms,
        start=str(start),
        end=str(end),
        onset=str(onset),
        where=check.condition(where),
        event_where=check.condition(event_where),
    )
    found = read(inputs, options, log)
    counts = count(found, options, log)
    analysis = IncidenceAnalysis.of(
        found, options, counts, estimate(counts, options, log), [note.printed for note in log.printed_warnings]
    )
    return delivery.deliver(analysis, Record("incidence", parameters, counts.inputs, log.notes))
