"""The steps that treat data sets whole: PROC APPEND, and DELETE in PROC DATASETS or PROC DELETE."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from stand.errors import StandError, listed, unsupported
from stand.language.conditions.remarks import Remarks
from stand.language.conditions.words import Words, parse_name_list
from stand.sas.preparation import Preparation, Procedure
from stand.sas.statements import Statement
from stand.sas.tables.data_sets import DataSet, stacked
from stand.sas.workspace import Workspace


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
            for item in parse_name_list(words := statement.words()):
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
