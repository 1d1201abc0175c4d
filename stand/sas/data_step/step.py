"""The DATA step as a step of a program."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from stand.errors import unsupported
from stand.language.conditions.expressions import within
from stand.sas.data_step import nodes, parsing
from stand.sas.data_step.program import Program
from stand.sas.preparation import Preparation
from stand.sas.statements import Statement
from stand.sas.tables.data_set import DataSet
from stand.sas.workspace.workspace import Workspace


@dataclass
class DataStep(Preparation):
    block: nodes.Block = field(default_factory=list)
    data: Statement | None = None  # DATALINES

    @classmethod
    def parse(cls, statements: Sequence[Statement]) -> "DataStep":
        words, body = statements[0].words(), list(statements[1:])
        targets = DataSet.several(words)
        if words or not targets:
            raise unsupported("A view, or a DATA statement without a name,")
        data = body.pop() if body and body[-1].text == "datalines" else None
        block = parsing.parse(body)
        return cls(
            writes=[target for target in targets if target.name.lower() != "_null_"],
            files_read=[each.file for each in within(block, nodes.Infile, Statement) if each.file],
            block=block,
            data=data,
        )

    def prepare(self, work: Workspace) -> None:
        for read in within(self.block, nodes.SetOrMerge, Statement):
            read.sources = [replace(each, name=name) for each in read.sources for name in work.sets.matching(each.name)]
            self.reads += read.sources

    def run(self, work: Workspace) -> None:
        for target, table in zip(self.writes, Program(self.block, self.writes, self.data, work).run(), strict=True):
            work.write(target, table)
