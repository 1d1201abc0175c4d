"""One statement of PROC SQL, which runs as soon as it is read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stand.data.source import name_key
from stand.errors import StandError, listed, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import Constant, Expression, Name, within
from stand.language.conditions.words import Words, numbered_names
from stand.language.formats.format import Format
from stand.sas.preparation import Preparation
from stand.sas.procs import printing
from stand.sas.sql.database import Database
from stand.sas.sql.parsing import Case, Into, Item, Query, QueryParser, Select, Star
from stand.sas.sql.queries import SUMMARY, QueryWriter
from stand.sas.statements import Statement
from stand.sas.tables.data_sets import DataSet, SasColumn, SasTable, stacked
from stand.sas.workspace import Workspace

_OF_TEXT = {"char": True, "character": True, "varchar": True}
_TYPES = _OF_TEXT | dict.fromkeys("num numeric int integer smallint decimal dec float real double date".split(), False)
_WITHOUT_EFFECT = "stimer nostimer feedback nofeedback number nonumber double nodouble flow nowarn".split()


@dataclass(kw_only=True)
class Sql(Preparation):
    verb: str = ""
    query: Query | None = None
    into: list[Into] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # that UPDATE or INSERT sets, or DROP removes
    rows: list[list[Constant]] = field(default_factory=list)
    empty: list[SasColumn] = field(default_factory=list)  # of CREATE TABLE without a query

    @classmethod
    def parse(cls, statements: Sequence[Statement]) -> "Sql":
        """Parse the PROC statement, any RESET statements since, and the statement itself."""
        *settings, statement = statements
        prints = _prints(settings)
        step = cls(verb=statement.keyword)
        words = Words(statement.text)
        parser = QueryParser(words)
        if words.take("create", "table"):
            step._create(parser)
        elif words.take("insert", "into"):
            step._insert(parser)
        elif words.take("update") or words.take("delete", "from") or words.take("delete", "*", "from"):
            step._change(parser)
        elif words.take("drop", "table"):
            step.names = list(words.separated(lambda: DataSet.parse(words).name))
        elif words.peek() in ("select", "("):
            step.verb = "select"
            step.query = parser.query()
            step.stub = 0 if prints else None
            step.into = parser.into
        else:
            raise unsupported(f"{' '.join(statement.text.upper().split()[:2])} in PROC SQL")
        words.end()
        if parser.into and step.verb != "select":
            raise unsupported("INTO in a statement that makes a table")
        step.reads += within(step.query, DataSet)
        return step

    @property
    def edits(self) -> bool:
        return self.verb in ("insert", "update", "delete")

    def prepare(self, work: Workspace) -> None:
        for name in self.names if self.verb == "drop" else ():
            work.sets.remove(".".join(work.sets.key(name)), None)

    def run(self, work: Workspace) -> pd.DataFrame | None:
        if self.verb == "drop":
            return None
        columns = self._fetched(work) if self.query else self.empty
        count = len(columns[0].values) if columns else len(self.rows)
        if self.verb == "select":
            return self._select(columns, count, work)
        if self.verb == "create":
            table = _named(columns, work)
        elif self.verb == "insert":
            table = self._inserted(columns, work)
        else:
            table, count = self._changed(columns, work)
        work.write(self.writes[0], table)
        work.variables.let("sqlobs", str(count))
        return None

    def _create(self, parser: QueryParser) -> None:
        words = parser.words
        if words.peek(1) == "like":
            self.writes.append(DataSet(name=words.next()))
            words.next()
            self.query = Query(Select(items=(Item(value=Star()),), source=parser.aliased(), where=Constant(0.0)))
            return
        if words.peek(1) != "(" or words.peek(3) == "=":
            self.writes.append(DataSet.parse(words))
            words.expect("as")
            self.query = parser.query()
            return
        self.writes.append(DataSet(name=words.next()))
        inner = QueryParser(words.bracketed())
        self.empty = list(inner.words.separated(lambda: _declared(inner)))
        inner.words.end()

    def _insert(self, parser: QueryParser) -> None:
        words = parser.words
        self.writes.append(DataSet(name=words.next()))
        self.reads.append(self.writes[0])
        if words.peek() == "(" and words.peek(1) != "select":
            inner = words.bracketed()
            self.names = list(inner.separated(inner.name))
        while words.take("set"):
            pairs = words.separated(lambda: _given(parser))
            if self.rows and [name.lower() for name, _ in pairs] != self.names:
                raise unsupported("INSERT whose SET clauses name different columns")
            self.names = [name.lower() for name, _ in pairs]
            self.rows.append([value for _, value in pairs])
        while words.take("values"):
            values = QueryParser(words.bracketed())
            self.rows.append([])
            while values.words:
                self.rows[-1].append(Constant(None) if values.words.take("null") else values.constant())
                values.words.take(",")
        if not self.rows:
            self.query = parser.query()

    def _change(self, parser: QueryParser) -> None:
        """Parse UPDATE or DELETE as a query for whether each row is affected, and for its new values."""
        words = parser.words
        source = parser.aliased()
        values: list[Expression] = []
        if not isinstance(source.source, DataSet) or source.source.option_text:
            raise unsupported(f"{self.verb.upper()} of anything but a whole data set")
        self.writes.append(source.source)
        while self.verb == "update" and (words.take("set") or words.take(",")):
            self.names.append(words.next("a column").rpartition(".")[2])
            words.expect("=")
            values.append(parser.expression())
        test = parser.expression() if words.take("where") else Constant(1.0)
        items = [Case((test,), (Constant(1.0),))]
        pairs = zip(self.names, values, strict=True)
        items += [Case((test,), (value, Name(name, source.alias))) for name, value in pairs]
        self.query = Query(Select(items=tuple(Item(value=each) for each in items), source=source))

    def _fetched(self, work: Workspace) -> list[SasColumn]:
        assert self.query
        work.database = work.database or Database()
        try:
            return QueryWriter(work.database, work).columns(self.query)
        finally:
            work.database.clear()

    def _select(self, columns: list[SasColumn], count: int, work: Workspace) -> pd.DataFrame | None:
        if len(self.into) > len(columns):
            raise StandError("INTO has more macro variables than the SELECT has columns.")
        taken = [_set_variables(into, column, work) for into, column in zip(self.into, columns, strict=False)]
        work.variables.let("sqlobs", str(count if self.stub is not None else max(taken, default=min(count, 1))))
        if self.stub is None:
            return None
        return printing.printed_frame(columns, [x.variable.label or x.name.strip() for x in columns], work.catalog)

    def _inserted(self, columns: list[SasColumn], work: Workspace) -> SasTable:
        base = work.read(self.writes[0])
        targets = base.chosen(tuple(self.names), "INSERT") or list(base.columns)
        if (set(map(len, self.rows)) or {len(columns)}) != {len(targets)}:
            raise StandError(f"INSERT needs a value for each of {listed((x.name for x in targets), quote=False)}.")
        for values in zip(*self.rows, strict=True):
            texts = [each.value.rstrip(" ") for each in values if isinstance(each.value, str)]
            if texts and any(isinstance(each.value, float) for each in values):
                raise StandError("INSERT has both text and numbers for one column.")
            if targets[len(columns)].is_text and not any(isinstance(each.value, float) for each in values):
                texts = [str(each.value or "").rstrip(" ") for each in values]
            column = SasColumn.texts("", texts, 0) if texts else SasColumn.numbers("", [x.value for x in values])
            columns = [*columns, column]
        new = SasTable.of([column.changed(name=target.name) for column, target in zip(columns, targets, strict=True)])
        table = stacked([base, new], remarks := Remarks())
        remarks.report_to(work.log)
        return table

    def _changed(self, columns: list[SasColumn], work: Workspace) -> tuple[SasTable, int]:
        table = work.read(self.writes[0])
        affected = columns[0].values == 1
        remarks = Remarks()
        for name, column in zip(self.names, columns[1:], strict=True):
            target = table.find(name, "UPDATE")
            values = column.changed(name=target.name).cut(target.variable.length, remarks).values
            table = table.edited([SasColumn(target.variable, values)])
        remarks.report_to(work.log)
        return table if self.verb == "update" else table.take(np.flatnonzero(~affected)), int(affected.sum())


def _prints(settings: Sequence[Statement]) -> bool:
    prints = True
    for statement in settings:
        words = statement.words()
        words.take("sql")
        for option in words.options():
            if option in ("print", "noprint"):
                prints = option == "print"
            elif option in ("undo_policy", "stimer") and words.peek() == "=":
                words.value()
            elif option not in _WITHOUT_EFFECT:
                raise unsupported(f"The option {option.upper()} of PROC SQL")
    return prints


def _given(parser: QueryParser) -> tuple[str, Constant]:
    name = parser.words.name()
    parser.words.expect("=")
    return name, parser.constant()


def _declared(parser: QueryParser) -> SasColumn:
    words = parser.words
    name = words.name()
    if words.peek() not in _TYPES:
        words.fail("a type, such as CHAR or NUM")
    kind = words.next().lower()
    size = words.bracketed()
    item = parser.modifiers(Item(value=Star()))
    column = SasColumn.numbers(name, [])
    if _TYPES[kind]:
        column = SasColumn.texts(name, [], size.count() if size else item.length or 8)
    return column.formatted(item.format or (Format("DATE") if kind == "date" else None)).changed(label=item.label or "")


def _named(columns: list[SasColumn], work: Workspace) -> SasTable:
    """Return the columns as a table, each with a name. Of two with one name, the first is kept."""
    kept: dict[str, SasColumn] = {}
    unnamed: Counter[str] = Counter()
    for column in columns:
        if not column.name.strip():
            stem = "_TEMG" if column.name == SUMMARY else "_TEMA"
            unnamed[stem] += 1
            column = column.changed(name=f"{stem}{unnamed[stem]:03}")
        if kept.setdefault(name_key(column.name), column) is not column:
            work.log.note("repeated-column", f"the query has two columns {column.name}. As in SAS, the first is kept.")
    return SasTable.of(list(kept.values()))


def _set_variables(into: Into, column: SasColumn, work: Workspace) -> int:
    """Carry out one part of INTO, and return the number of rows that it took."""
    format_ = column.format or (Format("$") if column.is_text else Format("BEST", 8))
    width = format_.width_in(work.catalog) or column.width
    several = into.last is not None or into.separator is not None
    texts = [format_.put(value, work.catalog, width) for value in column.values[: None if several else 1].tolist()]
    texts = [text.strip(" ") if into.trimmed else text for text in texts]
    names: Sequence[str] = [into.name]
    if into.separator is not None and texts:
        texts = [into.separator.join(texts)]
    elif into.last is not None:
        stem = into.name.rstrip("0123456789")
        number = into.name[len(stem) :]
        names = numbered_names(into.name, into.last or f"{stem}{int(number or 0) + len(texts):0{len(number)}}")
    for name, text in zip(names, texts, strict=False):
        work.variables.let(name, text)
    return len(column.values) if into.separator is not None else min(len(names), len(texts))
