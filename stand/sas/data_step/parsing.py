"""From the statements of a DATA step to a tree."""

from collections import deque
from collections.abc import Iterable

from stand.errors import StandError, Unsupported, unsupported
from stand.language.conditions import expressions, name_lists
from stand.language.conditions.expressions import Constant, Expression, ExpressionParser, Operation
from stand.language.conditions.words import Words, is_name
from stand.sas.data_step import declarations, text_statements
from stand.sas.data_step.compiler import looks_back
from stand.sas.data_step.nodes import (
    Abort,
    Assign,
    Block,
    Do,
    If,
    Jump,
    KeepDropRename,
    LoopSpec,
    Node,
    Output,
    Routine,
    SetOrMerge,
    Subset,
)
from stand.sas.statements import Statement, blamed
from stand.sas.tables.data_set import DataSet, Where, renames
from stand.sas.tables.ordering import By

_NO_WHEN = Abort("No WHEN of the SELECT group applies, and it has no OTHERWISE.")
_ROUTINES = {"symput": (2,), "symputx": (2, 3), "missing": range(1, 32_767)}


def parse(statements: Iterable[Statement]) -> Block:
    parser = _StepParser(statements)
    block = parser.block(closed=False)
    if parser.where:
        raise StandError("A WHERE statement needs SET or MERGE.")
    return block


def _leaves(tree: object) -> bool:
    """Whether there is a LEAVE outside every loop."""
    inner = expressions.within(tree, Node, (Do, Statement))
    return any(x == Jump("leave") or (isinstance(x, Do) and not x.turns and _leaves(x.body)) for x in inner)


class _StepParser:
    def __init__(self, statements: Iterable[Statement]) -> None:
        self.waiting = deque(statements)
        self.arrays: set[str] = set()
        self.read: SetOrMerge | None = None  # the last SET or MERGE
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
        """What is left of a statement, with those below that belong to it."""
        with blamed(statement):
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
                return Jump(keyword)
            case "abort":
                return Abort(f"The program stops itself with ABORT {words.rest().upper()}".strip() + ".")
            case "output":
                return Output(tuple(words.next() for _ in words.tokens[words.at :]))
            case "call":
                return self._routine(words)
            case "keep":
                return KeepDropRename(keep=name_lists.parse(words))
            case "drop":
                return KeepDropRename(drop=name_lists.parse(words))
            case "rename":
                return KeepDropRename(rename=renames(words))
            case "set" | "merge":
                return self._read(keyword, words)
            case "by" | "where":
                self._of_read(keyword, words)
                return None
            case "array":
                self.arrays.add(words.peek())
                return declarations.array(words)
            case "retain":
                return declarations.retain(words)
            case "length" | "format" | "informat" | "label" | "attrib":
                return declarations.attributes(keyword, words)
            case "infile" | "input" | "put" | "putlog":
                return text_statements.parse(keyword, self._parser(words))
            case "file" if words.take("log"):
                return None
        raise unsupported(f"The statement {keyword.upper()} in a DATA step")

    def _parser(self, words: Words) -> ExpressionParser:
        return ExpressionParser(words, in_step=True, arrays=self.arrays)

    def _assigns(self, words: Words) -> bool:
        """Whether it is an assignment or a sum statement, whatever its variable is called."""
        first, second = words.peek(), words.peek(1)
        if second == "+":
            return is_name(first) and first not in ("put", "putlog", "input", "if")
        return second == "=" or (second in ("(", "{", "[") and (first in self.arrays or first == "substr"))

    def _assignment(self, words: Words) -> Node:
        parser = self._parser(words)
        target, adds = parser.primary(), words.take("+")
        if not adds:
            words.expect("=")
        return Assign(target, parser.expression(), adds)

    def _if(self, statement: Statement, words: Words) -> Node:
        first = words.at
        test = self._parser(words).expression()
        if not words.take("then"):
            return Subset(test, words.since(first))
        chain = If([(statement, test, self._statement(statement, words))])
        while self.waiting and self.waiting[0].keyword == "else":
            statement = self.waiting.popleft()
            words = statement.words()
            if words.peek() != "if" or not any(token[0].lower() == "then" for token in words.tokens):
                chain.branches.append((statement, None, self._statement(statement, words)))
                break
            with blamed(statement):
                words.next()
                test = self._parser(words).expression()
                words.expect("then")
            chain.branches.append((statement, test, self._statement(statement, words)))
        return chain

    def _select(self, opening: Statement, words: Words) -> Node:
        subject, group = self._parser(words).expression() if words else None, If([])
        if looks_back(subject):
            raise unsupported("LAG or DIF as the subject of SELECT")
        while self.waiting and self.waiting[0].keyword == "when":
            statement = self.waiting.popleft()
            own = statement.words()
            with blamed(statement):
                values = self._arguments(own)
            tests = [Operation("eq", (subject, value)) if subject else value for value in values]
            group.branches.append((statement, expressions.joined("or", tests), self._statement(statement, own)))
        otherwise: Block = [(opening, _NO_WHEN)]
        if self.waiting and self.waiting[0].keyword == "otherwise":
            statement = self.waiting.popleft()
            otherwise = self._statement(statement, statement.words())
        if not group.branches or self.block(closed=True):
            raise Unsupported("Expected WHEN, OTHERWISE or END in the SELECT group.")
        group.branches.append((opening, None, otherwise))
        if _leaves(group):
            raise unsupported("LEAVE inside a SELECT group, which may end the group or the loop around it,")
        return group

    def _arguments(self, words: Words) -> list[Expression]:
        words.expect("(")
        found = [self._parser(words).argument()]
        while words.take(","):
            found.append(self._parser(words).argument())
        words.expect(")")
        return found

    def _do(self, words: Words) -> Node:
        parser, index, turns = self._parser(words), None, list[LoopSpec]()
        if words.peek() == "over" and words.peek(1) != "=":
            raise unsupported("DO OVER", "Loop from 1 to DIM of the array.")
        if words.peek() in ("while", "until") and words.peek(1) == "(":
            turns.append(LoopSpec(None, None, None, *self._tests(words)))
        elif words:
            index = parser.primary()
            words.expect("=")
            while not turns or words.take(","):
                start, limits = parser.expression(), dict[str, Expression]()
                while words.peek() in ("to", "by"):
                    word = words.next().lower()
                    limits[word] = parser.expression()
                step = limits.get("by", Constant(1.0) if limits else None)
                turns.append(LoopSpec(start, limits.get("to"), step, *self._tests(words)))
        words.end()
        return Do(self.block(closed=True), index, tuple(turns))

    def _tests(self, words: Words) -> tuple[Expression | None, Expression | None]:
        if words.peek() not in ("while", "until"):
            return None, None
        word, test = words.next().lower(), self._parser(words.bracketed()).whole()
        return (test, None) if word == "while" else (None, test)

    def _routine(self, words: Words) -> Node:
        if (name := words.name().lower()) not in _ROUTINES:
            raise unsupported(f"CALL {name.upper()}")
        arguments = self._arguments(words)
        if len(arguments) not in _ROUTINES[name]:
            raise unsupported(f"CALL {name.upper()} with {len(arguments)} arguments")
        return Routine(name, tuple(arguments))

    def _read(self, keyword: str, words: Words) -> Node:
        self.read = read = SetOrMerge(keyword == "merge", DataSet.several(words) or [DataSet()], where=self.where)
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
