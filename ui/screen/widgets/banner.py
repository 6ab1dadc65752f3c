"""Defines the banner, which is on every page and is never covered."""

from rich.cells import cell_len

from ui.screen.drawing.ink import Ink
from ui.screen.drawing.large_text import large_text
from ui.screen.drawing.lines import Line, centred, fitted, length
from ui.screen.view_state import ViewState
from ui.screen.widgets.panel import Panel
from ui.status.alarms import active_alarms
from ui.status.levels import Level, Status

_FRAME_CELLS = len("┌  ┐")
_WIDEST_LABEL = "NO BREATHING"
INKS = {
    Level.SILENT: Ink.TECHNICAL_FILL,
    Level.HIGH: Ink.HIGH_FILL,
    Level.MEDIUM: Ink.MEDIUM_FILL,
    Level.TECHNICAL: Ink.TECHNICAL,
    Level.ADVISORY: Ink.ADVISORY,
    Level.UNKNOWN: Ink.TEXT,
    Level.NORMAL: Ink.NORMAL,
}
# As on patient monitors, so that priority does not rest on colour alone.
MARKS = {Level.HIGH: "!!!", Level.MEDIUM: "!!", Level.TECHNICAL: "!", Level.SILENT: "!"}
_FILLS = (Ink.TECHNICAL_FILL, Ink.MEDIUM_FILL, Ink.HIGH_FILL)
_FRAMED_ROWS = 3  # the fewest that hold a frame and a label


class Banner(Panel[ViewState]):
    """Shows the status in letters that can be read from the doorway."""

    def draw(self, shown: ViewState, width: int, height: int) -> list[Line]:
        status, ink = shown.status, _ink(shown)
        headline = _marked(status, status.headline if fits(status, width) else _shortened(status.headline))
        corners = "╭╮╰╯" if self.appearance.full_unicode else "┌┐└┘"
        if height < _FRAMED_ROWS:
            return [_rule("──", (headline, ink), ink, width)]
        label = large_text(
            status.label,
            width - 2,
            height - 2,
            full_unicode=self.appearance.full_unicode,
            sized_for=_WIDEST_LABEL,
        )
        rows = label or [status.label]
        above = (height - 2 - len(rows)) // 2
        rows = [*[""] * above, *rows, *[""] * (height - 2 - len(rows) - above)]
        return [
            _rule(corners[:2], (headline, ink if ink in _FILLS else Ink.STRONG), ink, width),
            *([("│", ink), *centred([(row, ink)], width - 2, ink), ("│", ink)] for row in rows),
            _rule(corners[2:], (status.advice, ink if ink in (*_FILLS, Ink.HIGH) else Ink.TEXT), ink, width),
        ]


def fits(status: Status, width: int) -> bool:
    """Tells whether a banner of this width holds the whole headline."""
    return cell_len(_marked(status, status.headline)) <= width - _FRAME_CELLS


def _marked(status: Status, headline: str) -> str:
    mark = MARKS.get(status.level)
    return f"{mark} {headline} {mark}" if mark else headline


def _shortened(headline: str) -> str:
    """Drops what follows the last colon, so that no figure is cut in two, unless only a word would stay."""
    start = headline.rpartition(": ")[0]
    return start if " " in start else headline


def _ink(view: ViewState) -> Ink:
    """A high alarm flashes until it is acknowledged, and loses its fill once it is only latched."""
    if view.snapshot and view.status.level == Level.HIGH:
        alarm = active_alarms(view.snapshot)[0]
        if not alarm.present or not (view.blink or alarm.acknowledged):
            return Ink.HIGH
    return INKS[view.status.level]


def _rule(ends: str, words: tuple[str, Ink], ink: Ink, width: int) -> Line:
    title: Line = [(f" {words[0]} ", words[1])]
    title = fitted(title, min(length(title), width - 2))
    spare = width - 2 - length(title)
    return [(ends[0] + "─" * (spare // 2), ink), *title, ("─" * (spare - spare // 2) + ends[1], ink)]
