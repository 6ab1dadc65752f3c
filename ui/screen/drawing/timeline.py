"""A night laid out across a line: what each cell stands for, the pattern of its minutes, and the hours."""

import math
from collections import Counter
from dataclasses import dataclass
from enum import Enum

from appliance.analysis.findings import Kind, Minute, Quality
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, Run, first_to_fit, gap, joined, labelled, of_cells
from ui.screen.logbook import Logbook

_SHORTEST_MIN = 30  # a night's first minutes are not stretched across the whole screen
_TICKS_MIN = (5, 10, 15, 30, 60, 120, 180, 360, 720)
_TICK_CELLS = 9
_ABSENT = (Quality.NO_CONTACT.label, Quality.MISSING.label)


class Mark(Enum):
    """Its name, its glyph on a rich terminal and on the console, and its ink."""

    EVEN = "even", "▂", "░", Ink.NORMAL
    PERIODIC = "periodic", "▆", "█", Ink.ADVISORY
    PAUSE = "pause", "p", "p", Ink.STRONG
    ALARM = "alarm", "!", "!", Ink.MEDIUM
    UNCLEAR = "unclear", "?", "?", Ink.MUTED
    AWAY = "no contact", "·", "·", Ink.MUTED

    def run(self, fine: bool) -> Run:
        _, fine_glyph, plain_glyph, ink = self.value
        return fine_glyph if fine else plain_glyph, ink


@dataclass(frozen=True)
class Timeline:
    log: Logbook
    width: int

    @property
    def start_s(self) -> float:
        return self.log.summary.start_s

    @property
    def span_s(self) -> float:
        return 60.0 * max(_SHORTEST_MIN, len(self.log.minutes))

    def column(self, time_s: float) -> int:
        return math.floor((time_s - self.start_s) / self.span_s * self.width)

    def pattern(self, fine: bool) -> Line:
        """A cell shows what most of its minutes were, unless an alarm or a lone pause fell in it."""
        marks = [self._commonest(column) for column in range(self.width)]
        for kind, mark in ((Kind.PAUSE, Mark.PAUSE), (Kind.ALARM, Mark.ALARM)):
            for column in (self.column(event.start_s) for event in self.log.events if event.kind == kind):
                if 0 <= column < self.width and (marks[column], mark) != (Mark.PERIODIC, Mark.PAUSE):
                    marks[column] = mark
        return of_cells(mark.run(fine) if mark else gap(1) for mark in marks)

    def hours(self) -> Line:
        """Round local times, each beginning at its column."""
        every = next(
            (m for m in _TICKS_MIN if self.column(self.start_s + 60 * m) >= _TICK_CELLS), _TICKS_MIN[-1]
        )
        ticks = []
        for time_s in range(int(self.start_s), int(self.start_s + self.span_s), 60):
            moment = self.log.local_time(time_s)
            if (60 * moment.hour + moment.minute if moment else time_s // 60) % every == 0:
                ticks.append((self.column(time_s), f"└{self.log.clock(time_s)}"))
        return [(labelled(ticks, self.width), Ink.MUTED)]

    def _commonest(self, column: int) -> Mark | None:
        first, last = (int(edge * self.span_s / 60 / self.width) for edge in (column, column + 1))
        counts = Counter(map(_mark, self.log.minutes[first : max(last, first + 1)]))
        return counts.most_common(1)[0][0] if counts else None


def legend(fine: bool, width: int) -> Line:
    entries: list[Line] = [[mark.run(fine), (f" {mark.value[0]}", Ink.MUTED)] for mark in Mark]
    return first_to_fit(width, joined(entries, gap(3)), joined(entries, gap(2)), joined(entries[:-1], gap(2)))


def _mark(minute: Minute) -> Mark:
    if minute.periodic is not None:
        return Mark.PERIODIC if minute.periodic else Mark.EVEN
    return Mark.AWAY if minute.quality in _ABSENT else Mark.UNCLEAR
