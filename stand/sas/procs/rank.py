"""PROC RANK."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stand.errors import StandError, unsupported
from stand.language.conditions import name_lists
from stand.language.conditions.name_lists import NameList
from stand.language.conditions.words import Words
from stand.sas.procs.procedure import Procedure
from stand.sas.tables.table import SasColumn
from stand.sas.workspace.workspace import Workspace

_TIES = {"mean": "average", "low": "min", "high": "max", "dense": "dense"}


@dataclass
class Rank(Procedure):
    variables: NameList = ()
    ranks: NameList = ()
    groups: int = 0
    ties: str = "mean"
    descending: bool = False

    def option(self, name: str, words: Words) -> bool:
        if name == "out":
            self.output(words)
        elif name in ("groups", "group") and words.take("="):
            self.groups = words.count()
        elif name == "ties" and words.peek(1) in _TIES:
            self.ties = words.value().lower()
        elif name == "descending":
            self.descending = True
        else:
            return False
        return True

    def statement(self, keyword: str, words: Words) -> bool:
        if keyword == "var":
            self.variables += name_lists.parse(words)
        elif keyword in ("ranks", "rank"):
            self.ranks += name_lists.parse(words)
        return keyword in ("var", "ranks", "rank")

    def finish(self) -> None:
        if not self.writes or not self.variables or (self.groups and self.ties == "dense"):
            raise unsupported("PROC RANK without OUT= or VAR, or with both GROUPS= and TIES=DENSE,")

    def run(self, work: Workspace) -> None:
        table = self.input(work)
        variables, names = table.chosen(self.variables, "VAR", numbers=True), table.names(self.ranks)
        if names and len(names) != len(variables):
            raise StandError("RANKS needs as many names as VAR has variables.")
        by_groups, columns = self.by.groups(table, work.catalog), []
        for column, name in zip(variables, names or [each.name for each in variables], strict=True):
            grouped = pd.Series(column.values).groupby(by_groups)
            ranks = grouped.rank(method=_TIES[self.ties], ascending=not self.descending)
            if self.groups:
                ranks = np.floor(ranks * self.groups / (grouped.transform("count") + 1))
            label = f"Rank for Variable {column.name}" if names else f"Values of {column.name} Were Ranked"
            columns.append(SasColumn.numbers(name, ranks, label))
        work.write(self.writes[0], table.edited(columns))
