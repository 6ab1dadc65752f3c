"""The night so far, as a strip of minutes."""

from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, flowed
from ui.screen.drawing.timeline import Timeline, legend
from ui.screen.logbook import Logbook
from ui.screen.phrases import figures
from ui.screen.widgets.panel import Panel

_TIME_CELLS = 6


class Minutes(Panel[Logbook | str]):
    def draw(self, shown: Logbook | str, width: int, height: int) -> list[Line]:
        if isinstance(shown, str) or not shown.minutes:
            why = shown if isinstance(shown, str) else "begins a few minutes after the first contact"
            return [[("Tonight ", Ink.TEXT), (f"-- {why}", Ink.MUTED)]]
        fine = self.look.fine
        if height > 1:
            timeline = Timeline(shown, width)
            return [
                flowed(figures(shown.summary), width)[0],
                timeline.pattern(fine),
                timeline.hours(),
                legend(fine, width),
            ]
        timeline = Timeline(shown, width - 2 * _TIME_CELLS)
        start, end = (shown.clock(timeline.start_s + after_s) for after_s in (0, timeline.span_s))
        return [[(f"{start} ", Ink.MUTED), *timeline.pattern(fine), (f" {end}", Ink.MUTED)]]
