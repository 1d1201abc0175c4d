"""PROC SORT."""

from dataclasses import dataclass, replace
from typing import ClassVar

from stand.errors import StandError, counted
from stand.language.conditions.words import Words
from stand.sas.libraries import spelled
from stand.sas.procs.procedure import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_set import DataSet
from stand.sas.workspace.workspace import Workspace

_BY_KEY = ("nodupkey", "nodupkeys")
_BY_ROW = ("nodup", "nodups", "noduprec", "noduprecs", "noduplicate", "noduplicates")


@dataclass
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
        self.writes = [*filter(None, [self.dupout]), self.out or DataSet(self.data.name)]

    def run(self, work: Workspace) -> None:
        table, target = self.input(work), self.writes[-1]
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
            work.log.note("files-unchanged", f"{spelled(key)} is sorted for this run only; no file is changed.")
        work.write(target, table.take(kept), stored=not untouched)
