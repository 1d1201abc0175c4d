"""data_step(), the part of the DATA step and PROC SORT that needs no SAS text."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stand.arguments import checks as check
from stand.arguments.checks import Names
from stand.arguments.data_sets import Files, PerFile
from stand.arguments.docstrings import documented
from stand.data import column_types
from stand.data.byte_columns import LazyColumns
from stand.data.date_spellings import GLANCE, has_dates
from stand.data.source import Na, Piece, Reading, Source, name_key
from stand.data.values import NA_WORDS
from stand.errors import Log, StandError
from stand.language.conditions import date_texts
from stand.language.conditions import where as conditions
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.filtering import sought_texts
from stand.language.conditions.in_memory import PieceFilter
from stand.language.formats.catalog import Catalog
from stand.readers import frames
from stand.readers.opening import DataSet
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import SasColumn, SasTable, Where, selected, stacked
from stand.sums import whole_columns


@documented
def data_step(
    *data: DataSet,
    keep: Names | None = None,
    drop: Names | None = None,
    rename: Mapping[str, str] | None = None,
    where: str | None = None,
    length: Mapping[str, int] | None = None,
    assign: Mapping[str, str | float | None] | None = None,
    label: Mapping[str, str] | None = None,
    formats: Mapping[str, str] | None = None,
    sort: Names | None = None,
    nodupkey: bool = False,
    name: str | None = None,
    encoding: PerFile = None,
    sheet: PerFile | int = None,
    decimal: PerFile = None,
    date_order: PerFile = None,
) -> pd.DataFrame:
    """Stack and edit data sets by SAS's rules, in the order of the parameters. Translated programs use it.

    Parameters
    ----------
    *data : path, data frame or list
        The data sets, which are stacked as by SET. A list holds rows, the first of which names the variables.
    keep, drop : str or list, optional
        The variables to keep or to drop, by their names before `rename`.
    rename : dict, optional
        Old and new names.
    where : str, optional
        A SAS condition, in the new names. A missing value is the lowest, so "age < 50" keeps it.
    length : dict, optional
        The length of text variables, as a LENGTH statement before SET. Longer text is cut, with a warning.
    assign : dict, optional
        A constant for each of these variables. For expressions, use `submit`.
    label, formats : dict, optional
        The variables' labels, and their SAS formats, as in {"onset": "year4."}.
    sort : str or list, optional
        The variables to sort by, with "-" in front for descending.
    nodupkey : bool, default False
        Keep only the first row of each value of `sort`.
    name : str, optional
        The name that notes and tables give to the data set.
    $encoding
    $sheet
    $decimal
    $date_order

    Returns
    -------
    DataFrame
        Its `attrs` carry the labels, lengths and input files on to an analysis.

    Examples
    --------
    >>> data_step([["Age"], [70], [40], [None]], where="age < 50", assign={"arm": "A"}, sort="age")
        Age arm
    0   NaN   A
    1  40.0   A
    """
    log = Log()
    remarks = Remarks()
    condition = check.condition(where)
    if not data:
        raise StandError("data_step() needs at least one data set.")
    files = Files(encoding=encoding, catalog=None, sheet=sheet, decimal=decimal, date_order=date_order, whole=True)
    sources = [files.arguments(log, data=as_frame(each))[0].open([], log) for each in data]
    tables = []
    for source in sources:
        chosen = _chosen(source, check.names(keep), check.names(drop), log)
        renames = {source.find(old, "rename").name: new for old, new in (rename or {}).items()}
        table = selected(SasTable.read(chosen, chosen.variables, log), (), (), renames, log)
        renamed = _renamed(chosen, table, length or {})
        rows = _rows_kept(table, renamed, str(where), condition, log) if condition else table
        tables.append(_without_missing_words(rows, renamed, condition, log) if source.origin.typed else rows)
    table = _stacked(tables, length or {}, remarks)
    for key, value in (assign or {}).items():
        table = table.edited([_assigned(key, value, table, remarks)])
    remarks.report_to(log)
    labels = (label or {}).items()
    table = table.edited(column.changed(label=text) for key, text in labels if (column := table.get(key)))
    table = table.edited(column.formatted(x) for key, x in check.formats(formats).items() if (column := table.get(key)))
    if keys := check.names(sort):
        names = [table.find(key.lstrip("-"), "sort").name for key in keys]
        _warn_of_sorted_dates(table, names, log)
        descending = frozenset(each.lower() for each, key in zip(names, keys, strict=True) if key.startswith("-"))
        table = table.take(ordering.sort(table, ordering.By(tuple(names), descending), nodupkey=nodupkey)[0])
    return replace(table, name=name or table.name, catalog=frames.catalog_of(data[0])).frame()


def as_frame(data: DataSet) -> DataSet:
    if not isinstance(data, list):
        return data
    if not data or not all(isinstance(row, list | tuple) and len(row) == len(data[0]) > 0 for row in data):
        raise StandError(
            "A list of rows must start with the variables' names, and each row must have a value for each."
        )
    return pd.DataFrame(data[1:], columns=data[0], dtype=object)


def _chosen(source: Source, keep: list[str], drop: list[str], log: Log) -> Source:
    kept = {source.find(name, "keep").name for name in keep}
    dropped = {source.find(name, "drop").name for name in drop}
    variables = [x for x in source.variables if (x.name in kept or not kept) and x.name not in dropped]
    if not variables:
        raise StandError(f"keep and drop leave no variable of {source.origin}.")
    return whole_columns.held(source, [variable.name for variable in variables], log)


def _renamed(source: Source, table: SasTable, lengths: Mapping[str, int]) -> Source:
    """Return the source with its variables as the step names and declares them."""
    declared = {name_key(name): size for name, size in lengths.items()} if source.origin.typed else {}
    old = {column.name: variable for column, variable in zip(table.columns, source.variables, strict=True)}
    variables = (replace(x, name=name, length=declared.get(name_key(name), x.length)) for name, x in old.items())

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        for piece in source.pieces([old[name].name for name in names]):
            columns: Mapping[str, Any] = piece.byte_columns or piece.columns
            renamed = {name: columns[old[name].name] for name in names}
            yield Piece(LazyColumns(renamed) if piece.byte_columns else renamed, piece.numbers)

    return replace(
        source, variables=tuple(variables), pieces=pieces, na_by_quotes=lambda name: source.na_by_quotes(old[name].name)
    )


def _rows_kept(table: SasTable, source: Source, text: str, condition: conditions.Condition, log: Log) -> SasTable:
    """Filter rows as the analyses do; or as SAS does if text holds a period, which they would take for missing."""
    tested = dict.fromkeys(table.find(name, "where") for name in conditions.variables(condition))
    if any(column.length and (column.values == ".").any() for column in tested):
        return Where.parse(text.strip().removesuffix(";")).applied(table, Catalog(), log)
    # A frame's numbers may be objects, which the table has typed. But its times are known only to the source.
    is_dated = any(x.variable.seconds_per_unit != source.find(x.name, "where").seconds_per_unit for x in tested)
    if not (source.origin.typed or is_dated):
        source = frames.open_pandas(table.having(tested).frame(), Reading("data", date_order=source.origin.date_order))
    keeper = PieceFilter(source, log, condition)
    pieces = source.pieces([column.name for column in tested])
    return table.take(np.flatnonzero(np.concatenate([keeper.keeps(piece) for piece in pieces])))


def _without_missing_words(
    table: SasTable, source: Source, condition: conditions.Condition | None, log: Log
) -> SasTable:
    """Blank a typed file's words for a missing value, as the analyses do, but for those that `where` asks for."""
    sought = {name_key(name): texts for name, texts in sought_texts(condition).items()}
    blanked = []
    for column in (column for column in table.columns if column.is_text):
        texts = NA_WORDS.intersection(pd.unique(column.values)) - sought.get(name_key(column.name), set())
        if not texts:
            continue
        variable = column_types.with_na_decided(source, source.find(column.name, "variable"), texts)
        # Text that stays as it was needs no warning, and neither does such a word among dates.
        is_plain = variable.na is not Na.MISSING and texts == {"NA"}
        is_plain |= has_dates([str(value) for value in itertools.islice(source.distinct(column.name), GLANCE)])
        words = column_types.missing_words(source, variable, texts, Log(quiet=True) if is_plain else log)
        values = np.where(np.isin(column.values, [*words]), "", column.values)
        blanked.append(replace(column.changed(na=variable.na), values=values))
    return table.edited(blanked)


def _warn_of_sorted_dates(table: SasTable, names: Sequence[str], log: Log) -> None:
    for column in (table.find(name, "sort") for name in names):
        if column.is_text and date_texts.are_unsorted(pd.unique(column.values)[:GLANCE]):
            log.warn(
                "sorted-dates", f"sort orders the text variable {column.name} letter by letter, and not by its dates."
            )


def _stacked(tables: Sequence[SasTable], lengths: Mapping[str, int], remarks: Remarks) -> SasTable:
    """Stack the tables, with the variables in their order. A table without rows says nothing of a type."""
    declared = {name_key(name): SasColumn.texts(name, [], size) for name, size in lengths.items()}
    typed = {name_key(x.name): x for table in reversed(tables) if table.size for x in table.columns} | declared
    fitted = []
    for table in tables:
        columns = []
        for column in table.columns:
            key = name_key(column.name)
            if not table.size and key in typed:
                column = SasColumn(column.variable, typed[key].blank(0).values)
            if key in declared and not column.is_text:
                raise StandError(f"{column.name} is text in one place and a number in another.")
            columns.append(column.cut(declared[key].variable.length, remarks) if key in declared else column)
        fitted.append(table.having(columns))
    table = stacked(fitted, remarks) if len(fitted) > 1 else fitted[0]
    return table.edited(column.blank(table.size) for column in declared.values() if not table.get(column.name))


def _assigned(name: str, value: str | float | None, table: SasTable, remarks: Remarks) -> SasColumn:
    """Return the column after a constant is assigned. A new text variable is as long as its first value."""
    old = table.get(name)
    is_text = isinstance(value, str)
    if old and old.is_text != is_text:
        raise StandError(f"assign: {name} is {'a number' if is_text else 'text'}, so it cannot be {value!r}.")
    if not isinstance(value, str):
        return SasColumn((old or SasColumn.numbers(name, [])).variable, np.full(table.size, value, dtype=float))
    variable = (old or SasColumn.texts(name, [], len(value) or 1)).variable
    text = remarks.cut(variable.name, variable.length, value.rstrip(" ")) if table.size else ""
    return SasColumn(variable, np.full(table.size, text, dtype=object))
