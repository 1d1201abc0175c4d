"""The faults at which SAS does not stop, such as a cut value. They are gathered over a step, and logged once."""

from collections import defaultdict
from dataclasses import dataclass, field

from stand.errors import Log, listed

_KEPT = 1_000  # examples of each kind


@dataclass
class Remarks:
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
