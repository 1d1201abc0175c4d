"""The procedures that reorder, add to or delete a data set: SORT, RANK, APPEND, DATASETS and DELETE."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from stand.errors import StandError, counted, listed, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.words import Words
from stand.sas.libraries import full_name
from stand.sas.preparation import Preparation, Procedure
from stand.sas.statements import Statement
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import DataSet, SasColumn, stacked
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
    list_statements = ("var", "ranks")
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

    def statement(self, keyword: str, words: Words) -> None:
        super().statement("ranks" if keyword == "rank" else keyword, words)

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


@dataclass(kw_only=True)
class Append(Procedure):
    uses_formats: ClassVar[bool] = False
    force: bool = False

    def option(self, name: str, words: Words) -> bool:
        self.force |= name == "force"
        if name in ("base", "out") and self.output(words).option_text:
            raise unsupported("A data set option on BASE=")
        return name in ("base", "out", "force", "nowarn")

    def finish(self) -> None:
        if not self.writes or self.by.names or self.attributes:
            raise unsupported("PROC APPEND without BASE=, or with a statement other than WHERE,")

    def prepare(self, work: Workspace) -> None:
        if work.sets.exists(self.writes[0].name):
            self.reads.append(self.writes[0])

    def run(self, work: Workspace) -> None:
        new = self.input(work)
        if len(self.reads) == 1:
            work.write(self.writes[0], new)
            return
        base = work.read(self.writes[0])
        kept = []
        faults = []
        for column in new.columns:
            in_base = base.get(column.name)
            if in_base is None or in_base.is_text != column.is_text:
                faults.append(f"{column.name} is {'of another type' if in_base else 'not'} in {base.name}")
                continue
            kept.append(column)
            if (column.length or 0) > (in_base.length or 0) > 0:
                faults.append(f"{column.name} is shorter in {base.name}")
        if faults and not self.force:
            raise StandError(f"As in SAS, nothing is appended without FORCE: {listed(faults, quote=False)}.")
        if faults:
            work.log.warn("append-forced", f"Under FORCE, values are dropped or cut: {listed(faults, quote=False)}.")
        if lacking := [column.name for column in base.columns if not new.get(column.name)]:
            work.log.warn(
                "append-lacks-variables",
                f"{new.name} lacks {listed(lacking, quote=False)}, so its rows have missing values there.",
            )
        work.write(self.writes[0], stacked([base, new.having(kept)], remarks := Remarks()))
        remarks.report_to(work.log)


@dataclass(kw_only=True)
class Delete(Preparation):
    library: str = "work"
    patterns: list[str] = field(default_factory=list)  # where * stands for any text

    @classmethod
    def parse(cls, statements: Sequence[Statement]) -> "Delete":
        step = cls()
        words = statements[0].words()
        words.next()
        for option in words.options():
            if option in ("library", "lib"):
                step.library = words.value().lower()
            elif option == "data" and words.take("="):
                step.patterns += [each.name.lower() for each in DataSet.several(words)]
            elif option == "kill":
                step.patterns.append("*")
            elif option in ("memtype", "mt", "mtype") and words.peek(1) in ("data", "all"):
                words.value()
            elif option not in ("nolist", "noprint", "nowarn", "nodetails", "force"):
                raise unsupported(f"The option {option.upper()} here")
        for statement in statements[1:]:
            if statement.keyword != "delete":
                raise unsupported(f"The statement {statement.keyword.upper()} in PROC DATASETS")
            words = statement.words()
            for item in words.name_list():
                if not isinstance(item, str) and not item.prefix:
                    raise unsupported("Such a list of data sets")
                step.patterns.append(item.lower() if isinstance(item, str) else f"{item.prefix}*")
            words.take("/", "memtype", "=", "data")
            words.end()
        return step

    def prepare(self, work: Workspace) -> None:
        for pattern in self.patterns:
            work.sets.remove(pattern if "." in pattern else f"{self.library}.{pattern}", None)
        if self.library != "work":
            work.log.note("files-unchanged", "the data sets are deleted for this run only; no file is removed.")
