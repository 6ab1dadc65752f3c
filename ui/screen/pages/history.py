"""The past nights against the sleeper's own baseline."""

from dataclasses import replace
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import Vertical

from appliance.history import History, read_history, rises_in
from ui.screen.errands import Errand
from ui.screen.widgets.nights import Nights
from ui.screen.widgets.usual import Comparison, Usual


class Past(Vertical):
    def compose(self) -> ComposeResult:
        self._usual, self.nights = Usual(), Nights()
        self._reading = Errand(self)
        yield from (self._usual, self.nights)

    def read(self, data_dir: Path) -> None:
        self._reading.run(lambda: _compared(data_dir), self._show, self._failed)

    def on_listing_moved(self) -> None:
        if comparison := self._usual.shown:
            self._usual.show(replace(comparison, night=self.nights.chosen))

    def _show(self, comparison: Comparison) -> None:
        self.nights.show(comparison.history.nights[::-1])
        self._usual.show(replace(comparison, night=self.nights.chosen))

    def _failed(self, why: str) -> None:
        self._show(Comparison(History([], [why]), []))


def _compared(data_dir: Path) -> Comparison:
    history = read_history(data_dir)
    origins = dict.fromkeys(night.origin for night in history.nights)
    alike = ([night for night in history.nights if night.origin == origin] for origin in origins)
    return Comparison(history, [rise for nights in alike for rise in rises_in(nights)])
