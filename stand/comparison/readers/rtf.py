"""Reads RTF as ODS RTF, TAGSETS.RTF and Word write it, in one pass with no recursion."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

from stand.comparison import document, masks
from stand.comparison.document import MOST_DEPTH, Content, Margin, PageBreak, Part, RawCell, RawRow, TextPart, Unread
from stand.errors import StandError

_WORD = re.compile(r"\\([a-zA-Z]{1,32})(-?\d{1,10})? ?")
# Control words are taken in runs, which repeat from cell to cell, together with the text that follows.
_TOKEN = re.compile(
    r"(?=[^\r\n])(?:\\'([0-9a-fA-F]{2})|\\(bin(?![a-zA-Z])(?:-?\d{1,10})?) ?|\\([^a-zA-Z])|([{}])"
    r"|((?:\\(?!bin(?![a-zA-Z]))[a-zA-Z]{1,32}+(?:-?\d{1,10})?+ ?+[\r\n]*+){0,200}+)([^\\{}\r\n]*+))"
)
_CHARACTERS = {
    "line": "\n",
    "tab": "\t",
    "emdash": "—",
    "endash": "–",
    "bullet": "•",
    "emspace": " ",
    "enspace": " ",
    "lquote": "‘",
    "rquote": "’",
    "ldblquote": "“",
    "rdblquote": "”",
    "~": " ",
    "_": "-",
}
_CODE_PAGES = {
    128: 932,
    129: 949,
    134: 936,
    136: 950,
    161: 1253,
    162: 1254,
    163: 1258,
    177: 1255,
    178: 1256,
    186: 1257,
    204: 1251,
    222: 874,
    238: 1250,
}
_SYMBOL_CHARSET = 2
_SYMBOLS = {0xB3: "≥", 0xA3: "≤", 0xB1: "±", 0x6D: "µ", 0xB4: "×", 0x61: "α", 0x62: "β", 0x63: "χ"}
_IGNORED = {"colortbl", "stylesheet", "info", "fldinst", "nonshppict", "nonesttables", "listtable", "pntext"}
_UNREAD = {"pict": document.PICTURE, "object": document.EMBEDDED_OBJECT, "footnote": document.WORD_FOOTNOTE}
_MARGINS = {kind + side for kind in ("header", "footer") for side in ("", "l", "r", "f")}
_OF_TEXT = {"u", "*", "shptxt", *_CHARACTERS, *_IGNORED, *_UNREAD, *_MARGINS}
_SETTINGS = set("f plain v deleted fs paperw paperh pgwsxn pghsxn uc fonttbl fcharset ansicpg".split())
_OF_STRUCTURE = {
    *"pard intbl outlinelevel par sect page pagebb nestcell nestrow cell".split(),
    *("trowd", "trleft", "brdrb", "trhdr", "clvmrg", "clmrg", "cellx", "row", "\n", "\r"),
}


@dataclass(kw_only=True)
class _RtfStream:
    """The body, a page header, a page footer or a text box, while it is being read."""

    kind: str = "body"
    parts: list[Part | RawRow] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    edges: list[tuple[int, set[str]]] = field(default_factory=list)  # each cell's right edge and merge flags
    flags: set[str] = field(default_factory=set)
    left: int = 0
    header_row: bool = False
    underlined: bool = False

    def take(self) -> str:
        text, self.text = "".join(self.text), []
        # \u gives a character beyond the BMP as two halves.
        return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def end_paragraph(self) -> None:
        self.parts.append(TextPart(self.take()))


@dataclass(kw_only=True)
class _RtfGroup:
    """The settings that hold between a pair of braces."""

    stream: _RtfStream
    skipped: bool = False
    in_fonts: bool = False
    in_table: bool = False
    hidden: bool = False
    outlined: bool = False
    font: int = -1
    size: float = 12
    fallback: int = 1  # characters that stand in for each \u


def read(data: bytes, name: str) -> Content:
    return _RtfReader(name).read(data.decode("latin-1"))


class _RtfReader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.content = Content()
        self.body = _RtfStream(parts=self.content.parts)
        self.group = _RtfGroup(stream=self.body)
        self.outer: list[_RtfGroup] = []
        self.code_page = 1252
        self.charsets: dict[int, int] = {}
        self.font_names: dict[int, str] = {}
        self.sizes: dict[str, float] = {}
        self.pending = bytearray()  # a character may be split over several escapes
        self.to_skip = 0

    def read(self, source: str) -> Content:
        at = 0
        while (token := _TOKEN.search(source, at)) and token.end() > at:
            at = token.end()
            hexadecimal, binary, symbol, brace, run, text = token.groups()
            if hexadecimal or (symbol and symbol in "\\{}"):
                self._text(chr(int(hexadecimal, 16)) if hexadecimal else symbol)
            elif binary:
                at += max(0, int(binary[3:] or 0))
            elif self.pending and (run or symbol or brace):
                self._flush()
            if brace and self._brace(brace):
                return self._finish(source[at:])
            for action, word, number in _actions(run, symbol):
                if not self.group.skipped or action is _RtfReader._control:
                    action(self, word, number)
            if text:
                self._text(text)
        raise StandError(f"{self.name} is cut off: its RTF groups are never closed.")

    def _finish(self, rest: str) -> Content:
        if rest.strip(" \t\r\n\0\x1a}"):
            raise StandError(f"{self.name} is damaged: its RTF ends before the file does.")
        self._close_row(self.body)
        self.body.end_paragraph()
        return self.content

    def _brace(self, brace: str) -> bool:
        """Open or close a group, and tell whether that ends the document."""
        self.to_skip = 0
        if brace == "{":
            if len(self.outer) >= MOST_DEPTH:
                raise StandError(f"{self.name} nests RTF groups more than {MOST_DEPTH} deep, which is the limit.")
            self.outer.append(self.group)
            self.group = _RtfGroup(**vars(self.group))
            return False
        stream = self.group.stream
        self.group = self.outer.pop()
        if stream is not self.group.stream:
            stream.end_paragraph()
            lines = tuple(part.text for part in stream.parts if isinstance(part, TextPart | RawRow))
            if stream.kind != "box":
                self.body.parts.append(Margin("header" if stream.kind == "header" else "footer", lines))
            elif any(map(masks.masked, lines)):  # LibreOffice puts a SAS header's date in a text box
                self.content.cannot_read(document.TEXT_BOX)
        return not self.outer

    def _text(self, data: str) -> None:
        """Take in text, which comes as bytes, each as the character of its number."""
        group = self.group
        skipped = self.to_skip
        if skipped:
            self.to_skip = max(0, skipped - len(data))
        if group.in_fonts and not group.skipped:
            self.font_names.setdefault(group.font, data.strip("; "))
        elif not (group.skipped or group.hidden):
            self.content.fonts[self.font_names.get(group.font, ""), group.size] += len(data)
            if self.pending or self.code_page != 1252 or self.charsets.get(group.font) or not data.isascii():
                self.pending += data[skipped:].encode("latin-1")
            else:
                group.stream.text.append(data[skipped:])

    def _flush(self) -> None:
        charset = self.charsets.get(self.group.font, 0)
        if charset == _SYMBOL_CHARSET:
            text = "".join(_SYMBOLS.get(byte, chr(byte)) for byte in self.pending)
        else:
            text = self.pending.decode(f"cp{_CODE_PAGES.get(charset, self.code_page)}", "replace")
        if "\ufffd" in text:
            self.content.cannot_read(Unread("some characters that are not in the file's code page"))
        self.pending.clear()
        self.group.stream.text.append(text)

    def _control(self, word: str, number: int | None) -> None:
        if word == "shptxt":
            self.group = _RtfGroup(stream=_RtfStream(kind="box"), font=self.group.font, fallback=self.group.fallback)
        group = self.group
        if word in _UNREAD:
            self.content.cannot_read(_UNREAD[word])
        if word in _UNREAD or word in _IGNORED or word == "*":
            group.skipped = True
        if group.skipped:
            return
        if word == "u" and number is not None:
            if not (group.hidden or group.in_fonts):
                group.stream.text.append(chr(number % 0x10000))
            self.to_skip = group.fallback
        elif word in _CHARACTERS:
            if not group.hidden:
                group.stream.text.append(_CHARACTERS[word])
        elif word in _MARGINS:
            self.group = _RtfGroup(stream=_RtfStream(kind=word[:6]), font=group.font, fallback=group.fallback)

    def _setting(self, word: str, number: int | None) -> None:
        group = self.group
        if word == "f":
            group.font = number or 0
        elif word == "plain":
            group.hidden = False
        elif word in ("v", "deleted"):
            group.hidden = number != 0
        elif word == "fs" and group.outlined and (number or 0) <= 2:
            group.hidden = True  # a heading of one point is there for the bookmarks alone
        elif word == "fs":
            group.size = (number or 24) / 2
        elif word in ("paperw", "paperh", "pgwsxn", "pghsxn"):
            self.sizes[word[-1] if word.startswith("paper") else word[2]] = (number or 0) / 20
            self.content.paper = self.sizes.get("w", 0), self.sizes.get("h", 0)
        elif word == "uc":
            group.fallback = max(0, number or 0)
        elif word == "fonttbl":
            group.in_fonts = True
        elif word == "fcharset":
            self.charsets[group.font] = number or 0
        elif word == "ansicpg":
            try:
                codecs.lookup(f"cp{number}")
                self.code_page = number or 1252
            except LookupError:
                self.content.cannot_read(Unread(f"code page {number}, for which Windows-1252 was taken"))

    def _structure(self, word: str, number: int | None) -> None:
        group = self.group
        stream = self.group.stream
        match word:
            case "pard" | "intbl":
                group.in_table = word == "intbl"
                group.outlined = False
            case "cell":
                stream.cells.append(stream.take())
            case "cellx":
                stream.edges.append((number or 0, stream.flags))
                stream.flags = set()
            case "outlinelevel":
                group.outlined = True
            case "par" | "\n" | "\r":
                if group.in_table:
                    stream.text.append("\n")
                else:
                    stream.end_paragraph()
            case "sect" | "page":
                stream.end_paragraph()
                stream.parts.append(PageBreak())
            case "pagebb" if not group.in_table:
                stream.parts.append(PageBreak())
            case "nestcell" | "nestrow":
                stream.text.append(" ")
                self.content.cannot_read(document.NESTED_TABLE)
            case "trowd":
                stream.edges = []
                stream.flags = set()
                stream.left = 0
                stream.header_row = False
            case "trleft":
                stream.left = number or 0
            case "brdrb":
                stream.underlined = group.in_table
            case "trhdr":
                stream.header_row = True
            case "clvmrg" | "clmrg":
                stream.flags.add(word)
            case "row":
                self._close_row(stream)

    def _close_row(self, stream: _RtfStream) -> None:
        if len(stream.cells) > len(stream.edges):
            self.content.cannot_read(Unread("the widths of some cells, which were taken by their position"))
        cells: list[RawCell] = []
        left = stream.left
        for place, text in enumerate(stream.cells):
            right, flags = stream.edges[place] if place < len(stream.edges) else (left + 1000, set())
            if "clmrg" in flags and cells:
                cells[-1] = cells[-1]._replace(text=cells[-1].text + text, right=right)
            else:
                cells.append(RawCell(text, left, right, "clvmrg" in flags))
            left = right
        if cells:
            stream.parts.append(RawRow(cells, stream.header_row, stream.underlined))
        stream.cells = []
        stream.underlined = False


@lru_cache(maxsize=20_000)
def _actions(run: str | None, symbol: str | None) -> list[tuple[Callable[..., None], str, int | None]]:
    """Return what to do for each control word of a run. Most are of fonts, borders and spacing, and need nothing."""
    kinds = (_OF_TEXT, _RtfReader._control), (_OF_STRUCTURE, _RtfReader._structure), (_SETTINGS, _RtfReader._setting)
    words = [(symbol, "")] if symbol else _WORD.findall(run or "")
    return [(action, word, int(x) if x else None) for word, x in words for known, action in kinds if word in known]
