"""PROC MEANS and SUMMARY, for their OUTPUT statements."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from stand.errors import StandError, unsupported
from stand.language.conditions import name_lists
from stand.language.conditions.name_lists import NameList
from stand.language.conditions.remarks import Remarks
from stand.language.conditions.words import Words, is_name
from stand.sas.procs import statistics
from stand.sas.procs.summarizing import Classified, Summarizing
from stand.sas.tables import ordering
from stand.sas.tables.data_set import DataSet
from stand.sas.tables.table import SasColumn, SasTable, stacked
from stand.sas.workspace.workspace import Workspace

_USUAL = ("n", "min", "max", "mean", "std")
_OF_PRINT = ("maxdec", "fw", "nonobs", "clm", "mode", "t", "probt", "prt", "skewness", "kurtosis", "stackodsoutput")
_MOST_CLASSES = 12  # of which every combination is made


@dataclass
class _MeansOutput:
    out: DataSet
    requests: list[tuple[str, NameList, NameList]]  # a statistic, its variables and their new names
    autoname: bool


@dataclass
class Means(Summarizing):
    nway: bool = False
    alpha: float = 0.05
    print_option: bool = False
    ways: list[int] = field(default_factory=list)
    types: list[frozenset[str]] = field(default_factory=list)
    outputs: list[_MeansOutput] = field(default_factory=list)

    def option(self, name: str, words: Words) -> bool:
        if name in ("nway", "missing"):
            setattr(self, name, True)
        elif name in ("noprint", "print"):
            self.prints = self.print_option = name == "print"
        elif name == "alpha" and words.take("="):
            self.alpha = words.number()
        elif name == "order":
            self.order = ordering.order_option(words)
        elif name in statistics.NAMES or name in _OF_PRINT:
            if words.peek() == "=":
                words.value()
        else:
            return False
        return True

    def statement(self, keyword: str, words: Words) -> bool:
        if keyword == "output":
            self._output(words)
        elif keyword == "ways":
            while words:
                self.ways.append(int(words.number()))
        elif keyword == "types":
            while words:
                names = [] if words.take("(", ")") else [words.name().lower()]
                while words.take("*"):
                    names.append(words.name().lower())
                self.types.append(frozenset(names))
        else:
            return self.variables(keyword, words)
        return True

    def finish(self) -> None:
        self.prints &= self.name == "MEANS" or self.print_option
        super().finish()

    def run(self, work: Workspace) -> None:
        rows = self.classified(work)
        for output in self.outputs:
            parts = [self._of_type(rows, number, output) for number in self._type_numbers(rows)]
            order = np.argsort(np.concatenate([groups for _, groups in parts]), kind="stable")
            work.write(output.out, stacked([table for table, _ in parts], Remarks()).take(order))

    def _output(self, words: Words) -> None:
        out, requests = None, list[tuple[str, NameList, NameList]]()
        while words and words.peek() != "/":
            if (name := words.name().lower()) == "out":
                out = self.output(words)
                continue
            if name not in statistics.NAMES:
                raise unsupported(f"The statistic {name.upper()}")
            variables = name_lists.parse(words.bracketed()) if words.peek() == "(" else ()
            words.expect("=")
            names: NameList = ()
            while is_name(words.peek()) and words.peek(1) not in ("=", "("):
                names += name_lists.item(words)
            requests.append((name, variables, names))
        if out is None:
            raise unsupported("OUTPUT without OUT=")
        self.outputs.append(_MeansOutput(out, requests, words.take("/", "autoname")))

    def _type_numbers(self, rows: Classified) -> list[int]:
        """The values of _TYPE_, whose bits say which CLASS variables are crossed. The last variable has the lowest."""
        names = [levels.name.lower() for _, levels in reversed(rows.classes)]
        if self.types or self.ways:
            if absent := frozenset().union(*self.types) - set(names):
                raise StandError(f"TYPES names {min(absent)}, which is no CLASS variable.")
        elif self.nway:
            return [2 ** len(names) - 1]
        if len(names) > _MOST_CLASSES:
            raise unsupported(f"More than {_MOST_CLASSES} CLASS variables without NWAY")
        asked = {sum(2 ** names.index(name) for name in each) for each in self.types}
        every = range(2 ** len(names))
        return [x for x in every if x in asked or x.bit_count() in self.ways or not (self.types or self.ways)]

    def _of_type(self, rows: Classified, number: int, output: _MeansOutput) -> tuple[SasTable, ordering.Indices]:
        """The rows of one _TYPE_, and the BY group of each."""
        table, used = rows.table, [bool(number >> bit & 1) for bit in reversed(range(len(rows.classes)))]
        keys = [codes for (codes, _), crossed in zip(rows.classes, used, strict=True) if crossed]
        groups = ordering.numbered([rows.by_groups, *keys], table.size)
        first = ordering.first_rows(groups)
        sizes = self.sample(table, SasColumn.numbers("", groups), groups, len(first)).statistic("nobs")
        leading = np.searchsorted(rows.by_groups, rows.by_groups[first])
        columns = [column.take(leading) for column in self.by.columns(table)]
        for (codes, levels), crossed in zip(rows.classes, used, strict=True):
            columns.append(levels.take(codes[first]) if crossed else levels.blank(len(first)))
        if ids := self.listed(table, "id"):  # the row with the highest
            order = np.lexsort([-ordering.ranks(column.values) for column in reversed(ids)] + [groups])
            columns += [column.take(order[ordering.first_rows(groups[order])]) for column in ids]
        columns += [SasColumn.numbers("_TYPE_", np.full(len(first), number)), SasColumn.numbers("_FREQ_", sizes)]
        found, by_groups = SasTable.of(columns), rows.by_groups[first]
        if output.requests:
            return _beside(found, self._requested(table, groups, len(first), output)), by_groups
        analysed = [] if self.name == "SUMMARY" and "var" not in self.lists else self.analysed(table)
        names = [*_USUAL, *["sumwgt"] * ("weight" in self.lists)]
        if not analysed:
            return found, by_groups
        again = np.repeat(np.arange(len(first)), len(names))
        columns = [SasColumn.texts("_STAT_", [name.upper() for name in names] * len(first), 8)]
        for column in analysed:
            sample = self.sample(table, column, groups, len(first))
            columns.append(SasColumn(column.variable, np.column_stack(list(map(sample.statistic, names))).ravel()))
        return _beside(found.take(again), columns), by_groups[again]

    def _requested(
        self, table: SasTable, groups: ordering.Indices, count: int, output: _MeansOutput
    ) -> list[SasColumn]:
        if self.name == "SUMMARY" and "var" not in self.lists and not all(own for _, own, _ in output.requests):
            raise unsupported("A statistic of PROC SUMMARY without a VAR statement")
        both = {"lclm", "uclm"} <= {name for name, _, _ in output.requests}
        columns = []
        for name, variables, names in output.requests:
            analysed, new = (
                table.chosen(variables, name.upper(), numbers=True) or self.analysed(table),
                table.names(names),
            )
            if len(new) > len(analysed):
                raise StandError(f"{name.upper()}= has more names than variables.")
            suffix = f"_{statistics.NAMES[name]}" if output.autoname else ""
            if output.autoname or not new:
                new += [column.name[: 32 - len(suffix)] + suffix for column in analysed[len(new) :]]
            for column, own in zip(analysed, new, strict=False):
                values = self.sample(table, column, groups, count).statistic(name, self.alpha / (1 + both))
                made = SasColumn(column.variable, values).changed(name=own, value_labels={})
                columns.append(
                    made.changed(format="", seconds_per_unit=0) if name in statistics.WITHOUT_FORMAT else made
                )
        if twice := [name for name, n in Counter(column.name.lower() for column in columns).items() if n > 1]:
            raise unsupported(f"Giving two statistics the name {twice[0]}", "Name each, or add / AUTONAME.")
        return columns


def _beside(keys: SasTable, columns: list[SasColumn]) -> SasTable:
    if taken := [column.name for column in columns if keys.get(column.name)]:
        raise unsupported(f"A statistic called {taken[0]}, as another column is,", "Name it, or leave it out of VAR.")
    return keys.edited(columns)
