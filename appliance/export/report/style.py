"""Defines the reports' fonts, colours and tables. All text given to it is plain, and never markup."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import CondPageBreak, HRFlowable, KeepTogether, Paragraph, Table

Part: TypeAlias = Any  # a flowable; reportlab has no types

# Each prints as a grey of its own.
INK, ACCENT, MUTED, FAINT, RULE, WASH = map(
    HexColor, ("#14181c", "#174a7c", "#565e66", "#9aa1a8", "#cfd4d9", "#e2e5e9")
)
PALE_ACCENT = HexColor("#4f8fcc")
REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
UNKNOWN = "–"
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(?:s|h|min|Hz|times)\b)|(?<=\d h) (?=\d\d min)")
_LEAST_LISTING_PT = 100  # for its title and first rows

# For scripts that DejaVu lacks, by the first word of a letter's name. The PDF's reader supplies these fonts.
_EAST_ASIAN = {
    "CJK": "STSong-Light",
    "HIRAGANA": "HeiseiKakuGo-W5",
    "KATAKANA": "HeiseiKakuGo-W5",
    "HANGUL": "HYGothic-Medium",
}


def _register_fonts() -> None:
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, folder / f"{name}.ttf"))


def _style(size: float, font: str = REGULAR, ink: Any = INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.36 * size, textColor=ink, **more)


_register_fonts()
TITLE = _style(15, BOLD)
NAME = _style(11.5)
FINDING = _style(9.6, spaceAfter=3)
WARNING = _style(9.6, BOLD, spaceAfter=3)
ATTENTION = _style(9, BOLD)
HEADING = _style(9.6, BOLD, ACCENT, spaceBefore=12)
FIGURE = _style(15, BOLD)
LONG_FIGURE = _style(13, BOLD, spaceAfter=2.7)
BODY = _style(8, spaceAfter=4)
CELL = _style(7.4)
STRONG_CELL = _style(7.4, BOLD)
LABEL = _style(7.4, ink=MUTED)
CAPTION = _style(6.8, ink=MUTED, spaceBefore=2)


def text(words: str, style: ParagraphStyle = BODY, *, right: bool = False) -> Part:
    """Returns a paragraph in which no number is parted from its unit."""
    words = _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", unicodedata.normalize("NFC", words))
    runs = itertools.groupby(words, _fallback_font)
    markup = "".join(_marked("".join(letters), font) for font, letters in runs)
    return Paragraph(markup, ParagraphStyle("", style, alignment=TA_RIGHT) if right else style)


def section(title: str, first: Sequence[Part], rest: Sequence[Part] = ()) -> list[Part]:
    """Returns a titled section, in which `first` stays on the page of the title."""
    return [KeepTogether([*heading(title), *first]), *rest]


def listing(title: str, parts: Sequence[Part]) -> list[Part]:
    """Returns a titled section that may run over several pages."""
    return [CondPageBreak(_LEAST_LISTING_PT), *heading(title), *parts]


def heading(title: str) -> list[Part]:
    return [text(title, HEADING), HRFlowable("100%", 0.5, color=RULE, spaceBefore=2, spaceAfter=5)]


def grid(rows: Sequence[Sequence[Part]], shares: Sequence[float], *commands: Any, **options: Any) -> Part:
    """Returns a table as wide as the page, with no lines but those of `commands`."""
    plain = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("FONT", (0, 0), (-1, -1), REGULAR, 1), *plain, *commands]
    return Table(rows, [f"{100 * share / sum(shares)}%" for share in shares], style=style, **options)


def table(
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    shares: Sequence[float],
    align: str,
    gap_pt: int = 8,
) -> Part:
    """Returns a ruled table of text. `align` has < or > for each column."""
    cells = [
        [
            text(cell, CELL if index else LABEL, right=side == ">")
            for cell, side in zip(row, align, strict=True)
        ]
        for index, row in enumerate([headings, *rows])
    ]
    return grid(
        cells,
        shares,
        ("LINEBELOW", (0, 0), (-1, 0), 0.5, FAINT),
        ("LINEBELOW", (0, 1), (-1, -1), 0.3, WASH),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("TOPPADDING", (0, 0), (-1, -1), 1.2),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 1.8),
        ("LEFTPADDING", (1, 0), (-1, -1), gap_pt),
        repeatRows=1,
        spaceAfter=4,
    )


def _fallback_font(letter: str) -> str | None:
    return _EAST_ASIAN.get(unicodedata.name(letter, "").replace("-", " ").partition(" ")[0])


def _marked(words: str, font: str | None) -> str:
    if font:
        pdfmetrics.registerFont(UnicodeCIDFont(font))
        return f'<font name="{font}">{words}</font>'
    glyphs = pdfmetrics.getFont(REGULAR).face.charToGlyph
    return escape("".join(c if ord(c) in glyphs else " " if c.isspace() else "\ufffd" for c in words))
