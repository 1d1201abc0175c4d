"""Parses the statements of a DATA step into a tree."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from stand.errors import StandError, Unsupported, unsupported
from stand.language.conditions import expressions
from stand.language.conditions.expressions import Constant, Expression, ExpressionParser, Operation
from stand.language.conditions.words import NameList, Pattern, Words, is_name, is_quoted
from stand.sas.data_step import nodes, text_lines
from stand.sas.data_step.compiler import has_lag
from stand.sas.data_step.nodes import Attribute, Block, Initial, LoopSpec, Node
from stand.sas.statements import Statement, citing
from stand.sas.tables.data_sets import DataSet, Where, renames
from stand.sas.tables.ordering import By

_NO_WHEN = nodes.Abort("No WHEN of the SELECT group applies, and it has no OTHERWISE.")
_ROUTINES = {"symput": (2,), "symputx": (2, 3), "missing": range(1, 32_767)}


def parse(statements: Iterable[Statement]) -> Block:
    parser = _StepParser(statements)
    block = parser.block(closed=False)
    if parser.where:
        raise StandError("A WHERE statement needs SET or MERGE.")
    return block


def _has_leave_outside_loops(tree: object) -> bool:
    inner = expressions.within(tree, Node, (nodes.Do, Statement))
    return any(
        x == nodes.Jump("leave") or (isinstance(x, nodes.Do) and not x.specs and _has_leave_outside_loops(x.body))
        for x in inner
    )


class _StepParser:
    def __init__(self, statements: Iterable[Statement]) -> None:
        self.waiting = deque(statements)
        self.arrays: set[str] = set()
        self.read: nodes.SetOrMerge | None = None  # the last SET or MERGE
        self.where: Where | None = None  # one that stands before any

    def block(self, *, closed: bool) -> Block:
        block: Block = []
        while self.waiting:
            statement = self.waiting.popleft()
            if closed and statement.text.lower() == "end":
                return block
            block += self._statement(statement, Words(statement.text))
        if closed:
            raise Unsupported("A DO has no END.")
        return block

    def _statement(self, statement: Statement, words: Words) -> Block:
        """Parse the rest of a statement, with those below that belong to it."""
        with citing(statement):
            node = self._node(statement, words) if words else None
            words.end()
        return [(statement, node)] if node else []

    def _node(self, statement: Statement, words: Words) -> Node | None:
        if self._assigns(words):
            return self._assignment(words)
        match keyword := words.next().lower():
            case "if":
                return self._if(statement, words)
            case "select":
                return self._select(statement, words)
            case "do":
                return self._do(words)
            case "delete" | "stop" | "return" | "leave" | "continue":
                return nodes.Jump(keyword)
            case "abort":
                return nodes.Abort(f"The program stops itself with ABORT {words.rest().upper()}".strip() + ".")
            case "output":
                return nodes.Output(tuple(words.next() for _ in words.tokens[words.at :]))
            case "call":
                return self._routine(words)
            case "keep":
                return nodes.KeepDropRename(keep=words.name_list())
            case "drop":
                return nodes.KeepDropRename(drop=words.name_list())
            case "rename":
                return nodes.KeepDropRename(rename=renames(words))
            case "set" | "merge":
                return self._read(keyword, words)
            case "by" | "where":
                self._of_read(keyword, words)
                return None
            case "array":
                self.arrays.add(words.peek())
                return _array(words)
            case "retain":
                return _retain(words)
            case "length" | "format" | "informat" | "label" | "attrib":
                return parse_attributes(keyword, words)
            case "infile" | "input" | "put" | "putlog":
                return text_lines.parse_text_statement(keyword, self._parser(words))
            case "file" if words.take("log"):
                return None
        raise unsupported(f"The statement {keyword.upper()} in a DATA step")

    def _parser(self, words: Words) -> ExpressionParser:
        return ExpressionParser(words, in_step=True, arrays=self.arrays)

    def _assigns(self, words: Words) -> bool:
        """Tell whether it is an assignment or a sum statement, whatever its variable is called."""
        first, second = words.peek(), words.peek(1)
        if second == "+":
            return is_name(first) and first not in ("put", "putlog", "input", "if")
        return second == "=" or (second in ("(", "{", "[") and (first in self.arrays or first == "substr"))

    def _assignment(self, words: Words) -> Node:
        parser = self._parser(words)
        target = parser.primary()
        adds = words.take("+")
        if not adds:
            words.expect("=")
        return nodes.Assign(target, parser.expression(), adds)

    def _if(self, statement: Statement, words: Words) -> Node:
        first = words.at
        test = self._parser(words).expression()
        if not words.take("then"):
            return nodes.Subset(test, words.since(first))
        chain = nodes.If([(statement, test, self._statement(statement, words))])
        while self.waiting and self.waiting[0].keyword == "else":
            statement = self.waiting.popleft()
            words = statement.words()
            if words.peek() != "if" or not any(token[0].lower() == "then" for token in words.tokens):
                chain.branches.append((statement, None, self._statement(statement, words)))
                break
            with citing(statement):
                words.next()
                test = self._parser(words).expression()
                words.expect("then")
            chain.branches.append((statement, test, self._statement(statement, words)))
        return chain

    def _select(self, opening: Statement, words: Words) -> Node:
        subject = self._parser(words).expression() if words else None
        group = nodes.If([])
        if has_lag(subject):
            raise unsupported("LAG or DIF as the subject of SELECT")
        while self.waiting and self.waiting[0].keyword == "when":
            statement = self.waiting.popleft()
            when_words = statement.words()
            with citing(statement):
                values = self._arguments(when_words)
            tests = [Operation("eq", (subject, value)) if subject else value for value in values]
            group.branches.append((statement, expressions.joined("or", tests), self._statement(statement, when_words)))
        otherwise: Block = [(opening, _NO_WHEN)]
        if self.waiting and self.waiting[0].keyword == "otherwise":
            statement = self.waiting.popleft()
            otherwise = self._statement(statement, statement.words())
        if not group.branches or self.block(closed=True):
            raise Unsupported("Expected WHEN, OTHERWISE or END in the SELECT group.")
        group.branches.append((opening, None, otherwise))
        if _has_leave_outside_loops(group):
            raise unsupported("LEAVE inside a SELECT group, which may end the group or the loop around it,")
        return group

    def _arguments(self, words: Words) -> tuple[Expression, ...]:
        words.expect("(")
        arguments = words.separated(self._parser(words).argument)
        words.expect(")")
        return arguments

    def _do(self, words: Words) -> Node:
        parser = self._parser(words)
        index = None
        turns: list[LoopSpec] = []
        if words.peek() == "over" and words.peek(1) != "=":
            raise unsupported("DO OVER", "Loop from 1 to DIM of the array.")
        if words.peek() in ("while", "until") and words.peek(1) == "(":
            turns.append(self._with_test(LoopSpec(), words))
        elif words:
            index = parser.primary()
            words.expect("=")
            while not turns or words.take(","):
                start = parser.expression()
                limits: dict[str, Expression] = {}
                while words.peek() in ("to", "by"):
                    word = words.next().lower()
                    limits[word] = parser.expression()
                step = limits.get("by", Constant(1.0) if limits else None)
                turns.append(self._with_test(LoopSpec(start=start, stop=limits.get("to"), step=step), words))
        words.end()
        return nodes.Do(self.block(closed=True), index, tuple(turns))

    def _with_test(self, spec: LoopSpec, words: Words) -> LoopSpec:
        if words.take("while"):
            return replace(spec, while_test=self._parser(words.bracketed()).whole())
        return replace(spec, until_test=self._parser(words.bracketed()).whole()) if words.take("until") else spec

    def _routine(self, words: Words) -> Node:
        if (name := words.name().lower()) not in _ROUTINES:
            raise unsupported(f"CALL {name.upper()}")
        arguments = self._arguments(words)
        if len(arguments) not in _ROUTINES[name]:
            raise unsupported(f"CALL {name.upper()} with {len(arguments)} arguments")
        return nodes.Routine(name, arguments)

    def _read(self, keyword: str, words: Words) -> Node:
        sources = DataSet.several(words) or [DataSet()]
        self.read = read = nodes.SetOrMerge(merges=keyword == "merge", sources=sources, where=self.where)
        self.where = None
        for option in words.options():
            if option not in ("end", "nobs"):
                raise unsupported(f"The option {option} of {keyword.upper()}")
            words.expect("=")
            setattr(read, option, words.name())
        return read

    def _of_read(self, keyword: str, words: Words) -> None:
        if keyword == "where" and self.read:
            self.read.where = Where.of_statement(words, self.read.where)
        elif keyword == "where":
            self.where = Where.of_statement(words, self.where)
        elif self.read is None or self.read.by.names:
            raise unsupported("A BY statement that follows no SET or MERGE of its own")
        else:
            self.read.by = By.parse(words)


_MOST_ELEMENTS = 1_000_000


def parse_attributes(keyword: str, words: Words) -> nodes.Declare:
    """Parse LENGTH, FORMAT, INFORMAT, LABEL or ATTRIB. Procedures take them in the same form."""
    attributes = []
    while words:
        if keyword == "label":
            name = words.name()
            words.expect("=")
            attributes.append(Attribute("label", (name,), _label(words)))
            continue
        names = words.name_list()
        if keyword != "attrib":
            attributes.append(_attribute(keyword, names, words))
        first = len(attributes)
        while keyword == "attrib" and words.peek(1) == "=":
            kind = words.next().lower()
            words.expect("=")
            attributes.insert(first if kind == "length" else len(attributes), _attribute(kind, names, words))
    return nodes.Declare(tuple(attributes))


def _attribute(kind: str, names: NameList, words: Words) -> Attribute:
    if kind == "label":
        return Attribute("label", names, words.string())
    if kind == "length":
        is_text = words.take("$")
        length = words.count()
        if not is_text and not 3 <= length <= 8:
            raise StandError(f"The length of a number is from 3 to 8, and not {length}. Does it lack its $?")
        return Attribute("length", names, length, is_text)
    if kind not in ("format", "informat"):
        raise unsupported(f"The attribute {kind}")
    format_ = words.format() if words else None
    return Attribute("format" if kind == "format" else "informat", names, format_, bool(format_ and format_.of_text))


def _label(words: Words) -> str:
    """Take a label in quotes, or else the words up to the next variable."""
    if is_quoted(words.peek()):
        return words.string().strip()
    first = words.at
    while words and words.peek(1) != "=":
        words.next()
    return words.since(first) if words.at > first else ""


def _retain(words: Words) -> nodes.Retain:
    if not words:
        raise unsupported("RETAIN without variables")
    groups = []
    while words:
        names: NameList = ()
        while not names or is_name(words.peek()):
            # In RETAIN x -1, the sign belongs to the value.
            alone = words.peek(1) == "-" and not (is_name(words.peek(2)) or words.peek(2) == "-")
            names += (words.name(),) if alone else words.list_item()
        if words.peek() == "(":
            groups.append((names, _initial_values(words.bracketed())))
        elif words:
            if any(isinstance(name, Pattern) for name in names):
                raise unsupported("A first value for a list such as _ALL_")
            groups.append((names, (ExpressionParser(words).constant().value,) * len(names)))
        else:
            groups.append((names, ()))
    return nodes.Retain(tuple(groups))


def _array(words: Words) -> nodes.Array:
    name = words.name()
    bounds: list[tuple[int, int]] = []
    closing = expressions.CLOSING_BRACKETS[words.next()] if words.peek() in expressions.CLOSING_BRACKETS else ""
    while closing and not words.take("*") and (not bounds or words.take(",")):
        first = int(words.number())
        bounds.append((first, int(words.number())) if words.take(":") else (1, first))
    if closing:
        words.expect(closing)
    if any(high < low for low, high in bounds) or nodes.size_of(tuple(bounds)) > _MOST_ELEMENTS:
        raise StandError(f"An array has from 1 to {_MOST_ELEMENTS:,} elements.")
    is_text = words.take("$")
    length = words.count() if words.peek()[:1].isdigit() else 0
    temporary = words.take("_temporary_")
    members = words.name_list() if is_name(words.peek()) else ()
    if not members and not bounds:
        raise StandError(f"The array {name} needs a size or variables.")
    return nodes.Array(
        name=name,
        bounds=tuple(bounds),
        members=members,
        is_text=is_text,
        length=length,
        temporary=temporary,
        initial=_initial_values(words.bracketed()),
    )


def _initial_values(words: Words) -> tuple[Initial, ...]:
    """Parse a list such as 1, 2, 3*0, 5:9 or 2*(1 2)."""
    values: list[Initial] = []
    while words:
        times = 1
        if words.peek(1) == "*":
            times = words.count()
            words.next()
        is_nested = words.peek() == "("
        group = list(_initial_values(words.bracketed())) if is_nested else [ExpressionParser(words).constant().value]
        if words.take(":") and isinstance(group[0], float):
            group = list(map(float, range(int(group[0]), words.count() + 1)))
        if len(values) + times * len(group) > _MOST_ELEMENTS:
            raise StandError(f"A list of first values has at most {_MOST_ELEMENTS:,}.")
        values += group * times
        words.take(",")
    return tuple(values)
