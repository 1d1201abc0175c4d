"""ODS SELECT and ODS EXCLUDE: which tables and plots the next procedure shows."""

from dataclasses import dataclass, field

from stand.errors import unsupported
from stand.language.conditions.words import Words, is_name


@dataclass
class Selection:
    selects: bool = False  # the names are the only ones to show, and not the ones to hide
    names: dict[str, bool] = field(default_factory=dict)  # in lower case, each with whether it outlasts the step

    def statement(self, words: Words, *, selects: bool) -> None:
        if words.peek() in ("all", "none") and not words.peek(1):
            self.selects, self.names = (words.next().lower() == "none") == selects, {}
            return
        if not self.names:
            self.selects = selects
        while True:
            name = table_name(words)
            persists = words.bracketed().peek() == "persist"
            if selects == self.selects:
                self.names[name.lower()] = persists
            else:
                self.names.pop(name.lower(), None)
            if not words:
                return

    def shows(self, name: str) -> bool:
        return (name.lower() in self.names) == self.selects

    def end_of_step(self) -> None:
        """A list lasts for one procedure, but ALL and NONE stay."""
        if self.names:
            self.names = {name: True for name, persists in self.names.items() if persists}
            self.selects &= bool(self.names)


def table_name(words: Words) -> str:
    """A table's name, which may end a path such as Stdrate.StdRate."""
    path = words.next("a table's name")
    if (
        not all(map(is_name, path.split(".")))
        or words.peek() == "#"
        or "bygroup" in path.lower()
        or path.lower() == "where"
    ):
        raise unsupported(
            "Choosing a table by its label, its BY group or a condition", "Give its name, such as StdRate."
        )
    return path.rpartition(".")[2]
