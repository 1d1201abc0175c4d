"""PROC SORT and PROC RANK."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from stand.errors import StandError, counted, unsupported
from stand.language.conditions.words import Words
from stand.sas.libraries import full_name
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import DataSet, SasColumn
from stand.sas.workspace import Workspace

_BY_KEY = ("nodupkey", "nodupkeys")
_BY_ROW = ("nodup", "nodups", "noduprec", "noduprecs", "noduplicate", "noduplicates")


@dataclass(kw_only=True)
class Sort(Procedure):
    uses_formats: ClassVar[bool] = False
    out: DataSet | None = None
    dupout: DataSet | None = None
    nodupkey: bool = False
    noduprecs: bool = False

    def option(self, name: str, words: Words) -> bool:
        if name in ("out", "dupout"):
            setattr(self, name, self.output(words))
        self.nodupkey |= name in _BY_KEY
        self.noduprecs |= name in _BY_ROW
        return name in ("out", "dupout", "equals", "force", "tagsort", *_BY_KEY, *_BY_ROW)

    def finish(self) -> None:
        if not self.by.names or self.by.notsorted:
            raise StandError("PROC SORT needs a BY statement, without NOTSORTED.")
        self.writes = [*filter(None, [self.dupout]), self.out or DataSet(name=self.data.name)]

    def run(self, work: Workspace) -> None:
        table = self.input(work)
        target = self.writes[-1]
        target = replace(target, name=".".join(key := work.sets.key(target.name)))
        kept, repeated = ordering.sort(table, self.by, nodupkey=self.nodupkey)
        if self.noduprecs and not self.nodupkey:  # it looks at neighbours alone
            keys = [ordering.ranks(column.values)[kept] for column in table.columns]
            differs = ordering.first_changes(keys, len(kept)) < len(keys)
            kept, repeated = kept[differs], kept[~differs]
        if self.nodupkey or self.noduprecs:
            work.log.note("duplicates-left-out", f"{counted(len(repeated), 'repeated observation')} left out.")
        if self.dupout:
            work.write(self.dupout, table.take(repeated))
        if untouched := key[0] != "work" and not work.disk.may_store(key):
            work.log.note("files-unchanged", f"{full_name(key)} is sorted for this run only; no file is changed.")
        work.write(target, table.take(kept), stored=not untouched)


_TIES = {"mean": "average", "low": "min", "high": "max", "dense": "dense"}


@dataclass(kw_only=True)
class Rank(Procedure):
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
        return self.take_list("ranks" if keyword == "rank" else keyword, words, "var", "ranks")

    def finish(self) -> None:
        if not self.writes or "var" not in self.lists or (self.groups and self.ties == "dense"):
            raise unsupported("PROC RANK without OUT= or VAR, or with both GROUPS= and TIES=DENSE,")

    def run(self, work: Workspace) -> None:
        table = self.input(work)
        variables = self.listed(table, "var", numbers=True)
        names = table.names(self.lists.get("ranks", ()))
        if names and len(names) != len(variables):
            raise StandError("RANKS needs as many names as VAR has variables.")
        by_groups = self.by.groups(table, work.catalog)
        columns = []
        for column, name in zip(variables, names or [each.name for each in variables], strict=True):
            grouped = pd.Series(column.values).groupby(by_groups)
            ranks = grouped.rank(method=_TIES[self.ties], ascending=not self.descending)
            if self.groups:
                ranks = np.floor(ranks * self.groups / (grouped.transform("count") + 1))
            label = f"Rank for Variable {column.name}" if names else f"Values of {column.name} Were Ranked"
            columns.append(SasColumn.numbers(name, ranks, label))
        work.write(self.writes[0], table.edited(columns))
