"""Runs the screen: it shows the recorder's latest snapshot twice a second, and passes the caregiver's keys
on.
"""

import dataclasses
import os
import signal
import time
from contextlib import closing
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
from ui.screen.background import BackgroundTask
from ui.screen.bell import Bell
from ui.screen.drawing.ink import Appearance
from ui.screen.night_data import last_night
from ui.screen.pages.switcher import PageSwitcher
from ui.screen.themes import appearance_for, theme_for
from ui.screen.view_state import RecorderClient, ViewState, ViewStateBuilder
from ui.screen.widgets.banner import Banner
from ui.screen.widgets.header import HeaderBar
from ui.screen.widgets.keys import KEYS, NOTE_KEYS, KeyBar
from ui.screen.widgets.note import NoteInput
from ui.screen.widgets.notices import NoticePosted, Notices, NoticeState
from ui.screen.widgets.panel import HasAppearance
from ui.status.alarms import active_alarms
from ui.status.banner import STARTING
from ui.status.levels import Level

TICK_S = 0.5  # as often as the recorder sends a snapshot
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


class MonitorApp(App[None], HasAppearance):
    """Lays out the header, banner, notices, pages and keys, and keeps them up to date."""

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

    def __init__(
        self, config: Config, config_path: Path | None, appearance: Appearance, client: RecorderClient
    ) -> None:
        super().__init__()
        self.appearance = appearance
        self._config, self._config_path, self._zone, self._client = config, config_path, config.zone, client
        self._view_builder = ViewStateBuilder(config.alarms)
        self._view = ViewState(STARTING, datetime.now(self._zone))
        self._touched_s = time.monotonic()
        has_buzzer = config.annunciator.buzzer_pin is not None
        self._bell = Bell(has_buzzer=has_buzzer, pause_s=config.alarms.sound_pause_s, now_s=self._touched_s)
        self._message, self._message_until_s = "", 0.0
        self._exporting = ""
        self._background = {name: BackgroundTask(self) for name in ("export", *Action)}
        self._apply_appearance(appearance)

    def compose(self) -> ComposeResult:
        self._header, self._banner, self._notices = HeaderBar(), Banner(), Notices()
        self._pages, self._note, self._keys = PageSwitcher(self._config), NoteInput(), KeyBar(KEYS)
        yield from (self._header, self._banner, self._notices, self._pages, self._note, self._keys)

    def on_mount(self) -> None:
        self.screen.set_class(not self.appearance.full_unicode, "console")
        self.set_interval(TICK_S, self.tick)
        self.call_after_refresh(self.tick)

    def tick(self) -> None:
        """Shows the latest state, rings the bell if due, and returns to Now on an alarm or when idle."""
        now_s, before = time.monotonic(), self._view.status
        view = self._view = self._view_builder.update(self._client.latest, datetime.now(self._zone))
        idle = now_s - self._touched_s > IDLE_S
        if idle and self._note.display:
            self._hide_note()  # or it would swallow the key that acknowledges an alarm
        level, label = view.status.level, view.status.label
        alarmed = level in _URGENT and (level, label) != (before.level, before.label)
        if (idle or alarmed) and self._pages.page != "now" and not self._note.display:
            self._pages.open_tab("now")
        if self._bell.due(view, now_s):
            self.bell()
        message = self._message if now_s < self._message_until_s else None
        self._header.show((view, self._pages.tab))
        self._banner.show(view)
        self._notices.show(NoticeState(view, self._bell.paused_s(view, now_s), message))
        self._pages.show(view, now_s)

    async def on_event(self, event: events.Event) -> None:
        """Notes the time of each key or click, to tell when the screen is idle."""
        if isinstance(event, events.Key | events.MouseDown):
            self._touched_s = time.monotonic()
        await super().on_event(event)

    def on_page_switcher_page_changed(self) -> None:
        self.tick()
        self.call_after_refresh(self.tick)  # only then does the page know its size

    def on_notice_posted(self, notice: NoticePosted) -> None:
        self._warn(notice.text)

    def on_input_submitted(self) -> None:
        self.action_save_note()

    def action_page(self, tab: str) -> None:
        self._pages.open_tab(tab)

    def action_help(self) -> None:
        self._pages.toggle_help()

    async def action_back(self) -> None:
        """Cancels the note that is being typed, or else goes back a page."""
        if self._note.display:
            self._close_note()
        else:
            self._pages.back()

    def action_dim(self) -> None:
        self._apply_appearance(dataclasses.replace(self.appearance, dim=not self.appearance.dim))
        for widget in self.screen.walk_children(Widget):
            widget.refresh()

    def action_acknowledge(self) -> None:
        """Acknowledges the recorder's alarms, or quietens the bell if the recorder is silent."""
        snapshot = self._view.snapshot
        if snapshot is None:
            self._bell.acknowledge()
            self._show_message("The bell stays quiet until the monitor runs again.")
        else:
            lost = snapshot.listeners and snapshot.listeners.lost
            self._send_request(
                Request(Action.ACKNOWLEDGE),
                "Acknowledged." if active_alarms(snapshot) or lost else "There is no alarm.",
            )

    def action_pause_sound(self) -> None:
        """Pauses the recorder's sound, or the bell if the recorder is silent."""
        if self._view.snapshot is None:
            self._bell.pause(time.monotonic())
            self.tick()
        else:
            self._send_request(Request(Action.PAUSE_SOUND), "")

    def action_note(self) -> None:
        self._note.display = True
        self.screen.set_focus(self._note)
        self._keys.show(NOTE_KEYS)

    def action_save_note(self) -> None:
        """Sends the note to the recorder. Until that succeeds, it stays where it was typed."""

        def saved(_: None) -> None:
            self._close_note()
            self._show_message(f"Noted: {request.text}")

        def failed(why: str) -> None:
            self._warn(f"Not saved. {why}")

        if not self._note.value.strip():
            return self._close_note()
        try:
            request = Request(Action.NOTE, self._note.value)
        except ValueError as error:
            return failed(f"{str(error).capitalize()}.")
        if not self._background[Action.NOTE].busy:
            self._background[Action.NOTE].run(partial(send, self._config.data_dir, request), saved, failed)
        return None

    def action_export(self) -> None:
        """Exports the night that is chosen in the history, or else last night, in the background."""
        chosen, today = self._pages.chosen_night, self._view.clock.date()

        def work() -> Path:
            return export(chosen or last_night(self._config.data_dir, today), self._config, self._config_path)

        if not self._background["export"].busy:
            self._exporting = chosen or "last night"
            self._background["export"].run(
                work,
                lambda folder: self._warn(f"Exported to {folder}"),
                lambda why: self._warn(f"Not exported. {why}"),
            )
        self._show_message(f"Exporting {self._exporting}...", float("inf"))

    def _send_request(self, request: Request, done: str) -> None:
        work = partial(send, self._config.data_dir, request)
        self._background[request.action].run(work, lambda _: self._show_message(done), self._warn)

    def _close_note(self) -> None:
        self._note.value = ""
        self._hide_note()

    def _hide_note(self) -> None:
        self._note.display = False
        self._keys.show(KEYS)
        self._pages.take_focus()

    def _show_message(self, message: str, for_s: float = _MESSAGE_S) -> None:
        self._message, self._message_until_s = message, time.monotonic() + for_s
        self.tick()

    def _warn(self, message: str) -> None:
        self._show_message(message, _LONG_MESSAGE_S)

    def _apply_appearance(self, appearance: Appearance) -> None:
        self.appearance, theme = appearance, theme_for(appearance)
        self.register_theme(theme)
        self.theme = theme.name


def run_screen(config: Config, config_path: Path | None) -> int:
    """Runs the screen on this terminal, and returns its exit status."""
    with closing(RecorderClient(config.data_dir)) as client:
        client.open()
        monitor = MonitorApp(config, config_path, appearance_for(os.environ), client)
        # Dying on the spot would leave the last picture on the console, looking alive.
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: monitor.exit())
        monitor.run()
    return monitor.return_code or 0
