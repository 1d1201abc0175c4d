"""A query as DuckDB's SQL, with the rows that SAS gives, in the order that it usually gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stand.data.source import Variable, name_key
from stand.errors import StandError, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import Constant, Expression, Name, Operation, within
from stand.sas.data_step.input_output import most_rows
from stand.sas.sql.database import Database, ExpressionWriter, Scope, SqlValue, common, literal
from stand.sas.sql.parsing import Aliased, Calculated, Combined, From, Item, Query, Select, Star, Summary
from stand.sas.tables.data_sets import DataSet, SasColumn, with_format
from stand.sas.workspace import Workspace

SUMMARY = " "  # the name of a summary that was given none
Order = Sequence[tuple[Expression, bool]]


@dataclass(frozen=True)
class Relation:
    """A query with the columns c0, c1 and so on, and others that `order` sorts by."""

    sql: str
    columns: list[SqlValue]
    order: list[str]

    @property
    def names(self) -> list[str]:
        return [f"c{place}" for place in range(len(self.columns))]

    @property
    def numbered(self) -> str:
        """Return the query with the number of each row as o."""
        number = f"row_number() OVER (ORDER BY {_sorting(self.order)})"
        return f"SELECT {', '.join(self.names)}, {number} AS o FROM ({self.sql})"


@dataclass(frozen=True)
class _Source:
    sql: str
    columns: list[tuple[str, SqlValue]]
    order: list[str]


class QueryWriter:
    def __init__(self, database: Database, work: Workspace) -> None:
        self.database, self.work = database, work
        self.remarks = Remarks()
        self.values = ExpressionWriter(database, work.catalog, self.remarks, self._subquery)
        self.sources = self.rows = 0

    def columns(self, query: Query) -> list[SasColumn]:
        relation = self._relation(query.body, query.order, None)
        most = most_rows(self.rows, len(relation.columns))
        limited = f"SELECT * FROM ({relation.sql}) LIMIT {most + 1}"
        names = ", ".join(relation.names)
        fetched = self.database.fetch(f"SELECT {names} FROM ({limited}) ORDER BY {_sorting(relation.order)}")
        if len(fetched[0]) > most:
            raise StandError(f"The query gives more than {most:,} rows, which is the limit. Does a join lack its ON?")
        columns = []
        for typed, values in zip(relation.columns, fetched, strict=True):
            column = SasColumn(replace(typed.variable, length=0), values if typed.is_text else values + 0.0)
            if typed.length is None:
                column.values[np.isinf(column.values)] = np.nan
            columns.append(column if typed.length is None else column.cut(typed.length, self.remarks))
        self.remarks.report_to(self.work.log, "LENGTH=")
        return columns

    def _subquery(self, query: Query, outer: Scope) -> tuple[str, list[SqlValue]]:
        relation = self._relation(query.body, (), outer)
        return relation.sql, relation.columns

    def _relation(self, body: Select | Combined, order: Order, outer: Scope | None) -> Relation:
        return self._select(body, order, outer) if isinstance(body, Select) else self._combined(body, order, outer)

    def _source(self, source: From, outer: Scope | None) -> _Source:
        if isinstance(source, Aliased):
            return self._aliased(source, outer)
        left, right = self._source(source.left, outer), self._source(source.right, outer)
        scope = Scope(columns=left.columns + right.columns, outer=outer)
        on = self.values.test(source.on, scope) if source.on else "TRUE"
        # SAS makes an outer join by sorting both sides, and programs rely on that order.
        keys = [] if source.kind == "inner" else self._join_keys(source.on, scope, left, source.kind)
        sql = f"({left.sql} {source.kind.upper()} JOIN {right.sql} ON {on})"
        return _Source(sql, scope.columns, keys + left.order + right.order)

    def _join_keys(self, on: Expression | None, scope: Scope, left: _Source, kind: str) -> list[str]:
        match on:
            case Operation("and", parts):
                return [key for part in parts for key in self._join_keys(part, scope, left, kind)]
            case Operation("eq", (Name() as first, Name() as second)):
                sides = [self.values.of(each, scope) for each in (first, second)]
                if sum(any(side is column for _, column in left.columns) for side in sides) == 1:
                    return [f"greatest({sides[0].compared}, {sides[1].compared})"]  # the absent side is lowest
        return []

    def _aliased(self, source: Aliased, outer: Scope | None) -> _Source:
        if isinstance(source.source, DataSet):
            table = self.work.read(source.source)
            sql = self.database.table(table)
            self.rows += table.size
            known = [(SqlValue(sql="", length=x.length, variable=x.variable), x.width) for x in table.columns]
        else:
            relation = self._relation(source.source.body, source.source.order, outer)
            sql = relation.numbered
            known = [(each, 0) for each in _with_unique_names(relation.columns)]
        self.sources += 1
        name = f"t{self.sources}"
        columns = []
        for place, (typed, width) in enumerate(known):
            column = typed.like(f"{name}.c{place}", width)
            columns.append((source.alias, replace(column, variable=typed.variable)))
        return _Source(f"({sql}) AS {name}", columns, [f"{name}.o"])

    def _select(self, select: Select, order: Order, outer: Scope | None) -> Relation:
        source = self._source(select.source, outer)
        aliases = {item.alias.lower(): item.value for item in reversed(select.items) if item.alias}
        scope = Scope(columns=source.columns, outer=outer, aliases=aliases)
        rows = f"FROM {source.sql}" + (f" WHERE {self.values.test(select.where, scope)}" if select.where else "")
        keys = self._keys(select, scope)
        parts = (select.items, select.having, order)
        summarized = any(within(parts, Summary, Query))
        scope.over, scope.ungrouped = "", False
        columns, having, sorting = self._clauses(select, order, scope)
        after = [key.sql for key in keys]
        if summarized and not scope.ungrouped:
            rows += f" GROUP BY {', '.join(after)}" * bool(keys) + f" HAVING {having}" * bool(having)
        elif summarized:
            self._remerge(select, scope)
            scope.over = f" OVER (PARTITION BY {', '.join(after)})" if keys else " OVER ()"
            columns, having, sorting = self._clauses(select, order, scope)
            rows += f" QUALIFY {having} AND count(*){scope.over} > 0" * bool(having)
            after += source.order
        else:
            if keys:
                self.work.log.warn(
                    "group-by-only-sorts", "GROUP BY has no summary function, so as in SAS it only sorts."
                )
            rows += f" {'AND' if select.where else 'WHERE'} {having}" * bool(having)
            after += source.order
        listed = [f"{column.sql} AS c{place}" for place, column in enumerate(columns)]
        terms = []
        if select.distinct:
            selected = [column.sql for column in columns]
            after = [key.sql for key in keys if key.sql in selected] + selected
        for sql, descending in [*sorting, *((each, False) for each in after)]:
            if (name := next((f"c{n}" for n, x in enumerate(columns) if x.sql == sql), None)) is None:
                if select.distinct:
                    raise unsupported("DISTINCT with sorting by what is not selected")
                listed.append(f"{sql} AS {(name := f's{len(listed)}')}")
            terms.append(f"{name} DESC NULLS LAST" if descending else f"{name} NULLS FIRST")
        return Relation(f"SELECT {'DISTINCT ' * select.distinct}{', '.join(listed)} {rows}", columns, terms)

    def _keys(self, select: Select, scope: Scope) -> list[SqlValue]:
        for node in select.groups:
            if isinstance(node, Constant):
                node = _item_at(node, select.items).value
            elif isinstance(node, Calculated) or (isinstance(node, Name) and not node.table):
                name = node.name if isinstance(node, Calculated) else node.text
                node = self._resolve_alias(node, name, scope, "GROUP BY")
            if isinstance(node, Star):
                raise unsupported("GROUP BY a place in *")
            key = self.values.of(node, scope)
            padded = key.padded if key.length is None else SqlValue.text(key.sql, key.length).padded
            scope.keys[node] = replace(key, padded=padded)
        return list(scope.keys.values())

    def _resolve_alias(self, node: Expression, name: str, scope: Scope, clause: str) -> Expression:
        """Return what a name stands for, which the SELECT may have given to a new column."""
        aliased = scope.aliases.get(name.lower())
        if aliased is None or isinstance(node, Calculated):
            return aliased or node
        shared = [x for _, x in scope.columns if name_key(x.variable.name) == name_key(name)]
        if shared and not (isinstance(aliased, Name) and name_key(aliased.text) == name_key(name)):
            raise unsupported(
                f"In {clause}, a name such as {name}, which a table and the SELECT both have,",
                f"Write CALCULATED {name}, or put the table's name in front.",
            )
        return aliased

    def _clauses(
        self, select: Select, order: Order, scope: Scope
    ) -> tuple[list[SqlValue], str, list[tuple[str, bool]]]:
        """Return the columns, the test of HAVING, and what ORDER BY sorts by."""
        columns = [column for item in select.items for column in self._item(item, select, scope)]
        for name in within(select.having, Name, (Summary, Query)):
            if not name.table:
                self._resolve_alias(name, name.text, scope, "HAVING")
        having = self.values.test(select.having, scope) if select.having else ""
        sorting = [((_ordering_column(node, columns) or self.values.of(node, scope)).sql, down) for node, down in order]
        return columns, having, sorting

    def _item(self, item: Item, select: Select, scope: Scope) -> list[SqlValue]:
        if isinstance(item.value, Star):
            starred = [each for table, each in scope.columns if item.value.table in ("", table) and each.variable.name]
            if not starred:
                raise StandError(f"The query has no table {item.value.table} with columns.")
            scope.ungrouped |= not {x.sql for x in starred} <= {key.sql for key in scope.keys.values()}
            return starred
        # An expression is a key only where GROUP BY names its column, and does not spell it out again.
        is_key = item.value in scope.keys and item.value not in select.groups
        value = scope.keys[item.value] if is_key else self.values.of(item.value, scope)
        is_column = isinstance(item.value, Name | Calculated)
        variable = value.variable if is_column else Variable(SUMMARY * isinstance(item.value, Summary))
        label = variable.label if item.label is None else item.label
        variable = replace(variable, name=item.alias or variable.name, label=label)
        if item.format:
            variable = with_format(variable, item.format.for_text() if value.is_text else item.format)
        if item.length and value.is_text:
            fits = 0 < (value.length or 0) <= item.length
            value = SqlValue.text(value.sql if fits else f"rtrim(left({value.sql}, {item.length:d}), ' ')", item.length)
        return [replace(value, variable=variable)]

    def _remerge(self, select: Select, scope: Scope) -> None:
        spelled_out = [node for node in select.groups if not isinstance(node, Name | Calculated | Constant)]
        if not select.distinct and any(item.value in spelled_out for item in select.items):
            raise unsupported(
                "GROUP BY an expression that the SELECT repeats, for which SAS may give a row for each that it reads,",
                "Name the column with AS, and group by that name.",
            )
        self.work.log.note(
            "remerged", "as in SAS, the summary is remerged with each row, since a column is not in GROUP BY."
        )

    def _combined(self, body: Combined, order: Order, outer: Scope | None) -> Relation:
        sides = [self._relation(each, (), outer) for each in (body.left, body.right)]
        places = _paired(body, *(side.columns for side in sides))
        columns = []
        for pair in places:
            given = [side.columns[place] for side, place in zip(sides, pair, strict=True) if place is not None]
            variable = next((each.variable for each in given if each.variable.name), given[0].variable)
            of_both = common(given, f"The column {variable.name} of {body.operator.upper()}")
            columns.append(replace(of_both, variable=variable))
        names = [f"c{place}" for place in range(len(columns))]
        appends = body.all and "union" in body.operator
        selects = []
        for number, side in enumerate(sides):
            values = [
                f"c{pair[number]}" if pair[number] is not None else literal("" if column.is_text else None)
                for pair, column in zip(places, columns, strict=True)
            ]
            listed = [f"{sql} AS {name}" for sql, name in zip(values, names, strict=True)]
            listed += [f"{number} AS side", "o"] if appends else []
            selects.append(f"(SELECT {', '.join(listed)} FROM ({side.numbered if appends else side.sql}))")
        columns = [replace(column, sql=name) for column, name in zip(columns, names, strict=True)]
        terms = []
        for node, descending in order:
            if (column := _ordering_column(node, columns)) is None:
                raise unsupported(f"After {body.operator.upper()}, ORDER BY anything but a column")
            terms.append(f"{column.sql} DESC NULLS LAST" if descending else f"{column.sql} NULLS FIRST")
        terms += ["side", "o"] if appends else [f"{name} NULLS FIRST" for name in names]
        return Relation(f" {body.operator.split()[-1].upper()} {'ALL ' * body.all}".join(selects), columns, terms)


def _sorting(terms: list[str]) -> str:
    return ", ".join(terms) or "c0"


def _item_at(place: Constant, items: Sequence[Item]) -> Item:
    if place.value not in range(1, len(items) + 1) or any(isinstance(item.value, Star) for item in items):
        raise unsupported(f"GROUP BY {place.value!r}, which is no place in a list of single columns,")
    return items[int(place.value or 0) - 1]


def _ordering_column(node: Expression, columns: list[SqlValue]) -> SqlValue | None:
    """Return the selected column that ORDER BY means by a number or a name."""
    if isinstance(node, Constant):
        if node.value not in range(1, len(columns) + 1):
            raise StandError(f"ORDER BY {node.value!r}: the query has no such column.")
        return columns[int(node.value or 0) - 1]
    name = node.name if isinstance(node, Calculated) else node.text if isinstance(node, Name) and not node.table else ""
    return next((each for each in columns if name and name_key(each.variable.name) == name_key(name)), None)


def _with_unique_names(columns: list[SqlValue]) -> list[SqlValue]:
    """Take away a name that comes again, so that it means the first column that has it."""
    names = [name_key(each.variable.name) for each in columns]
    return [x if names.index(names[n]) == n else replace(x, variable=Variable("")) for n, x in enumerate(columns)]


def _paired(body: Combined, left: list[SqlValue], right: list[SqlValue]) -> list[tuple[int | None, int | None]]:
    """Return the indices of the columns that go together."""
    if not body.by_name:
        if len(left) != len(right):
            raise unsupported(f"{body.operator.upper()} of {len(left)} columns with {len(right)}")
        return [(place, place) for place in range(len(left))]
    first, second = (
        {name_key(x.variable.name) or f"{id(x)}": n for n, x in enumerate(_with_unique_names(side))}
        for side in (left, right)
    )
    names = first | second if body.operator == "outer union" else [name for name in first if name in second]
    if not names:
        raise StandError("CORR finds no column that both queries have.")
    return [(first.get(name), second.get(name)) for name in names]
