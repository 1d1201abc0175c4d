"""Macros and macro variables, and the stretches of a program's text in which they are defined."""

import bisect
from collections import ChainMap
from collections.abc import MutableMapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from stand.data import clock
from stand.errors import StandError
from stand.language.conditions.words import is_name
from stand.language.formats.dates import MONTHS
from stand.sas.skipping import Skip, UnknownValues
from stand.sas.statements import SourceLine


@dataclass(frozen=True, kw_only=True)
class TextSpan:
    """A stretch of a file, or of text that a macro made."""

    source: str
    start: int
    end: int
    place: SourceLine
    line_starts: tuple[int, ...] = ()

    @classmethod
    def made(cls, source: str, place: SourceLine) -> "TextSpan":
        return cls(source=source, start=0, end=len(source), place=place)

    def part(self, start: int, end: int) -> "TextSpan":
        return replace(self, start=start, end=end)

    def place_of(self, at: int) -> SourceLine:
        return replace(self.place, line=bisect.bisect(self.line_starts, at)) if self.line_starts else self.place


@dataclass(frozen=True)
class Macro:
    positional: list[str]
    defaults: dict[str, str]
    body: TextSpan


class _Guess(str):
    """A stand-in for a value that comes from data."""


_GUESS = _Guess("1")


class MacroVariables(ChainMap[str, str]):
    """Macro variables by lower-case name. The first map is the running macro's, and the last the global one."""

    def __init__(self) -> None:
        now = clock.now()
        day = f"{now:%d}{MONTHS[now.month - 1].upper()}"
        super().__init__({"sysdate": f"{day}{now:%y}", "sysdate9": f"{day}{now:%Y}", "systime": f"{now:%H:%M}"})
        self.update(dict.fromkeys(("syserr", "syscc", "sysrc", "sqlrc"), "0"))  # a step that fails ends the run
        self.automatic = frozenset(self)
        self.marks = UnknownValues()
        self.unknown_patterns: dict[str, Skip] = {}  # patterns of names that a skipped step may have made
        self.guessed: dict[str, None] = {}  # under --check: patterns of names whose values come from data
        self.guessed_names: dict[str, None] = {}  # those of them that were used
        self.guessed_in_step = False  # one has been used since the last step ended

    def find(self, name: str) -> str | None:
        value = self.get(name := name.lower())
        if value is None and (
            skip := next((x for y, x in self.unknown_patterns.items() if fnmatchcase(name, y)), None)
        ):
            return self.marks.new(f"the macro variable {name}", skip)
        if value is _GUESS or (value is None and any(fnmatchcase(name, pattern) for pattern in self.guessed)):
            self.guessed_names[name] = None
            self.guessed_in_step = True
            return _GUESS
        return value

    def put(self, name: str, value: str, scope: str = "") -> None:
        """Set a variable as CALL SYMPUT does, which makes a new one in the nearest macro that has any."""
        name = _checked_name(name)
        nearest = next((each for each in self.maps if name in each), None) or next(filter(None, self.maps))
        {"G": self.maps[-1], "L": self.maps[0]}.get(scope, nearest)[name] = value

    def forget(self, pattern: str, skip: Skip) -> None:
        """Make unknown the variables that match a lower-case pattern, in which * stands for any text."""
        if "*" in pattern:
            self.unknown_patterns[pattern] = skip
        for name in [x for x in self if fnmatchcase(x, pattern)] if "*" in pattern else [pattern]:
            if name not in self.automatic:
                self._scope_of(name)[name] = self.marks.new(f"the macro variable {name}", skip)

    def forget_globals(self, skip: Skip) -> None:
        self.unknown_patterns["*"] = skip
        for name in self.maps[-1].keys() - self.automatic:
            del self.maps[-1][name]

    def guess(self, pattern: str) -> None:
        if "*" in pattern:
            self.guessed[pattern] = None
        else:
            self._scope_of(pattern)[pattern] = _GUESS

    def _scope_of(self, name: str) -> MutableMapping[str, str]:
        return next((each for each in self.maps if name in each), self.maps[-1])

    @property
    def in_macro(self) -> bool:
        return len(self.maps) > 1

    def let(self, name: str, value: str) -> None:
        """Change the nearest variable of that name, or else make one in the running macro."""
        name = _checked_name(name)
        next((each for each in self.maps if name in each), self.maps[0])[name] = value

    def declare(self, names: str, *, local: bool) -> None:
        for name in map(_checked_name, names.split()):
            unknown = "" if local or name in self else self.find(name)  # a step that did not run may have made it
            self.maps[0 if local else -1].setdefault(name, unknown or "")


def _checked_name(name: str) -> str:
    if not is_name(name := name.strip().lower()):
        raise StandError(f"{name!r} is not a macro variable's name.")
    return name
