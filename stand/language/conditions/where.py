"""A WHERE condition as tests of single variables, which every engine can apply to whole columns."""

import math
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from stand.data.values import EXACT_WHOLE
from stand.errors import StandError
from stand.language.conditions import expressions
from stand.language.conditions.expressions import COMPARISONS, MIRRORED, Call, Expression, Name, Operation
from stand.language.conditions.words import Words

MISSING = -math.inf  # a missing number sorts lowest, so no third truth value is needed
Constant = float | str


@dataclass(frozen=True)
class Compare:
    operator: str  # eq, ne, lt, le, gt or ge
    left: Name
    right: Name | Constant
    seconds_per_unit: int = 0  # of a date or datetime literal

    @property
    def is_ordering(self) -> bool:
        return self.operator not in ("eq", "ne")


@dataclass(frozen=True)
class Among:
    variable: Name
    values: tuple[Constant, ...]
    seconds_per_unit: int = 0
    is_ordering: ClassVar[bool] = False


@dataclass(frozen=True)
class IsMissing:
    variable: Name


@dataclass(frozen=True)
class Not:
    part: "Condition"


@dataclass(frozen=True)
class Joined:
    operator: str  # and, or
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class Computed:
    """Any other test, such as one with a function. It is applied row by row."""

    test: Expression


Condition: TypeAlias = Compare | Among | IsMissing | Computed | Not | Joined


def parse(text: str) -> Condition:
    if not isinstance(text, str):
        raise StandError(f"where must be text such as \"age >= 18 and sex = 'F'\", not {type(text).__name__}.")
    try:
        return of_tree(expressions.ExpressionParser(Words(text.strip().removesuffix(";"))).whole())
    except StandError as error:
        advice = " Write = as in SAS, and not ==." if "==" in text else ""
        if isinstance(error, expressions.OperatorExpected):
            advice = advice or " A name with blanks is written as 'Age Group'n."
        raise type(error)(f"where={text[:200]!r}: {str(error)[0].lower()}{str(error)[1:]}{advice}") from None
    except RecursionError:
        raise StandError(f"where={text[:200]!r} nests too deeply.") from None


def of_tree(test: Expression) -> Condition:
    match test:
        case Operation("and" | "or" as operator, parts):
            return Joined(operator, tuple(map(of_tree, parts)))
        case Operation("not", (part,)):
            return Not(of_tree(part))
        case Name(table=""):
            return Not(Among(test, (0.0, MISSING)))
        case Call("missing", (Name(table="") as name,)):
            return IsMissing(name)
        case Operation("in", (Name(table="") as name, *listed)):
            values = tuple(_constant(each, exact=True) for each in listed)
            if len(set(map(type, values))) > 1:
                raise StandError("Expected a list of numbers, or of quoted text.")
            units = (each.seconds_per_unit for each in listed if isinstance(each, expressions.Constant))
            return Among(name, values, max(units, default=0))
        case Operation(operator, (expressions.Constant() as left, Name() as right)) if operator in COMPARISONS:
            return of_tree(Operation(MIRRORED[operator], (right, left)))
        case Operation(operator, (Name(table="") as name, right)) if operator in COMPARISONS:
            if isinstance(right, expressions.Constant):
                return Compare(operator, name, _constant(right, exact=operator in ("eq", "ne")), right.seconds_per_unit)
            if isinstance(right, Name) and not right.table:
                return Compare(operator, name, right)
    if qualified := next((name for name in expressions.within(test, Name) if name.table), None):
        raise StandError(f"Expected a variable, but found {qualified.table}.{qualified.text}.")
    return Computed(test)


def _constant(node: Expression, *, exact: bool) -> Constant:
    assert isinstance(node, expressions.Constant)
    if isinstance(node.value, str):
        return "" if node.value.strip() == "." else node.value.rstrip(" ")
    if exact and abs(node.value or 0) >= EXACT_WHOLE:
        raise StandError(
            "A number of more than 15 digits cannot be told from its neighbours. Compare it as text, in quotes."
        )
    return MISSING if node.value is None else node.value


def conjuncts(condition: Condition | None) -> list[Condition]:
    """Return the tests that AND joins at the top."""
    if isinstance(condition, Joined) and condition.operator == "and":
        return [each for part in condition.parts for each in conjuncts(part)]
    return [] if condition is None else [condition]


def all_of(parts: list[Condition]) -> Condition | None:
    return Joined("and", tuple(parts)) if len(parts) > 1 else next(iter(parts), None)


def variables(condition: Condition | None) -> list[str]:
    return list(dict.fromkeys(name.text for name in expressions.within(condition, Name)))


def is_computed(condition: Condition | None) -> bool:
    return any(expressions.within(condition, Computed))
