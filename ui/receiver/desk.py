"""Shows all beds on one screen: the most urgent in the banner, and a line for each below it."""

import asyncio
import os
import signal
from collections.abc import Hashable
from datetime import UTC, datetime
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import BindingType

from ui.receiver.receiver import Bed, Receiver
from ui.screen.drawing.ink import Appearance, Ink
from ui.screen.drawing.lines import Line, TextRun, centred, fitted, flowed, gap, justified, wrapped
from ui.screen.themes import appearance_for, theme_for
from ui.screen.view_state import ViewState
from ui.screen.widgets.banner import INKS, MARKS, Banner
from ui.screen.widgets.keys import Key, KeyBar
from ui.screen.widgets.listing import Listing
from ui.screen.widgets.panel import HasAppearance, Panel, Paragraph
from ui.status.banner import NOT_MEDICAL
from ui.status.levels import Level, Status
from ui.words import countdown

_TICK_S = 0.5
_KEYS = (
    Key("S", "app.silence", ("silence for a while", "silence", "silence")),
    Key("O", "app.set_aside", ("chosen monitor is off on purpose", "off on purpose", "off")),
    Key("T", "app.test", ("test the sound", "test sound", "test")),
    Key("Q", "app.quit", ("sign off and quit", "sign off", "quit")),
)
_BED_CELLS, _STATE_CELLS, _RATE_CELLS = 16, 18, 9


class _Header(Panel[Line]):
    def draw(self, shown: Line, width: int, height: int) -> list[Line]:
        clock = f"{datetime.now(UTC).astimezone():%H:%M:%S}"
        return [justified(shown, [(f"  {NOT_MEDICAL}  ", Ink.MUTED), (clock, Ink.STRONG)], width)]


class _Notices(Paragraph[list[TextRun]]):
    def draw(self, shown: list[TextRun], width: int, height: int) -> list[Line]:
        parts = (line for text, ink in shown for line in wrapped(text, width, ink))
        return [centred(line, width) for line in flowed(parts, width)] or [[]]


class _Beds(Listing[Bed]):
    EMPTY = "No beds."

    def heading(self, width: int) -> str:
        return f"{'Bed':{_BED_CELLS}}{'State':{_STATE_CELLS}}{'Breaths':{_RATE_CELLS}}{'Pulse':{_RATE_CELLS}}"

    def row(self, row: Bed, width: int) -> Line:
        state, level = row.state, Level(row.state.level)
        label = f"{MARKS.get(level, ''):>3} {state.label}"
        remarks = [
            "SOUNDING" * bool(row.sound),
            "off on purpose" * row.watch.set_aside,
            f"silenced {countdown(row.silenced_for_s)}"
            * bool(row.silenced_for_s and not row.watch.set_aside),
            (state.source or "").upper(),
            state.headline,
        ]
        ink = Ink.MUTED if row.watch.set_aside else INKS[level]
        return [
            *fitted([(row.watch.bed, Ink.STRONG)], _BED_CELLS - 1),
            gap(1),
            *fitted([(label, ink)], _STATE_CELLS - 1, ink),
            gap(1),
            (f"{state.breathing.figure:{_RATE_CELLS}}", Ink.BREATH),
            (f"{state.heart.figure:{_RATE_CELLS}}", Ink.HEART),
            (", ".join(filter(None, remarks)), Ink.TEXT),
        ]

    def identity(self, row: Bed) -> Hashable:
        return row.watch

    def hint(self, width: int) -> str:
        return "Up, Down: choose   Alarms are acknowledged only at the bed"


class DeskApp(App[bool], HasAppearance):
    """Lays out the header, banner, notices, beds and keys, and keeps them up to date.

    Its result is True if a person closed it.
    """

    TITLE = "bedside listen"
    CSS = """
    Screen { background: $background; overflow: hidden; }
    _Header, KeyBar { height: 1; }
    Banner { height: 7; }
    _Notices { height: auto; max-height: 4; }
    _Beds { height: 1fr; }
    """
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        ("s,S,space", "silence"),
        ("o,O", "set_aside"),
        ("t,T", "test"),
        ("q,Q,ctrl+c", "quit"),
    ]

    def __init__(self, receiver: Receiver, appearance: Appearance) -> None:
        super().__init__()
        self.appearance, self._receiver = appearance, receiver
        self._sounding: set[object] = set()
        self.register_theme(theme := theme_for(appearance))
        self.theme = theme.name

    def compose(self) -> ComposeResult:
        self._header, self._banner, self._notices, self._beds = _Header(), Banner(), _Notices(), _Beds()
        yield from (self._header, self._banner, self._notices, self._beds, KeyBar(_KEYS))

    def on_mount(self) -> None:
        self.set_interval(_TICK_S, self.tick)
        self.call_after_refresh(self.tick)

    def tick(self) -> None:
        """Shows the beds as they are now. A new sound scrolls the list back to its top."""
        beds = self._receiver.beds()
        first, state = beds[0].watch.bed, beds[0].state
        status = Status(Level(state.level), state.label, f"{first} - {state.headline}", state.advice)
        before, self._sounding = self._sounding, {(bed.watch, bed.sound) for bed in beds if bed.sound}
        self._header.show([(_counts(beds), Ink.STRONG)])
        self._banner.show(ViewState(status, datetime.now(UTC)))
        self._beds.show(beds)
        if self._sounding - before:
            self._beds.action_move(-len(beds))
        self._notices.show(self._notices_for(self._beds.chosen or beds[0]))
        if self._receiver.sound and not self._receiver.sounder.audible:
            self.bell()

    async def action_quit(self) -> None:
        self.exit(True)

    def action_silence(self) -> None:
        self._receiver.silence()
        self.tick()

    def action_set_aside(self) -> None:
        """Keeps a bed whose monitor is silent from ringing until it has run again, or undoes that."""
        if (bed := self._beds.chosen) and bed.state.level == Level.SILENT:
            bed.watch.set_aside = not bed.watch.set_aside
            self._beds.action_move(-len(self._beds.shown or ()))  # or the view would follow it to the end
            self.tick()

    def action_test(self) -> None:
        self._receiver.sounder.test()

    def _notices_for(self, bed: Bed) -> list[TextRun]:
        notices = [(f"! {trouble}", Ink.TECHNICAL_FILL) for trouble in self._receiver.sounder.troubles]
        return notices + [
            (f"{bed.watch.bed}: {text}", INKS[Level(level)]) for text, level in bed.state.notices
        ]


def _counts(beds: list[Bed]) -> str:
    """Counts what may lie beyond the end of the list."""
    alarms = sum(bed.state.alarm for bed in beds)
    unheard = sum(bed.state.level == Level.SILENT for bed in beds)
    counts = [f"{len(beds)} bed{'s' * (len(beds) > 1)}", f"{alarms} in alarm", f"{unheard} not watched"]
    return ", ".join(count for count in counts if not count.startswith("0"))


async def run_desk(receiver: Receiver) -> int:
    """Listens with the screen on this terminal, and returns its exit status. Only a person signs off."""
    desk = DeskApp(receiver, appearance_for(os.environ))
    # Dying on the spot would leave the last picture on the terminal, looking alive.
    for number in (signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, desk.exit)
    async with receiver.running():
        if await desk.run_async():
            await receiver.sign_off()
    return desk.return_code or 0
