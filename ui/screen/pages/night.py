"""A night's figures, trends and events: tonight's, or those of a night chosen in the history."""

from textual.app import ComposeResult
from textual.containers import Vertical

from ui.screen.logbook import Logbook
from ui.screen.widgets.events import Events
from ui.screen.widgets.figures import Figures
from ui.screen.widgets.trends import Trend, Trends


class Night(Vertical):
    def compose(self) -> ComposeResult:
        self._figures, self._trends, self.events = Figures(), Trends(), Events()
        yield from (self._figures, self._trends, self.events)

    def show(self, log: Logbook | str) -> None:
        self._figures.show(log)
        self.events.show_night(None if isinstance(log, str) else log)

    def on_listing_moved(self) -> None:
        log, chosen = self._figures.shown, self.events.chosen
        self._trends.show(
            Trend(log if isinstance(log, Logbook) else None, chosen[1].start_s if chosen else None)
        )
