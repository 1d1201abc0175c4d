"""as_table(): a user's own frame as a table of the report."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from stand.arguments import checks as check
from stand.arguments.checks import Names, checked
from stand.data.source import Origin, Reading, name_key
from stand.data.values import plain, sas_days
from stand.errors import Log, StandError, closest
from stand.language.formats.format import Format
from stand.readers import frames, opening
from stand.readers.opening import DataSet
from stand.report import numbers, titles
from stand.report.builder import build_table, contents_entry, figures, labels
from stand.report.layout import Layout
from stand.report.model import Section
from stand.report.numbers import Printed
from stand.report.titles import Line, Lines
from stand.results.delivery import Delivery, Paths
from stand.results.provenance import Record, plain_json
from stand.results.result import Analysis, Result
from stand.sums import whole_columns
from stand.sums.accounting import RowAccount

Spelling = str | Callable[[Any], str]

_FIGURES = re.compile(r"[-<(\[]?[\d.][-\d.,/%()\[\] ]{0,29}|")
_MOST_DECIMALS = 6
_DICT = "must give each column's format, as in {'Mean': '5.1'}."


@checked
def as_table(
    frame: DataSet,
    *,
    stub: Names | int | None = None,
    formats: Mapping[Any, Spelling] | None = None,
    title: Lines = None,
    foot: Lines = None,
    layout: Layout | None = None,
    out: Paths = None,
) -> Result:
    """Print your own table in the same report and style as the analyses.

    Parameters
    ----------
    frame : path or data frame
        The table. A named index leads it, and two levels of columns give spanning headings.
    stub : str, list or int, optional
        The columns that label the rows, or how many of the first do. By default it is the first, if that is text.
    formats : dict, optional
        For some columns, a SAS format such as "8.2" or "pvalue.", a template such as "{:.1f}%", or a function. A SAS
        format rounds halves as SAS does, and a template as Python does.
    $report
    $out

    Returns
    -------
    Result
        It has the data set "table".

    Examples
    --------
    >>> import pandas as pd
    >>> ages = pd.DataFrame({"Arm": ["Placebo", "Active"], "Mean age": [75.21, 74.38]})
    >>> "75.2" in str(as_table(ages, formats={"Mean age": "5.1"}, title="Table 14.1"))
    True
    """
    parameters = plain_json(locals())
    log = Log()
    delivery = Delivery.checked(layout, out)
    data, origin, indexes = _in_memory(frame, log)
    leading = _stub(data, stub, indexes)
    spellings = {_place(data, name, "formats"): each for name, each in check.pairs("formats", formats, _DICT).items()}
    table = OwnTable(
        frame=data,
        stub=leading,
        formats=spellings,
        titles=titles.lines(title, "title"),
        footnotes=titles.lines(foot, "foot"),
    )
    table.sections(delivery.layout, everything=True)  # so that a format which does not suit is refused now
    account = RowAccount.of(origin, len(data), {"analysed": len(data)})
    return delivery.deliver(table, Record("as_table", parameters, [account], log.notes))


@dataclass(frozen=True, kw_only=True)
class OwnTable(Analysis):
    frame: pd.DataFrame
    stub: list[int]
    formats: Mapping[int, Spelling]  # by the column's place
    titles: tuple[Line, ...]
    footnotes: tuple[Line, ...]

    def builders(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"table": lambda: self.frame.set_axis([" ".join(_path(x)) for x in self.frame.columns], axis=1).copy()}

    def sections(self, layout: Layout, *, everything: bool) -> list[Section]:
        columns = []
        for place in dict.fromkeys([*self.stub, *range(self.frame.shape[1])]):
            cells = _cells(self.frame.iloc[:, place], self.formats.get(place), layout)
            numeric = place not in self.stub and all(isinstance(x, Printed) or _FIGURES.fullmatch(x) for x in cells)
            columns.append((figures if numeric else labels)(_path(self.frame.columns[place]), cells))
        stub = len(self.stub)
        table = build_table(columns[:stub], columns[stub:], grouped=max(0, stub - 1))
        return [Section([table], self.titles, self.footnotes, contents_entry(self.titles, "Table", layout))]


def _in_memory(frame: DataSet, log: Log) -> tuple[pd.DataFrame, Origin, int]:
    """Return a copy with its index as columns, where it came from, and how many columns the index gave."""
    source = opening.open_data(frame, Reading("frame", whole=True), [], log)
    if not isinstance(frame, pd.DataFrame):
        columns = whole_columns.read_typed(source, list(source.variables), log)
        frame = pd.DataFrame({column.variable.name: column.values for column in columns})
        frame.attrs[frames.VARIABLES] = {column.variable.name: column.variable for column in columns}
    index = frame.index
    data = frame.reset_index(drop=True).copy()
    labelled = any(name is not None for name in index.names) or not pd.api.types.is_integer_dtype(index)
    for level in reversed(range(index.nlevels)) if labelled else ():
        name, depth = index.names[level] or " " * (level + 1), data.columns.nlevels
        heading = (name, *[""] * (depth - 1)) if depth > 1 else name
        data.insert(0, heading, index.get_level_values(level), allow_duplicates=True)
    if not data.shape[1]:
        raise StandError("frame has no columns.")
    return data, source.origin, index.nlevels if labelled else 0


def _path(name: object) -> tuple[str, ...]:
    parts = name if isinstance(name, tuple) else (name,)
    return tuple(text for part in parts if (text := str(part).strip())) or ("",)


def _place(data: pd.DataFrame, name: object, parameter: str) -> int:
    names = [" ".join(_path(column)) for column in data.columns]
    wanted = " ".join(_path(name))
    places = [place for place, name in enumerate(names) if name == wanted]
    places = places or [place for place, name in enumerate(names) if name_key(name) == name_key(wanted)]
    if len(places) != 1:
        raise StandError(f"{parameter}: frame has {len(places) or 'no'} columns {name!r}.{closest(wanted, names, 0)}")
    return places[0]


def _stub(data: pd.DataFrame, stub: Names | int | None, indexes: int) -> list[int]:
    if stub is None:
        return list(range(indexes or int(data.dtypes.iloc[0].kind not in "fiu")))
    if isinstance(stub, int):
        return list(range(min(check.whole("stub", stub), data.shape[1])))
    whole = isinstance(stub, str) and name_key(stub) in map(name_key, data.columns)
    return [_place(data, name, "stub") for name in ([stub] if whole else check.items(stub, r"[\s,]+"))]


def _cells(column: "pd.Series[Any]", spelling: Spelling | None, layout: Layout) -> Sequence[str]:
    numeric = column.dtype.kind in "fiu"
    variable = column.attrs.get(frames.VARIABLES, {}).get(column.name)
    if spelling is None and variable and numeric and variable.seconds_per_unit:
        spelling = "e8601da." if variable.seconds_per_unit > 1 else "e8601dt."
    write = _usual(column) if spelling is None else _writer(spelling, column.name, layout)
    cells = []
    for value in column.tolist():
        try:
            cells.append((Printed(".") if numeric else "") if plain(value) is None else write(value))
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise StandError(f"formats: {spelling!r} cannot write {value!r} of {column.name!r}: {error}") from None
    return cells


def _usual(column: "pd.Series[Any]") -> Callable[[Any], str]:
    """Give numbers the fewest decimals that show them all, or where six will not do, six significant digits."""
    if column.dtype.kind != "f":
        return lambda value: str(plain(value))
    values = column.dropna().tolist()
    for decimals in range(_MOST_DECIMALS + 1):
        if all(float(f"{value:.{decimals}f}") == float(f"{value:.14g}") for value in values):
            return lambda value: numbers.fixed(value, decimals)
    return dict(zip(values, numbers.by_column(values), strict=True)).__getitem__


def _writer(spelling: Spelling, name: object, layout: Layout) -> Callable[[Any], str]:
    if callable(spelling):
        return lambda value: str(spelling(value))
    if "{" in str(spelling) or re.fullmatch(r",?\.\d+[feg%]", str(spelling)):
        return (spelling if "{" in spelling else f"{{:{spelling}}}").format
    format_ = Format.parse(str(spelling))
    if not format_.is_known():
        raise StandError(f"formats: {spelling!r}, for {name!r}, is not among the formats that the manual lists.")
    if format_ == Format("PVALUE"):
        return lambda value: numbers.pvalue(value, layout.p_digits)

    def write(value: Any) -> str:
        if isinstance(value, datetime.date) and format_.seconds_per_unit:
            value = round(sas_days(value) * 86_400, 3) / format_.seconds_per_unit
        if isinstance(value, str) != format_.of_text:
            raise ValueError("it is for another type")
        return format_.write(value)

    return write
