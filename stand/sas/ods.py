"""What a program says about its output: ODS statements, OPTIONS, TITLE and FOOTNOTE."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from stand.errors import Log, StandError, Unsupported, unsupported
from stand.language.conditions.words import Words, is_name
from stand.report import titles
from stand.report.layout import Layout
from stand.report.titles import Line
from stand.sas.job import Destination, InlineRows, Invocation, Job
from stand.sas.libraries import key_of
from stand.sas.statements import SourceLine, Statement
from stand.sas.tables.data_sets import DataSet
from stand.sas.workspace import Workspace


@dataclass
class Selection:
    """The tables and plots that ODS SELECT and ODS EXCLUDE let the next procedure show."""

    selects: bool = False  # the names are the only ones to show, and not the ones to hide
    names: dict[str, bool] = field(default_factory=dict)  # in lower case, each with whether it outlasts the step

    def statement(self, words: Words, *, selects: bool) -> None:
        if words.peek() in ("all", "none") and not words.peek(1):
            self.selects = (words.next().lower() == "none") == selects
            self.names = {}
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
        """Clear a list of names, which lasts for one procedure. ALL and NONE stay."""
        if self.names:
            self.names = {name: True for name, persists in self.names.items() if persists}
            self.selects &= bool(self.names)


def table_name(words: Words) -> str:
    """Take a table's name, which may end a path such as Stdrate.StdRate."""
    path = words.next("a table's name")
    by_group_or_condition = "bygroup" in path.lower() or path.lower() == "where"
    if not all(map(is_name, path.split("."))) or words.peek() == "#" or by_group_or_condition:
        advice = "Give its name, such as StdRate."
        raise unsupported("Choosing a table by its label, its BY group or a condition", advice)
    return path.rpartition(".")[2]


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


@dataclass(kw_only=True)
class Ods:
    job: Job
    work: Workspace
    graphics: bool = False
    listing: bool = True
    open: dict[str, Destination] = field(default_factory=dict)
    requests: list[OdsRequest] = field(default_factory=list)
    selection: Selection = field(default_factory=Selection)
    paths: set[Path] = field(default_factory=set)
    notice: InlineRows | None = None  # the last, as long as it ends all open documents
    screens: set[str] = field(default_factory=set)  # destinations without a file, other than the listing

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
            self.work.libraries.messages.accept_without_effect(statement.place, f"ods {kind}")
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
            if target.option_text.strip() and key_of(target.name)[0] != "work":
                raise unsupported("An option on an ODS OUTPUT data set outside WORK", "Store the data set whole.")
            self.requests.append(OdsRequest(place, table, target))

    def _open(self, kind: str, words: Words, place: SourceLine) -> None:
        settings: dict[str, str] = {}
        for option in words.options():
            if option in ("file", "body", "path"):
                words.expect("=")
                settings["file" if option == "body" else option] = self.work.libraries.file(words)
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
                self.work.libraries.messages.accept_without_effect(place, option)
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
        first = len(self.job.steps)
        self.open[kind] = Destination(place=place, path=str(path), bodytitle="bodytitle" in settings, first=first)
        self.job.destinations.append(self.open[kind])
        self.notice = None

    def _path(self, kind: str, settings: dict[str, str], place: SourceLine) -> Path:
        path = self.work.libraries.path("/".join(settings[part] for part in ("path", "file") if part in settings))
        if self.work.mode != "check" and (not path.parent.is_dir() or path.is_dir()):
            raise StandError(
                f"{path} is not a file in a folder that exists. "
                "Make the folder, or redirect it with --lib OLD_FOLDER=NEW_FOLDER."
            )
        if path.suffix.lower() not in _KINDS[kind]:
            path = path.with_name(path.name + _KINDS[kind][0])
            self.work.libraries.messages.log.note(
                "file-renamed", f"{place}: the file is called {path.name}, so that its name shows its format."
            )
        if path in self.paths:
            raise StandError(f"The program opens {path.name} twice, and the second would overwrite the first.")
        self.paths.add(path)
        return path


# These change how SAS prints or logs, and never a number.
_HARMLESS = frozenset(
    """date number center byline label pageno ls linesize ps pagesize formchar formdlim dtreset ovp charcode skip
    leftmargin rightmargin topmargin bottommargin notes source source2 stimer fullstimer msglevel errors details
    mprint mlogic symbolgen merror serror macrogen mautosource mrecall mcompilenote minoperator mindelimiter
    mprintnest mlogicnest mautolocdisplay mexecnote mstored macro fmterr quotelenmax syntaxcheck spool mergenoby
    varlenchk errorabend printmsglist printerpath device dev gstyle sysprintfont colorprinting pdfsecurity
    compress reuse bufsize bufno ibufsize sortsize sumsize cpucount threads dlcreatedir xwait xsync xmin
    sastrace sastraceloc cleanup mvarsize msymtabmax pagebreakinitial printinit echoauto""".split()
)
# Harmless with these values. Years that the two cut-offs read differently are refused.
_HARMLESS_VALUES = {
    "obs": ("max",),
    "firstobs": ("1",),
    "validmemname": ("compatible", "compat"),
    "locale": ("en_us",),
    "yearcutoff": ("1926", "1940"),
}


@dataclass(kw_only=True)
class Display:
    log: Log
    layout: dict[str, str] = field(default_factory=dict)  # the program's settings
    house: dict[str, Any] = field(default_factory=dict)  # the user's, over which those win
    lines: dict[str, dict[int, Line]] = field(default_factory=lambda: {"title": {}, "footnote": {}})
    lost: dict[str, dict[int, Unsupported]] = field(default_factory=lambda: {"title": {}, "footnote": {}})

    def options(self, statement: Statement, work: Workspace) -> None:
        words = statement.words()
        ignored = []
        for option in words.options():
            if option == "sasautos":
                words.expect("=")
                work.libraries.sasautos(words.bracketed() or Words(words.next()))
                continue
            value = self._value(words)
            if option in ("orientation", "papersize", "missing"):
                text = value if option == "missing" else value.lower().removeprefix("iso")
                setting = {"paper" if option == "papersize" else option: text.strip()}
                Layout(**setting)  # type: ignore[arg-type]
                self.layout |= setting
                work.defined.missing = self.layout.get("missing", ".")
            elif option == "_last_":
                work.sets.name_latest(value)
            elif option == "validvarname" and value.lower() in ("v7", "upcase", "any"):
                work.any_names = value.lower() == "any"
            elif option == "fmtsearch":
                work.libraries.searched = value.lower().split()
            elif {option, option.removeprefix("no")} & _HARMLESS or value.lower() in _HARMLESS_VALUES.get(option, ()):
                ignored.append(option)
            else:
                raise unsupported(f"The option {option}, which is not known to leave the numbers alone,", "Remove it.")
        if ignored:
            work.libraries.messages.accept_without_effect(statement.place, ", ".join(ignored))

    def escapechar(self, words: Words) -> None:
        words.take("=")
        sign = words.string()
        words.end()
        Layout(escapechar=sign)
        self.layout["escapechar"] = sign

    def title(self, statement: Statement) -> None:
        keyword = statement.keyword.rstrip("0123456789")
        if re.search(r"#by(val|var|line)", statement.text, re.IGNORECASE):
            raise unsupported(
                f"#BYVAL in the title of line {statement.place.line}", "The BY line stands above each table."
            )
        titles.apply_statements(self.lines[keyword], statement.text, keyword)
        number = int(statement.keyword[len(keyword) :] or 1)
        self.lost[keyword] = {line: error for line, error in self.lost[keyword].items() if line < number}

    def mark_unavailable(self, statement: Statement, error: Unsupported) -> None:
        """Note a title or footnote that cannot be made. It is a fault only of a step that would print it."""
        keyword = statement.keyword.rstrip("0123456789")
        self.title(Statement(statement.keyword, statement.place))
        self.lost[keyword][int(statement.keyword[len(keyword) :] or 1)] = error

    def page(self) -> dict[str, Any]:
        settings = self.house | self.layout
        return {"layout": Invocation("Layout", (), settings)} if settings else {}

    def arguments(
        self, macro_titles: dict[int, Line] | None = None, macro_footnotes: dict[int, Line] | None = None
    ) -> dict[str, Any]:
        """Return `title`, `foot` and `layout` for a step. A macro's own lines clear those below them."""
        for error in (*({} if macro_titles else self.lost["title"]).values(), *self.lost["footnote"].values()):
            raise error
        footnotes = {n: line for n, line in self.lines["footnote"].items() if n < min(macro_footnotes or [11])}
        arguments = {
            "title": {n: _line_argument(line, "center") for n, line in (macro_titles or self.lines["title"]).items()},
            "foot": {n: _line_argument(line, "left") for n, line in (footnotes | (macro_footnotes or {})).items()},
            **self.page(),
        }
        if macro_titles and self.lines["title"]:
            self.log.note(
                "titles-replaced",
                "The macro's title parameter replaces the TITLE statements in force, as the paper describes.",
            )
        return {name: value for name, value in arguments.items() if value}

    @staticmethod
    def _value(words: Words) -> str:
        if words.peek() != "=":
            return ""
        if words.peek(1) == "(":
            words.expect("=")
            return words.bracketed().text
        value = words.value()
        return value + words.next() if words.peek() in ("in", "cm") else value


def _line_argument(line: Line, usual: str) -> str | dict[str, str]:
    parts: dict[str, str] = dict(line.parts)
    return parts.get(usual, "") if parts.keys() <= {usual} else parts
