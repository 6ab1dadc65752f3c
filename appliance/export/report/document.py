"""Lays out the pages, masthead, footer and cards that both reports share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

from reportlab import rl_config
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Spacer

from appliance import VERSION
from appliance.export.report import style
from appliance.export.report.style import Part, grid, text

rl_config.useA85 = False  # which would make every page a quarter larger

_PAPER = {"a4": A4, "letter": LETTER}
WIDTH_PT = 182 * mm  # on either paper
_WIDEST_FIGURE = len("24 h 00 min")
_TOP, _BOTTOM, _FOOT = 13 * mm, 19 * mm, 15.5 * mm


@dataclass(frozen=True)
class Cover:
    """Holds the words that identify the report on every page, in case a page is parted from the others."""

    title: str
    sleeper: str
    subject: str  # which night or nights
    details: Sequence[str]
    simulated: bool


@dataclass(frozen=True)
class Card:
    """A card shows one headline figure, with rows of details beneath it."""

    title: str
    figure: str
    remark: str
    rows: Sequence[tuple[str, str]]


class _Pair(Flowable):  # type: ignore[misc]
    """Shows a label on the left and a figure on the right. Either takes the room that the other leaves."""

    def __init__(self, label: str, figure: str) -> None:
        super().__init__()
        self._both = text(label, style.LABEL), text(figure, style.CELL, right=True)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        return width, max(part.wrap(width, height)[1] for part in self._both)

    def draw(self) -> None:
        for part in self._both:
            part.drawOn(self.canv, 0, 0)


def write_document(file: BinaryIO, paper: str, cover: Cover, story: Sequence[Part]) -> None:
    width, height = _PAPER[paper]
    left = (width - WIDTH_PT) / 2

    class Numbered(Canvas):  # type: ignore[misc]
        """The footers are forms, filled in once the number of pages is known."""

        def showPage(self) -> None:  # noqa: N802
            self.doForm(f"footer{self.getPageNumber()}")
            super().showPage()

        def save(self) -> None:
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"footer{page}")
                footer = _footer(cover, f"Page {page} of {pages}")
                footer.drawOn(self, left, _FOOT - footer.wrapOn(self, WIDTH_PT, height)[1])
                self.endForm()
            super().save()

    frame = Frame(left, _BOTTOM, WIDTH_PT, height - _TOP - _BOTTOM, 0, 0, 0, 0)
    BaseDocTemplate(
        file,
        pagesize=(width, height),
        pageTemplates=[PageTemplate(frames=[frame])],
        title=f"{cover.title}: {cover.subject}",
        author="",
        subject="",
        creator=f"bedside {VERSION}",
        lang="en",
        initialFontName=style.REGULAR,
    ).build([*_masthead(cover), *story], canvasmaker=Numbered)


def cards(each: Sequence[Card], shares: Sequence[float]) -> Part:
    """Lays the cards side by side, with widths in proportion to `shares`."""
    columns = [
        [
            text(card.title, style.STRONG_CELL),
            text(card.figure, style.FIGURE if len(card.figure) <= _WIDEST_FIGURE else style.LONG_FIGURE),
            text(card.remark, style.LABEL),
            Spacer(0, 4),
            *(_Pair(*pair) for pair in card.rows),
        ]
        for card in each
    ]
    spaced = [cell for column in columns for cell in (column, "")][:-1]
    lines = [("LINEABOVE", (index, 0), (index, 0), 1, style.INK) for index in range(0, len(spaced), 2)]
    shares = [part for share in shares for part in (share, 1.1)][:-1]
    return grid([spaced], shares, *lines, ("TOPPADDING", (0, 0), (-1, -1), 4), spaceBefore=9)


def _masthead(cover: Cover) -> list[Part]:
    who = [text(cover.title, style.TITLE), text(cover.sleeper, style.NAME)]
    when = [text(cover.subject, style.WARNING, right=True)]
    when += [text(detail, style.LABEL, right=True) for detail in cover.details]
    under: list[Any] = [
        ("LINEBELOW", (0, 0), (-1, 0), 1.2, style.ACCENT),
        ("BOTTOMPADDING", (0, 0), (-1, 0), 6),
    ]
    parts = [grid([[who, when]], (5, 6), *under, ("TOPPADDING", (1, 0), (1, 0), 4), spaceAfter=8)]
    if cover.simulated:
        padding = [(f"{side}PADDING", (0, 0), (0, 0), 4) for side in ("LEFT", "TOP", "BOTTOM")]
        words = text(
            "SIMULATED. These signals were made by a program, and come from no person.", style.STRONG_CELL
        )
        box = ("BOX", (0, 0), (0, 0), 0.8, style.INK), ("BACKGROUND", (0, 0), (0, 0), style.WASH)
        parts.append(grid([[words]], [1], *padding, *box, spaceAfter=8))
    return parts


def _footer(cover: Cover, page: str) -> Part:
    about = " · ".join(filter(None, ("SIMULATED" * cover.simulated, cover.sleeper, cover.subject)))
    left = [text(about, style.CAPTION)]
    right = [text(f"Not a medical device · bedside {VERSION} · {page}", style.CAPTION, right=True)]
    line = ("LINEABOVE", (0, 0), (-1, 0), 0.4, style.RULE), ("TOPPADDING", (0, 0), (-1, 0), 3)
    return grid([[left, right]], (3, 2), *line)
