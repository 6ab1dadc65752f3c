"""Under the banner: further alarms, the pause of the sound, and what became of the last key."""

from dataclasses import dataclass

from rich.cells import cell_len
from textual.message import Message

from ui.glance.answer import NOT_MEDICAL, Level, pretence, standing_alarms, wording
from ui.glance.words import countdown
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, Run, centred, flowed, wrapped
from ui.screen.present import Present
from ui.screen.widgets.banner import AROUND_HEADLINE, MARKS
from ui.screen.widgets.panel import Paragraph

_NARROW = 70  # cells: the header has no room to say that this is no medical device


@dataclass
class Said(Message):
    """From any widget, for the notices."""

    text: str


@dataclass(frozen=True)
class News:
    present: Present
    sound_paused_s: float
    message: str | None


class Notices(Paragraph[News]):
    def draw(self, shown: News, width: int, height: int) -> list[Line]:
        notices = _notices(shown, width) or [(_reminder(shown.present, width), Ink.MUTED)]
        parts = (line for text, ink in notices for line in wrapped(text, width, ink))
        return [centred(line, width) for line in flowed(parts, width)]


def _notices(news: News, width: int) -> list[Run]:
    present, notices = news.present, []
    if news.sound_paused_s:
        notices.append((f"Sound paused {countdown(news.sound_paused_s)}", Ink.STRONG))
    if present.snapshot and (alarms := standing_alarms(present.snapshot)):
        in_banner = cell_len(present.answer.headline) <= width - AROUND_HEADLINE
        for alarm in alarms[in_banner:]:
            notices.append((f"{MARKS[Level(alarm.priority)]} {wording(alarm)}", Ink(alarm.priority)))
        notices += [
            (alarm.message, Ink.ADVISORY) for alarm in present.snapshot.alarms.alarms if alarm not in alarms
        ]
    if news.message:
        notices.append((news.message, Ink.STRONG))
    return notices + [(text, Ink.TECHNICAL) for text in (present.last_heard, present.silence) if text]


def _reminder(present: Present, width: int) -> str:
    kind = present.snapshot and pretence(present.snapshot)
    if width < _NARROW:
        return f"Nobody is being watched. {NOT_MEDICAL}" if kind else NOT_MEDICAL
    return f"This is a {kind.lower()}: nobody is being watched" if kind else ""
