"""The macro functions: %eval and %sysevalf, which also decide %if and %do, those of text, and %sysfunc."""

import inspect
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from stand.errors import StandError, unsupported
from stand.language.conditions.expressions import COMPARISONS
from stand.language.conditions.words import NUMBER, QUOTED
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.dates import day_by_name
from stand.language.formats.format import Format
from stand.language.functions import function
from stand.language.functions.numeric import ceil, floor, integer
from stand.language.functions.text import DELIMITERS, index, scan
from stand.sas.macro import quoting
from stand.sas.macro.quoting import plain

_Operand = int | float | str  # NaN is a missing number

_SPELLINGS = {"=": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "&": "and", "|": "or"}
_SPELLINGS |= {x + "=": "ne" for x in "^~¬"} | dict.fromkeys("^~¬", "not")
_LEVELS = (("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/"))  # NOT binds more tightly than any
_OPERATOR = r"(\*\*|[<>^~¬]=|[-+*/<>=^~¬|&()]|(?<![\w\ufdef])(?:and|or|not|eq|ne|[lg][et])(?!\w))"
_WHOLE_TOKENS = re.compile(rf"{QUOTED}|{_OPERATOR}", re.IGNORECASE)
_REAL_TOKENS = re.compile(rf"{QUOTED}|(?<![\w.]){NUMBER}|{_OPERATOR}", re.IGNORECASE)
_LARGEST = 2**63 - 1


def eval_integer(expression: str) -> int:
    """Evaluate as %eval does: only integers are numbers, so 10.0 is text, and less than 9."""
    return int(_Evaluator(expression, real=False).result())


def _eval_number(expression: str) -> float:
    return float(_Evaluator(plain(expression), real=True).result())


def _sysevalf(expression: str, conversion: str = "") -> str:
    if not conversion and re.fullmatch(NUMBER, expression, re.IGNORECASE):
        return expression
    value = float(_Evaluator(expression, real=True).result())
    kind = conversion.strip().lower()
    if kind == "boolean":
        return str(int(_is_true(value)))
    rounding = {"": None, "ceil": ceil, "floor": floor, "integer": integer, "int": integer}
    if kind not in rounding:
        raise StandError(f"%sysevalf converts to BOOLEAN, CEIL, FLOOR or INTEGER, and not to {conversion!r}.")
    if math.isnan(value):
        return "."
    if rounded := rounding[kind]:
        return str(int(rounded(value)))
    if value and not 1e-4 <= abs(value) < 1e15:
        raise unsupported(f"A %sysevalf of {value:g}, which SAS writes with an exponent,")
    # SAS cuts after 15 digits, where one would round: 5/3 is 1.66666666666666.
    text = f"{Decimal(repr(abs(value))):.20f}"[:16]
    return "-" * (value < 0) + text.rstrip("0").rstrip(".")


def _date(literal: str) -> float:
    if match := re.fullmatch(r".(\d\d?)([a-z]{3})(\d{4}).d", literal.lower()):
        with suppress(ValueError):
            return day_by_name(match[1], match[2], match[3])
    raise unsupported(f"The constant {literal}", "Write a date as '31MAR2021'd.")


def _is_true(value: float) -> bool:
    return value != 0 and not math.isnan(value)


class _Evaluator:
    def __init__(self, expression: str, *, real: bool) -> None:
        self.expression, self.real = expression, real
        tokens, at = [], 0  # each is an operator, or else '' and an operand
        for match in (x for x in (_REAL_TOKENS if real else _WHOLE_TOKENS).finditer(expression) if x[1]):
            tokens += [("", expression[at : match.start()].strip()), (_SPELLINGS.get(x := match[1].lower(), x), "")]
            at = match.end()
        tokens.append(("", expression[at:].strip()))
        self.tokens = [token for token in reversed(tokens) if any(token)]  # the next one last

    def result(self) -> float:
        value = self._binary(0)
        if self.tokens:
            raise self._fault("it cannot be read as an expression")
        return self._number(value)

    def _fault(self, reason: str) -> StandError:
        return StandError(f"The macro expression {plain(self.expression).strip()[:200]!r} fails: {reason}.")

    def _take(self, *operators: str) -> str:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in operators else ""

    def _binary(self, level: int) -> _Operand:
        if level == len(_LEVELS):
            return self._unary()
        value = self._binary(level + 1)
        while sign := self._take(*_LEVELS[level]):
            value = self._apply(sign, value, self._binary(level + 1))
        return value

    def _unary(self) -> _Operand:
        if sign := self._take("not", "+", "-"):
            value = self._number(self._unary())
            return int(not _is_true(value)) if sign == "not" else -value if sign == "-" else value
        base = self._operand()
        return self._apply("**", base, self._unary()) if self._take("**") else base

    def _operand(self) -> _Operand:
        if self._take("("):
            value = self._binary(0)
            if not self._take(")"):
                raise self._fault("a parenthesis is not closed")
            return value
        text = self.tokens.pop()[1] if self.tokens and not self.tokens[-1][0] else ""
        if re.fullmatch(NUMBER, bare := plain(text).strip(" "), re.I | re.ASCII):
            text = bare  # even quoted blanks around a number do not make it text
        if not self.real:
            return int(text) if re.fullmatch(r"\d{1,18}", text, re.ASCII) else text
        if re.fullmatch(rf"(?:{QUOTED})(dt?|t)", text, re.IGNORECASE):
            return _date(text)
        return float(text) if re.fullmatch(NUMBER, text, re.I | re.ASCII) else math.nan if text == "." else text

    def _number(self, value: _Operand) -> float:
        if isinstance(value, str):
            kind = "a number" if self.real else "a whole number"
            raise self._fault(f"{plain(value)!r} stands where {kind} is needed")
        return value

    def _apply(self, sign: str, first: _Operand, second: _Operand) -> float:
        if sign in COMPARISONS:
            return int(getattr(operator, sign)(*self._comparable(first, second)))
        a, b = self._number(first), self._number(second)
        if sign in ("and", "or"):
            return int((all if sign == "and" else any)(map(_is_true, (a, b))))
        if math.isnan(a) or math.isnan(b):
            return math.nan
        try:
            value = self._arithmetic(sign, a, b)
        except (ArithmeticError, ValueError):
            raise self._fault("it divides by zero, or has no finite value") from None
        if abs(value) > (1e300 if self.real else _LARGEST):
            raise self._fault("its value is too large")
        return value

    def _arithmetic(self, sign: str, a: float, b: float) -> float:
        if sign == "**":
            rough = math.pow(a, b)  # which fails at once where the exact power would fill the memory
            return rough if self.real else int(rough) if b < 0 else a**b
        if sign == "/":
            return a / b if self.real else abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
        return a + b if sign == "+" else a - b if sign == "-" else a * b

    @staticmethod
    def _comparable(first: _Operand, second: _Operand) -> list[_Operand]:
        """Return two numbers, of which a missing one is the lowest; or else two texts, padded with blanks."""
        if not isinstance(first, str) and not isinstance(second, str):
            return [-math.inf if math.isnan(x) else x for x in (first, second)]
        texts = [plain(x) if isinstance(x, str) else f"{x:.15g}".replace("nan", ".") for x in (first, second)]
        return [text.ljust(max(map(len, texts))) for text in texts]


def _scan(text: str, number: str, delimiters: str = DELIMITERS) -> str:
    return scan(plain(text), eval_integer(number), plain(delimiters))


def _substr(text: str, position: str, length: str = "") -> str:
    unmasked = plain(text)
    start = eval_integer(position) - 1
    size = eval_integer(length) if length else len(unmasked)
    if start < 0 or size < 0:
        raise StandError(f"%substr of {unmasked!r} cannot start at {start + 1} and take {size} characters.")
    return unmasked[start : start + size]


_OF_TEXT: dict[str, Callable[..., str]] = {
    "scan": _scan,
    "sysfunc": lambda call, spelling="": call,  # for its signature
    "substr": _substr,
    "upcase": lambda text: plain(text).upper(),
    "lowcase": lambda text: plain(text).lower(),
    "left": lambda text: plain(text).lstrip(" "),
    "trim": lambda text: plain(text).rstrip(" "),
    "cmpres": lambda text: re.sub(" +", " ", plain(text)).strip(" "),
}
_OF_NUMBERS: dict[str, Callable[..., str]] = {
    "eval": lambda expression: str(eval_integer(expression)),
    "sysevalf": _sysevalf,
    "length": lambda text: str(len(plain(text))),
    "index": lambda text, part: str(index(plain(text), plain(part))),
}
_FUNCTIONS = _OF_TEXT | _OF_NUMBERS | {f"q{name}": function for name, function in _OF_TEXT.items()}
_SIGNATURES = {name: inspect.signature(function) for name, function in _FUNCTIONS.items()}
NAMES = frozenset(_FUNCTIONS)


def call(name: str, resolved: str, catalog: Callable[[], Catalog]) -> str:
    """Apply a function to the text in its parentheses. As in SAS, a comma from a variable parts arguments too."""
    given = [resolved] if name == "length" else quoting.parted(resolved)
    try:
        _SIGNATURES[name].bind(*given)
    except TypeError:
        raise StandError(
            f"%{name} cannot take {len(given)} arguments. Put a value with commas in %bquote( )."
        ) from None
    given = [each.strip().replace("\n", " ") for each in given]
    value = _sysfunc(catalog(), *given) if name.endswith("sysfunc") else _FUNCTIONS[name](*given)
    return quoting.masked(value, quoting.EVERYTHING) if name.startswith("q") else value


_CALL = re.compile(r"\s*(\w+)\s*(?=\()")


def _sysfunc(catalog: Catalog, call: str, spelling: str = "") -> str:
    """Carry out %sysfunc: a function of the DATA step, with text in and text out."""
    if not (head := _CALL.match(call)):
        raise StandError("Expected %sysfunc(FUNCTION(...)), with a format after it or none.")
    raw, end = quoting.arguments(call, head.end(), len(call))
    if call[end:].strip():
        raise StandError("%sysfunc takes one function. Give each a %sysfunc of its own.")
    value = _function_value(head[1].lower(), [each.strip() for each in raw], catalog)
    return _formatted(value, plain(spelling) or ("$." if isinstance(value, str) else "best16."), catalog)


def _function_value(name: str, given: list[str], catalog: Catalog) -> str | float:
    if name in ("inputn", "inputc") and len(given) == 2:
        informat = Format.parse(plain(given[1]))
        read = informats.reader(informat, catalog)
        value = informats.read_or_none(read, plain(given[0])[: informats.width(informat, catalog) or None])
        return math.nan if value is None else value
    if name in ("putn", "putc") and len(given) == 2:
        argument = _eval_number(given[0]) if name == "putn" else plain(given[0])
        return _formatted(argument, plain(given[1]), catalog)
    called = function.named(name)
    given = [] if given == [""] and name in ("today", "date", "time", "datetime") else given
    pairs = zip(given, called.takes_text(len(given)), strict=True)
    return called.compute(*(_eval_number(x) if is_text is False else plain(x) for x, is_text in pairs))


def _formatted(value: str | float, spelling: str, catalog: Catalog) -> str:
    format_ = Format.parse(spelling)
    if not format_.is_known(catalog) or format_.of_text != isinstance(value, str):
        raise unsupported(f"The format {spelling} for this value")
    return value if isinstance(value, str) and format_ == Format("$") else format_.checked(value, catalog)
