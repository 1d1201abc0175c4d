"""The nodes of a query's tree, and its grammar on top of that of expressions."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from stand.errors import unsupported
from stand.language.conditions.expressions import Call, Expression, ExpressionParser, Operation
from stand.language.conditions.words import Words, is_name, is_quoted
from stand.language.formats.format import Format
from stand.language.functions import function
from stand.sas.tables.data_sets import DataSet


@dataclass(frozen=True)
class Summary(Expression):
    name: str
    argument: Expression | None  # none in COUNT(*)
    distinct: bool = False


@dataclass(frozen=True)
class Case(Expression):
    tests: tuple[Expression, ...]
    results: tuple[Expression, ...]  # one more than the tests, if there is an ELSE


@dataclass(frozen=True)
class Calculated(Expression):
    name: str


@dataclass(frozen=True)
class Subquery(Expression):
    query: "Query"
    use: str = "value"  # or exists, or in
    sought: Expression | None = None


@dataclass(frozen=True)
class Star(Expression):
    table: str = ""


@dataclass(frozen=True, kw_only=True)
class Item:
    value: Expression
    alias: str = ""
    format: Format | None = None
    label: str | None = None
    length: int = 0


@dataclass(frozen=True)
class Aliased:
    source: "DataSet | Query"
    alias: str


@dataclass(frozen=True)
class Join:
    kind: str  # inner, left, right or full
    left: "From"
    right: "From"
    on: Expression | None


From: TypeAlias = Aliased | Join


@dataclass(frozen=True)
class Into:
    name: str
    last: str | None = None  # of a range such as :a1-:a9; empty where it is open
    separator: str | None = None
    trimmed: bool = False


@dataclass(frozen=True, kw_only=True)
class Select:
    items: tuple[Item, ...]
    source: From
    distinct: bool = False
    where: Expression | None = None
    groups: tuple[Expression, ...] = ()
    having: Expression | None = None


@dataclass(frozen=True, kw_only=True)
class Combined:
    operator: str  # union, except, intersect or outer union
    left: "Select | Combined"
    right: "Select | Combined"
    all: bool
    by_name: bool


@dataclass(frozen=True)
class Query:
    body: Select | Combined
    order: tuple[tuple[Expression, bool], ...] = ()  # each with whether it descends


_SUMMARIES = {name: name for name in "count nmiss sum mean min max median std var stderr range".split()}
_SUMMARIES |= {"n": "count", "freq": "count", "avg": "mean"}
_ENDS_A_SOURCE = {
    *"where group having order on union outer except intersect".split(),
    *"join inner left right full cross natural set".split(),
}


class QueryParser(ExpressionParser):
    def __init__(self, words: Words) -> None:
        super().__init__(words)
        self.into: list[Into] = []

    def query(self) -> Query:
        body = self._combined()
        return Query(body, self.words.separated(self._ordered) if self.words.take("order", "by") else ())

    def aliased(self) -> Aliased:
        words = self.words
        source = self._subquery() if words.peek() == "(" else DataSet.parse(words)
        if isinstance(source, DataSet) and source.name.lower().startswith("dictionary."):
            raise unsupported("A DICTIONARY table")
        if words.take("as") or (is_name(words.peek()) and words.peek() not in _ENDS_A_SOURCE):
            return Aliased(source, words.name().lower())
        return Aliased(source, source.name.lower().rpartition(".")[2] if isinstance(source, DataSet) else "")

    def modifiers(self, item: Item) -> Item:
        words = self.words
        while True:
            if words.take("as"):
                item = replace(item, alias=words.name())
            elif words.peek() in ("format", "informat"):
                kind = words.next().lower()
                words.take("=")
                item = replace(item, format=(words.format(), item.format)[kind == "informat"])
            elif words.take("length") or words.take("len"):
                words.take("=")
                item = replace(item, length=words.count())
            elif words.take("label", "=") or words.take("label") or is_quoted(words.peek()):
                item = replace(item, label=words.string())
            else:
                return item

    def primary(self) -> Expression:
        words = self.words
        word = words.peek()
        if word == "(" and words.peek(1) == "select":
            return Subquery(self._subquery())
        if word == "exists" and words.peek(1) == "(":
            words.next()
            return Subquery(self._subquery(), "exists")
        if words.take("calculated"):
            return Calculated(words.name())
        if words.take("case"):
            return self._case()
        if words.peek(1) == "(" and word in _SUMMARIES:
            return self._summary()
        if words.take("coalesce", "("):
            arguments = words.separated(self.expression)
            words.expect(")")
            return Call("coalesce", arguments)
        return super().primary()

    def membership(self, left: Expression) -> Expression:
        return Subquery(self._subquery(), "in", left) if self.words.peek(1) == "select" else super().membership(left)

    def _subquery(self) -> Query:
        self.words.expect("(")
        query = self.query()
        self.words.expect(")")
        return query

    def _combined(self, operators: tuple[str, ...] = ("union", "outer", "except")) -> Select | Combined:
        """Parse queries that set operators join. INTERSECT binds tighter than the others."""
        words = self.words
        tightest = operators == ("intersect",)
        left = self._select() if tightest else self._combined(("intersect",))
        while words.peek() in operators:
            operator = "outer union" if words.take("outer", "union") else words.next().lower()
            options = set()
            while words.peek() in ("all", "corr", "corresponding"):
                options.add(words.next().lower()[:4])
            if operator == "outer union" and "corr" not in options:
                raise unsupported("OUTER UNION without CORR")
            right = self._select() if tightest else self._combined(("intersect",))
            keeps_repeats = "all" in options or operator == "outer union"
            left = Combined(operator=operator, left=left, right=right, all=keeps_repeats, by_name="corr" in options)
        return left

    def _select(self) -> Select | Combined:
        words = self.words
        if words.peek() == "(":
            inner = self._subquery()
            if inner.order:
                raise unsupported("ORDER BY inside parentheses")
            return inner.body
        words.expect("select")
        distinct = words.take("distinct") or words.take("unique")
        items = words.separated(self._item)
        if words.take("into"):
            self.into += words.separated(self._into)
        words.expect("from")
        source, *others = words.separated(self._joined)
        for other in others:
            source = Join("inner", source, other, None)
        where = self.expression() if words.take("where") else None
        groups = words.separated(self.expression) if words.take("group", "by") else ()
        having = self.expression() if words.take("having") else None
        return Select(items=items, source=source, distinct=distinct, where=where, groups=groups, having=having)

    def _item(self) -> Item:
        words = self.words
        if words.take("*"):
            return Item(value=Star())
        if words.peek().endswith(".") and is_name(words.peek()[:-1]) and words.peek(1) == "*":
            table = words.next()[:-1].lower()
            words.expect("*")
            return Item(value=Star(table))
        return self.modifiers(Item(value=self.expression()))

    def _into(self) -> Into:
        words = self.words
        words.expect(":")
        name = words.name()
        if words.take("-") or words.take("through") or words.take("thru"):
            return Into(name, words.name() if words.take(":") else "", trimmed=not words.take("notrim"))
        if words.take("separated", "by"):
            return Into(name, separator=words.string(), trimmed=not words.take("notrim"))
        return Into(name, trimmed=words.take("trimmed"))

    def _joined(self) -> From:
        words = self.words
        left = self._source()
        while words.peek() in ("join", "inner", "left", "right", "full", "cross"):
            kind = "inner" if words.peek() == "join" else words.next().lower()
            words.take("outer")
            words.expect("join")
            right = self._source()
            if kind != "cross":
                words.expect("on")
            left = Join("inner", left, right, None) if kind == "cross" else Join(kind, left, right, self.expression())
        return left

    def _source(self) -> From:
        if self.words.peek() == "(" and self.words.peek(1) not in ("select", "("):
            self.words.next()
            inner = self._joined()
            self.words.expect(")")
            return inner
        return self.aliased()

    def _ordered(self) -> tuple[Expression, bool]:
        value = self.expression()
        ascending = self.words.take("asc") or self.words.take("ascending")
        return value, not ascending and (self.words.take("desc") or self.words.take("descending"))

    def _case(self) -> Expression:
        words = self.words
        tests = []
        results = []
        subject = None if words.peek() == "when" else self.expression()
        while words.take("when"):
            test = self.expression()
            tests.append(Operation("eq", (subject, test)) if subject else test)
            words.expect("then")
            results.append(self.expression())
        if not tests:
            words.fail("WHEN")
        if words.take("else"):
            results.append(self.expression())
        words.expect("end")
        return Case(tuple(tests), tuple(results))

    def _summary(self) -> Expression:
        """Parse a summary function. With several arguments, it is the function of the DATA step."""
        words = self.words
        name = words.next().lower()
        words.expect("(")
        if _SUMMARIES[name] == "count" and words.take("*", ")"):
            return Summary("count", None)
        distinct = words.take("distinct") or words.take("unique")
        arguments = words.separated(self.expression)
        words.expect(")")
        if len(arguments) == 1:
            return Summary(_SUMMARIES[name], arguments[0], distinct)
        function.named(name).takes_text(len(arguments))
        return Call(name, arguments)
