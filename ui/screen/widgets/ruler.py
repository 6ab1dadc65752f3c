"""Under an event's breathing waveforms: the time, how far the event reaches, and where the ECG is from."""

from appliance.analysis.findings import Event
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, Run, gap, labelled, of_cells
from ui.screen.excerpt import Excerpt
from ui.screen.logbook import Logbook
from ui.screen.phrases import kind_of
from ui.screen.widgets.panel import Panel
from ui.screen.widgets.wave import NAME_CELLS


class Ruler(Panel[tuple[Logbook, Event, Excerpt]]):
    def draw(self, shown: tuple[Logbook, Event, Excerpt], width: int, height: int) -> list[Line]:
        log, event, excerpt = shown
        cells, start_s = width - NAME_CELLS, excerpt.middle_s - excerpt.span_s / 2
        first, last = (
            (time_s - start_s) / excerpt.span_s * cells // 1 for time_s in (event.start_s, event.end_s)
        )
        during: Run = ("■", kind_of(event)[1])
        rule = of_cells(during if first <= column <= last else ("─", Ink.FAINT) for column in range(cells))
        start, middle, end = (
            log.clock(start_s + share * excerpt.span_s, "%H:%M:%S") for share in (0, 0.5, 1)
        )
        times = labelled([(0, start), (cells // 2, f"^ ECG {middle}"), (cells - len(end), end)], cells)
        return [[gap(NAME_CELLS), *rule], [gap(NAME_CELLS), (times, Ink.MUTED)]]
