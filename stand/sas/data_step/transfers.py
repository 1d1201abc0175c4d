"""The code of the statements by which values enter and leave a step: SET, MERGE, INPUT, PUT and CALL."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from stand.errors import StandError, unsupported
from stand.language.conditions.compiler import Code
from stand.language.conditions.expressions import Name
from stand.language.formats import informats
from stand.sas.data_step import reading, records, writing
from stand.sas.data_step.compiler import StepCompiler
from stand.sas.data_step.nodes import Field, Infile, InputStatement, Move, Node, PutStatement, Routine, SetOrMerge
from stand.sas.data_step.variables import USUAL_LENGTH, Slot
from stand.sas.statements import Statement
from stand.sas.tables.data_set import DataSet
from stand.sas.tables.table import SasTable
from stand.sas.workspace.workspace import Workspace


class Transfers:
    def __init__(self, compiler: StepCompiler, data: Statement | None, work: Workspace) -> None:
        self.compiler, self.vector, self.data, self.work = compiler, compiler.vector, data, work
        self.rows = 0  # that the step can read
        self.each_pass: list[str] = []
        self.records: records.Records | None = None
        self.log = writing.PutLog(work.log, compiler.catalog)

    def lines(self, node: Node) -> list[str]:
        if isinstance(node, SetOrMerge):
            return self._read(node)
        if isinstance(node, InputStatement):
            return self._input(node)
        if isinstance(node, PutStatement):
            return self._put(node)
        if isinstance(node, Routine):
            return self._routine(node)
        assert isinstance(node, Infile)
        self._open(node)
        return []

    def close(self) -> None:
        if self.log.line:
            self.log.end()

    def _read(self, read: SetOrMerge) -> list[str]:
        if read.by.notsorted and len(read.sources) > 1:
            raise StandError("NOTSORTED cannot be used with several data sets.")
        tables = [self._table(source, read) for source in read.sources]
        slots = [[self.vector.of_column(column) for column in table.columns] for table in tables]
        tables = [self._fitted(table, own, read) for table, own in zip(tables, slots, strict=True)]
        self.rows += sum(table.size for table in tables)
        if read.merges and len(tables) > 1:
            self._look_at_merge(read, tables)
        present = [self.vector.automatic(x.flag).source if x.flag else "_" for x in read.sources]
        names = [f"{side}.{x.name}" for x in read.by.columns(tables[0]) for side in ("FIRST", "LAST")]
        flags = [self.vector.automatic(name, 1.0) for name in names]
        if read.end:
            flags.append(self.vector.automatic(read.end, float(not any(table.size for table in tables))))
        if read.nobs:
            self.vector.automatic(read.nobs, float(sum(self.work.read(DataSet(x.name)).size for x in read.sources)))
        # The variables of a single data set are all overwritten.
        cleared = {x.source: x.missing for own in slots for x in own} if len(tables) > 1 else {}
        cleared |= dict.fromkeys(present, "0.0")
        turns = self.compiler.bind(reading.turns(tables, read.by, merges=read.merges, end=bool(read.end)))
        return [
            f"turn = next({turns}, None)",
            "if turn is None: return",
            f"fresh, rows, {_unpacked(flags)} = turn; read = True",
            f"if fresh: {'; '.join(f'{name} = {value}' for name, value in cleared.items())}",
            "for place, row in rows:",
            *(f" if place == {n}: {_unpacked(own)} = row; {present[n]} = 1.0" for n, own in enumerate(slots)),
        ]

    def _table(self, source: DataSet, read: SetOrMerge) -> SasTable:
        if source.where and read.where:
            self.work.log.warn(
                "where-not-applied",
                f"As in SAS, the WHERE statement does not apply to {source.name}, which has where=.",
            )
        return self.work.read(replace(source, where=source.where or read.where))

    def _fitted(self, table: SasTable, slots: list[Slot], read: SetOrMerge) -> SasTable:
        """The table with its text as long as the step's variables are."""
        pairs = zip(table.columns, slots, strict=True)
        fitted = table.having(
            x.cut(slot.variable.length, self.compiler.remarks) if x.is_text else x for x, slot in pairs
        )
        for before, after in zip(read.by.columns(table), read.by.columns(fitted), strict=True):
            if before.is_text and len(read.sources) > 1 and (before.values != after.values).any():
                raise StandError(
                    f"The BY variable {before.name} has length {after.length}, which cuts its values in {table.name}, "
                    "so rows may be matched wrongly. Give it the longer length in a LENGTH statement."
                )
        return fitted

    def _look_at_merge(self, read: SetOrMerge, tables: list[SasTable]) -> None:
        if not read.by.names:
            self.work.log.note("merge-without-by", "MERGE has no BY statement, so rows are paired by their numbers.")
        elif sum(reading.has_repeats(table, read.by) for table in tables) > 1:
            self.work.log.note(
                "merge-repeats",
                "more than one data set of MERGE repeats BY values. As in SAS, such rows are paired in order, "
                "and not each with each.",
            )

    def _open(self, infile: Infile | None) -> records.Records:
        if self.records:
            raise unsupported("A second INFILE, or one after INPUT,")
        log, remarks = self.work.log, self.compiler.remarks
        if infile and infile.file:
            lines = records.lines_of(self.work.disk.to_read(infile.file), infile.encoding, log)
            self.records = records.Records(lines, 1, infile, log, remarks)
        elif self.data:
            self.records = records.Records.of_program(self.data, infile, log, remarks)
        else:
            raise StandError("INPUT needs INFILE or DATALINES.")
        self.rows += len(self.records.lines)
        self.each_pass.append(f"{self.compiler.bind(self.records.release)}()")
        if infile and infile.end:
            self.vector.automatic(infile.end)
        return self.records

    def _input(self, node: InputStatement) -> list[str]:
        bind, own = self.compiler.bind, self.records or self._open(None)
        lines = [f"{bind(partial(own.begin, node.hold))}(); read = True"]
        for item in node.items:
            if isinstance(item, Move):
                lines.append(f"{bind(partial(own.move, item))}()")
                continue
            slots = self.compiler.arrays[item.name].slots if item.element else [self.vector[item.name]]
            slot = slots[0]
            if slot.is_text is None or item.is_text:
                width = item.width or (informats.width(item.format, self.compiler.catalog) if item.format else 0)
                slot.typed(width or USUAL_LENGTH if item.is_text else None)
            source = f"{bind(cache(partial(self._reader, item, slots)))}()()"
            code = Code.stored(source, 0, 0) if slot.is_text else Code(source)
            lines.append(self.compiler.assign(item.element or Name(slot.name), code))
        return [*lines, f"{self.vector[own.options.end].source if own.options.end else '_'} = {bind(own.end)}()"]

    def _reader(self, field: Field, slots: list[Slot]) -> Callable[[], float | str]:
        """It is made when the step runs, since an INFORMAT statement may stand further down."""
        assert self.records
        if field.listed and not (field.format or slots[0].informat) and slots[0].is_read:
            self.work.log.warn(
                "informat-not-used", f"If its data set has an informat for {field.name}, INPUT does not use it here."
            )
        if len({slot.informat for slot in slots}) > 1:
            raise unsupported("INPUT of an array whose variables have different informats")
        return self.records.reader(field, bool(slots[0].is_text), slots[0].informat, self.compiler.catalog)

    def _put(self, node: PutStatement) -> list[str]:
        bind, lines = self.compiler.bind, []
        for item in node.items:
            if not isinstance(item, Field):
                action = partial(self.log.move, item) if isinstance(item, Move) else partial(self.log.text, item)
                lines.append(f"{bind(action)}()")
                continue
            pairs = [(item, self.vector[item.name])] if item.name.lower() != "_all_" else []
            pairs = pairs or [
                (Field(x.name, named=True), x) for x in self.vector if x.is_text is not None and " " not in x.name
            ]
            for field, slot in pairs:
                slot.typed(USUAL_LENGTH if field.format and field.format.of_text else None, loosely=True)
                lines.append(f"{bind(self.log.writer(field, slot))}({slot.source})")
        return lines if node.hold else [*lines, f"{bind(self.log.end)}()"]

    def _routine(self, node: Routine) -> list[str]:
        compiler = self.compiler
        if node.name == "missing":
            return list(map(compiler.clearing, compiler.spread(node.arguments)))
        name, value, *scope = map(compiler.value, node.arguments)
        exact = node.name == "symput"
        if not value.is_text:
            value = compiler.as_text(value, "SYMPUT") if exact else compiler.spelled(value)
        codes = [compiler.as_text(name, "SYMPUT"), value, *scope]

        def symput(name: str, value: str, scope: str = "") -> None:
            self.work.variables.put(name, value if exact else value.strip(" "), str(scope)[:1].upper())

        return [f"{compiler.bind(symput)}({', '.join(code.source for code in codes)})"]


def _unpacked(slots: list[Slot]) -> str:
    return f"({''.join(f'{slot.source}, ' for slot in slots)})"
