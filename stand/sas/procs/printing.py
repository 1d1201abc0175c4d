"""PROC PRINT, and the rows that PROC SQL prints, as a table for as_table()."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stand.data.source import Variable
from stand.errors import unsupported
from stand.language.conditions.words import Words
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import SasColumn
from stand.sas.workspace import Workspace

MOST_ROWS = 100_000
_OPTIONS = "split s width heading contents style label l noobs double uniform".split()
_ROW = " row"  # no variable can have this name


@dataclass(kw_only=True)
class Print(Procedure):
    list_statements = ("var", "id", "sum")
    labels: bool = False
    numbered: bool = True
    split: str = ""

    def option(self, name: str, words: Words) -> bool:
        if name in ("split", "s"):
            self.split = words.value()
            self.labels = True
        elif name in ("width", "heading", "contents"):
            words.value()
        elif name == "style":
            _pass_style(words)
        self.labels |= name in ("label", "l")
        self.numbered &= name != "noobs"
        return name in _OPTIONS

    def statement(self, keyword: str, words: Words) -> None:
        super().statement(keyword, words)
        if keyword in self.lists and words.take("/"):
            while words.take("style"):
                _pass_style(words)

    def finish(self) -> None:
        if "sum" in self.lists and self.by.names:
            raise unsupported("SUM with BY in PROC PRINT")
        self.numbered &= "id" not in self.lists
        self.stub = len(self.by.names) + (self.numbered or "id" in self.lists)

    def run(self, work: Workspace) -> pd.DataFrame:
        table = self.input(work, row_numbers=_ROW)
        self.by.groups(table, work.catalog)
        numbers = table.find(_ROW, "").changed(name="Obs")
        table = table.having(column for column in table.columns if column.name != _ROW)
        ids, variables = self.listed(table, "id"), self.listed(table, "var")
        summed = self.listed(table, "sum", numbers=True)
        leading = list(dict.fromkeys([*self.by.columns(table), *ids]))
        variables = variables or [column for column in table.columns if column not in leading]
        columns = [*leading, *[numbers] * self.numbered, *variables, *(x for x in summed if x not in variables)]
        if summed:
            columns = [_with_total(x, work.catalog, summed=x in summed) for x in columns]
        headings = [(self.labels and x.variable.label) or x.name for x in columns]
        return printed_frame(columns, [x.replace(self.split, " ") if self.split else x for x in headings], work.catalog)


def _pass_style(words: Words) -> None:
    """Pass over a STYLE option, since fonts and colours come from the Layout."""
    words.bracketed()
    words.expect("=")
    while words.next("the end of the style") not in ("]", "}"):
        pass


def printed_frame(columns: Sequence[SasColumn], headings: Sequence[str], catalog: Catalog) -> pd.DataFrame:
    """Return the columns under their headings, as text where they have a format."""
    if not columns or len(columns[0].values) > MOST_ROWS:
        raise unsupported(f"Printing no variables, or more than {MOST_ROWS:,} rows,")
    series = {}
    for place, column in enumerate(columns):
        if column.format is None and column.variable.seconds_per_unit:
            column = column.formatted(Format("E8601DA" if column.variable.seconds_per_unit > 1 else "E8601DT"))
        values = ordering.texts(column, catalog) if column.format else column.values
        series[place] = pd.Series(values, dtype=values.dtype)
    return pd.DataFrame(series).set_axis(list(headings), axis=1)


def _with_total(column: SasColumn, catalog: Catalog, *, summed: bool) -> SasColumn:
    if summed:
        return SasColumn(column.variable, np.append(column.values, np.nansum(column.values)))
    texts = np.append(ordering.texts(column, catalog), np.array([""], dtype=object))
    return SasColumn(Variable(column.name, column.variable.label), texts)
