"""submit(), which runs SAS steps on data frames."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from stand.arguments.docstrings import documented
from stand.data.source import Reading, Source
from stand.errors import Log, StandError
from stand.language.formats.format import Format
from stand.readers import frames, opening
from stand.readers.opening import DataSet
from stand.sas.data_step.api import as_frame
from stand.sas.libraries import full_name, key_of
from stand.sas.runner import Libs, Session
from stand.sas.tables.data_sets import SasColumn, SasTable
from stand.sas.translation.calls import PRINTED

_AS_DATETIME = r"""(date|time)part\s*\(\s*(\w+\.)?{0}\b|\b{0}\s*([<>=^~]+|[a-z]+)\s*['"][^'"]*['"]dt\b"""


@documented
def submit(code: str, libs: Libs = None, **datasets: DataSet) -> dict[str, pd.DataFrame]:
    """Run SAS steps on your frames, and give the data sets that they make.

    Parameters
    ----------
    code : str
        SAS text in the subset of `run`. Relative paths count from the current folder.
    $libs
    **datasets : path or data frame
        Each under the name that the code uses for it in WORK. A column of timestamps is a SAS datetime if any of them
        has a time of day, and else a SAS date.

    Returns
    -------
    dict of DataFrame
        By lower-case name, such as "adults" or "lib.adults". Numbers are floats, dates are days since 1960, and
        missing text is "". What PROC PRINT or SELECT would print is under "_print_", "_print_2" and so on.
        A step that makes data and is outside the subset is refused.

    Examples
    --------
    >>> import pandas as pd
    >>> adsl = pd.DataFrame({"age": [58, 71]})
    >>> submit("data old; set adsl; if age >= 65; decade = floor(age / 10); run;", adsl=adsl)["old"]
        age  decade
    0  71.0     7.0
    """
    if not isinstance(code, str):
        raise StandError(f"code must be SAS text, not {type(code).__name__}. To run a file, use run().")
    session = Session()
    with session.raising_warnings():
        steps = session.start(Path("code").absolute(), libs, "run")
        work = steps.work
        steps.in_submit = True
        for name, data in datasets.items():
            if work.sets.slot(key := key_of(name)) in work.sets.made:
                raise StandError(f"Two data sets are called {full_name(key)}, since SAS's names ignore case.")
            source = opening.open_data(as_frame(data), Reading(name, whole=True), [], session.messages.log)
            work.sets.keep(key, _table(source, code, session.messages.log))
            work.defined |= frames.catalog_of(data)
        given = dict(work.sets.made)
        work.defined.missing = "."
        work.sets.name_latest(None)
        session.carry_out(steps, code)
        session.write(steps)
    made = {
        table.name.lower().removeprefix("work."): replace(table, catalog=work.defined).frame()
        for key, table in work.sets.made.items()
        if isinstance(table, SasTable) and table is not given.get(key)
    }
    return made | {f"{PRINTED}{n if n > 1 else ''}": frame for n, frame in enumerate(steps.printed, 1)}


def _table(source: Source, code: str, log: Log) -> SasTable:
    """Read a frame. A column of timestamps holds SAS datetimes if any has a time of day, and else SAS dates."""
    table = SasTable.read(source, source.variables, log)
    datetimes = []
    for variable, column in zip(source.variables, table.columns, strict=True):
        if variable.seconds_per_unit or not column.variable.seconds_per_unit:
            continue
        if (column.values % 1 > 0).any():
            seconds = np.round(column.values * 86_400, 5)  # as fine as days in a float are
            datetimes.append(SasColumn(column.variable, seconds).formatted(Format("DATETIME", 20)))
        elif re.search(_AS_DATETIME.format(re.escape(column.name)), code, re.IGNORECASE):
            log.warn(
                "date-as-datetime",
                f"{source.origin.role}: {column.name} has no time of day, so it is a SAS date, but the code takes "
                f"it for a datetime. Use it as a date, or DHMS({column.name}, 0, 0, 0).",
            )
    return table.edited(datetimes)
