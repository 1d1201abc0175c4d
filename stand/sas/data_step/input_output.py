"""The statements by which values enter and leave a DATA step: SET, MERGE, INPUT, OUTPUT, PUT and CALL."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from stand.errors import Log, StandError, unsupported
from stand.language.conditions.compiler import Code
from stand.language.conditions.expressions import Name
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.sas.data_step import text_lines
from stand.sas.data_step.compiler import USUAL_LENGTH, Slot, StepCompiler
from stand.sas.data_step.nodes import Field, Infile, InputStatement, Move, Node, PutStatement, Routine, SetOrMerge
from stand.sas.statements import Statement
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import DataSet, SasColumn, SasTable, Values
from stand.sas.workspace import Workspace


class Transfers:
    def __init__(self, compiler: StepCompiler, data: Statement | None, work: Workspace) -> None:
        self.compiler, self.data, self.work = compiler, data, work
        self.vector = compiler.vector
        self.rows = 0  # that the step can read
        self.each_pass: list[str] = []
        self.records: text_lines.Records | None = None
        self.log = _PutLog(work.log, compiler.catalog)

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
        tables = [self._cut_to_lengths(table, of_table, read) for table, of_table in zip(tables, slots, strict=True)]
        self.rows += sum(table.size for table in tables)
        if read.merges and len(tables) > 1:
            self._note_merge_pairing(read, tables)
        present = [self.vector.automatic(x.flag).source if x.flag else "_" for x in read.sources]
        names = [f"{side}.{x.name}" for x in read.by.columns(tables[0]) for side in ("FIRST", "LAST")]
        flags = [self.vector.automatic(name, 1.0) for name in names]
        if read.end:
            flags.append(self.vector.automatic(read.end, float(not any(table.size for table in tables))))
        if read.nobs:
            size = sum(self.work.read(DataSet(name=source.name)).size for source in read.sources)
            self.vector.automatic(read.nobs, float(size))
        # The variables of a single data set are all overwritten.
        cleared = {x.source: x.missing for of_table in slots for x in of_table} if len(tables) > 1 else {}
        cleared |= dict.fromkeys(present, "0.0")
        executions = self.compiler.bind(_executions(tables, read.by, merges=read.merges, end=bool(read.end)))
        return [
            f"turn = next({executions}, None)",
            "if turn is None: return",
            f"fresh, rows, {_unpacked(flags)} = turn; read = True",
            f"if fresh: {'; '.join(f'{name} = {value}' for name, value in cleared.items())}",
            "for place, row in rows:",
            *(f" if place == {n}: {_unpacked(of_table)} = row; {present[n]} = 1.0" for n, of_table in enumerate(slots)),
        ]

    def _table(self, source: DataSet, read: SetOrMerge) -> SasTable:
        if source.where and read.where:
            self.work.log.warn(
                "where-not-applied",
                f"As in SAS, the WHERE statement does not apply to {source.name}, which has where=.",
            )
        return self.work.read(replace(source, where=source.where or read.where))

    def _cut_to_lengths(self, table: SasTable, slots: list[Slot], read: SetOrMerge) -> SasTable:
        pairs = zip(table.columns, slots, strict=True)
        remarks = self.compiler.remarks
        fitted = table.having(x.cut(slot.variable.length, remarks) if x.is_text else x for x, slot in pairs)
        for before, after in zip(read.by.columns(table), read.by.columns(fitted), strict=True):
            if before.is_text and len(read.sources) > 1 and (before.values != after.values).any():
                raise StandError(
                    f"The BY variable {before.name} has length {after.length}, which cuts its values in {table.name}, "
                    "so rows may be matched wrongly. Give it the longer length in a LENGTH statement."
                )
        return fitted

    def _note_merge_pairing(self, read: SetOrMerge, tables: list[SasTable]) -> None:
        if not read.by.names:
            self.work.log.note("merge-without-by", "MERGE has no BY statement, so rows are paired by their numbers.")
        elif sum(len(ordering.sort(table, read.by, nodupkey=True)[1]) > 0 for table in tables) > 1:
            self.work.log.note(
                "merge-repeats",
                "more than one data set of MERGE repeats BY values. As in SAS, such rows are paired in order, "
                "and not each with each.",
            )

    def _open(self, infile: Infile | None) -> text_lines.Records:
        if self.records:
            raise unsupported("A second INFILE, or one after INPUT,")
        if infile and infile.file:
            lines = text_lines.lines_of(self.work.disk.to_read(infile.file), infile.encoding, self.work.log)
            self.records = text_lines.Records(lines, 1, infile, self.work.log, self.compiler.remarks)
        elif self.data:
            self.records = text_lines.Records.of_program(self.data, infile, self.work.log, self.compiler.remarks)
        else:
            raise StandError("INPUT needs INFILE or DATALINES.")
        self.rows += len(self.records.lines)
        self.each_pass.append(f"{self.compiler.bind(self.records.release)}()")
        if infile and infile.end:
            self.vector.automatic(infile.end)
        return self.records

    def _input(self, node: InputStatement) -> list[str]:
        bind = self.compiler.bind
        records = self.records or self._open(None)
        lines = [f"{bind(partial(records.begin, node.hold))}(); read = True"]
        for item in node.items:
            if isinstance(item, Move):
                lines.append(f"{bind(partial(records.move, item))}()")
                continue
            slots = self.compiler.arrays[item.name].slots if item.element else [self.vector[item.name]]
            slot = slots[0]
            if slot.is_text is None or item.is_text:
                width = item.width or (informats.width(item.format, self.compiler.catalog) if item.format else 0)
                slot.typed(width or USUAL_LENGTH if item.is_text else None)
            source = f"{bind(cache(partial(self._reader, item, slots)))}()()"
            code = Code.stored(source, 0, 0) if slot.is_text else Code(source)
            lines.append(self.compiler.assign(item.element or Name(slot.name), code))
        at_end = self.vector[records.options.end].source if records.options.end else "_"
        return [*lines, f"{at_end} = {bind(records.end)}()"]

    def _reader(self, field: Field, slots: list[Slot]) -> Callable[[], float | str]:
        """Return a field's reader. It is made when the step runs, since INFORMAT may stand further down."""
        assert self.records
        if field.listed and not (field.format or slots[0].informat) and slots[0].is_read:
            self.work.log.warn(
                "informat-not-used", f"If its data set has an informat for {field.name}, INPUT does not use it here."
            )
        if len({slot.informat for slot in slots}) > 1:
            raise unsupported("INPUT of an array whose variables have different informats")
        return self.records.reader(field, bool(slots[0].is_text), slots[0].informat, self.compiler.catalog)

    def _put(self, node: PutStatement) -> list[str]:
        bind = self.compiler.bind
        lines = []
        for item in node.items:
            if not isinstance(item, Field):
                action = partial(self.log.move, item) if isinstance(item, Move) else partial(self.log.text, item)
                lines.append(f"{bind(action)}()")
                continue
            pairs = [(item, self.vector[item.name])] if item.name.lower() != "_all_" else []
            every = (slot for slot in self.vector if slot.is_text is not None and " " not in slot.name)
            pairs = pairs or [(Field(name=slot.name, named=True), slot) for slot in every]
            for field, slot in pairs:
                slot.typed(USUAL_LENGTH if field.format and field.format.of_text else None, loosely=True)
                lines.append(f"{bind(self.log.writer(field, slot))}({slot.source})")
        return lines if node.hold else [*lines, f"{bind(self.log.end)}()"]

    def _routine(self, node: Routine) -> list[str]:
        compiler = self.compiler
        if node.name == "missing":
            return list(map(compiler.call_missing, compiler.spread(node.arguments)))
        name, value, *scope = map(compiler.value, node.arguments)
        exact = node.name == "symput"
        if not value.is_text:
            value = compiler.as_text(value, "SYMPUT") if exact else compiler.as_cat_text(value)
        codes = [compiler.as_text(name, "SYMPUT"), value, *scope]

        def symput(name: str, value: str, scope: str = "") -> None:
            self.work.variables.put(name, value if exact else value.strip(" "), str(scope)[:1].upper())

        return [f"{compiler.bind(symput)}({', '.join(code.source for code in codes)})"]


def _unpacked(slots: list[Slot]) -> str:
    return f"({''.join(f'{slot.source}, ' for slot in slots)})"


Row = tuple[Any, ...]
# Whether the variables are set to missing first; the rows, each with its data set's place; the values of the flags.
_Execution = tuple[bool, Sequence[tuple[int, Row]], Row]
_AT_ONCE = 20_000  # rows that are Python objects at a time


def _executions(tables: Sequence[SasTable], by: ordering.By, *, merges: bool, end: bool) -> Iterator[_Execution]:
    """Yield what each execution of SET or MERGE reads. Its flags are each BY variable's FIRST. and LAST., and END=."""
    sizes = [table.size for table in tables]
    owners = np.repeat(np.arange(len(tables)), sizes)
    keys = _by_keys(tables, by)
    groups = np.zeros(len(owners), dtype=np.intp) if by.notsorted else ordering.numbered(keys, len(owners))
    values = [_rows([column.values for column in table.columns], table.size) for table in tables]
    rows = [zip(itertools.repeat(place), of_table) for place, of_table in enumerate(values)]
    reads: Iterator[Sequence[tuple[int, Row]]]
    if merges and len(tables) > 1:
        # The nth row of a group in one data set goes with the nth of that group in each other.
        runs = ordering.first_changes([owners, groups], len(owners)) < 2
        places = np.arange(len(owners)) - np.flatnonzero(runs)[np.cumsum(runs) - 1]
        numbers = ordering.numbered([groups, places], len(owners))
        leading = ordering.first_rows(numbers)
        taken = map(next, map(rows.__getitem__, owners[np.argsort(numbers, kind="stable")].tolist()))
        reads = map(list, map(itertools.islice, itertools.repeat(taken), np.bincount(numbers).tolist()))
        fresh = places[leading] == 0 if keys else np.ones(len(leading), dtype=bool)
    else:
        leading = np.argsort(groups, kind="stable")
        reads = zip(map(next, map(rows.__getitem__, owners[leading].tolist())))
        fresh = ordering.first_changes([owners[leading], groups[leading]], len(leading)) < 2
    changes = ordering.first_changes([key[leading] for key in keys], len(leading))
    firsts = [changes <= place for place in range(len(keys))]
    flags = [flag for first in firsts for flag in (first, np.roll(first, -1))]
    flags += [np.arange(len(leading)) == len(leading) - 1] if end else []
    flag_rows = _rows([flag.astype(float) for flag in flags], len(leading))
    yield from zip(fresh.tolist(), reads, flag_rows, strict=False)


def _by_keys(tables: Sequence[SasTable], by: ordering.By) -> list[ordering.Indices]:
    """Return the BY keys of all the data sets, one below the other, and refuse any that is not in order."""
    parts = zip(*(by.columns(table) for table in tables), strict=True)
    joined = [SasColumn(part[0].variable, np.concatenate([each.values for each in part])) for part in parts]
    keys = by.keys(joined)
    starts = itertools.accumulate((table.size for table in tables), initial=0)
    for table, start in zip(tables, starts, strict=False):
        by.refuse_if_unsorted(table, [key[start : start + table.size] for key in keys])
    return keys


def _rows(arrays: Sequence[Any], size: int) -> Iterator[Row]:
    if not arrays:
        return itertools.repeat((), size)
    starts = range(0, size, _AT_ONCE)
    pieces = (zip(*(x[start : start + _AT_ONCE].tolist() for x in arrays), strict=True) for start in starts)
    return itertools.chain.from_iterable(pieces)


VALUES_AT_ONCE = 200_000  # that are Python objects
MOST_ROWS = 10_000_000  # that a step writes to a data set, beyond twice those that it can read
MOST_VALUES = 200_000_000  # likewise
MOST_LINES = 100_000  # that a step puts in the log


def most_rows(rows_read: int, width: int) -> int:
    return 2 * rows_read + min(MOST_ROWS, MOST_VALUES // width)


class RowCollector:
    """The rows of one data set. The step adds each row's values to one flat list, which is emptied now and then."""

    def __init__(self, slots: Sequence[Slot], rows_read: int) -> None:
        self.slots = slots
        self.flat: list[Any] = []
        self.size = 0
        self.parts: list[list[Values]] = [[] for _ in slots]
        self.width = len(slots) or 1
        self.most = most_rows(rows_read, self.width)

    def flush(self) -> None:
        count = len(self.flat) // self.width
        for place, (slot, parts) in enumerate(zip(self.slots, self.parts, strict=True)):
            parts.append(np.fromiter(self.flat[place :: self.width], object if slot.is_text else float, count))
        self.flat.clear()
        self.size += count
        if self.size > self.most:
            raise StandError(
                f"The step writes more than {self.most:,} rows, which is the limit. Does a loop never end?"
            )

    def table(self) -> SasTable:
        self.flush()
        columns = []
        for slot, parts in zip(self.slots, self.parts, strict=True):
            values = np.concatenate(parts)
            parts.clear()
            if not slot.is_text:
                values[np.isinf(values)] = np.nan
            if slot.stored_bytes < 8:  # SAS keeps the first bytes, without rounding
                values.view(np.int64)[:] &= -1 << 8 * (8 - slot.stored_bytes)
            columns.append(SasColumn(slot.variable, values))
        return SasTable(columns=columns, size=self.size)


class _PutLog:
    """The log, as PUT writes to it."""

    def __init__(self, log: Log, catalog: Catalog) -> None:
        self.log, self.catalog = log, catalog
        self.line, self.at, self.count = "", 0, 0

    def text(self, text: str) -> None:
        self.line = self.line[: self.at].ljust(self.at) + text + self.line[self.at + len(text) :]
        self.at += len(text)
        if self.at > 32_767:
            self.end()

    def move(self, move: Move) -> None:
        if move.sign == "/":
            self.end()
        else:
            self.at = max(0, move.columns - 1 if move.sign == "@" else self.at + move.columns)

    def writer(self, field: Field, slot: Slot) -> Callable[[Any], None]:
        def write(value: Any) -> None:
            format_ = field.format or Format.parse(slot.variable.format or ("$." if slot.is_text else "best12."))
            format_ = format_.for_text() if slot.is_text else format_
            text = format_.put(value, self.catalog, format_.width_in(self.catalog) or slot.width)
            if field.listed:
                text = f"{slot.name}={text.strip() or ' '} " if field.named else f"{text.strip() or ' '} "
            self.text(text)

        return write

    def end(self) -> None:
        self.log.put(self.line.rstrip())
        self.line, self.at = "", 0
        self.count += 1
        if self.count > MOST_LINES:
            raise StandError(f"The step puts more than {MOST_LINES:,} lines in the log, which is the limit.")
