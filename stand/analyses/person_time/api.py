"""person_time(): its parameters, and its steps."""

import datetime
from collections.abc import Sequence

from stand.analyses.person_time.counts import PersonTimeInputs, PersonTimeOptions, count
from stand.analyses.person_time.tables import PersonTimeAnalysis, cells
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
from stand.sums import dates


@checked
def person_time(
    data: DataSet,
    *,
    birth: str,
    entry: str,
    exit: str,
    age_breaks: str | Sequence[int],
    period_breaks: str | Sequence[int] | None = None,
    event: str | None = None,
    by: Names | None = None,
    id: str | bool | None = None,
    window: str | Sequence[str | datetime.date | None] | None = None,
    days: str = "inclusive",
    where: str | None = None,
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
    """Split a cohort's person-years and events by attained age and calendar period, ready for `stdrate`.

    Parameters
    ----------
    data : path or data frame
        One row for each subject, or for each spell of one.
    birth : str
        The variable with the date of birth, as a date or as text.
    entry : str
        The variable with the first day at risk.
    exit : str
        The variable with the last day of follow-up. 9999-12-31 is an open end, which `window` closes.
    age_breaks : list of int
        The first age of each band, such as range(25, 90, 5). The last band is open, and time before the first is left
        out.
    period_breaks : list of int, optional
        The first year of each period. The last period is open, and time before the first is left out.
    event : str, optional
        The variable that is 1 if the spell ends in the event, and else 0.
    by : str or list, optional
        Variables to keep apart, such as sex or exposure. Name each one that the reference rates depend on.
    id : str or False, optional
        The subject's identifier, by which spells that overlap are refused. By default it is USUBJID or SUBJID. False
        looks at nothing.
    window : pair of dates, optional
        The first and last day that count, as in ("2005-01-01", "2014-12-31"). Either may be None.
    days : {"inclusive", "exclusive"}, default "inclusive"
        "inclusive" counts the day of exit, as ADaM does; "exclusive" does not, as in R's survival and Epi.
    $where
    $files
    $report
    $out

    Returns
    -------
    Result
        It has the data set cells.

    Examples
    --------
    >>> import pandas as pd
    >>> one = pd.DataFrame({"born": ["1950-07-01"], "first": "2009-07-01", "last": "2011-06-30", "ill": 1})
    >>> result = person_time(one, birth="born", entry="first", exit="last", event="ill", age_breaks=[50, 60])
    >>> result["cells"][["age", "events", "pyears"]].round(3)
       age  events  pyears
    0   50       0   0.999
    1   60       1   0.999
    """
    parameters = plain_json(locals())
    log = Log()
    options = PersonTimeOptions(
        ages=_breaks("age_breaks", age_breaks, 0, 150),
        periods=[] if period_breaks is None else _breaks("period_breaks", period_breaks, 1800, 2200),
        window=_window(window),
        inclusive=check.choice("days", days, ("inclusive", "exclusive")) == "inclusive",
        titles=titles.lines(title, "title"),
        footnotes=titles.lines(foot, "foot"),
    )
    delivery = Delivery.checked(layout, out, single=True)
    inputs = PersonTimeInputs(
        data=Files(encoding=encoding, catalog=catalog, sheet=sheet, decimal=decimal, date_order=date_order).arguments(
            log, data=data
        )[0],
        dates={"birth": str(birth), "entry": str(entry), "exit": str(exit)},
        event=check.text(event),
        by=by,
        identifier=Identifier.checked(id),
        where=check.condition(where),
    )
    counts = count(inputs, options, log)
    frame = cells(counts, options, log, with_events=inputs.event is not None)
    analysis = PersonTimeAnalysis(frame, options, [*counts.footnotes, *log.printed_warnings])
    return delivery.deliver(analysis, Record("person_time", parameters, [counts.account], log.notes))


def _breaks(name: str, given: object, least: int, most: int) -> list[int]:
    breaks = check.wholes(name, given)
    if not breaks or breaks != sorted(set(breaks)) or breaks[0] < least or breaks[-1] > most:
        check.refuse(name, given, f"must be whole numbers that rise, from {least} to {most}.")
    return breaks


def _window(given: object) -> tuple[float, float]:
    ends = check.items(given, r"\s*,\s*|\s+") or [None, None]
    if len(ends) != 2:
        check.refuse("window", given, "must be two dates, as in ('2005-01-01', '2014-12-31').")
    first = check.day("window", ends[0]) if ends[0] else dates.EARLIEST
    last = check.day("window", ends[1]) if ends[1] else dates.LATEST
    if first > last:
        check.refuse("window", given, "must not end before it starts.")
    return first, last
