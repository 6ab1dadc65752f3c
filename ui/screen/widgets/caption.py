"""Over an event's waveforms: what it was, in full."""

from appliance.analysis.findings import Event
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, wrapped
from ui.screen.logbook import Logbook
from ui.screen.phrases import kind_of, length_of, night_name
from ui.screen.widgets.panel import Paragraph


class Caption(Paragraph[tuple[Logbook, Event]]):
    def draw(self, shown: tuple[Logbook, Event], width: int, height: int) -> list[Line]:
        log, event = shown
        length = length_of(event)
        when = f" at {log.clock(event.start_s, '%H:%M:%S')}" + (length and f", {length}")
        title = [kind_of(event), (when, Ink.STRONG), (f"  {night_name(log.summary)}", Ink.MUTED)]
        return [title, *wrapped(event.detail, width)]
