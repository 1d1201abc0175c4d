"""Writes DOCX. python-docx keeps the package; the XML is built in bulk, which is many times faster."""

import html
import io
import zipfile
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from stand.data import clock
from stand.report import markup
from stand.report.model import Section, entries
from stand.report.pages import paging, typeset
from stand.report.pages.typeset import Cell, Chapter, Element, Grid, GridRow, Link, Paragraph, Picture, twips

_POSITIONS = {markup.SUPER: "superscript", markup.SUB: "subscript"}
_UNSEEN = '<w:color w:val="FFFFFF"/><w:sz w:val="2"/>'
_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="000000"'
_UNWANTED = ("thumbnail", "stylesWithEffects", "customXml")
_CURRENT_MODE = "15"
_PROPERTIES = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    '<Properties xmlns="http://schemas.openxmlformats.org/officeDocument/2006/extended-properties">'
    "<Pages>{pages}</Pages><Application>stand</Application></Properties>"
)


def render(sections: Sequence[Section]) -> bytes:
    import docx

    document = docx.Document()
    chapters = paging.chapters(sections)
    layouts = list(dict.fromkeys((chapter.layout.font, chapter.layout.size) for chapter in chapters))
    body = document.element.body
    body.remove(body.sectPr)
    for chapter in chapters:
        style = f"Report{layouts.index((chapter.layout.font, chapter.layout.size)) + 1}"
        _ensure_styles(document, style, chapter)
        xml = [_element(document, element, style, chapter) for element in chapter.body[:-1]]
        properties = _section_properties(document, chapter, style)
        if chapter is chapters[-1]:
            xml += [_element(document, chapter.body[-1], style, chapter), properties]
        else:
            xml.append(_element(document, chapter.body[-1], style, chapter, properties))
        # Moving a large tree between lxml documents takes quadratic time, so each part goes alone.
        for part in xml:
            body.extend(_parsed(part))
    for number, drawing in enumerate(body.xpath("//wp:docPr"), 1):
        drawing.set("id", str(number))
    document.styles["Normal"].font.name = sections[0].layout.font
    return _saved(document, entries(sections[:1])[0], chapters[0].last_page, clock.now())


def _parsed(xml: str) -> list[Any]:
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    return list(parse_xml(f"<w:body {nsdecls('w', 'r')}>{xml}</w:body>"))


def _ensure_styles(document: Any, style: str, chapter: Chapter) -> None:
    if document.styles.element.get_by_id(style) is not None:
        return
    font = html.escape(chapter.layout.font)
    size = round(2 * chapter.layout.size)
    for name, space in ((style, 0), (f"{style}Cell", twips(typeset.CELL_PADDING))):
        xml = (
            f'<w:style w:type="paragraph" w:customStyle="1" w:styleId="{name}"><w:name w:val="{name}"/>'
            f'<w:pPr><w:spacing w:before="{space}" w:after="{space}" w:line="{twips(chapter.paper.leading)}" '
            f'w:lineRule="exact"/></w:pPr><w:rPr><w:rFonts w:ascii="{font}" w:hAnsi="{font}" w:cs="{font}"/>'
            f'<w:sz w:val="{size}"/><w:szCs w:val="{size}"/></w:rPr></w:style>'
        )
        document.styles.element.extend(_parsed(xml))


def _section_properties(document: Any, chapter: Chapter, style: str) -> str:
    references = ""
    for kind, paragraphs in (("header", chapter.header), ("footer", chapter.footer)):
        part, identifier = getattr(document.part, f"add_{kind}_part")()
        part.element[:] = _parsed("".join(_paragraph(paragraph, style, chapter) for paragraph in paragraphs))
        references += f'<w:{kind}Reference w:type="default" r:id="{identifier}"/>'
    paper = chapter.paper
    return (
        f'<w:sectPr>{references}<w:type w:val="nextPage"/>'
        f'<w:pgSz w:w="{twips(paper.width)}" w:h="{twips(paper.height)}" w:orient="{chapter.layout.orientation}"/>'
        f'<w:pgMar w:top="{twips(chapter.top)}" w:right="{twips(paper.right)}" w:bottom="{twips(chapter.bottom)}" '
        f'w:left="{twips(paper.left)}" w:header="{twips(paper.top)}" w:footer="{twips(paper.bottom)}" w:gutter="0"/>'
        "</w:sectPr>"
    )


def _element(document: Any, element: Element, style: str, chapter: Chapter, section: str = "") -> str:
    if isinstance(element, Paragraph):
        return _outline_entry(element, style) if element.bookmark else _paragraph(element, style, chapter, section)
    return _grid(element, style, chapter) if isinstance(element, Grid) else _picture(document, element, style)


def _text(text: str, bold: bool, chapter: Chapter) -> str:
    weight = "<w:b/>" if bold else ""
    if text.isascii():
        return _run(text, weight)
    fields = chapter.page_fields()
    runs = []
    for piece, position in markup.pieces(text):
        properties = weight + (f'<w:vertAlign w:val="{_POSITIONS[position]}"/>' if position else "")
        runs.append(_field(*fields[piece], properties) if piece in fields else _run(piece, properties))
    return "".join(runs)


def _run(text: str, properties: str) -> str:
    if not text:
        return ""
    inner = html.escape(text, quote=False).replace("\n", '</w:t><w:br/><w:t xml:space="preserve">')
    content = "<w:tab/>" if text == "\t" else f'<w:t xml:space="preserve">{inner}</w:t>'
    return f"<w:r><w:rPr>{properties}</w:rPr>{content}</w:r>" if properties else f"<w:r>{content}</w:r>"


def _field(code: str, result: str, properties: str) -> str:
    begin, separate, end = (f'<w:r><w:fldChar w:fldCharType="{x}"/></w:r>' for x in ("begin", "separate", "end"))
    instruction = f'<w:r><w:instrText xml:space="preserve"> {code} </w:instrText></w:r>'
    return begin + instruction + separate + _run(result, properties) + end


def _outline_entry(paragraph: Paragraph, style: str) -> str:
    """Write a heading for the outline. Converters pass over one that is hidden, so it is tiny and white."""
    number = "".join(filter(str.isdigit, paragraph.bookmark)) or 0
    return (
        f'<w:p><w:pPr><w:pStyle w:val="{style}"/><w:spacing w:line="{twips(paragraph.leading)}" w:lineRule="exact"/>'
        f'<w:outlineLvl w:val="0"/></w:pPr><w:bookmarkStart w:id="{number}" w:name="{paragraph.bookmark}"/>'
        f'<w:bookmarkEnd w:id="{number}"/>{_run(str(paragraph.runs[0]), _UNSEEN)}</w:p>'
    )


def _paragraph(paragraph: Paragraph, style: str, chapter: Chapter, section: str = "") -> str:
    leader = ' w:leader="dot"' if paragraph.dots else ""
    tabs = "".join(f'<w:tab w:val="{align}"{leader} w:pos="{twips(at)}"/>' for align, at in paragraph.tabs)
    runs = (
        _field(run.code, run.text, "") if isinstance(run, Link) else _text(run, paragraph.bold, chapter)
        for run in paragraph.runs
    )
    properties = [f'<w:pStyle w:val="{style}"/>']
    if paragraph.new_page:
        properties.append("<w:pageBreakBefore/>")
    if tabs:
        properties.append(f"<w:tabs>{tabs}</w:tabs>")
    properties.append(f'<w:spacing w:line="{twips(paragraph.leading)}" w:lineRule="exact"/>')
    properties += [f'<w:jc w:val="{paragraph.align}"/>', section]
    return f"<w:p><w:pPr>{''.join(properties)}</w:pPr>{''.join(runs)}</w:p>"


def _grid(grid: Grid, style: str, chapter: Chapter) -> str:
    widths = list(map(twips, grid.widths))
    margins = "".join(f'<w:{side} w:w="{twips(typeset.CELL_MARGIN)}" w:type="dxa"/>' for side in ("left", "right"))
    xml = [
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:jc w:val="center"/>'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>',
        *(f'<w:gridCol w:w="{width}"/>' for width in widths),
        "</w:tblGrid>",
    ]
    for row in grid.rows:
        repeats = "<w:tblHeader/>" if row.header else ""
        xml.append(f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>")
        column = 0
        for cell in row.cells:
            shape = _cell_shape(cell, row, sum(widths[column : column + cell.span]))
            xml.append(f"<w:tc><w:tcPr>{shape}</w:tcPr>{_cell_text(cell, row, style, chapter)}</w:tc>")
            column += cell.span
        xml.append("</w:tr>")
    return "".join(xml) + "</w:tbl>"


def _cell_shape(cell: Cell, row: GridRow, width: int) -> str:
    xml = f'<w:tcW w:w="{width}" w:type="dxa"/>'
    if cell.span > 1:
        xml += f'<w:gridSpan w:val="{cell.span}"/>'
    rules = [f"<w:{side} {_RULE}/>" for side, ruled in (("top", row.rule_above), ("bottom", row.rule_below)) if ruled]
    if rules:
        xml += f"<w:tcBorders>{''.join(rules)}</w:tcBorders>"
    if cell.marked:
        xml += '<w:shd w:val="clear" w:color="auto" w:fill="FFE699"/>'
    if row.header:
        xml += '<w:vAlign w:val="bottom"/>'
    return xml


def _cell_text(cell: Cell, row: GridRow, style: str, chapter: Chapter) -> str:
    properties = f'<w:pStyle w:val="{style}Cell"/>'
    if cell.rule_below:
        properties += f"<w:pBdr><w:bottom {_RULE}/></w:pBdr>"
    if row.gap:
        properties += f'<w:spacing w:before="{twips(typeset.CELL_PADDING + row.gap)}"/>'
    if cell.indent:
        properties += f'<w:ind w:left="{twips(cell.indent)}"/>'
    if cell.align != "left":
        properties += f'<w:jc w:val="{cell.align}"/>'
    return f"<w:p><w:pPr>{properties}</w:pPr>{_text(cell.text, row.header, chapter)}</w:p>"


def _picture(document: Any, picture: Picture, style: str) -> str:
    from docx.shared import Pt

    inline = document.part.new_pic_inline(io.BytesIO(picture.png), Pt(picture.width), Pt(picture.height))
    inline.docPr.set("descr", picture.description)
    return (
        f'<w:p><w:pPr><w:pStyle w:val="{style}"/><w:spacing w:line="240" w:lineRule="auto"/><w:jc w:val="center"/>'
        f"</w:pPr><w:r><w:drawing>{inline.xml}</w:drawing></w:r></w:p>"
    )


def _saved(document: Any, title: str, pages: int, now: datetime) -> bytes:
    """Save the document without what python-docx's template says of itself and of an old Word."""
    from docx.oxml.ns import qn

    core = document.core_properties
    core.author = core.last_modified_by = core.comments = ""
    core.title = title[:255]
    core.created = now
    core.modified = now
    settings = document.settings.element
    for setting in settings.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), _CURRENT_MODE)
    for element in (*settings.findall(qn("w:savePreviewPicture")), *settings.findall(qn("w:zoom"))):
        settings.remove(element)
    for links in (document.part.package.rels, document.part.rels):
        for name in [name for name, link in links.items() if link.reltype.endswith(_UNWANTED)]:
            del links[name]
    saved = io.BytesIO()
    document.save(saved)
    return _repacked(saved, {"docProps/app.xml": _PROPERTIES.format(pages=pages)}, now)


def _repacked(saved: io.BytesIO, replaced: dict[str, str], now: datetime) -> bytes:
    """Return the same archive with our clock's time on each member."""
    stamp = max(now.timetuple()[:6], (1980, 1, 1, 0, 0, 0))
    dated = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(dated, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name, stamp), replaced.get(name) or source.read(name), zipfile.ZIP_DEFLATED)
    return dated.getvalue()
