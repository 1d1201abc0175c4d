"""A function by its name: which arguments it takes, and what missing or invalid ones give."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from stand.errors import StandError, unsupported
from stand.language.functions import dates, numeric, text

_OF_MISSING: dict[str, Callable[..., str | float]] = {**numeric.OF_MISSING, **text.OF_MISSING}
_ALL: dict[str, Callable[..., str | float]] = {**numeric.FUNCTIONS, **text.FUNCTIONS, **dates.FUNCTIONS, **_OF_MISSING}
_SETTINGS = {"intck": 0, "intnx": 0, "yrdif": 2, "compress": 2, "find": 2, "count": 2}  # their places
_IS_TEXT: dict[object, bool | None] = {str: True, str | None: True, str | float: None}


@dataclass(frozen=True)
class Function:
    name: str
    signature: inspect.Signature

    @property
    def gives_text(self) -> bool:
        return self.signature.return_annotation is str

    def takes_text(self, count: int) -> list[bool | None]:
        """Tell for each of so many arguments whether it is text, or None where either type will do.

        The function's annotations say so. A parameter without one takes a number.
        """
        try:
            self.signature.bind(*range(count))
        except TypeError:
            raise unsupported(f"{self.name.upper()} with {count} arguments") from None
        kinds = [_IS_TEXT.get(each.annotation, False) for each in self.signature.parameters.values()]
        return (kinds + kinds[-1:] * count)[:count]

    def check(self, constants: Sequence[str | float | None]) -> None:
        """Refuse an interval, a basis or a modifier that is not built, where it is a constant."""
        place = _SETTINGS.get(self.name, len(constants))
        if place < len(constants) and isinstance(constants[place], str):
            fillers = ["" if is_text else 1.0 for is_text in self.takes_text(len(constants))]
            self.compute(*fillers[:place], str(constants[place]), *fillers[place + 1 : 3])

    def length(self, lengths: Sequence[int | None]) -> int:
        """Return the length of a new variable that is given the result, from the lengths of the arguments."""
        return text.LENGTHS.get(self.name) or lengths[0] or 0

    def compute(self, *arguments: str | float) -> str | float:
        try:
            if self.name not in _OF_MISSING:
                for each in arguments:
                    if each != each:
                        return "" if self.gives_text else math.nan
            value = _ALL[self.name](*arguments)
        except StandError:
            raise
        except (ValueError, ArithmeticError):  # such as LOG(0), or 30 February
            return "" if self.gives_text else math.nan
        return value if isinstance(value, str) else float(value)


def is_known(name: str) -> bool:
    return name.lower() in _ALL


@cache
def named(name: str) -> Function:
    if not is_known(name):
        raise unsupported(f"The function {name.upper()}")
    return Function(name.lower(), inspect.signature(_ALL[name.lower()]))
