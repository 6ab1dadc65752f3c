"""The screen: it looks at the recorder twice a second, and passes the caregiver's keys on."""

import dataclasses
import time
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widget import Widget

from appliance.config import Config
from appliance.live.client import send
from appliance.live.messages import Action, Request
from ui.exporting import export
from ui.glance.answer import STARTING, Level, standing_alarms
from ui.screen.bell import Bell
from ui.screen.drawing.ink import Look
from ui.screen.errands import Errand
from ui.screen.last_night import last_night
from ui.screen.link import Link
from ui.screen.pages.book import Book
from ui.screen.present import Follower, Present
from ui.screen.themes import theme_for
from ui.screen.widgets.banner import Banner
from ui.screen.widgets.header import Header
from ui.screen.widgets.keys import KEYS, NOTE_KEYS, Keys
from ui.screen.widgets.note import Note
from ui.screen.widgets.notices import News, Notices, Said
from ui.screen.widgets.panel import Lit

TICK_S = 0.5
IDLE_S = 300.0  # then the screen goes back to Now, which is what can be read from the doorway
_MESSAGE_S, _LONG_MESSAGE_S = 5.0, 30.0
_URGENT = (Level.SILENT, Level.HIGH, Level.MEDIUM)
_ACTIONS = {
    "a,A": "acknowledge",
    "p,P": "pause_sound",
    "n,N": "note",
    "e,E": "export",
    "d,D": "dim",
    "question_mark,f1": "help",
    "1": "page('now')",
    "2": "page('night')",
    "3": "page('history')",
    "escape": "back",
    "q,Q,ctrl+c": "quit",
}


class Monitor(App[None], Lit):
    TITLE = "bedside"
    CSS_PATH = "screen.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (72, "usual"), (140, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "low"), (24, "level"), (32, "high"), (44, "tall")]  # noqa: RUF012
    # With priority, each key has had its effect before the next is routed. Otherwise the first letters
    # of a quickly typed note would acknowledge an alarm, or close the screen.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(keys, action, priority=True) for keys, action in _ACTIONS.items()
    ]

    def __init__(self, config: Config, config_path: Path | None, look: Look, link: Link) -> None:
        super().__init__()
        self.look = look
        self._config, self._config_path, self._zone, self._link = config, config_path, config.zone, link
        self._follower = Follower(config.alarms)
        self._present = Present(STARTING, datetime.now(self._zone))
        self._touched_s = time.monotonic()
        has_buzzer = config.annunciator.buzzer_pin is not None
        self._bell = Bell(has_buzzer=has_buzzer, pause_s=config.alarms.sound_pause_s, now_s=self._touched_s)
        self._message, self._message_until_s = "", 0.0
        self._exporting = ""
        self._errands = {name: Errand(self) for name in ("export", *Action)}
        self._wear(look)

    def compose(self) -> ComposeResult:
        self._header, self._banner, self._notices = Header(), Banner(), Notices()
        self._book, self._note, self._keys = Book(self._config), Note(), Keys(KEYS)
        yield from (self._header, self._banner, self._notices, self._book, self._note, self._keys)

    def on_mount(self) -> None:
        self.screen.set_class(not self.look.fine, "console")
        self.set_interval(TICK_S, self.tick)
        self.call_after_refresh(self.tick)

    def tick(self) -> None:
        now_s, before = time.monotonic(), self._present.answer
        present = self._present = self._follower.present(self._link.heard, datetime.now(self._zone))
        idle = now_s - self._touched_s > IDLE_S
        if idle and self._note.display:
            self._hide_note()  # or it would swallow the key that acknowledges an alarm
        level, sign = present.answer.level, present.answer.sign
        alarmed = level in _URGENT and (level, sign) != (before.level, before.sign)
        if (idle or alarmed) and self._book.page != "now" and not self._note.display:
            self._book.turn_to("now")
        if self._bell.due(present, now_s):
            self.bell()
        message = self._message if now_s < self._message_until_s else None
        self._header.show((present, self._book.tab))
        self._banner.show(present)
        self._notices.show(News(present, self._bell.paused_s(present, now_s), message))
        self._book.show(present, now_s)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown):
            self._touched_s = time.monotonic()
        await super().on_event(event)

    def on_book_turned(self) -> None:
        self.tick()
        self.call_after_refresh(self.tick)  # only then does the page know its size

    def on_said(self, said: Said) -> None:
        self._warn(said.text)

    def on_input_submitted(self) -> None:
        self.action_save_note()

    def action_page(self, tab: str) -> None:
        self._book.turn_to(tab)

    def action_help(self) -> None:
        self._book.toggle_help()

    async def action_back(self) -> None:
        if self._note.display:
            self._close_note()
        else:
            self._book.back()

    def action_dim(self) -> None:
        self._wear(dataclasses.replace(self.look, dim=not self.look.dim))
        for widget in self.screen.walk_children(Widget):
            widget.refresh()

    def action_acknowledge(self) -> None:
        snapshot = self._present.snapshot
        if snapshot is None:
            self._bell.acknowledge()
            self._say("The bell stays quiet until the monitor runs again.")
        else:
            self._ask(
                Request(Action.ACKNOWLEDGE),
                "Acknowledged." if standing_alarms(snapshot) else "There is no alarm.",
            )

    def action_pause_sound(self) -> None:
        if self._present.snapshot is None:
            self._bell.pause(time.monotonic())
            self.tick()
        else:
            self._ask(Request(Action.PAUSE_SOUND), "")

    def action_note(self) -> None:
        self._note.display = True
        self.screen.set_focus(self._note)
        self._keys.show(NOTE_KEYS)

    def action_save_note(self) -> None:
        """Until the recorder has it, the note stays where it was typed."""

        def saved(_: None) -> None:
            self._close_note()
            self._say(f"Noted: {request.text}")

        def failed(why: str) -> None:
            self._warn(f"Not saved. {why}")

        if not self._note.value.strip():
            return self._close_note()
        try:
            request = Request(Action.NOTE, self._note.value)
        except ValueError as error:
            return failed(f"{str(error).capitalize()}.")
        if not self._errands[Action.NOTE].busy:
            self._errands[Action.NOTE].run(partial(send, self._config.data_dir, request), saved, failed)
        return None

    def action_export(self) -> None:
        chosen, today = self._book.chosen_night, self._present.clock.date()

        def work() -> Path:
            return export(chosen or last_night(self._config.data_dir, today), self._config, self._config_path)

        if not self._errands["export"].busy:
            self._exporting = chosen or "last night"
            self._errands["export"].run(
                work,
                lambda folder: self._warn(f"Exported to {folder}"),
                lambda why: self._warn(f"Not exported. {why}"),
            )
        self._say(f"Exporting {self._exporting}...", float("inf"))

    def _ask(self, request: Request, done: str) -> None:
        work = partial(send, self._config.data_dir, request)
        self._errands[request.action].run(work, lambda _: self._say(done), self._warn)

    def _close_note(self) -> None:
        self._note.value = ""
        self._hide_note()

    def _hide_note(self) -> None:
        self._note.display = False
        self._keys.show(KEYS)
        self._book.take_focus()

    def _say(self, message: str, for_s: float = _MESSAGE_S) -> None:
        self._message, self._message_until_s = message, time.monotonic() + for_s
        self.tick()

    def _warn(self, message: str) -> None:
        self._say(message, _LONG_MESSAGE_S)

    def _wear(self, look: Look) -> None:
        self.look, theme = look, theme_for(look)
        self.register_theme(theme)
        self.theme = theme.name
