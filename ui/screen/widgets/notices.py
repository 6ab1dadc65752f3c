"""Defines the notices under the banner."""

from dataclasses import dataclass

from textual.message import Message

from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, TextRun, centred, flowed, wrapped
from ui.screen.view_state import ViewState
from ui.screen.widgets.banner import MARKS, fits
from ui.screen.widgets.panel import Paragraph
from ui.status.alarms import active_alarms, advisories, alarm_text
from ui.status.banner import NOT_MEDICAL, source_label
from ui.status.levels import Level
from ui.status.listeners import listener_count, listener_troubles
from ui.words import countdown

_NARROW_CELLS = 70  # below this width the header cannot also say that this is no medical device


@dataclass
class NoticePosted(Message):
    """Asks the app, from any widget, to show a notice."""

    text: str


@dataclass(frozen=True)
class NoticeState:
    """Holds what the notices are drawn from."""

    view: ViewState
    sound_paused_s: float
    message: str | None


class Notices(Paragraph[NoticeState]):
    """Shows further alarms, the pause of the sound, the result of the last key, and who is listening."""

    def draw(self, shown: NoticeState, width: int, height: int) -> list[Line]:
        notices = _notices(shown, width) or [(_reminder(shown.view, width), Ink.MUTED)]
        if listeners := shown.view.snapshot and shown.view.snapshot.listeners:
            notices = [notice for notice in notices if notice[0]]
            notices += [(text, Ink.TECHNICAL) for text in listener_troubles(listeners)]
            notices.append((listener_count(listeners), Ink.TEXT))
        parts = (line for text, ink in notices for line in wrapped(text, width, ink))
        return [centred(line, width) for line in flowed(parts, width)]


def _notices(state: NoticeState, width: int) -> list[TextRun]:
    view, notices = state.view, []
    if state.sound_paused_s:
        notices.append((f"Sound paused {countdown(state.sound_paused_s)}", Ink.STRONG))
    if view.snapshot and (alarms := active_alarms(view.snapshot)):
        in_banner = fits(view.status, width)
        for alarm in alarms[in_banner:]:
            notices.append((f"{MARKS[Level(alarm.priority)]} {alarm_text(alarm)}", Ink(alarm.priority)))
        notices += [(alarm.message, Ink.ADVISORY) for alarm in advisories(view.snapshot)]
    if state.message:
        notices.append((state.message, Ink.STRONG))
    return notices + [(text, Ink.TECHNICAL) for text in (view.last_heard, view.problem) if text]


def _reminder(view: ViewState, width: int) -> str:
    kind = view.snapshot and source_label(view.snapshot)
    if width < _NARROW_CELLS:
        return f"Nobody is being watched. {NOT_MEDICAL}" if kind else NOT_MEDICAL
    return f"This is a {kind.lower()}: nobody is being watched" if kind else ""
