"""Lays a night out across one line, as a pattern of minutes with the hours under it."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from appliance.analysis.findings import BREATHING_RANGE_BPM, HEART_RANGE_BPM, Beyond, Kind, Minute, Quality
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, TextRun, first_to_fit, gap, joined, labelled, of_cells
from ui.screen.night_data import NightData
from ui.words import SIGNS

_SHORTEST_MIN = 30  # a night's first minutes are not stretched across the whole screen
_TICKS_MIN = (5, 10, 15, 30, 60, 120, 180, 360, 720)
_TICK_CELLS = 9
_ABSENT = (Quality.NO_CONTACT.label, Quality.MISSING.label)


class Mark(Enum):
    """Lists what a cell can show.

    Each has a name, a glyph for full Unicode, one for the console, and an ink.
    """

    EVEN = "even", "▂", "░", Ink.NORMAL
    WITH_PAUSES = "pauses", "▇", "█", Ink.ADVISORY  # this and the next two are periodic
    WITHOUT_PAUSES = "no pauses", "▄", "■", Ink.ADVISORY
    PERIODIC = "pauses unknown", "~", "~", Ink.ADVISORY
    PAUSE = "pause", "p", "p", Ink.STRONG
    ALARM = "alarm", "!", "!", Ink.MEDIUM
    UNCLEAR = "unclear", "?", "?", Ink.MUTED
    AWAY = "no contact", "·", "·", Ink.MUTED

    def run(self, full_unicode: bool) -> TextRun:
        """Returns the mark's glyph and ink for this kind of terminal."""
        _, unicode_glyph, plain_glyph, ink = self.value
        return unicode_glyph if full_unicode else plain_glyph, ink


# By whether a periodic minute has pauses. Of equal counts, the first marks a cell.
PERIODIC_MARKS = {True: Mark.WITH_PAUSES, False: Mark.WITHOUT_PAUSES, None: Mark.PERIODIC}
_MAY_HAVE_PAUSES = (Mark.WITH_PAUSES, Mark.PERIODIC)


@dataclass(frozen=True)
class NightTimeline:
    """Maps a night's time onto `width` cells."""

    night: NightData
    width: int

    @property
    def start_s(self) -> float:
        """Returns the time at the left edge."""
        return self.night.summary.start_s

    @property
    def span_s(self) -> float:
        """Returns the time from the left edge to the right."""
        return 60.0 * max(_SHORTEST_MIN, len(self.night.minutes))

    def column(self, time_s: float) -> int:
        """Returns the column of a time, which may lie outside the line."""
        return math.floor((time_s - self.start_s) / self.span_s * self.width)

    def pattern(self, full_unicode: bool) -> Line:
        """Marks each cell as most of its minutes were, unless something graver fell in it.

        That is an alarm, or else a rate beyond its range, or else a lone pause.
        """
        marks = [self._commonest(column) for column in range(self.width)]
        for kind, mark in ((Kind.PAUSE, Mark.PAUSE), (Kind.ALARM, Mark.ALARM)):
            for column in (self.column(event.start_s) for event in self.night.events if event.kind == kind):
                if 0 <= column < self.width and not (
                    mark is Mark.PAUSE and marks[column] in _MAY_HAVE_PAUSES
                ):
                    marks[column] = mark
        cells = [mark.run(full_unicode) if mark else gap(1) for mark in marks]
        for index, minute in enumerate(self.night.minutes):
            for side, _ in _beyond(minute):
                for column in self.columns(index):
                    if marks[column] != Mark.ALARM:
                        cells[column] = SIGNS[side], Ink.MEDIUM
        return of_cells(cells)

    def irregular(self, full_unicode: bool) -> Line:
        """Marks each cell in which the pulse was irregular for half of the judged minutes, or was not."""
        bar, cells = "▆" if full_unicode else "■", list[TextRun]()
        for column in range(self.width):
            judged = [minute.irregular for minute in self._minutes(column) if minute.irregular is not None]
            mostly = 2 * sum(judged) >= len(judged) > 0
            cells.append((bar, Ink.ADVISORY) if mostly else ("─" if judged else " ", Ink.MUTED))
        return of_cells(cells)

    def columns(self, index: int) -> range:
        """Returns the columns that show the minute with this index, of which there is at least one."""
        first, last = (int(60 * edge / self.span_s * self.width) for edge in (index, index + 1))
        return range(max(0, first), min(self.width, max(last, first + 1)))

    def hours(self) -> Line:
        """Returns a line of round local times, each beginning at its column."""
        every = next(
            (m for m in _TICKS_MIN if self.column(self.start_s + 60 * m) >= _TICK_CELLS), _TICKS_MIN[-1]
        )
        ticks = []
        for time_s in range(int(self.start_s), int(self.start_s + self.span_s), 60):
            moment = self.night.local_time(time_s)
            if (60 * moment.hour + moment.minute if moment else time_s // 60) % every == 0:
                ticks.append((self.column(time_s), f"└{self.night.clock(time_s)}"))
        return [(labelled(ticks, self.width), Ink.MUTED)]

    def _minutes(self, column: int) -> list[Minute]:
        first, last = (int(edge * self.span_s / 60 / self.width) for edge in (column, column + 1))
        return self.night.minutes[first : max(last, first + 1)]

    def _commonest(self, column: int) -> Mark | None:
        """Counts all periodic minutes together, and only then by kind."""
        minutes = self._minutes(column)
        if not minutes:
            return None
        [(mark, _)] = Counter(map(_mark, minutes)).most_common(1)
        kinds = Counter(minute.periodic_with_pauses for minute in minutes if minute.periodic)
        return PERIODIC_MARKS[max(PERIODIC_MARKS, key=kinds.__getitem__)] if mark is Mark.PERIODIC else mark


def legend(full_unicode: bool, width: int, minutes: Sequence[Minute], *, rates: bool = True) -> Line:
    """Returns a line that explains the marks, shortened to fit `width`.

    It begins with the `rates` beyond their range that occur in `minutes`, and has only the kinds of periodic
    breathing that occur.
    """
    beyond = sorted({each for minute in minutes if rates for each in _beyond(minute)})
    kinds = {minute.periodic_with_pauses for minute in minutes if minute.periodic}
    entries: list[Line] = [[(SIGNS[side], Ink.MEDIUM), (f" {words}", Ink.MUTED)] for side, words in beyond]
    entries += explained_marks(full_unicode, kinds)
    shortened = (joined(entries[:count], gap(2)) for count in range(len(entries), 0, -1))
    return first_to_fit(width, joined(entries, gap(3)), *shortened)


def explained_marks(full_unicode: bool, kinds: Container[bool | None] = PERIODIC_MARKS) -> list[Line]:
    """Returns each mark with its name. The given kinds of periodic breathing share one entry."""

    def explained(*marks: Mark) -> list[Line]:
        return [[mark.run(full_unicode), (f" {mark.value[0]}", Ink.MUTED)] for mark in marks]

    shown = explained(*(mark for kind, mark in PERIODIC_MARKS.items() if kind in kinds))
    periodic: list[Line] = [[("periodic: ", Ink.ADVISORY), *joined(shown, gap(1))]] if shown else []
    return [*explained(Mark.EVEN), *periodic, *explained(Mark.PAUSE, Mark.ALARM, Mark.UNCLEAR, Mark.AWAY)]


def _beyond(minute: Minute) -> Iterator[tuple[Beyond, str]]:
    """Yields the side and the words of each of a minute's rates that is beyond its range."""
    if minute.breathing_rate_beyond:
        side = Beyond(minute.breathing_rate_beyond)
        yield side, f"breaths {side.words(BREATHING_RANGE_BPM)}"
    if minute.heart_rate_beyond:
        side = Beyond(minute.heart_rate_beyond)
        yield side, f"pulse {side.words(HEART_RANGE_BPM)}"


def _mark(minute: Minute) -> Mark:
    if minute.periodic is not None:
        return Mark.PERIODIC if minute.periodic else Mark.EVEN
    return Mark.AWAY if minute.quality in _ABSENT else Mark.UNCLEAR
