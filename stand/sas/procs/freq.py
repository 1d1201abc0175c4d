"""PROC FREQ, for the OUT= of its TABLES statements."""

import math
from dataclasses import dataclass, field

import numpy as np

from stand.data.source import Array
from stand.errors import StandError, unsupported
from stand.language.conditions.words import NameList, Words
from stand.sas.data_step.input_output import MOST_ROWS
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import DataSet, SasColumn, SasTable
from stand.sas.tables.ordering import Indices
from stand.sas.workspace import Workspace

_DATA_SET_OPTIONS = {"missing", "sparse", "outpct", "outcum", "outexpect"}
_PRINT_OPTIONS = {
    *"noprint list crosslist missprint nocol norow nopercent nopct nocum nofreq nowarn totpct cumcol".split(),
    *"chisq fisher exact relrisk riskdiff or measures cmh binomial agree trend expected cellchi2 alpha plots".split(),
}


@dataclass
class _TablesRequest:
    crossed: list[NameList]  # of the statement's last table; of each list, the last variable counts
    out: DataSet | None = None
    options: set[str] = field(default_factory=set)


@dataclass(kw_only=True)
class Freq(Procedure):
    requests: list[_TablesRequest] = field(default_factory=list)
    weight: str = ""
    zeros: bool = False
    order: str = "internal"
    prints: bool = True

    def option(self, name: str, words: Words) -> bool:
        self.prints &= name != "noprint"
        if name == "order":
            self.order = ordering.order_option(words)
        return name in ("noprint", "order", "nlevels", "page", "compress")

    def statement(self, keyword: str, words: Words) -> None:
        if keyword == "weight":
            self.weight = words.name()
            self.zeros = words.take("/", "zeros") or words.take("/", "zero")
        elif keyword in ("tables", "table"):
            self.requests.append(self._request(words))
        elif keyword in ("exact", "test"):
            words.rest()  # they add to what is printed
        else:
            super().statement(keyword, words)

    def finish(self) -> None:
        if not self.writes:
            raise unsupported("PROC FREQ without OUT=", "Its printed tables are not made here.")
        self.unprinted = self.prints and any("noprint" not in request.options for request in self.requests)

    def run(self, work: Workspace) -> None:
        table = self.input(work)
        groups = self.by.groups(table, work.catalog)
        weights = np.ones(table.size)
        if self.weight:
            weights = table.chosen((self.weight,), "WEIGHT", numbers=True)[0].values
            if (weights < 0).any():
                raise unsupported("A negative WEIGHT")
        rows = np.flatnonzero((weights >= 0) if self.zeros else (weights > 0))
        for request in self.requests:
            if request.out:
                work.write(request.out, self._counts(table.take(rows), groups[rows], weights[rows], request, work))

    def _request(self, words: Words) -> _TablesRequest:
        request = _TablesRequest([])
        while words and words.peek() != "/":
            request.crossed = []
            while not request.crossed or words.take("*"):
                names = words.bracketed().name_list() if words.peek() == "(" else words.list_item()
                request.crossed.append(names)
        for option in words.options() if words.take("/") else ():
            if option == "out":
                request.out = self.output(words)
                continue
            if option not in _DATA_SET_OPTIONS | _PRINT_OPTIONS:
                raise unsupported(f"The option {option.upper()} of TABLES")
            request.options.add(option)
            words.bracketed()
            if words.take("=") and not words.bracketed():
                words.next()
                words.bracketed()
        return request

    def _counts(
        self, table: SasTable, groups: Indices, weights: Array, request: _TablesRequest, work: Workspace
    ) -> SasTable:
        crossed = [table.chosen(names, "TABLES")[-1] for names in request.crossed]
        coded = [ordering.levels(column, work.catalog, self.order, weights, groups) for column in crossed]
        for column, (codes, levels) in zip(crossed, coded, strict=True):
            if (levels.missing[codes] & ~column.missing).any() and "missing" not in request.options:
                work.log.warn(
                    "format-joins-missing",
                    f"The format of {column.name} puts values with missing ones, so as in SAS all are missing.",
                )
        keys = [groups, *(codes for codes, _ in coded)]
        if "sparse" in request.options or self.zeros:
            keys, weights = _with_empty_cells(keys, weights)
        cells = ordering.numbered(keys, len(weights))
        first = ordering.first_rows(cells)
        keys = [key[first] for key in keys]
        counts = np.bincount(cells, weights).astype(float)
        columns = [column.take(np.searchsorted(groups, keys[0])) for column in self.by.columns(table)]
        levels_of_cells = [levels.take(key) for (_, levels), key in zip(coded, keys[1:], strict=True)]
        absent = np.any([each.missing for each in levels_of_cells], axis=0) & ("missing" not in request.options)
        counted = np.where(absent, 0.0, counts)

        def total(within: list[Indices]) -> Array:
            parts = ordering.numbered(within, len(counts))
            return np.bincount(parts, counted).astype(float)[parts]

        def percent(within: list[Indices], amounts: Array = counted) -> Array:
            with np.errstate(all="ignore"):
                return np.where(absent, np.nan, 100 * amounts / total(within))

        added = {"COUNT": (counts, "Frequency Count"), "PERCENT": (percent(keys[:1]), "Percent of Total Frequency")}
        if "outexpect" in request.options and len(crossed) > 1:
            of_row, of_column, whole = (total(each) for each in (keys[:-1], [*keys[:-2], keys[-1]], keys[:-2]))
            expected = np.where(absent, np.nan, of_row * of_column / np.where(whole > 0, whole, np.nan))
            added = {"COUNT": added["COUNT"], "EXPECTED": (expected, "Expected Frequency")} | added
        if "outcum" in request.options and len(crossed) == 1:
            running = np.cumsum(counted)
            running -= (running - counted)[np.searchsorted(keys[0], keys[0])]
            added["CUM_FREQ"] = np.where(absent, np.nan, running), "Cumulative Frequency Count"
            added["CUM_PCT"] = percent(keys[:1], running), "Cumulative Percent"
        if "outpct" in request.options and len(crossed) > 1:
            if len(crossed) > 2:
                added["PCT_TABL"] = percent(keys[:-2]), "Percent of Two-Way Table Frequency"
            added["PCT_ROW"] = percent(keys[:-1]), "Percent of Row Frequency"
            added["PCT_COL"] = percent([*keys[:-2], keys[-1]]), "Percent of Column Frequency"
        figures = [SasColumn.numbers(name, *each) for name, each in added.items()]
        return SasTable.of([*columns, *levels_of_cells, *figures])


def _with_empty_cells(keys: list[Indices], weights: Array) -> tuple[list[Indices], Array]:
    """Add to each BY group a row of weight 0 for every combination of the levels that occur there."""
    parts = [keys]
    size = 0
    for group_keys in zip(*(np.split(key, np.flatnonzero(np.diff(keys[0])) + 1) for key in keys), strict=True):
        levels = list(map(np.unique, group_keys))
        if (size := size + math.prod(map(len, levels))) > MOST_ROWS:
            raise StandError(f"SPARSE makes more than {MOST_ROWS:,} rows, which is the limit.")
        parts.append([each.ravel() for each in np.meshgrid(*levels)])
    return [np.concatenate(each) for each in zip(*parts, strict=True)], np.append(weights, np.zeros(size))
