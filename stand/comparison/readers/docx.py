"""Reads the paragraphs and table rows of a DOCX."""

import io
import itertools
import posixpath
import zipfile
from collections.abc import Iterator
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from stand.comparison import document, masks
from stand.comparison.document import (
    MOST_BYTES,
    MOST_DEPTH,
    Content,
    Margin,
    PageBreak,
    Part,
    RawCell,
    RawRow,
    TextPart,
)
from stand.errors import StandError
from stand.readers.compressed import ZIP_FAULTS

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_CHARACTERS = {f"{_W}br": "\n", f"{_W}cr": "\n", f"{_W}tab": "\t", f"{_W}noBreakHyphen": "-"}
_UNREAD = {
    f"{_W}drawing": document.PICTURE,
    f"{_W}pict": document.PICTURE,
    f"{_W}txbxContent": document.TEXT_BOX,
    f"{_W}object": document.EMBEDDED_OBJECT,
    f"{_W}altChunk": document.EMBEDDED_DOCUMENT,
    f"{_W}sym": document.Unread("a character of a symbol font"),
    f"{_W}footnoteReference": document.WORD_FOOTNOTE,
}
_SAMPLED = 2_000  # paragraphs, to find the usual font


def read(data: bytes, name: str) -> Content:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(x.file_size for x in archive.infolist() if x.filename.endswith(("xml", "rels"))) > MOST_BYTES:
                raise StandError(f"{name} unpacks to more than {MOST_BYTES >> 20} MiB, which is the limit.")
            return _document(archive, name)
    except StandError:
        raise
    except (*ZIP_FAULTS, OSError) as error:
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
    root = _xml(archive, "word/document.xml", name)
    content = Content()
    links = "word/_rels/document.xml.rels"
    relations = _xml(archive, links, name) if links in archive.namelist() else Element("none")
    targets = {x.get("Id"): x.get("Target", "") for x in relations}
    margins: dict[str, tuple[str, ...]] = {}
    for element in root.iter():
        if element.tag in _UNREAD and not _is_stamp(element):
            content.cannot_read(_UNREAD[element.tag])
    _record_paper_and_fonts(archive, root, content, name)
    section: list[Part | RawRow] = []
    for element in _within(root, "p", "tbl", "sectPr"):
        if element.tag == f"{_W}tbl":
            section += [*(_row(row, content) for row in _within(element, "tr")), TextPart("")]
        elif element.tag == f"{_W}p":
            if _is_on(element.find(f"{_W}pPr/{_W}pageBreakBefore")):
                section.append(PageBreak())
            section.append(TextPart(_text(element)))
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
    """Tell whether this is the text box in which LibreOffice puts the date and page number of a SAS header."""
    return element.tag == f"{_W}txbxContent" and not any(masks.masked(_text(x)) for x in element.iter(f"{_W}p"))


def _record_paper_and_fonts(archive: zipfile.ZipFile, root: Element, content: Content, name: str) -> None:
    """Record the paper, and how much text is in each font: the run's, or else its style's, or else the document's."""
    if (page := root.find(f".//{_W}pgSz")) is not None:
        content.paper = float(page.get(f"{_W}w", 0)) / 20, float(page.get(f"{_W}h", 0)) / 20
    styles = _xml(archive, "word/styles.xml", name) if "word/styles.xml" in archive.namelist() else Element("none")
    named = {style.get(f"{_W}styleId"): style.find(f"{_W}rPr") for style in styles.iter(f"{_W}style")}
    usual = named.get("Normal"), styles.find(f".//{_W}rPrDefault/{_W}rPr")

    def setting(properties: list[Element], tag: str, attribute: str) -> str:
        values = (element.get(_W + attribute) for each in properties if (element := each.find(_W + tag)) is not None)
        return next(filter(None, values), "")

    for paragraph in itertools.islice(root.iter(f"{_W}p"), _SAMPLED):
        style = paragraph.find(f"{_W}pPr/{_W}pStyle")
        chain = paragraph.find(f"{_W}r/{_W}rPr"), None if style is None else named.get(style.get(f"{_W}val")), *usual
        properties = [each for each in chain if each is not None]
        size = float(setting(properties, "sz", "val") or 20) / 2
        content.fonts[setting(properties, "rFonts", "ascii"), size] += len(_text(paragraph))


def _within(parent: Element, *tags: str) -> Iterator[Element]:
    """Yield the outermost elements with these tags, through any content controls around them."""
    wanted = {_W + tag for tag in tags}
    waiting = list(reversed(parent))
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

    cells = []
    column = count(row.find(f"{_W}trPr/{_W}gridBefore"), 0)
    for cell in _within(row, "tc"):
        if cell.find(f"{_W}tbl") is not None:
            content.cannot_read(document.NESTED_TABLE)
        span = count(cell.find(f"{_W}tcPr/{_W}gridSpan"), 1)
        merge = cell.find(f"{_W}tcPr/{_W}vMerge")
        continues = merge is not None and merge.get(f"{_W}val") != "restart"
        cells.append(RawCell.in_grid("\n".join(map(_text, _within(cell, "p"))), column, span, continues=continues))
        column += span
    underlined = row.find(f"{_W}tc/{_W}p/{_W}pPr/{_W}pBdr/{_W}bottom") is not None
    return RawRow(cells, _is_on(row.find(f"{_W}trPr/{_W}tblHeader")), underlined)
