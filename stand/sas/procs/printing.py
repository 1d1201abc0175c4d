"""PROC PRINT, and the rows that PROC SQL prints, as a table for as_table()."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stand.data.source import Variable
from stand.errors import unsupported
from stand.language.conditions.words import NameList, Words, parse_name_list
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import SasColumn
from stand.sas.workspace import Workspace

MOST_ROWS = 100_000
_ROW = " row"  # no variable can have this name


@dataclass
class Print(Procedure):
    lists: dict[str, NameList] = field(default_factory=dict)  # of VAR, ID and SUM
    labels: bool = False
    numbered: bool = True
    split: str = ""

    def option(self, name: str, words: Words) -> bool:
        if name in ("split", "s"):
            self.split, self.labels = words.value(), True
        elif name in ("width", "heading", "contents"):
            words.value()
        elif name == "style":
            _pass_style(words)
        self.labels |= name in ("label", "l")
        self.numbered &= name != "noobs"
        return name in (
            "split",
            "s",
            "width",
            "heading",
            "contents",
            "style",
            "label",
            "l",
            "noobs",
            "double",
            "uniform",
        )

    def statement(self, keyword: str, words: Words) -> bool:
        if keyword in ("var", "id", "sum"):
            self.lists[keyword] = self.lists.get(keyword, ()) + parse_name_list(words)
            if words.take("/"):
                while words.take("style"):
                    _pass_style(words)
        return keyword in self.lists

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
        ids, variables = (table.chosen(self.lists.get(x, ()), x.upper()) for x in ("id", "var"))
        summed = table.chosen(self.lists.get("sum", ()), "SUM", numbers=True)
        leading = list(dict.fromkeys([*self.by.columns(table), *ids]))
        variables = variables or [column for column in table.columns if column not in leading]
        columns = [*leading, *[numbers] * self.numbered, *variables, *(x for x in summed if x not in variables)]
        if summed:
            columns = [_with_total(x, work.catalog, summed=x in summed) for x in columns]
        headings = [(self.labels and x.variable.label) or x.name for x in columns]
        return shown(columns, [x.replace(self.split, " ") if self.split else x for x in headings], work.catalog)


def _pass_style(words: Words) -> None:
    """Fonts and colours come from the Layout."""
    words.bracketed()
    words.expect("=")
    while words.next("the end of the style") not in ("]", "}"):
        pass


def shown(columns: Sequence[SasColumn], headings: Sequence[str], catalog: Catalog) -> pd.DataFrame:
    """The columns under their headings, as text where they have a format."""
    if not columns or len(columns[0].values) > MOST_ROWS:
        raise unsupported(f"Printing no variables, or more than {MOST_ROWS:,} rows,")
    found = {}
    for place, column in enumerate(columns):
        if column.format is None and column.variable.seconds_per_unit:
            column = column.formatted(Format("E8601DA" if column.variable.seconds_per_unit > 1 else "E8601DT"))
        values = ordering.texts(column, catalog) if column.format else column.values
        found[place] = pd.Series(values, dtype=values.dtype)
    return pd.DataFrame(found).set_axis(list(headings), axis=1)


def _with_total(column: SasColumn, catalog: Catalog, *, summed: bool) -> SasColumn:
    if summed:
        return SasColumn(column.variable, np.append(column.values, np.nansum(column.values)))
    return SasColumn(
        Variable(column.name, column.variable.label),
        np.append(ordering.texts(column, catalog), np.array([""], dtype=object)),
    )
