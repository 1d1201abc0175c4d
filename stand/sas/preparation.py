"""The bases of the steps that prepare data. Each is parsed without data, and then run on the workspace."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import pandas as pd

from stand.errors import StandError, unsupported
from stand.language.conditions.words import NameList, Words
from stand.language.formats.format import Format
from stand.sas.data_step import parsing
from stand.sas.data_step.nodes import Attribute
from stand.sas.statements import Statement, citing
from stand.sas.tables.data_sets import DataSet, SasColumn, SasTable, Where
from stand.sas.tables.ordering import By
from stand.sas.workspace import Workspace


@dataclass(kw_only=True)
class Preparation:
    uses_formats: ClassVar[bool] = False  # those that its input's variables have
    reads: list[DataSet] = field(default_factory=list)
    writes: list[DataSet] = field(default_factory=list)
    files_read: list[str] = field(default_factory=list)  # each in quotes, or a fileref
    files_written: list[str] = field(default_factory=list)
    stub: int | None = None  # if it prints a table: how many columns label the rows
    unprinted: bool = False  # SAS would print tables that are not made here

    def prepare(self, work: Workspace) -> None:
        """Do what needs no data. It is done for --check and for a translation too."""

    def run(self, work: Workspace) -> pd.DataFrame | None:
        """Read and write the step's data sets, and return what it prints."""


@dataclass(kw_only=True)
class Procedure(Preparation):
    """A procedure that reads one data set, with DATA= and the statements BY, WHERE, FORMAT and LABEL."""

    uses_formats: ClassVar[bool] = True
    list_statements: ClassVar[tuple[str, ...]] = ()  # those that list variables, such as VAR
    name: str = ""
    data: DataSet = field(default_factory=DataSet)
    by: By = field(default_factory=By)
    where: Where | None = None
    attributes: list[Attribute] = field(default_factory=list)
    lists: dict[str, NameList] = field(default_factory=dict)  # the variables of those statements, by keyword

    @classmethod
    def parse(cls, statements: Sequence[Statement]) -> Self:
        words = statements[0].words()
        step = cls(name=words.name().upper())
        for option in words.options():
            if option == "data" and words.take("="):
                step.data = DataSet.parse(words)
            elif not step.option(option, words):
                raise unsupported(f"The option {option.upper()} of PROC {step.name}")
        for statement in statements[1:]:
            with citing(statement):
                step.statement(statement.keyword, words := statement.words())
                words.end()
        step.reads.append(step.data)
        step.finish()
        return step

    def option(self, name: str, words: Words) -> bool:
        """Take an option of the PROC statement, if it is known."""
        return False

    def statement(self, keyword: str, words: Words) -> None:
        """Take a statement. A procedure takes its own, and leaves the others to this."""
        if keyword in self.list_statements:
            self.lists[keyword] = self.lists.get(keyword, ()) + words.name_list()
        elif keyword == "by":
            self.by = By.parse(words)
        elif keyword == "where":
            self.where = Where.of_statement(words, self.where)
        elif keyword in ("format", "label", "attrib"):
            self.attributes += parsing.parse_attributes(keyword, words).attributes
        else:
            raise unsupported(f"The statement {keyword.upper()} in PROC {self.name}")

    def finish(self) -> None:
        """Check what the statements say together."""

    def listed(self, table: SasTable, keyword: str, *, numbers: bool = False) -> list[SasColumn]:
        return table.chosen(self.lists.get(keyword, ()), keyword.upper(), numbers=numbers)

    def output(self, words: Words) -> DataSet:
        """Take the data set after an option such as OUT, as one that the step writes."""
        words.expect("=")
        self.writes.append(DataSet.parse(words))
        return self.writes[-1]

    def input(self, work: Workspace, row_numbers: str = "") -> SasTable:
        """Read DATA= under the step's statements. A WHERE statement adds to a where= option."""
        where = self.data.where & self.where if self.data.where and self.where else self.data.where or self.where
        table = work.read(replace(self.data, where=where), row_numbers)
        for attribute in self.attributes:
            table = _with_attribute(table, attribute, work)
        return table


def _with_attribute(table: SasTable, attribute: Attribute, work: Workspace) -> SasTable:
    changed = []
    value = attribute.value
    for name in table.names(attribute.names):
        if (column := table.get(name)) is None:
            work.log.warn(
                "unknown-variable", f"{attribute.kind.upper()} names {name}, which {table.name} does not have."
            )
        elif isinstance(value, str):
            changed.append(column.changed(label=value))
        elif attribute.kind == "format" and isinstance(value, Format | None):
            if value and value.of_text and not column.is_text:
                raise StandError(f"{name} is a number, and cannot have the format {value}.")
            changed.append(column.formatted(value.for_text() if value and column.is_text else value))
    return table.edited(changed)
