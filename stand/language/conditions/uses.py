"""How a computed test uses each variable. A column of dates is then given in the form that the use expects."""

from dataclasses import replace

from stand.language.conditions.expressions import (
    COMPARISONS,
    Call,
    Constant,
    Conversion,
    Expression,
    Name,
    Operation,
    within,
)
from stand.language.functions import function

TEXT, DAYS, SECONDS, NUMBER = "text", "days", "seconds", "number"
STORED = "stored"  # a number that is only written, or counts something else
# Which arguments of a function are dates.
_OF_DAYS: dict[str, tuple[int, ...]] = dict.fromkeys(("year", "qtr", "month", "day", "weekday", "dhms"), (0,)) | {
    "intck": (1, 2),
    "intnx": (1,),
    "yrdif": (0, 1),
}
_OF_SECONDS = {"datepart", "timepart"}
_OF_NUMBERS = {"+", "-", "*", "/", "**", "min", "max", "and", "or", "not", "in", *COMPARISONS}


def marked(test: Expression) -> Expression:
    """Return the test with each variable's use in the place of its table, which a condition never has."""
    has_datetime = any(constant.seconds_per_unit == 1 for constant in within(test, Constant))
    return _marked(test, NUMBER, SECONDS if has_datetime else NUMBER)


def _marked(node: Expression, use: str, in_arithmetic: str) -> Expression:
    match node:
        case Name(text):
            return Name(text, use)
        case Conversion(reads, value, format_):
            use = TEXT if reads or format_.of_text else {0: STORED, 1: SECONDS}.get(format_.seconds_per_unit, DAYS)
            return replace(node, value=_marked(value, use, in_arithmetic))
        case Operation(operator, operands):
            use = TEXT if operator not in _OF_NUMBERS else _within(use, in_arithmetic)
            return Operation(operator, tuple(_marked(each, use, in_arithmetic) for each in operands))
        case Call(name, arguments):
            use = SECONDS if name in _OF_SECONDS else STORED if name in _OF_DAYS else _within(use, in_arithmetic)
            kinds = enumerate(function.named(name).takes_text(len(arguments)))
            uses = (DAYS if n in _OF_DAYS.get(name, ()) else use if is_text is False else TEXT for n, is_text in kinds)
            return Call(name, tuple(_marked(*each, in_arithmetic) for each in zip(arguments, uses, strict=True)))
    return node


def _within(use: str, in_arithmetic: str) -> str:
    """Arithmetic inside DATEPART is in seconds too."""
    return SECONDS if use == SECONDS else in_arithmetic
