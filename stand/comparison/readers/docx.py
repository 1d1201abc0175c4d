"""The paragraphs and table rows of a DOCX."""

import io
import itertools
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from stand.comparison import masks
from stand.comparison.document import (
    MOST_BYTES,
    MOST_DEPTH,
    Content,
    Margin,
    PageBreak,
    Part,
    RawCell,
    RawRow,
    Text,
)
from stand.errors import StandError

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_CHARACTERS = {f"{_W}br": "\n", f"{_W}cr": "\n", f"{_W}tab": "\t", f"{_W}noBreakHyphen": "-"}
_UNREAD = {
    f"{_W}drawing": "a picture",
    f"{_W}pict": "a picture",
    f"{_W}txbxContent": "a text box",
    f"{_W}object": "an embedded object",
    f"{_W}altChunk": "an embedded document",
    f"{_W}sym": "a character of a symbol font",
    f"{_W}footnoteReference": "a word processor's footnote",
}
_SAMPLED = 2_000  # paragraphs, to find the usual font


def read(data: bytes, name: str) -> Content:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (
                sum(member.file_size for member in archive.infolist() if member.filename.endswith(("xml", "rels")))
                > MOST_BYTES
            ):
                raise StandError(f"{name} unpacks to more than {MOST_BYTES >> 20} MiB, which is the limit.")
            return _document(archive, name)
    except StandError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        LookupError,
        ValueError,
        EOFError,
        RuntimeError,
        OSError,
    ) as error:
        raise StandError(f"{name} is cut off, damaged or not a DOCX file: {error}.") from None


def _xml(archive: zipfile.ZipFile, member: str, name: str) -> Element:
    data = archive.read(member)
    if b"<!DOCTYPE" in data or b"\0" in data or not member.endswith(("xml", "rels")):
        raise StandError(f"{name} is not a DOCX file as a word processor writes one: {member} is not plain XML.")
    root = ElementTree.fromstring(data)
    level = [root]
    for _ in range(MOST_DEPTH):
        if not (level := [child for element in level for child in element]):
            return root
    raise StandError(f"{name} nests XML more than {MOST_DEPTH} deep, which is the limit.")


def _document(archive: zipfile.ZipFile, name: str) -> Content:
    root, content = _xml(archive, "word/document.xml", name), Content()
    links = "word/_rels/document.xml.rels"
    targets = (
        {x.get("Id"): x.get("Target", "") for x in _xml(archive, links, name)} if links in archive.namelist() else {}
    )
    margins: dict[str, tuple[str, ...]] = {}
    for element in root.iter():
        if element.tag in _UNREAD and not _is_stamp(element):
            content.cannot_read(_UNREAD[element.tag])
    _note_look(archive, root, content, name)
    section: list[Part | RawRow] = []
    for element in _within(root, "p", "tbl", "sectPr"):
        if element.tag == f"{_W}tbl":
            section += [*(_row(row, content) for row in _within(element, "tr")), Text("")]
        elif element.tag == f"{_W}p":
            if _is_on(element.find(f"{_W}pPr/{_W}pageBreakBefore")):
                section.append(PageBreak())
            section.append(Text(_text(element)))
            if any(x.get(f"{_W}type") == "page" for x in element.iter(f"{_W}br")):
                section.append(PageBreak())
        # A section's header and footer are named at its end.
        properties = element if element.tag == f"{_W}sectPr" else element.find(f"{_W}pPr/{_W}sectPr")
        if properties is not None:
            kind: Literal["header", "footer"]
            for kind in ("header", "footer"):
                members = [
                    posixpath.normpath(posixpath.join("word", targets[x.get(_ID)])).lstrip("/")
                    for x in properties.findall(f"{_W}{kind}Reference")
                ]
                for member in set(members) - margins.keys():
                    margins[member] = _lines(_xml(archive, member, name))
                if members:
                    content.parts.append(Margin(kind, tuple(x for member in members for x in margins[member])))
            content.parts += [*section, PageBreak()]
            section = []
    content.parts += section
    return content


def _is_stamp(element: Element) -> bool:
    """LibreOffice puts the date and page number of a SAS header in a text box."""
    return element.tag == f"{_W}txbxContent" and not any(masks.masked(_text(x)) for x in element.iter(f"{_W}p"))


def _note_look(archive: zipfile.ZipFile, root: Element, content: Content, name: str) -> None:
    """The paper, and how much text is in each font: the run's own, or else its style's, or else the document's."""
    if (page := root.find(f".//{_W}pgSz")) is not None:
        content.paper = float(page.get(f"{_W}w", 0)) / 20, float(page.get(f"{_W}h", 0)) / 20
    styles = _xml(archive, "word/styles.xml", name) if "word/styles.xml" in archive.namelist() else Element("none")
    named = {style.get(f"{_W}styleId"): style.find(f"{_W}rPr") for style in styles.iter(f"{_W}style")}
    usual = named.get("Normal"), styles.find(f".//{_W}rPrDefault/{_W}rPr")

    def setting(properties: list[Element], tag: str, attribute: str) -> str:
        found = (own.get(_W + attribute) for each in properties if (own := each.find(_W + tag)) is not None)
        return next(filter(None, found), "")

    for paragraph in itertools.islice(root.iter(f"{_W}p"), _SAMPLED):
        style = paragraph.find(f"{_W}pPr/{_W}pStyle")
        chain = paragraph.find(f"{_W}r/{_W}rPr"), None if style is None else named.get(style.get(f"{_W}val")), *usual
        properties = [each for each in chain if each is not None]
        size = float(setting(properties, "sz", "val") or 20) / 2
        content.fonts[setting(properties, "rFonts", "ascii"), size] += len(_text(paragraph))


def _within(parent: Element, *tags: str) -> Iterator[Element]:
    """The outermost elements with these tags, through any content controls around them."""
    wanted, waiting = {_W + tag for tag in tags}, list(reversed(parent))
    while waiting:
        element = waiting.pop()
        if element.tag in wanted:
            yield element
        elif element.tag not in (f"{_W}del", f"{_W}moveFrom"):
            waiting += reversed(element)


def _is_on(element: Element | None) -> bool:
    return element is not None and element.get(f"{_W}val") not in ("0", "false", "off")


def _text(paragraph: Element) -> str:
    size = paragraph.find(f"{_W}r/{_W}rPr/{_W}sz")
    if paragraph.find(f"{_W}pPr/{_W}outlineLvl") is not None and size is not None and size.get(f"{_W}val") == "2":
        return ""  # a heading of one point is there for the bookmarks alone
    shown = (run for run in _within(paragraph, "r") if not _is_on(run.find(f"{_W}rPr/{_W}vanish")))
    return "".join(x.text or "" if x.tag == f"{_W}t" else _CHARACTERS.get(x.tag, "") for run in shown for x in run)


def _lines(margin: Element) -> tuple[str, ...]:
    return tuple(
        " ".join(map(_text, _within(x, "p"))) if x.tag == f"{_W}tr" else _text(x) for x in _within(margin, "p", "tr")
    )


def _row(row: Element, content: Content) -> RawRow:
    def count(element: Element | None, default: int) -> int:
        return default if element is None else int(element.get(f"{_W}val", default))

    cells, column = [], count(row.find(f"{_W}trPr/{_W}gridBefore"), 0)
    for cell in _within(row, "tc"):
        if cell.find(f"{_W}tbl") is not None:
            content.cannot_read("the layout of a table inside a cell, whose text was taken as the cell's")
        span, merge = count(cell.find(f"{_W}tcPr/{_W}gridSpan"), 1), cell.find(f"{_W}tcPr/{_W}vMerge")
        continues = merge is not None and merge.get(f"{_W}val") != "restart"
        cells.append(RawCell.in_grid("\n".join(map(_text, _within(cell, "p"))), column, span, continues=continues))
        column += span
    underlined = row.find(f"{_W}tc/{_W}p/{_W}pPr/{_W}pBdr/{_W}bottom") is not None
    return RawRow(cells, _is_on(row.find(f"{_W}trPr/{_W}tblHeader")), underlined)
