"""The pages, of which one is open, and the way back from each."""

import math
from functools import partial
from pathlib import Path

from textual.app import ComposeResult
from textual.message import Message
from textual.widget import Widget
from textual.widgets import ContentSwitcher

from appliance.config import Config
from ui.screen.errands import Errand
from ui.screen.logbook import Logbook, read_logbook, read_tonight
from ui.screen.pages.event import Happening
from ui.screen.pages.help import Help
from ui.screen.pages.history import Past
from ui.screen.pages.night import Night
from ui.screen.pages.now import Now
from ui.screen.present import Present
from ui.screen.widgets.listing import Listing

# Reading a night takes as long as drawing several frames, and it gains a row only once a minute.
_READ_EVERY_S = {"now": 15.0, "night": 5.0}


class Book(ContentSwitcher):
    class Turned(Message):
        pass

    def __init__(self, config: Config) -> None:
        super().__init__(initial="now")
        self._config = config
        self._now, self._night, self._past = Now(id="now"), Night(id="night"), Past(id="history")
        self._event, self._help = Happening(id="event"), Help(config.alarms, id="help")
        self._trail = ["now"]  # the pages through which the open one was reached
        self._opened: Path | None = None  # a night chosen in the history
        self._reading = Errand(self)
        self._read_s = -math.inf
        self._recording: str | None = None

    def compose(self) -> ComposeResult:
        yield from (self._now, self._night, self._past, self._event, self._help)

    @property
    def page(self) -> str:
        return self._trail[-1]

    @property
    def tab(self) -> str:
        return self.page if self.page == "help" else self._trail[min(1, len(self._trail) - 1)]

    @property
    def chosen_night(self) -> str | None:
        chosen = self._past.nights.chosen
        return chosen.night if chosen and self.tab == "history" else None

    def turn_to(self, tab: str) -> None:
        if self._opened:
            self._opened = None
            self._night.show("Reading...")
        if tab == "history":
            self._past.read(self._config.data_dir)
        self._follow(["now"] if tab == "now" else ["now", tab])

    def toggle_help(self) -> None:
        self._follow(self._trail[:-1] if self.page == "help" else [*self._trail, "help"])

    def back(self) -> None:
        if len(self._trail) > 2:
            self._follow(self._trail[:-1])
        else:
            self.turn_to("now")

    def take_focus(self) -> None:
        keyed: dict[str, Widget] = {
            "night": self._night.events,
            "history": self._past.nights,
            "event": self._event,
            "help": self._help,
        }
        self.screen.set_focus(keyed.get(self.page))

    def show(self, present: Present, now_s: float) -> None:
        if self.page == "now":
            self._now.show(present)
        running = present.snapshot.night if present.snapshot else self._recording
        every_s = None if self._opened else _READ_EVERY_S.get(self.page)
        if every_s and (now_s - self._read_s >= every_s or running != self._recording):
            self._read_s, self._recording = now_s, running
            self._reading.run(
                partial(read_tonight, self._config.data_dir, running), self._show_tonight, self._show_tonight
            )

    def on_listing_opened(self, _: Listing.Opened) -> None:
        if self.page == "night" and (event := self._night.events.chosen):
            self._event.open(*event)
            self._follow([*self._trail, "event"])
        elif self.page == "history" and (night := self.chosen_night):
            self._opened = path = self._config.data_dir / f"{night}.sqlite"
            self._night.show("Reading...")
            show = partial(self._show_opened, path)
            self._reading.run(partial(read_logbook, path), show, show)
            self._follow([*self._trail, "night"])

    def _follow(self, trail: list[str]) -> None:
        self._trail, self._read_s = trail, -math.inf
        self.current = self.page
        self.screen.set_class(self.page != "now", "away")
        self.take_focus()
        self.post_message(self.Turned())

    def _show_tonight(self, log: Logbook | str) -> None:
        # With nothing being recorded, the latest file may be an old night, and Now shows no date.
        self._now.minutes.show(log if self._recording else "nothing stored yet")
        if not self._opened:
            self._night.show(log)

    def _show_opened(self, path: Path, log: Logbook | str) -> None:
        if path == self._opened:
            self._night.show(log)
