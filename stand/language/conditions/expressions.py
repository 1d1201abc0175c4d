"""SAS expressions as trees: the one parser for WHERE, IF, assignments and PROC SQL."""

import dataclasses
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from stand.data import bounds
from stand.errors import Unsupported, unsupported
from stand.language.conditions.words import NUMBER, QUOTED, NameList, Words, unquoted
from stand.language.formats import informats
from stand.language.formats.format import Format
from stand.language.functions import function


class Expression:
    """The base of the nodes of an expression's tree."""


@dataclass(frozen=True)
class Constant(Expression):
    value: float | str | None  # None is a missing number
    seconds_per_unit: int = dataclasses.field(default=0, compare=False)  # of a date or datetime literal


@dataclass(frozen=True)
class Omitted(Expression):
    """An argument that is left out, as in COMPRESS(text, , 'kd'). Unlike '', it is not even a blank."""


@dataclass(frozen=True)
class Name(Expression):
    text: str
    table: str = ""  # what stands before a period: an alias in SQL, FIRST or LAST in a DATA step


@dataclass(frozen=True)
class Operation(Expression):
    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Call(Expression):
    name: str  # of a function or an array, in lower case
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Of(Expression):
    """Arguments given as a list of variables."""

    names: NameList


@dataclass(frozen=True)
class Conversion(Expression):
    """The function PUT or INPUT."""

    reads: bool
    value: Expression
    format: Format
    modifier: str = ""  # L, R or C for PUT; ? for INPUT


COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
OF_EARLIER_ROWS = re.compile(r"(lag|dif)([1-9]\d{0,3})?")
OF_ARRAYS = ("dim", "hbound", "lbound")
_SPELLINGS = {
    "eq": "=",
    "ne": "^= ~= ¬=",
    "lt": "<",
    "le": "<= =< ≤",
    "gt": ">",
    "ge": ">= => ≥",
    "and": "&",
    "or": "| !",
    "not": "^ ~ ¬",
    "||": "!!",
    "contains": "?",
}
_WORDS = {sign: word for word, signs in _SPELLINGS.items() for sign in signs.split()}
_TIGHTEST = {"**": "**", "<>": "max", "><": "min", "max": "max", "min": "min"}
CLOSING_BRACKETS = {"(": ")", "{": "}", "[": "]"}
_MOMENTS = {"d": "DATE", "dt": "DATETIME", "t": "TIME"}
_Node = TypeVar("_Node")
_Kinds = type[_Node] | tuple[type[_Node], ...]


def within(tree: Any, kind: _Kinds[_Node], stop: _Kinds[Any] = ()) -> Iterator[_Node]:
    """Yield every node of that kind in a tree of dataclasses, except those below a node of the kind `stop`."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, kind):
            yield node
        if isinstance(node, tuple | list):
            waiting += reversed(node)
        elif dataclasses.is_dataclass(node) and not isinstance(node, stop):
            waiting += reversed([getattr(node, each.name) for each in dataclasses.fields(node)])


def joined(operator: str, parts: list[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Operation(operator, tuple(parts))


class OperatorExpected(Unsupported):
    """An expression is followed by words that are no part of it."""


class ExpressionParser:
    """A parser by recursive descent, from the loosest operator to the tightest.

    In a DATA step, NOT binds tighter than a comparison, and <> is MAX. In WHERE and SQL it is looser, and <> is NE.
    """

    def __init__(self, words: Words, *, in_step: bool = False, arrays: Collection[str] = ()) -> None:
        self.words, self.in_step, self.arrays = words, in_step, arrays
        self.depth = 0

    def whole(self) -> Expression:
        tree = self.expression()
        if self.words:
            self.words.fail("an operator or the end", OperatorExpected)
        return tree

    def expression(self) -> Expression:
        alternatives = [self._conjunction()]
        while self._take("or"):
            alternatives.append(self._conjunction())
        return joined("or", alternatives)

    def constant(self) -> Constant:
        words = self.words
        negative = words.take("-")
        signed = negative or words.take("+")
        token = words.peek()
        if re.fullmatch(NUMBER, token, re.ASCII) and math.isfinite(float(token)):
            return Constant(-float(words.next()) if negative else float(words.next()))
        if words.take("."):
            return Constant(None)
        if re.fullmatch(r"\.[a-z_]", token):
            words.fail("a value other than a special missing one")
        if signed or not (text := re.fullmatch(rf"({QUOTED})(dt|[dtx]|)", token)):
            words.fail("a variable, a number or quoted text")
        content = unquoted(words.tokens[words.at][0][: -len(text[2]) or None])
        value = informats.read_or_none(partial(_literal, suffix=text[2]), content.replace("\n", ""))
        if value is None:
            words.fail("text, or a date such as '01JAN2020'd")
        words.next()
        return Constant(value, {"d": 86_400, "dt": 1}.get(text[2], 0))

    def primary(self) -> Expression:
        words = self.words
        token = words.peek()
        if words.take("("):
            inner = self.expression()
            words.expect(")")
            return inner
        if re.fullmatch(rf"(?:{QUOTED})n", token):
            return Name(unquoted(words.next()[:-1]))
        if not re.fullmatch(r"[^\W\d]\w*(\.[^\W\d]\w*)?", token) or token in ("and", "or"):
            return self.constant()
        table, _, name = words.next().rpartition(".")
        if table or not (words.peek() == "(" or (token in self.arrays and words.peek() in CLOSING_BRACKETS)):
            return Name(name, table.lower())
        closing = CLOSING_BRACKETS[words.next()]
        called = self._conversion(token == "input") if token in ("put", "input") else self._call(token, closing)
        words.expect(closing)
        return called

    def membership(self, left: Expression) -> Expression:
        """Parse the list that follows IN."""
        words = self.words
        values: list[Expression] = []
        operator = "in:" if words.take(":") else "in"
        if words.peek() in self.arrays:
            return Operation(operator, (left, Of((words.name(),))))
        words.expect("(")
        while not values or not words.take(")"):
            values.append(first := self.constant())
            if words.take(":"):
                last = self.constant().value
                if not (isinstance(first.value, float) and isinstance(last, float) and last - first.value < 1e5):
                    words.fail("a range of whole numbers")
                values += (Constant(float(x)) for x in range(int(first.value) + 1, int(last) + 1))
            words.take(",")
        return Operation(operator, (left, *values))

    def _conjunction(self) -> Expression:
        parts = [self._negation()]
        while self._take("and"):
            parts.append(self._negation())
        return joined("and", parts)

    def _negation(self) -> Expression:
        self.depth += 1
        if self.depth > bounds.WHERE_DEPTH + 1:
            raise Unsupported(f"The expression is nested more than {bounds.WHERE_DEPTH} deep, which is the limit.")
        test = _negated(self._negation()) if not self.in_step and self._take("not") else self._comparison()
        self.depth -= 1
        return test

    def _comparison(self) -> Expression:
        left = self._concatenation()
        chain: list[Expression] = []  # as in 18 <= age < 65
        while True:
            negated = self._peek() == "not" and self._peek(1) in (*COMPARISONS, "in", "between", "like", "contains")
            self.words.at += negated
            if (word := self._peek()) in COMPARISONS:
                self.words.next()
                test, left = self._compared(word, left)
                chain.append(_negated(test) if negated else test)
            elif not chain and (special := self._special_test(left)):
                left = _negated(special) if negated else special
            else:
                return joined("and", chain) if chain else left

    def _compared(self, word: str, left: Expression) -> tuple[Expression, Expression]:
        # .Z is the highest missing value, so these two tests need not tell missing values apart.
        if word in ("le", "gt") and self.words.take(".z"):
            return Operation(word, (left, Constant(None))), Constant(None)
        operator = f"{word}:" if self.words.take(":") else word
        right = self._concatenation()
        return Operation(operator, (left, right)), right

    def _special_test(self, left: Expression) -> Expression | None:
        words = self.words
        if words.take("in"):
            return self.membership(left)
        if words.take("notin"):
            return _negated(self.membership(left))
        if self.in_step and not (isinstance(left, Name) and words.peek() in ("is", "between")):
            return None  # SAS has these two only in WHERE and SQL, but 0.1.0 took them in IF
        if words.take("is"):
            negated = self._take("not")
            if not (words.take("missing") or words.take("null")):
                words.fail("MISSING or NULL")
            return _negated(Call("missing", (left,))) if negated else Call("missing", (left,))
        if words.take("between"):
            first = self._concatenation()
            if not self._take("and"):
                words.fail("'AND'")
            return _between(left, first, self._concatenation())
        word = self._peek()
        return Operation(word, (left, self._concatenation())) if self._take("like") or self._take("contains") else None

    def _concatenation(self) -> Expression:
        parts = [self._sum()]
        while self._take("||"):
            parts.append(self._sum())
        return joined("||", parts)

    def _sum(self) -> Expression:
        left = self._product()
        while self._peek() in ("+", "-"):
            left = Operation(self.words.next(), (left, self._product()))
        return left

    def _product(self) -> Expression:
        left = self._prefixed()
        while self._peek() in ("*", "/"):
            left = Operation(self.words.next(), (left, self._prefixed()))
        return left

    def _prefixed(self) -> Expression:
        """Parse the operators that work from right to left, so that -2**2 is -4."""
        if self.in_step and self._take("not"):
            return _negated(self._prefixed())
        if self._peek() in ("+", "-"):
            sign = -1.0 if self.words.next() == "-" else 1.0
            operand = self._prefixed()
            if isinstance(operand, Constant) and isinstance(operand.value, float):
                return Constant(sign * operand.value)
            return Operation("*", (Constant(sign), operand))
        left = self.primary()
        if (operator := _TIGHTEST.get(self._peek())) and (self.in_step or operator == "**"):
            self.words.next()
            return Operation(operator, (left, self._prefixed()))
        return left

    def _call(self, name: str, closing: str) -> Expression:
        arguments: list[Expression] = []
        if not (name in self.arrays or (self.in_step and (name in OF_ARRAYS or OF_EARLIER_ROWS.fullmatch(name)))):
            function.named(name)
        while self.words.peek() != closing:
            if arguments:
                self.words.expect(",")
            arguments.append(self.argument())
        if function.is_known(name) and name not in self.arrays and not any(isinstance(x, Of) for x in arguments):
            function.named(name).takes_text(len(arguments))
            function.named(name).check([x.value if isinstance(x, Constant) else None for x in arguments])
        return Call(name, tuple(arguments))

    def argument(self) -> Expression:
        words = self.words
        if words.peek() == ",":
            return Omitted()
        if not (self.in_step and words.take("of")):
            return self.expression()
        names: NameList = ()
        while not names or words.peek() not in (",", ")"):
            names += words.list_item()
            if words.peek() in CLOSING_BRACKETS and not words.take(words.peek(), "*", CLOSING_BRACKETS[words.peek()]):
                raise unsupported("A single element of an array after OF", "Give it as an argument of its own.")
        return Of(names)

    def _conversion(self, reads: bool) -> Expression:
        words = self.words
        value = self.expression()
        modifier = ""
        words.expect(",")
        while reads and words.take("?"):
            modifier = "?"
        format_ = words.format()
        if not reads and words.peek(1) in ("l", "r", "c") and words.take("-"):
            modifier = words.next().upper()
        return Conversion(reads, value, format_, modifier)

    def _peek(self, ahead: int = 0) -> str:
        word = self.words.peek(ahead)
        return "ne" if word == "<>" and not self.in_step else _WORDS.get(word, word)

    def _take(self, word: str) -> bool:
        return self._peek() == word and bool(self.words.next())


def _literal(text: str, suffix: str) -> float | str:
    if suffix == "x":
        return bytes.fromhex(text.replace(",", "")).decode("latin-1")
    return informats.moment(_MOMENTS[suffix], text.strip()) if suffix else text


def _negated(test: Expression) -> Expression:
    return Operation("not", (test,))


def _between(value: Expression, first: Expression, second: Expression) -> Expression:
    """Return the test for BETWEEN, whose two ends SAS takes in either order."""
    ranges: list[Expression] = [
        Operation("and", (Operation("ge", (value, low)), Operation("le", (value, high))))
        for low, high in ((first, second), (second, first))
    ]
    return joined("or", ranges)
