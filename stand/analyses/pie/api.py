"""pie(): its parameters, and its steps."""

from collections.abc import Sequence

from stand.analyses.pie.counts import HORIZONS, PieInputs, PieOptions, count
from stand.analyses.pie.tables import PieAnalysis, estimate
from stand.arguments import checks as check
from stand.arguments.checks import checked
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
from stand.stats.estimate import Confidence


@checked
def pie(
    ids: DataSet,
    minage: int,
    maxage: int,
    agegrpw: int,
    group: str | None = None,
    level1: str | float | None = None,
    level2: str | float | None = None,
    agefree: int | Sequence[int] | None = None,
    o1: PathLike | None = None,
    o2: PathLike | None = None,
    *,
    id: str | None = None,
    entryage: str | int = "entryage",
    survage: str = "survage",
    status: str = "status",
    astatus: str = "astatus",
    mortality: DataSet = None,
    horizons: int | Sequence[int] | None = None,
    alpha: float = 0.05,
    plots: bool = False,
    where: str | None = None,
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
    """Compute incidence and lifetime risk, with left truncation and the competing risk of death, as %PIE does.

    Parameters
    ----------
    ids : path or data frame
        One row for each subject. Ages are whole years.
    minage : int
        The first age that counts.
    maxage : int
        The last age that counts. Lifetime risk is the risk through this age.
    agegrpw : int
        The years in each age group of the incidence table.
    group : str, optional
        The variable whose levels are compared.
    level1, level2 : str or float, optional
        The two levels to compare. By default every level is.
    agefree : int or list, optional
        The age, or the ages, at which subjects are free of the event. By default it is `minage`.
    o1, o2 : str or path, optional
        A name for the first and second level's risk table, or a .xpt, .csv or .xlsx file to write it to.
    id : str, optional
        The subject's identifier, by default the variable `id`. A repeat is refused.
    entryage : str or 0, default "entryage"
        The variable with the age at entry; or 0, for time on study. The paper's age is the calendar year minus the year
        of birth, and not the age at the last birthday.
    survage : str, default "survage"
        The variable with the age in the last year of follow-up.
    status : str, default "status"
        The variable that is 1 for the event, and else 0.
    astatus : str, default "astatus"
        The variable that is 1 for the event or death, and else 0. It is not a flag of death alone.
    mortality : path or data frame, optional
        A data set of `age` and `q`, the probability of death, and perhaps the group variable. It gives the risk under
        that mortality.
    horizons : int or list, optional
        The periods of the short-term risks, by default 5, 10 and 20 years. Five years from 70 end with age 74.
    $alpha
    plots : bool, default False
        Add the plot of both curves to the report.
    $where
    $files
    $reader
    $report
    $out_or_plots

    Returns
    -------
    Result
        It has the data sets summary, incidence, adjusted, risk and lifetime; with two levels or more, difference;
        and with `mortality`, standardized.

    References
    ----------
    Beiser A, D'Agostino RB, Seshadri S, Sullivan LM, Wolf PA. Computing estimates of incidence, including
    lifetime risk: Alzheimer's disease in the Framingham Study. 2000.

    Examples
    --------
    >>> import pandas as pd
    >>> cohort = pd.DataFrame({"id": ["A", "B", "C"], "entryage": [72, 70, 70], "survage": [77, 73, 70],
    ...                        "status": [1, 0, 1], "astatus": [1, 1, 1]})
    >>> pie(cohort, 70, 74, 5)["incidence"][["agegroup", "events", "pyears", "rate"]].round(2)
      agegroup  events  pyears    rate
    0    70-74       1     7.5  133.33
    """
    parameters = plain_json(locals())
    log = Log()
    first = check.whole("minage", minage)
    options = PieOptions(
        minage=first,
        maxage=check.whole("maxage", maxage, first),
        width=check.whole("agegrpw", agegrpw, 1),
        agefree=list(dict.fromkeys(check.wholes("agefree", agefree))) or [first],
        horizons=sorted({check.whole("horizons", n, 1) for n in check.wholes("horizons", horizons)} or HORIZONS),
        level=Confidence.customary(check.alpha(alpha)),
        plots=check.flag("plots", plots),
        titles=titles.lines(title, "title"),
        footnotes=titles.lines(foot, "foot"),
    )
    long = [n for n in options.horizons if max(options.agefree) + n - 1 > options.maxage]
    if horizons is not None and long:
        text = f"From age {max(options.agefree)}, a horizon of {long[0]} years goes past maxage, and is left out."
        log.warn("horizon-past-maxage", text)
    files = Files(
        encoding=encoding, catalog=catalog, sheet=sheet, decimal=decimal, date_order=date_order, reader=reader
    )
    cohort, deaths = files.arguments(log, ids=ids, mortality=mortality)
    entry = None if str(entryage).strip() == "0" else str(entryage)
    inputs = PieInputs(
        cohort=cohort,
        mortality=None if mortality is None else deaths,
        id=check.text(id),
        numbers={"entryage": entry, "survage": str(survage), "status": str(status), "astatus": str(astatus)},
        group=check.text(group),
        levels={name: level for name, level in (("level1", level1), ("level2", level2)) if level is not None},
        where=check.condition(where),
    )
    delivery = Delivery.checked(layout, out, o1=o1, o2=o2)
    counts = count(inputs, options, log)
    if o2 and len(counts.levels) < 2:
        check.refuse("o2", o2, "is for the second level's table, but there is no second level.")
    analysis = PieAnalysis(options, counts, *estimate(counts, options, log))
    labels = dict(zip(("o1", "o2"), counts.tables, strict=False))
    tables = {name: Alias("risk", ("group",), [(label,)]) for name, label in labels.items()}
    return delivery.deliver(analysis, Record("pie", parameters, counts.accounts, log.notes), tables)
