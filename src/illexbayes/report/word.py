"""A page as a Word document. It uses Word's own styles, so that a reader can restyle it or paste from it."""

import base64
from datetime import UTC, datetime
from io import BytesIO
from itertools import count
from typing import Any

import docx
import pandas as pd
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from illexbayes.report import cells
from illexbayes.report.page import FOOTER, Page, Picture, Section
from illexbayes.wording import fit_for_xml

_A4, _MARGIN = (Mm(210), Mm(297)), Mm(18)
_WIDTH = _A4[0] - 2 * _MARGIN
_FIGURE_WIDTH = Mm(160)
_FONT = "Calibri"
_INK, _GREY, _BLUE = "1C2126", "555D64", "1F5F8B"
_BOXES = {"advice": (_BLUE, "F0F5F9"), "alarm": ("B5442E", "FBF0ED"), "banner": ("D9B64E", "FDF3D7")}  # edge, fill
_LONGEST_PROPERTY = 255  # characters, in Word
_WIDEST_COLUMN = 24  # characters; a longer cell is wrapped
# Each style's size, colour, whether it is bold, and the space before and after it. Lengths are in points.
_STYLES = {
    "Normal": (10, _INK, False, 0, 4),
    "Title": (18, _INK, True, 0, 2),
    "Subtitle": (10, _GREY, False, 0, 4),
    "Heading 1": (13, _BLUE, True, 10, 3),
    "Caption": (9, _GREY, False, 6, 3),
    "Footer": (8, _GREY, False, 0, 0),
    "Lead": (15, _INK, True, 0, 4),
    "Table Text": (9, _INK, False, 2, 2),
}


def as_word(page: Page) -> bytes:
    document = _blank(page)
    _paragraph(document, page.title, "Title")
    _paragraph(document, page.subtitle, "Subtitle")
    if page.banner:
        _paragraph(document, page.banner, box="banner").runs[0].bold = True
    figures, tables = count(1), count(1)
    for section in page.shown:
        _words(document, section)
        for picture in section.figures:
            _figure(document, picture, next(figures))
        for caption, frame in section.tables.items():
            _table(document, frame, caption or section.heading, next(tables))
    file = BytesIO()
    document.save(file)
    return file.getvalue()


def _blank(page: Page) -> Any:
    document: Any = docx.Document()
    paper = document.sections[0]
    paper.page_width, paper.page_height = _A4
    paper.left_margin = paper.right_margin = paper.top_margin = paper.bottom_margin = _MARGIN
    paper.footer_distance = _MARGIN // 2
    paper.footer.paragraphs[0].text = f"{page.banner}\n{FOOTER}".strip()  # A page may be printed alone.
    about = document.core_properties
    about.title = fit_for_xml(page.title)[:_LONGEST_PROPERTY]
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    for name, (size, colour, is_bold, before, after) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        for font in style.element.xpath("w:rPr"):  # The template's theme fonts would override ours.
            style.element.remove(font)
        style.font.name, style.font.size, style.font.bold = _FONT, Pt(size), is_bold
        style.font.color.rgb = RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    return document


def _element(tag: str, *children: Any, **attributes: str) -> Any:
    """For the formats that python-docx has no property for."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})
    element.extend(children)
    return element


def _paragraph(document: Any, text: str, style: str = "Normal", box: str = "") -> Any:
    paragraph = document.add_paragraph(fit_for_xml(text), style)
    if box:
        edge, fill = _BOXES[box]
        border = _element("pBdr", _element("left", val="single", sz="24", space="6", color=edge))
        paragraph._p.get_or_add_pPr().extend([border, _element("shd", val="clear", color="auto", fill=fill)])
    return paragraph


def _words(document: Any, section: Section) -> None:
    _paragraph(document, section.heading, "Heading 1")
    for style, texts in (("Lead", [section.lead]), ("Normal", section.text), ("List Bullet", section.bullets)):
        for text in filter(None, texts):
            _paragraph(document, text, style, section.tone)


def _caption(document: Any, label: str, text: str) -> Any:
    paragraph = document.add_paragraph(style="Caption")
    paragraph.add_run(f"{label}. ").bold = True
    paragraph.add_run(fit_for_xml(text.strip()))
    return paragraph


def _figure(document: Any, picture: Picture, number: int) -> None:
    image, caption = picture
    paragraph = document.add_paragraph()
    paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    shape = paragraph.add_run().add_picture(BytesIO(base64.b64decode(image)), width=_FIGURE_WIDTH)
    shape._inline.docPr.set("descr", fit_for_xml(caption))  # for a screen reader
    _caption(document, f"Figure {number}", caption)


def _table(document: Any, frame: pd.DataFrame, caption: str, number: int) -> None:
    layout = cells.layout(frame)
    _caption(document, f"Table {number}", f"{caption} {layout.note}").paragraph_format.keep_with_next = True
    table = document.add_table(0, len(layout.columns), "Table Grid")
    table.autofit = False
    for column, share in zip(table.columns, _shares(layout), strict=True):
        column.width = int(share * _WIDTH)
    for place, texts in enumerate([layout.columns, *layout.rows]):
        row, is_heading = table.add_row(), place == 0
        row._tr.get_or_add_trPr().append(_element("tblHeader" if is_heading else "cantSplit"))
        for cell, text, is_numeric in zip(row.cells, texts, layout.numeric, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph.style = "Table Text"
            paragraph.add_run(fit_for_xml(text)).bold = is_heading
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_numeric else WD_ALIGN_PARAGRAPH.LEFT
            paragraph.paragraph_format.keep_with_next = place < len(layout.rows)  # The table stays on one page.


def _shares(layout: cells.CellFormat) -> list[float]:
    """Of the table's width: each column has room for its longest cell, and for the longest word of its heading."""
    needs = []
    for i, heading in enumerate(layout.columns):
        longest = max(map(len, [*heading.split(), *(row[i] for row in layout.rows)]), default=0)
        needs.append(min(longest, _WIDEST_COLUMN) + 3)  # with the cell's margins
    return [need / sum(needs) for need in needs]
