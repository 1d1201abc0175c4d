"""What a program says about the look of its output: OPTIONS, TITLE and FOOTNOTE."""

import re
from dataclasses import dataclass, field
from typing import Any

from stand.errors import Log, Unsupported, unsupported
from stand.language.conditions.words import Words
from stand.report import titles
from stand.report.layout import Layout
from stand.report.titles import Line
from stand.sas.job import Invocation
from stand.sas.statements import Statement
from stand.sas.workspace.workspace import Workspace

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
_AS_IT_IS = {
    "obs": ("max",),
    "firstobs": ("1",),
    "validmemname": ("compatible", "compat"),
    "locale": ("en_us",),
    "yearcutoff": ("1926", "1940"),
}


@dataclass
class Display:
    log: Log
    layout: dict[str, str] = field(default_factory=dict)  # the program's settings
    house: dict[str, Any] = field(default_factory=dict)  # the user's, over which those win
    lines: dict[str, dict[int, Line]] = field(default_factory=lambda: {"title": {}, "footnote": {}})
    lost: dict[str, dict[int, Unsupported]] = field(default_factory=lambda: {"title": {}, "footnote": {}})

    def options(self, statement: Statement, work: Workspace) -> None:
        words, ignored, libraries = statement.words(), [], work.libraries
        for option in words.options():
            if option == "sasautos":
                words.expect("=")
                libraries.sasautos(words.bracketed() or Words(words.next()))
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
                libraries.searched = value.lower().split()
            elif {option, option.removeprefix("no")} & _HARMLESS or value.lower() in _AS_IT_IS.get(option, ()):
                ignored.append(option)
            else:
                raise unsupported(f"The option {option}, which is not known to leave the numbers alone,", "Remove it.")
        if ignored:
            self.log.note(
                "accepted-without-effect", f"{statement.place}: accepted without effect: {', '.join(ignored)}."
            )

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

    def lose(self, statement: Statement, error: Unsupported) -> None:
        """A line that cannot be had, which is a fault only of a step that would print it."""
        keyword = statement.keyword.rstrip("0123456789")
        self.title(Statement(statement.keyword, statement.place))
        self.lost[keyword][int(statement.keyword[len(keyword) :] or 1)] = error

    def page(self) -> dict[str, Any]:
        settings = self.house | self.layout
        return {"layout": Invocation("Layout", (), settings)} if settings else {}

    def arguments(
        self, own_titles: dict[int, Line] | None = None, own_footnotes: dict[int, Line] | None = None
    ) -> dict[str, Any]:
        """`title`, `foot` and `layout` for a step. A macro's own statements clear the lines below them."""
        for error in (*({} if own_titles else self.lost["title"]).values(), *self.lost["footnote"].values()):
            raise error
        footnotes = {n: line for n, line in self.lines["footnote"].items() if n < min(own_footnotes or [11])}
        found = {
            "title": {n: _plain(line, "center") for n, line in (own_titles or self.lines["title"]).items()},
            "foot": {n: _plain(line, "left") for n, line in (footnotes | (own_footnotes or {})).items()},
            **self.page(),
        }
        if own_titles and self.lines["title"]:
            self.log.note(
                "titles-replaced",
                "The macro's title parameter replaces the TITLE statements in force, as the paper describes.",
            )
        return {name: value for name, value in found.items() if value}

    @staticmethod
    def _value(words: Words) -> str:
        if words.peek() != "=":
            return ""
        if words.peek(1) == "(":
            words.expect("=")
            return words.bracketed().text
        value = words.value()
        return value + words.next() if words.peek() in ("in", "cm") else value


def _plain(line: Line, usual: str) -> str | dict[str, str]:
    parts: dict[str, str] = dict(line.parts)
    return parts.get(usual, "") if parts.keys() <= {usual} else parts
