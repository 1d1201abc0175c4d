"""incidence(): its parameters, and its steps."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any

from stand.analyses.incidence.counts import IncidenceInputs, IncidenceOptions, count, read
from stand.analyses.incidence.tables import IncidenceAnalysis, effect_rows, rate_rows, shown_terms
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
from stand.standardization.design import AgeBreaks, StrataArguments
from stand.standardization.effects import compare_groups
from stand.standardization.pairs import PairLimit, choose_pairs
from stand.standardization.rates import standardize
from stand.standardization.references import Refpop
from stand.stats.estimate import Confidence
from stand.sums.subject_events import Window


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
    cutoff: str | datetime.date | None = None,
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
    date_order: PerFile = None,
    title: Lines = None,
    foot: Lines = None,
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """Tabulate the crude and standardized risk or rate of each class and term of event, as from ADSL and ADAE.

    Parameters
    ----------
    subjects : path or data frame
        One row for each subject, as in ADSL. The denominators come from here.
    events : path or data frame
        One row for each event, as in ADAE. Do not merge the two first.
    group : str
        The subjects' variable with the arm, such as TRT01A.
    strata : str or list, optional
        The subjects' variables to standardize for. Without them the table is crude.
    terms : str or list, default "AEBODSYS AEDECOD"
        One to three variables of the events, the widest first.
    measure : {"risk", "first", "all"}, default "risk"
        "risk" is the share of subjects with an event, "first" their rate up to the first event, and "all" the rate of
        all events.
    refpop : path, data frame or str, default "total"
        The standard: "total" for all subjects together, "group:VALUE", "equal", a data set with RATIO, or a standard by
        age such as "us2000".
    id : str, default "USUBJID"
        The subject's identifier in both data sets.
    start, end : str, default "TRTSDT" and "TRTEDT"
        The subjects' variables with the first and last day of exposure. A risk uses them only with `lag` or `cutoff`.
    onset : str, default "ASTDT"
        The events' variable with the date. A partial date is never imputed.
    lag : int, optional
        The days after `end` that still count. Without it, a risk counts events at any time, even before `start`.
    cutoff : date, optional
        The last day that counts for anybody, as in "2025-06-30". It closes an end that is written as 9999-12-31.
    $where
    event_where : str, optional
        A SAS condition on the events, such as "TRTEMFL = 'Y'". It leaves the denominators alone.
    $versus
    effect : {"diff", "ratio"}, default "diff"
        The effect, "diff" or "ratio", always of the first group to the second.
    unit : float, default 100
        Figures are per so many subjects or person-years.
    min_percent : float, optional
        Show only the terms that so many per cent of some group's subjects had. A class keeps its full count.
    top : int, optional
        Show only so many of the most frequent terms.
    $total
    plots : bool, default False
        Add a forest plot to the report.
    $group_order
    $group_lblist
    $age_breaks
    $ref_weight
    $ref_strata
    $round
    $alpha
    $match
    $files
    $report
    $out

    Returns
    -------
    Result
        It has the data sets rates and effects.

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
    parameters = plain_json(locals())
    log = Log()
    kind = check.choice("measure", measure, ("risk", "first", "all"))
    options = IncidenceOptions(
        measure=kind,
        window=None if lag is None and cutoff is None and kind == "risk" else _window(lag, cutoff),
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
    if options.window is None and (start, end, onset) != ("TRTSDT", "TRTEDT", "ASTDT"):
        text = "A risk counts events at any time, so start, end and onset have no effect. For a window, give `lag`."
        log.warn("idle-argument", text)
    delivery = Delivery.checked(layout, out)
    files = Files(
        encoding=encoding, catalog=catalog, sheet=sheet, decimal=decimal, date_order=date_order, exact=options.exact
    )
    adsl, adae, reference = files.arguments(log, subjects=subjects, events=events, refpop=refpop)
    inputs = IncidenceInputs(
        subjects=adsl,
        events=adae,
        refpop=Refpop(reference, check.text(ref_weight), Identifier(str(id))),
        id=str(id),
        group=str(group),
        group_order=group_order,
        strata=StrataArguments.checked("strata", strata, age_breaks, None, ref_strata),
        terms=terms,
        dates={"start": str(start), "end": str(end), "onset": str(onset)},
        where=check.condition(where),
        event_where=check.condition(event_where),
    )
    sums = read(inputs, options, log)
    shown = shown_terms(count(sums, options, log), options, log)
    rates = standardize(shown.counts, options.rate_method)
    limit = PairLimit("group", "Compare each with one by `versus`, or show fewer terms.", most=math.inf)
    pairs = choose_pairs(shown.counts, versus, limit, log, repeats=shown.counts.total[:, 0].size)
    effects = compare_groups(rates, pairs, options.effect_method, log)
    analysis = IncidenceAnalysis(
        options=options,
        terms=shown,
        term_labels=[variable.heading for variable in sums.terms],
        window=sums.window,
        rates=rate_rows(shown, rates, options),
        effects=effect_rows(shown, effects),
        warnings=log.printed_warnings,
    )
    return delivery.deliver(analysis, Record("incidence", parameters, shown.accounts, log.notes))


def _window(lag: int | None, cutoff: object) -> Window:
    return Window(check.whole("lag", lag or 0), None if cutoff is None else check.day("cutoff", cutoff))
