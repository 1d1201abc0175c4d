"""A program as plain Python calls. `run` makes those that give a Result, and `translate` writes all of them down."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from stand.sas.skipping import Skip
from stand.sas.statements import SourceLine
from stand.sas.tables.data_sets import SasTable


@dataclass(frozen=True)
class Ref:
    """The value of an earlier step, or one data set of it."""

    name: str
    dataset: str | None = None


@dataclass(frozen=True)
class InlineRows:
    columns: list[str]
    rows: list[tuple[str | float | None, ...]]

    def with_header(self) -> list[list[Any]]:
        return [list(self.columns), *map(list, self.rows)]


@dataclass(frozen=True)
class SasText:
    """SAS text, perhaps after the text that an earlier step holds."""

    text: str
    after: Ref | None = None


@dataclass(frozen=True)
class Invocation:
    function: str  # a public name of the package
    args: tuple[Any, ...] = ()
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    pick: str | None = None  # the key to take from its value


Data = str | SasTable | Ref | InlineRows | Invocation  # a str is a path


@dataclass(frozen=True, kw_only=True)
class Step:
    place: SourceLine
    what: str
    name: str  # none if nothing needs its value
    call: Invocation | SasText | Skip
    kind: Literal["preparation", "analysis", "print", "notice"] = "preparation"  # a notice says what is lacking
    listed: bool = False  # the default listing destination is open
    shown: bool = True  # ODS SELECT and EXCLUDE leave something of it
    exact: Invocation | None = None  # the same as submit(), where `call` puts the variables in another order

    @property
    def is_output(self) -> bool:
        return self.kind != "preparation" and self.shown


@dataclass(kw_only=True)
class Destination:
    """An ODS file, with the steps that ran while it was open."""

    place: SourceLine
    path: str
    bodytitle: bool
    first: int
    end: int | None = None


@dataclass(frozen=True)
class StoredDataSet:
    """A result's data set that the program stores in a library."""

    place: SourceLine
    source: Ref
    path: str
    member: str


@dataclass(kw_only=True)
class Job:
    programs: list[Path]
    steps: list[Step] = field(default_factory=list)
    destinations: list[Destination] = field(default_factory=list)
    exports: list[StoredDataSet] = field(default_factory=list)
    ran: list[tuple[SourceLine, str]] = field(default_factory=list)  # every step, also where it needs no call
    analyses: int = 0  # how many of those are analyses
    skips: list[Skip] = field(default_factory=list)

    def output_in(self, destination: Destination) -> list[int]:
        """Return the indices of the steps that a destination's file shows. Notices alone make no file."""
        end = len(self.steps) if destination.end is None else destination.end
        shown = [place for place in range(destination.first, end) if self.steps[place].is_output]
        return shown if any(self.steps[place].kind != "notice" for place in shown) else []

    def results_in(self, destination: Destination, *, notices: bool = True) -> list[str]:
        steps = (self.steps[place] for place in self.output_in(destination))
        return [step.name for step in steps if notices or step.kind != "notice"]
