"""ODS statements: destinations, graphics and OUTPUT."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from stand.errors import StandError, unsupported
from stand.language.conditions.words import Words
from stand.sas.job import Destination, InlineRows, Job
from stand.sas.libraries import Libraries, key_of
from stand.sas.ods.selection import Selection, table_name
from stand.sas.statements import SourceLine, Statement
from stand.sas.tables.data_set import DataSet
from stand.sas.workspace.workspace import Workspace

_KINDS = {
    "rtf": (".rtf",),
    "tagsets.rtf": (".rtf",),
    "pdf": (".pdf",),
    "word": (".docx",),
    "html": (".html", ".htm"),
    "html5": (".html", ".htm"),
    "excel": (".xlsx",),
    "listing": (".lst", ".txt"),
}
_WITHOUT_EFFECT = (
    "noproctitle proctitle noptitle ptitle results noresults trace path proclabel show layout region".split()
)


class OdsRequest(NamedTuple):
    """One item of ODS OUTPUT."""

    place: SourceLine
    table: str
    target: DataSet


@dataclass
class Ods:
    job: Job
    work: Workspace
    graphics: bool = False
    listing: bool = True
    open: dict[str, Destination] = field(default_factory=dict)
    requests: list[OdsRequest] = field(default_factory=list)
    selection: Selection = field(default_factory=Selection)
    paths: set[Path] = field(default_factory=set)
    notice: InlineRows | None = None  # the last, as long as it is in all open documents
    screens: set[str] = field(default_factory=set)  # destinations without a file, other than the listing

    @property
    def libraries(self) -> Libraries:
        return self.work.libraries

    @property
    def on_screen(self) -> bool:
        return self.listing or bool(self.screens)

    @staticmethod
    def knows(kind: str) -> bool:
        return kind in (*_KINDS, *_WITHOUT_EFFECT, "_all_", "graphics", "output", "table", "select", "exclude")

    def statement(self, statement: Statement) -> None:
        words = statement.words()
        kind = words.next("a destination").lower()
        if kind == "graphics":
            self.graphics = words.peek() != "off"
        elif kind in ("output", "table"):
            self._output(words, statement.place)
        elif kind in ("select", "exclude"):
            self.selection.statement(words, selects=kind == "select")
        elif kind in _WITHOUT_EFFECT:
            self.libraries.messages.log.note(
                "accepted-without-effect", f"{statement.place}: accepted without effect: ods {kind}."
            )
        elif words.take("close"):
            words.end()
            self.listing &= kind not in ("listing", "_all_")
            self.screens -= self.screens if kind == "_all_" else {kind}
            for each in [each for each in self.open if kind in (each, "_all_")]:
                self.open.pop(each).end = len(self.job.steps)
        elif kind == "_all_":
            words.fail("CLOSE")
        elif words.peek() in ("select", "exclude"):
            if kind != "listing" or words.peek(1) not in ("all", "none"):
                raise unsupported("SELECT or EXCLUDE for one destination", "Leave the destination's name out.")
            self.listing = (words.peek() == "select") == (words.peek(1) == "all")
        else:
            self._open(kind, words, statement.place)

    def _output(self, words: Words, place: SourceLine) -> None:
        if words.peek() in ("close", "clear") and not words.peek(1):
            self.requests.clear()
            return
        while words:
            table = table_name(words)
            words.expect("=")
            target = DataSet.parse(words)
            if target.spelled.strip() and key_of(target.name)[0] != "work":
                raise unsupported("An option on an ODS OUTPUT data set outside WORK", "Store the data set whole.")
            self.requests.append(OdsRequest(place, table, target))

    def _open(self, kind: str, words: Words, place: SourceLine) -> None:
        settings: dict[str, str] = {}
        for option in words.options():
            if option in ("file", "body", "path"):
                words.expect("=")
                settings["file" if option == "body" else option] = self.libraries.file(words)
                words.bracketed()
            elif option in ("bodytitle", "bodytitle_aux"):
                settings["bodytitle"] = option
            elif option == "text":
                raise unsupported("TEXT=")
            elif option == "newfile" and words.peek(1) != "none":
                raise unsupported("NEWFILE=", "Open a file for each part.")
            else:  # no other option changes what a document says
                if words.take("=") and not words.bracketed():
                    words.next()
                words.bracketed()
                self.libraries.messages.log.note(
                    "accepted-without-effect", f"{place}: accepted without effect: {option}."
                )
        if "file" not in settings:
            self.listing |= kind == "listing"
            if kind.startswith("html") and kind not in self.open:
                self.screens.add(kind)
            if kind in (*self.open, *self.screens, "listing"):
                return
            raise unsupported(f"ODS {kind.upper()} without FILE=")
        path = self._path(kind, settings, place)
        if kind in self.open:
            self.open[kind].end = len(self.job.steps)
        self.listing &= kind != "listing"
        self.open[kind] = Destination(place, str(path), "bodytitle" in settings, len(self.job.steps))
        self.job.destinations.append(self.open[kind])
        self.notice = None

    def _path(self, kind: str, settings: dict[str, str], place: SourceLine) -> Path:
        path = self.libraries.path("/".join(settings[part] for part in ("path", "file") if part in settings))
        if self.work.mode != "check" and (not path.parent.is_dir() or path.is_dir()):
            raise StandError(
                f"{path} is not a file in a folder that exists. "
                "Make the folder, or redirect it with --lib OLD_FOLDER=NEW_FOLDER."
            )
        if path.suffix.lower() not in _KINDS[kind]:
            path = path.with_name(path.name + _KINDS[kind][0])
            self.libraries.messages.log.note(
                "file-renamed", f"{place}: the file is called {path.name}, so that its name shows its format."
            )
        if path in self.paths:
            raise StandError(f"The program opens {path.name} twice, and the second would overwrite the first.")
        self.paths.add(path)
        return path
