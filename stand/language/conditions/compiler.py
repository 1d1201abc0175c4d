"""Compiles an expression's tree into Python that computes it for one row.

The source is made of the templates here and of numbered names alone. Every name, text and number of the user's is
handed to it as a value, so none of a program ever becomes code.
"""

import math
import operator
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import Any

from stand.errors import Log, StandError, Unsupported, listed, unsupported
from stand.language.conditions import expressions
from stand.language.conditions.expressions import Call, Constant, Conversion, Expression, Name, Omitted, Operation
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.language.functions import function
from stand.language.functions.text import cat_text

_KEPT = 1_000  # examples of each kind


@dataclass
class Remarks:
    """The faults at which SAS does not stop, such as a cut value. They are gathered over a step, and logged once."""

    divided_by_zero: bool = False
    unread: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    cuts: dict[tuple[str, int], dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    def invalid(self, reader: str, text: str) -> None:
        if len(self.unread[reader]) < _KEPT:
            self.unread[reader][text.strip()] = None

    def cut(self, name: str, length: int, text: str) -> str:
        """Return a text without trailing blanks, as a variable of that length holds it."""
        if len(text) <= length or not length:
            return text
        kept = text[:length].rstrip(" ")
        if len(self.cuts[name, length]) < _KEPT:
            self.cuts[name, length][text] = kept
        return kept

    def report_to(self, log: Log, remedy: str = "A LENGTH statement") -> None:
        if self.divided_by_zero:
            log.note("division-by-zero", "A division by zero gave a missing value.")
        for reader, texts in self.unread.items():
            log.warn("unreadable-value", f"{reader} cannot read {listed(texts, 5)}, so as in SAS the value is missing.")
        for (name, length), cuts in self.cuts.items():
            shown = listed((f"{old!r} to {new!r}" for old, new in cuts.items()), 5, quote=False)
            log.warn(
                "text-cut",
                f"{name} has length {length}, so as in SAS its values were cut: {shown}. {remedy} prevents that.",
            )


LONGEST_TEXT = 32_767
_SIGNS = dict(zip(expressions.COMPARISONS, ("==", "!=", "<", "<=", ">", ">="), strict=True))
# A missing number is NaN, which fails every test, where SAS has it below every number.
_WITH_NUMBER = {"lt": "(not {} >= {})", "le": "(not {} > {})"}
_REMEMBERED = 8_192  # results of each function, since most columns have few values


@dataclass(frozen=True)
class Code:
    source: str
    length: int | None = None  # None for a number, 0 for text whose length nobody declared
    bare: str = ""  # of text: the source for it without trailing blanks
    test: str = ""  # of a comparison: the source for it as True or False

    @classmethod
    def text(cls, source: str, length: int) -> "Code":
        return cls(source, min(length, LONGEST_TEXT), f"{source}.rstrip(' ')")

    @classmethod
    def stored(cls, source: str, length: int, width: int) -> "Code":
        """Return the code of text that is kept without the trailing blanks with which SAS would fill `width`."""
        return cls(f"{source}.ljust({width:d})", length, source)

    @classmethod
    def truth(cls, test: str) -> "Code":
        return cls(f"(1.0 if {test} else 0.0)", test=test)

    @property
    def is_text(self) -> bool:
        return self.length is not None


class Compiler:
    """A compiler by the rules of WHERE and SQL, which never turn text into a number or back."""

    def __init__(self, variable: Callable[[Name], Code], catalog: Catalog, remarks: Remarks) -> None:
        self.variable, self.catalog, self.remarks = variable, catalog, remarks
        self.values: dict[str, Any] = {"__builtins__": {}, "nan": math.nan, "next": next, "len": len}

    def bind(self, value: object) -> str:
        """Return a name by which the source can reach a value."""
        self.values[name := f"c{len(self.values)}"] = value
        return name

    def function(self, source: str) -> Callable[..., Any]:
        """Return the function `f` that the source defines."""
        try:
            exec(compile(source, "<SAS>", "exec"), self.values)
        except (SyntaxError, RecursionError, MemoryError):
            raise Unsupported("Its loops, conditions or expressions nest deeper than can be run here.") from None
        defined: Callable[..., Any] = self.values["f"]
        return defined

    def value(self, node: Expression) -> Code:
        match node:
            case Constant(None):
                return Code("nan")
            case Constant(str(text)):
                return Code(self.bind(text or " "), len(text) or 1, self.bind(text.rstrip(" ")))
            case Constant(number):
                return Code(self.bind(number))
            case Omitted():
                return Code.text("''", 0)
            case Name():
                return self.variable(node)
            case Call(name, arguments):
                return self.call(name, arguments)
            case Conversion(reads=True):
                return self._input(node)
            case Conversion():
                return self.put(self.value(node.value), node.format, node.modifier)
            case Operation(operator, operands):
                return self._operation(operator, operands)
        raise unsupported("This expression here")

    def test(self, node: Expression) -> str:
        code = self.value(node)
        return code.test or (f"({code.bare} != '')" if code.is_text else f"({self.bind(abs)}({code.source}) > 0)")

    def as_number(self, code: Code, what: str) -> Code:
        if code.is_text:
            raise StandError(
                f"{what} needs a number, but is given text. Convert it with INPUT, or leave out the quotes."
            )
        return code

    def as_text(self, code: Code, what: str) -> Code:
        if not code.is_text:
            raise StandError(f"{what} needs text, but is given a number. Convert it with PUT, or put it in quotes.")
        return code

    def applied(self, action: Callable[..., Any], *sources: str) -> str:
        return f"{self.bind(lru_cache(_REMEMBERED)(action))}({', '.join(sources)})"

    def call(self, name: str, arguments: Sequence[Expression]) -> Code:
        called = function.named(name)
        codes = list(map(self.value, arguments))
        for place, is_text in enumerate(called.takes_text(len(codes))):
            if is_text is not None:
                codes[place] = (self.as_text if is_text else self.as_number)(codes[place], name.upper())
        if name.startswith("cat") and self.catalog.missing != ".":
            codes = [code if code.is_text else self.as_cat_text(code) for code in codes]
        if name == "missing":
            return Code.truth(self._is_missing(codes[0]))
        source = self.applied(called.compute, *(code.source for code in codes))
        return Code.text(source, called.length([code.length for code in codes])) if called.gives_text else Code(source)

    def as_cat_text(self, code: Code) -> Code:
        """Return the code that writes a number as the CAT functions and SYMPUTX do."""
        return Code.text(self.applied(partial(cat_text, missing=self.catalog.missing), code.source), 0)

    def put(self, code: Code, format_: Format, alignment: str = "") -> Code:
        format_ = format_.for_text() if code.is_text else format_
        if format_.of_text and not code.is_text:
            raise StandError(f"PUT cannot write a number with the format {format_}, which is for text.")
        width = format_.width_in(self.catalog) or code.length or 0
        write = partial(format_.put, catalog=self.catalog, width=width, alignment=alignment)
        return Code.text(self.applied(write, code.bare or code.source), width)

    def _input(self, node: Conversion) -> Code:
        code = self.as_text(self.value(node.value), "INPUT")
        read = informats.reader(node.format, self.catalog)
        width = informats.width(node.format, self.catalog)

        def converted(text: str) -> float | str:
            value = informats.read_or_none(read, text[: width or None])
            if value is None and not node.modifier:
                self.remarks.invalid(f"INPUT with the informat {node.format}", text)
            return math.nan if value is None else value

        source = self.applied(converted, code.bare)
        length = width or code.length or 0
        return Code.stored(source, length, length) if node.format.of_text else Code(source)

    def _operation(self, operator: str, operands: tuple[Expression, ...]) -> Code:
        if operator in ("and", "or"):
            return Code.truth(f"({f' {operator} '.join(map(self.test, operands))})")
        if operator == "not":
            return Code.truth(f"(not {self.test(operands[0])})")
        if operator in expressions.COMPARISONS:
            return Code.truth(self._comparison(operator, *operands))
        if operator == "in":
            return Code.truth(self._among(operands[0], operands[1:]))
        codes = list(map(self.value, operands))
        if operator in _TEXT_OPERATORS:
            texts = [self.as_text(code, operator.upper()).source for code in codes]
            return Code.truth(self.applied(_TEXT_OPERATORS[operator], *texts))
        if operator == "||":
            codes = [self.as_text(code, "||") for code in codes]
            lengths = [code.length or 0 for code in codes]
            joined = f"''.join(({', '.join(code.source for code in codes)}))[:{LONGEST_TEXT}]"
            return Code.text(joined, sum(lengths) if all(lengths) else 0)
        if operator in ("min", "max") and all(code.is_text for code in codes):
            raise unsupported("The operator MIN or MAX between texts")
        left, right = (self.as_number(code, operator).source for code in codes)
        if operator in ("+", "-", "*") or (operator == "/" and _is_number(operands[1]) and operands[1] != Constant(0)):
            return Code(f"({left} {operator} {right})")
        action = partial(_divide, self.remarks) if operator == "/" else _NUMBER_OPERATORS[operator]
        return Code(f"{self.bind(action)}({left}, {right})")

    def _comparison(self, operator: str, first: Expression, second: Expression) -> str:
        if isinstance(first, Constant) and not isinstance(second, Constant):
            operator, first, second = expressions.MIRRORED[operator], second, first
        left = self.value(first)
        right = self.value(second)
        sign = _SIGNS[operator]
        if left.is_text and right.is_text:
            if operator in ("eq", "ne"):
                return f"({left.bare} {sign} {right.bare})"
            return f"({self.applied(_order_of_texts, left.bare, right.bare)} {sign} 0)"
        what = f"The comparison with {first.text}" if isinstance(first, Name) else "A comparison"
        left, right = self.as_number(left, what), self.as_number(right, what)
        if _is_number(second):
            return _WITH_NUMBER.get(operator, f"({{}} {sign} {{}})").format(left.source, right.source)
        if second == Constant(None) and operator in ("eq", "ne"):
            return self._is_missing(left) if operator == "eq" else f"(not {self._is_missing(left)})"
        return f"({self.bind(_order_of_numbers)}({left.source}, {right.source}) {sign} 0)"

    def _among(self, sought: Expression, listed: tuple[Expression, ...]) -> str:
        code = self.value(sought)
        values = [each.value for each in listed if isinstance(each, Constant)]
        texts = {value.rstrip(" ") for value in values if isinstance(value, str)}
        if texts and code.is_text and all(isinstance(value, str) for value in values):
            return f"({code.bare} in {self.bind(texts)})"
        if texts:
            raise StandError("IN has text in its list, but compares it with a number. Leave out the quotes.")
        source = self.as_number(code, "IN").source
        numbers = self.bind(set(values))
        return f"({self.bind(_or_none)}({source}) in {numbers})" if None in values else f"({source} in {numbers})"

    def _is_missing(self, code: Code) -> str:
        if code.is_text:
            return f"({code.bare} == '')"
        plain = re.fullmatch(r"\w+", code.source)
        return f"({code.source} != {code.source})" if plain else f"{self.bind(math.isnan)}({code.source})"


def _is_number(node: Expression) -> bool:
    return isinstance(node, Constant) and isinstance(node.value, float)


def of_columns(
    test: Expression, column: Callable[[Name], tuple[Sequence[Any], int | None]], catalog: Catalog, remarks: Remarks
) -> list[bool] | bool:
    """Tell for each row whether it meets a test, or for all at once if the test names no variable.

    `column` gives a variable's values and length.
    """
    columns: list[Sequence[Any]] = []

    @cache
    def variable(name: Name) -> Code:
        values, length = column(name)
        source = f"v{len(columns)}"
        columns.append(values)
        return Code(source) if length is None else Code.stored(source, length, length or longest(values))

    compiler = Compiler(variable, catalog, remarks)
    source = compiler.test(test)
    meets = compiler.function(f"def f({', '.join(f'v{n}' for n in range(len(columns)))}): return {source}")
    return list(map(meets, *columns)) if columns else bool(meets())


def longest(texts: Iterable[str]) -> int:
    return max(map(len, texts), default=0)


def _order_of_numbers(left: float, right: float) -> int:
    """Return -1, 0 or 1. A missing number is NaN, and lies below every other."""
    if left != left or right != right:
        return (left == left) - (right == right)
    return (left > right) - (left < right)


def _order_of_texts(left: str, right: str) -> int:
    """Return -1, 0 or 1, with the shorter text padded with blanks."""
    left, right = left.ljust(len(right)), right.ljust(len(left))
    return (left > right) - (left < right)


def _or_none(number: float) -> float | None:
    return number if number == number else None


def _divide(remarks: Remarks, dividend: float, divisor: float) -> float:
    if divisor:
        return dividend / divisor
    remarks.divided_by_zero |= dividend == dividend
    return math.nan


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent) if base == base and exponent == exponent else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _by_start(test: Callable[[str, str], bool]) -> Callable[..., bool]:
    """Return an operator with a colon, which cuts the longer text to the shorter. No text starts with an empty one."""

    def compare(text: str, *others: str) -> bool:
        return any(test(text[: len(x)], x[: len(text)]) if text and x else test(text, x) for x in others)

    return compare


def _like(text: str, pattern: str) -> bool:
    parts = pattern.rstrip(" ").split("%")
    first, *others = ("".join("." if x == "_" else re.escape(x) for x in part) for part in parts)
    # Each part is taken at its first place, so that many % cannot make the search slow.
    rest = "".join(f"(?>.*?{part})" for part in others[:-1]) + (f".*{others[-1]}" if others else "")
    return re.fullmatch(first + rest, text.rstrip(" "), re.DOTALL) is not None


_NUMBER_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "**": _power,
    "min": lambda left, right: left if _order_of_numbers(left, right) < 0 else right,
    "max": lambda left, right: left if _order_of_numbers(left, right) > 0 else right,
}
_TEXT_OPERATORS: dict[str, Callable[..., bool]] = {
    **{f"{name}:": _by_start(getattr(operator, name)) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    "in:": _by_start(operator.eq),
    "like": _like,
    "contains": operator.contains,
}
