"""The past nights against the sleeper's own baseline."""

from pathlib import Path

from textual.app import ComposeResult
from textual.containers import Vertical

from appliance.history import History, read_history
from ui.screen.errands import Errand
from ui.screen.widgets.nights import Nights
from ui.screen.widgets.usual import Comparison, Usual


class Past(Vertical):
    def compose(self) -> ComposeResult:
        self._usual, self.nights = Usual(), Nights()
        self._history = History([], [])
        self._reading = Errand(self)
        yield from (self._usual, self.nights)

    def read(self, data_dir: Path) -> None:
        self._reading.run(
            lambda: read_history(data_dir), self._show, lambda why: self._show(History([], [why]))
        )

    def on_listing_moved(self) -> None:
        self._usual.show(Comparison(self._history, self.nights.chosen))

    def _show(self, history: History) -> None:
        self._history = history
        self.nights.show(history.nights[::-1])
        self.on_listing_moved()
