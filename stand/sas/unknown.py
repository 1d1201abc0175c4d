"""Skipped steps, and what is unknown because of them."""

import re
from dataclasses import dataclass, field

from stand.errors import Unsupported
from stand.sas.statements import SourceLine

# An unknown value travels through macro text as its number between two of Unicode's non-characters.
MARK = re.compile("\ufdee(\\d+)\ufded")
_SHOWN = 12  # steps of a chain


@dataclass(frozen=True, eq=False, repr=False)
class Skip:
    place: SourceLine
    what: str
    reason: str
    cause: "Skip | None" = None  # the skipped step whose output this one needed
    from_data: bool = False  # it does run, but a translation cannot know the macro variable that it sets

    def __str__(self) -> str:
        return f"{self.place}: {self.what} was skipped. {self.reason}"

    def chain(self) -> list[str]:
        """The steps that led to this one, from the first."""
        lines, skip = [str(self)], self.cause
        while skip:
            lines, skip = [str(skip), *lines], skip.cause
            if len(lines) > _SHOWN:
                lines[1:3] = ["..."]
        return lines


class Unavailable(Unsupported):
    """Something is needed that a skipped step may have written."""

    def __init__(self, what: str, skip: Skip, *, is_data_set: bool = False) -> None:
        super().__init__(f"It needs {what}, which is unknown since line {skip.place.line}.")
        self.what, self.skip, self.is_data_set = what, skip, is_data_set

    def advice(self) -> str:
        """For an analysis: the chain of skipped steps, and the way round it."""
        if self.skip.from_data:
            return (
                f"It needs {self.what}, which {self.skip.what} in line {self.skip.place.line} takes from data. "
                "A translation cannot hold text that depends on data. Use `stand run`, or set it with %let."
            )
        way = "Replace the first of these steps, or make that value known before it is needed."
        if self.is_data_set:
            member = self.what.partition(".")[2].lower()
            way = (
                "Mend the cause that the first of these steps names, if you can. If not:\n    "
                f"Export {self.what} from SAS as it is at this line, as {member}.sas7bdat or {member}.xpt, "
                "and give its folder with --lib work=DIR."
            )
        return "\n    ".join([f"It needs {self.what}, which is unknown:", *(f"  {x}" for x in self.skip.chain()), way])


class Absent(Unsupported):
    """An input is not here."""


@dataclass
class UnknownValues:
    """The unknown values that macro text may hold."""

    causes: list[tuple[str, Skip]] = field(default_factory=list)

    def new(self, what: str, skip: Skip) -> str:
        self.causes.append((what, skip))
        return f"\ufdee{len(self.causes) - 1}\ufded"

    def refuse_if_in(self, text: str) -> None:
        if (found := MARK.search(text)) and int(found[1]) < len(self.causes):
            raise Unavailable(*self.causes[int(found[1])])
