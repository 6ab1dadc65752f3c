"""A night's name and its figures."""

from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, flowed, wrapped
from ui.screen.logbook import Logbook
from ui.screen.phrases import figures, night_name
from ui.screen.widgets.panel import Paragraph


class Figures(Paragraph[Logbook | str]):
    def draw(self, shown: Logbook | str, width: int, height: int) -> list[Line]:
        if isinstance(shown, str):
            return wrapped(shown, width)
        summary = shown.summary
        title: Line = [
            (f"Night of {night_name(summary)}", Ink.STRONG),
            (f"  {summary.source}", Ink.MUTED),
        ]
        return [title, *flowed(figures(summary), width)]
