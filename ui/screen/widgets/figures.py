"""Defines the heading of a night's page."""

from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, flowed, wrapped
from ui.screen.night_data import NightData
from ui.screen.phrases import figures, night_name
from ui.screen.widgets.panel import Paragraph

_MOST_LINES = 3  # so that a small screen keeps room for the events


class NightFigures(Paragraph[NightData | str]):
    """Shows a night's name and figures, or the reason why there is no night."""

    def draw(self, shown: NightData | str, width: int, height: int) -> list[Line]:
        if isinstance(shown, str):
            return wrapped(shown, width)
        summary = shown.summary
        title: Line = [
            (f"Night of {night_name(summary)}", Ink.STRONG),
            (f"  {summary.source}", Ink.MUTED),
        ]
        return [title, *flowed(figures(summary), width)[:_MOST_LINES]]
