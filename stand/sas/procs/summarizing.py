"""What PROC MEANS and UNIVARIATE share: their variables, and the rows that count."""

from dataclasses import dataclass, field

import numpy as np

from stand.data.source import Array
from stand.errors import counted, unsupported
from stand.language.conditions import name_lists
from stand.language.conditions.name_lists import NameList
from stand.language.conditions.words import Words
from stand.sas.procs.procedure import Procedure
from stand.sas.procs.statistics import Sample
from stand.sas.tables import ordering
from stand.sas.tables.ordering import Indices
from stand.sas.tables.table import SasColumn, SasTable
from stand.sas.workspace.workspace import Workspace


@dataclass(frozen=True)
class Classified:
    table: SasTable
    by_groups: Indices
    classes: list[tuple[Indices, SasColumn]]  # each row's level, and the levels


@dataclass
class Summarizing(Procedure):
    lists: dict[str, NameList] = field(default_factory=dict)  # of VAR, CLASS, ID, FREQ and WEIGHT
    missing: bool = False
    with_missing: NameList = ()  # of CLASS statements that have the option
    order: str = "internal"
    prints: bool = True

    def variables(self, keyword: str, words: Words) -> bool:
        keyword = {"variables": "var", "classes": "class"}.get(keyword, keyword)
        if keyword in ("var", "class", "id", "freq", "weight"):
            before = len(self.lists.get(keyword, ()))
            self.lists[keyword] = self.lists.get(keyword, ()) + name_lists.parse(words)
            if keyword == "class" and words.take("/", "missing"):
                self.with_missing += self.lists[keyword][before:]
        return keyword in self.lists

    def finish(self) -> None:
        if not self.writes:
            raise unsupported(f"PROC {self.name} without OUT=", "Its printed tables are not made here.")
        if self.by.names and self.order in ("data", "freq"):  # it is not on record whether each group has its own
            raise unsupported(f"ORDER={self.order.upper()} with BY in PROC {self.name}")
        self.unprinted = self.prints

    def listed(self, table: SasTable, keyword: str) -> list[SasColumn]:
        return table.chosen(self.lists.get(keyword, ()), keyword.upper(), numbers=keyword in ("var", "freq", "weight"))

    def analysed(self, table: SasTable) -> list[SasColumn]:
        """Those of VAR, or else every number that no other statement names."""
        taken = [*self.by.columns(table), *(column for keyword in self.lists for column in self.listed(table, keyword))]
        return self.listed(table, "var") or [x for x in table.columns if not x.is_text and x not in taken]

    def classified(self, work: Workspace) -> Classified:
        table = self.input(work)
        groups, counts = self.by.groups(table, work.catalog), np.ones(table.size, dtype=bool)
        for column in [] if self.missing else self.listed(table, "class"):
            if column not in table.chosen(self.with_missing, "CLASS"):
                counts &= ~column.missing
        if not counts.all():
            work.log.note(
                "missing-class", f"as in SAS, {counted((~counts).sum(), 'row')} with a missing CLASS value left out."
            )
        for column in self.listed(table, "freq"):
            counts &= column.values >= 1
        for column in self.listed(table, "weight"):
            counts &= ~column.missing
        table = table.take(np.flatnonzero(counts))
        times = self._frequencies(table)
        classes = [ordering.levels(column, work.catalog, self.order, times) for column in self.listed(table, "class")]
        return Classified(table, groups[counts], classes)

    def sample(self, table: SasTable, column: SasColumn, groups: Indices, count: int) -> Sample:
        weights = next((np.maximum(each.values, 0) for each in self.listed(table, "weight")), None)
        return Sample(column.values, groups, count, self._frequencies(table), weights)

    def _frequencies(self, table: SasTable) -> Array | None:
        return next((np.floor(each.values) for each in self.listed(table, "freq")), None)
