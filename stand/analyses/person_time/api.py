"""person_time(): its parameters, and its steps."""

import datetime
from collections.abc import Sequence
from numbers import Real

import numpy as np

from stand.analyses.person_time.counts import Inputs, Options, count
from stand.analyses.person_time.tables import PersonTimeAnalysis, cells
from stand.arguments import checks as check
from stand.arguments.checks import Names, checked
from stand.arguments.data_sets import Files, PerFile
from stand.data.source import Origin, Variable, objects
from stand.errors import Log, StandError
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
    title: Lines = None,
    foot: Lines = None,
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """A cohort's person-years and events by attained age and calendar period, ready for `stdrate`.

    Parameters
    ----------
    data : a file or a data frame with one row for each subject, or for each spell of one
    birth : the variable with the date of birth, as a SAS date or ISO text
    entry : the variable with the first day at risk
    exit : the variable with the last day of follow-up
    age_breaks : the first age of each band, such as range(25, 90, 5). The last band is open, and time before the first
        is left out
    period_breaks : the first year of each period. The last period is open, and time before the first is left out
    event : the variable that is 1 if the spell ends in the event, and else 0
    by : variables to keep apart, such as sex or exposure. Name each one that the reference rates depend on
    id : the subject's identifier, by which spells that overlap are refused. By default it is USUBJID or SUBJID; False
        looks at nothing
    window : the first and last day that count, as in ("2005-01-01", "2014-12-31"). Either may be None
    days : "inclusive" counts the day of exit, as ADaM does; "exclusive" does not, as in R's survival and Epi
    where : a SAS condition on the rows of `data`. As in SAS, a missing value is the lowest, so "age < 18" keeps it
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
        With the data set cells.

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
    parameters, log = plain_json(locals()), Log()
    options = Options(
        ages=_breaks("age_breaks", age_breaks, 0, 150),
        periods=[] if period_breaks is None else _breaks("period_breaks", period_breaks, 1800, 2200),
        window=_window(window),
        inclusive=check.choice("days", days, ("inclusive", "exclusive")) == "inclusive",
    )
    lines, delivery = (
        (titles.lines(title, "title"), titles.lines(foot, "foot")),
        Delivery.checked(layout, out, single=True),
    )
    inputs = Inputs(
        data=Files(encoding, catalog, sheet, decimal, "auto").arguments(log, data=data)[0],
        dates={"birth": str(birth), "entry": str(entry), "exit": str(exit)},
        event=check.text(event),
        by=by,
        identifier=Identifier.checked(id),
        where=check.condition(where),
    )
    counts = count(inputs, options, log)
    frame = cells(counts, options, log, with_events=inputs.event is not None)
    analysis = PersonTimeAnalysis(
        frame, options, [*counts.footnotes, *[note.printed for note in log.printed_warnings]], *lines
    )
    return delivery.deliver(analysis, Record("person_time", parameters, [counts.account], log.notes))


def _breaks(name: str, given: object, least: int, most: int) -> list[int]:
    breaks = check.wholes(name, given)
    if not breaks or breaks != sorted(set(breaks)) or breaks[0] < least or breaks[-1] > most:
        check.refuse(name, given, f"must be whole numbers that rise, from {least} to {most}.")
    return breaks


def _window(given: object) -> tuple[float, float]:
    ends, rule = (
        check.items(given, r"\s*,\s*|\s+") or [None, None],
        "must be two dates, as in ('2005-01-01', '2014-12-31').",
    )
    try:
        days = dates.in_piece(objects(ends), Variable("window"), np.arange(len(ends)), Origin("window", "", ""))
    except StandError:
        check.refuse("window", given, rule)
    # A bare number might be meant as a year, and a partial date has no day.
    if len(ends) != 2 or any(
        isinstance(x, Real) or (x and day == dates.NONE) for x, day in zip(ends, days, strict=True)
    ):
        check.refuse("window", given, rule)
    first, last = (
        day if x else usual for x, day, usual in zip(ends, days.tolist(), (dates.EARLIEST, dates.LATEST), strict=True)
    )
    if first > last:
        check.refuse("window", given, "must not end before it starts.")
    return first, last
