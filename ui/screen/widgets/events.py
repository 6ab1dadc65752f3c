"""A night's events, the newest first."""

from collections.abc import Hashable
from typing import ClassVar

from textual.binding import Binding, BindingType

from appliance.analysis.findings import Event, Kind
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line
from ui.screen.logbook import Logbook
from ui.screen.phrases import kind_of, length_of
from ui.screen.widgets.listing import Listing

_ROOMY = 70  # cells


class Events(Listing[tuple[Logbook, Event]]):
    """An episode can hold a pause a minute, which would bury all else, so those are folded away at first."""

    EMPTY = "No events."
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f,F", "fold")]
    _log: Logbook | None = None
    _folded, _within = True, 0

    def show_night(self, log: Logbook | None) -> None:
        self._log = log
        events = log.events[::-1] if log else []
        episodes = [event for event in events if event.kind == Kind.PERIODIC]
        apart = [
            event
            for event in events
            if event.kind != Kind.PAUSE or not any(e.start_s <= event.start_s < e.end_s for e in episodes)
        ]
        self._within = len(events) - len(apart)
        self.show([(log, event) for event in (apart if self._folded else events)] if log else None)
        self.post_message(self.Moved())

    def action_fold(self) -> None:
        self._folded = not self._folded
        self.show_night(self._log)

    def hint(self, width: int) -> str:
        if not self._within:
            return super().hint(width)
        fold = f"F: {'show' if self._folded else 'hide'} pauses in episodes"
        return f"{super().hint(width)}   {fold}" if width >= _ROOMY else f"Enter: open  {fold}"

    def heading(self, width: int) -> str:
        return f"{'Time':<7}{'Event':<14}{'Length':<12}Detail" if width >= _ROOMY else f"{'Time':<6}Event"

    def row(self, row: tuple[Logbook, Event], width: int) -> Line:
        log, event = row
        clock, (kind, ink), length = log.clock(event.start_s), kind_of(event), length_of(event)
        if width >= _ROOMY:
            return [
                (f"{clock:<7}", Ink.TEXT),
                (f"{kind:<14}", ink),
                (f"{length:<12}", Ink.TEXT),
                (event.detail, Ink.TEXT),
            ]
        return [(f"{clock} ", Ink.TEXT), (f"{kind} {length}".strip(), ink), (f"  {event.detail}", Ink.TEXT)]

    def identity(self, row: tuple[Logbook, Event]) -> Hashable:
        return row[0].path, row[1].identity
