"""The connection to DuckDB, and expressions as DuckDB's SQL with SAS's meaning.

A missing number is NULL, and is compared as minus infinity. Text is never NULL, and is compared without its trailing
blanks. Functions are those of the DATA step, called from DuckDB.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stand.data.source import Variable, name_key
from stand.errors import StandError, Unsupported, closest, unsupported
from stand.language.conditions import expressions
from stand.language.conditions.compiler import Code, Compiler, Remarks
from stand.language.conditions.expressions import COMPARISONS, Call, Constant, Conversion, Expression, Name, Operation
from stand.language.formats.catalog import Catalog
from stand.sas.sql.parsing import Calculated, Case, Query, Subquery, Summary
from stand.sas.tables.data_sets import SasTable, Values

_SETTINGS: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
    "threads": 1,  # so that a sum is added up in one order, and has the same last digit in every run
}


class Database:
    """DuckDB, with no way to a file or the network. It sees numbered tables, columns and functions alone."""

    def __init__(self) -> None:
        import duckdb

        self.connection = duckdb.connect(config=_SETTINGS)
        self.error = duckdb.Error
        self.tables: list[str] = []
        self.functions: list[str] = []
        self.refusal: StandError | None = None  # of one of our functions, which DuckDB would wrap

    def table(self, table: SasTable) -> str:
        """Register a table, and return a query for its columns as c0, c1 and so on, with each row's number as o."""
        self.tables.append(name := f"data{len(self.tables)}")
        arrays = {f"c{place}": np.ascontiguousarray(column.values) for place, column in enumerate(table.columns)}
        self.connection.register(name, arrays | {"o": np.arange(table.size)})
        casts = [f"c{place}::{type_of(x.is_text)} AS c{place}" for place, x in enumerate(table.columns)]
        return f"SELECT {', '.join([*casts, 'o'])} FROM {name}"

    def function(self, compute: Callable[..., Any], takes_text: Sequence[bool], gives_text: bool) -> str:
        def called(*arguments: Any) -> Any:
            try:
                value = compute(*[math.nan if each is None else each for each in arguments])
            except StandError as error:
                self.refusal = error
                raise
            return value if gives_text or math.isfinite(value) else None

        # DuckDB counts a function's parameters.
        parameters = [inspect.Parameter(f"v{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(len(takes_text))]
        called.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        name = f"function{len(self.functions)}"
        create = self.connection.create_function
        create(name, called, list(map(type_of, takes_text)), type_of(gives_text), null_handling="special")  # type: ignore[call-overload]
        self.functions.append(name)
        return name

    def fetch(self, query: str) -> list[Values]:
        try:
            columns = self.connection.execute(query).fetchnumpy().values()
        except self.error as error:
            cause = str(error).splitlines()[0]
            if self.refusal or "More than one row" in cause:
                raise self.refusal or StandError("A subquery gives more than one row.") from None
            raise Unsupported(f"DuckDB cannot run this query: {cause}") from None
        return [np.ma.filled(x, np.nan) if x.dtype.kind == "f" else np.asarray(x, dtype=object) for x in columns]

    def clear(self) -> None:
        """Drop what a statement has registered."""
        while self.tables:
            self.connection.unregister(self.tables.pop())
        while self.functions:
            self.connection.remove_function(self.functions.pop())
        self.refusal = None


def type_of(is_text: bool) -> str:
    return "VARCHAR" if is_text else "DOUBLE"


def literal(value: float | str | None) -> str:
    """Return a value as SQL. This is the one way by which a program's value enters a query."""
    if isinstance(value, str):
        return "('" + value.replace("'", "''").replace("\0", "' || chr(0) || '") + "')"
    return "NULL::DOUBLE" if value is None else f"'{float(value)!r}'::DOUBLE"


_SIGNS = dict(zip(COMPARISONS, ("=", "<>", "<", "<=", ">", ">="), strict=True))
_SUMMARIES = {
    "count": "count({x}){over}::DOUBLE",
    "nmiss": "(count(*){over} - count({x}){over})::DOUBLE",
    "mean": "(sum({x}){over} / count({x}){over})",
    "std": "stddev_samp({x}){over}",
    "var": "var_samp({x}){over}",
    "stderr": "(stddev_samp({x}){over} / sqrt(count({x}){over}))",
    "range": "(max({x}){over} - min({x}){over})",
    **{name: name + "({x}){over}" for name in ("sum", "min", "max", "median")},
}


@dataclass(frozen=True, kw_only=True)
class SqlValue:
    sql: str
    length: int | None = None  # None for a number
    padded: str = ""  # of text: the SQL for it with its trailing blanks
    test: str = ""
    variable: Variable = Variable("")  # noqa: RUF009 - what a plain column hands on

    @classmethod
    def text(cls, sql: str, length: int, width: int = 0) -> "SqlValue":
        return cls(sql=sql, length=length, padded=f"rpad({sql}, {width or length:d}, ' ')" if width or length else sql)

    @classmethod
    def truth(cls, test: str) -> "SqlValue":
        return cls(sql=f"({test})::DOUBLE", test=f"({test})")

    @property
    def is_text(self) -> bool:
        return self.length is not None

    @property
    def compared(self) -> str:
        return self.sql if self.is_text else f"coalesce({self.sql}, '-inf'::DOUBLE)"

    @property
    def present(self) -> str:
        """Return the SQL that gives NULL where the value is missing."""
        return f"nullif({self.sql}, '')" if self.is_text else self.sql

    def like(self, sql: str, width: int = 0) -> "SqlValue":
        """Return another value of the same type, from SQL in which NULL is missing."""
        return SqlValue(sql=sql) if self.length is None else SqlValue.text(f"coalesce({sql}, '')", self.length, width)


@dataclass(kw_only=True)
class Scope:
    """The names of one SELECT."""

    columns: list[tuple[str, SqlValue]]  # each with its table's alias
    outer: "Scope | None" = None
    aliases: dict[str, Expression] = field(default_factory=dict)
    keys: dict[Expression, SqlValue] = field(default_factory=dict)  # of GROUP BY
    over: str | None = None  # what follows a summary; None where there may be none
    ungrouped: bool = False  # a column stands outside the summaries and the keys
    in_summary: bool = False

    def column(self, name: Name) -> SqlValue | None:
        key = name_key(name.text)
        matches = [x for table, x in self.columns if name_key(x.variable.name) == key and name.table in ("", table)]
        if len(matches) > 1:
            raise StandError(f"The column {name.text} is in more than one table. Put its table's name in front.")
        return matches[0] if matches else None


@dataclass
class ExpressionWriter:
    database: Database
    catalog: Catalog
    remarks: Remarks
    subquery: Callable[[Query, Scope], tuple[str, list[SqlValue]]]

    def test(self, node: Expression, scope: Scope) -> str:
        value = self.of(node, scope)
        return value.test or (f"({value.sql} <> '')" if value.is_text else f"(coalesce({value.sql}, 0) <> 0)")

    def of(self, node: Expression, scope: Scope) -> SqlValue:
        match node:
            case Constant(str(text)):
                return SqlValue(sql=literal(text.rstrip(" ")), length=len(text) or 1, padded=literal(text or " "))
            case Constant(value):
                return SqlValue(sql=literal(value))
            case Name():
                return self._column(node, scope)
            case Calculated(name):
                return self._calculated(name, scope)
            case Summary():
                return self._summary(node, scope)
            case Subquery():
                return self._subquery(node, scope)
            case Case(tests, results):
                values = self._results(results, scope)
                branches = [f"WHEN {self.test(x, scope)} THEN {y.sql}" for x, y in zip(tests, values, strict=False)]
                last = values[-1].sql if len(values) > len(tests) else "NULL"
                return common(values, "CASE").like(f"(CASE {' '.join(branches)} ELSE {last} END)")
            case Call("coalesce", arguments):
                values = [self.of(each, scope) for each in arguments]
                return common(values, "COALESCE").like(f"coalesce({', '.join(each.present for each in values)})")
            case Operation(operator, operands) if operator in (*COMPARISONS, *"+-*/", "and", "or", "not", "in"):
                return self._operation(operator, operands, scope)
        return self._computed(node, scope)

    def _results(self, results: Sequence[Expression], scope: Scope) -> list[SqlValue]:
        """Return the results of CASE, where NULL is a missing value of the others' type."""
        nulls = [isinstance(x, Name) and x.text.lower() == "null" and scope.column(x) is None for x in results]
        values = [None if null else self.of(each, scope) for each, null in zip(results, nulls, strict=True)]
        missing = self.of(Constant("" if any(each and each.is_text for each in values) else None), scope)
        return [each or missing for each in values]

    def _column(self, name: Name, scope: Scope) -> SqlValue:
        if scope.column(name) is None and not name.table and name.text.lower() in scope.aliases:
            return self._calculated(name.text, scope)
        at: Scope | None = scope
        while at:
            if column := at.column(name):
                at.ungrouped |= not at.in_summary and column.sql not in (key.sql for key in at.keys.values())
                return column
            at = at.outer
        near = closest(name.text, [each.variable.name for _, each in scope.columns])
        raise StandError(f"No table of the query has a column {'.'.join(filter(None, (name.table, name.text)))}.{near}")

    def _calculated(self, name: str, scope: Scope) -> SqlValue:
        if name.lower() not in scope.aliases:
            raise StandError(f"CALCULATED {name}: the SELECT gives no column that name.")
        aliases = scope.aliases
        node = scope.aliases[name.lower()]
        if node in scope.keys:
            return scope.keys[node]
        scope.aliases = {other: each for other, each in aliases.items() if other != name.lower()}
        try:
            return self.of(node, scope)
        finally:
            scope.aliases = aliases

    def _operation(self, operator: str, operands: Sequence[Expression], scope: Scope) -> SqlValue:
        if operator in ("and", "or", "not"):
            tests = [self.test(each, scope) for each in operands]
            return SqlValue.truth(f"NOT {tests[0]}" if operator == "not" else f" {operator.upper()} ".join(tests))
        first, *others = values = [self.of(each, scope) for each in operands]
        common(values, "A comparison" if operator in (*COMPARISONS, "in") else operator)
        if operator == "in":
            return SqlValue.truth(f"{first.compared} IN ({', '.join(each.compared for each in others)})")
        if operator in COMPARISONS:
            return SqlValue.truth(f"{first.compared} {_SIGNS[operator]} {others[0].compared}")
        if first.is_text:
            raise StandError(f"{operator} needs numbers, but is given text. Convert it with INPUT.")
        second = f"nullif({others[0].sql}, 0)" if operator == "/" else others[0].sql
        return SqlValue(sql=f"({first.sql} {operator} {second})")

    def _summary(self, node: Summary, scope: Scope) -> SqlValue:
        if scope.over is None or scope.in_summary:
            raise StandError("A summary function can stand only in SELECT, HAVING and ORDER BY, and not in another.")
        if node.argument is None:
            return SqlValue(sql=_SUMMARIES["count"].format(x="*", over=scope.over))
        scope.in_summary = True
        value = self.of(node.argument, scope)
        scope.in_summary = False
        if value.is_text and node.name not in ("count", "nmiss", "min", "max"):
            raise StandError(f"{node.name.upper()} needs numbers, but is given text.")
        if node.distinct and node.name == "nmiss":
            raise unsupported("NMISS with DISTINCT")
        sql = _SUMMARIES[node.name].format(x="DISTINCT " * node.distinct + value.present, over=scope.over)
        return value.like(sql) if node.name in ("min", "max") else SqlValue(sql=sql)

    def _subquery(self, node: Subquery, scope: Scope) -> SqlValue:
        sql, columns = self.subquery(node.query, scope)
        if node.use == "exists":
            return SqlValue.truth(f"EXISTS ({sql})")
        if len(columns) != 1:
            raise StandError("A subquery must give one column.")
        only = columns[0].like("c0")
        if node.sought is None:
            return only.like(f"(SELECT c0 FROM ({sql}))")
        sought = self.of(node.sought, scope)
        common([sought, only], "IN")
        return SqlValue.truth(f"{sought.compared} IN (SELECT {only.compared} FROM ({sql}))")

    def _computed(self, node: Expression, scope: Scope) -> SqlValue:
        """Return what DuckDB would not compute as SAS does, as a call of a Python function of its operands."""
        given: list[SqlValue] = []

        def parameter(operand: Expression) -> Expression:
            if isinstance(operand, Constant | expressions.Omitted):
                return operand
            given.append(self.of(operand, scope))
            return Name(str(len(given) - 1))

        def variable(name: Name) -> Code:
            length = given[int(name.text)].length
            return Code(f"v{name.text}") if length is None else Code.text(f"v{name.text}", length)

        if isinstance(node, Conversion):
            node = replace(node, value=parameter(node.value))
        elif isinstance(node, Call):
            node = replace(node, arguments=tuple(map(parameter, node.arguments)))
        elif isinstance(node, Operation):
            node = replace(node, operands=tuple(map(parameter, node.operands)))
        compiler = Compiler(variable, self.catalog, self.remarks)
        code = compiler.value(node)
        compute = compiler.function(f"def f({', '.join(f'v{n}' for n in range(len(given)))}): return {code.source}")
        if given:
            name = self.database.function(compute, [each.is_text for each in given], code.is_text)
            sql = f"{name}({', '.join(each.padded or each.sql for each in given)})"
        else:
            sql = literal(value if (value := compute()) == value else None)
        if code.length is None:
            return SqlValue(sql=sql)
        return SqlValue(sql=f"rtrim({sql}, ' ')", length=code.length, padded=sql)


def common(values: Sequence[SqlValue], what: str) -> SqlValue:
    """Return a value of the type that all have, as long as the longest."""
    if len({each.is_text for each in values}) > 1:
        raise StandError(f"{what} has both text and a number. Convert one with PUT or INPUT.")
    lengths = [each.length or 0 for each in values]
    return SqlValue(sql="", length=None if not values[0].is_text else max(lengths) if all(lengths) else 0)
