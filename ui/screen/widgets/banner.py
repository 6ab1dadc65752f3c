"""The answer, in letters for the doorway. It stands on every page, and nothing ever covers it."""

from ui.glance.answer import Level, standing_alarms
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lettering import lettered
from ui.screen.drawing.lines import Line, centred, fitted, length
from ui.screen.present import Present
from ui.screen.widgets.panel import Panel

AROUND_HEADLINE = len("┌ !!!  !!! ┐")
_WIDEST_SIGN = "NO BREATHING"
_INKS = {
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


class Banner(Panel[Present]):
    def draw(self, shown: Present, width: int, height: int) -> list[Line]:
        answer, ink = shown.answer, _ink(shown)
        mark = MARKS.get(answer.level)
        headline = f"{mark} {answer.headline} {mark}" if mark else answer.headline
        corners = "╭╮╰╯" if self.look.fine else "┌┐└┘"
        if height < 3:
            return [_rule("──", (headline, ink), ink, width)]
        sign = lettered(answer.sign, width - 2, height - 2, fine=self.look.fine, sized_for=_WIDEST_SIGN)
        rows = sign or [answer.sign]
        above = (height - 2 - len(rows)) // 2
        rows = [*[""] * above, *rows, *[""] * (height - 2 - len(rows) - above)]
        return [
            _rule(corners[:2], (headline, ink if ink in _FILLS else Ink.STRONG), ink, width),
            *([("│", ink), *centred([(row, ink)], width - 2, ink), ("│", ink)] for row in rows),
            _rule(corners[2:], (answer.advice, ink if ink in _FILLS else Ink.TEXT), ink, width),
        ]


def _ink(present: Present) -> Ink:
    """A high alarm flashes until it is acknowledged, and loses its fill once it is only latched."""
    if present.snapshot and present.answer.level == Level.HIGH:
        alarm = standing_alarms(present.snapshot)[0]
        if not alarm.present or not (present.pulse or alarm.acknowledged):
            return Ink.HIGH
    return _INKS[present.answer.level]


def _rule(ends: str, words: tuple[str, Ink], ink: Ink, width: int) -> Line:
    title: Line = [(f" {words[0]} ", words[1])]
    title = fitted(title, min(length(title), width - 2))
    spare = width - 2 - length(title)
    return [(ends[0] + "─" * (spare // 2), ink), *title, ("─" * (spare - spare // 2) + ends[1], ink)]
