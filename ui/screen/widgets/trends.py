"""Defines the trend plots on a night's page."""

import math
from dataclasses import dataclass

from appliance.analysis.findings import Beyond
from appliance.export.rates import BREATHING_RATE, HEART_RATE, Rate
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, TextRun, gap, length, of_cells
from ui.screen.drawing.plots import Curve, extent, plot
from ui.screen.drawing.timeline import NightTimeline, legend
from ui.screen.night_data import NightData
from ui.screen.widgets.panel import Panel
from ui.words import SIGNS

_NAME_CELLS, _SCALE_CELLS = 10, 4
_ROUND_BPM = 5
_NARROWEST_BPM = 10  # so that a steady rate looks steady
_FIXED_ROWS = 4  # the pointer, the pattern, the hours and the legend
_LEAST_PLOT_ROWS = 2  # for both ends of the scale
_SPACED_ROWS = 16  # from this height on, a blank row can be spared above each plot


@dataclass(frozen=True)
class TrendData:
    """Holds the night to plot, and the time to point at."""

    night: NightData | None
    marked_s: float | None = None  # the chosen event


class Trends(Panel[TrendData]):
    """Plots the night's pattern, its two rates and any irregular pulse on one time axis."""

    def draw(self, shown: TrendData, width: int, height: int) -> list[Line]:
        night, margin = shown.night, _NAME_CELLS + _SCALE_CELLS
        if night is None or not night.minutes:
            return (
                [[], [("The trends begin a few minutes after the first contact.", Ink.MUTED)]]
                if night
                else []
            )
        timeline, summary = NightTimeline(night, width - margin), night.summary
        column = -1 if shown.marked_s is None else timeline.column(shown.marked_s)
        pointer: Line = [gap(margin + column), ("v", Ink.STRONG)] if 0 <= column < timeline.width else []
        spacing: list[Line] = [[]] * (height >= _SPACED_ROWS)
        full_unicode = self.appearance.full_unicode
        irregular: list[Line] = [
            [("Irregular".ljust(margin), Ink.HEART), *timeline.irregular(full_unicode)]
        ] * bool(summary.irregular_min)
        rows = (height - _FIXED_ROWS) // 2 - len(spacing)
        # The heart's plot makes room for that row. On the lowest screens it cannot, and the legend is cut.
        heart_rows = max(_LEAST_PLOT_ROWS, rows - len(irregular))
        key = legend(full_unicode, width, night.minutes, rates=False)
        return [
            pointer,
            [("Pattern".ljust(margin), Ink.TEXT), *timeline.pattern(full_unicode)],
            *spacing,
            *self._rate(timeline, BREATHING_RATE, ("Breathing", Ink.BREATH), rows),
            *spacing,
            *self._rate(timeline, HEART_RATE, ("Heart", Ink.HEART), heart_rows),
            *irregular,
            [gap(margin), *timeline.hours()],
            [gap(margin), *key] if length(key) <= timeline.width else key,
        ]

    def _rate(self, timeline: NightTimeline, rate: Rate, name: TextRun, rows: int) -> list[Line]:
        night, (_, ink) = timeline.night, name
        values, spread = list(map(rate.bpm, night.minutes)), rate.spread(night.summary)
        sides = [side for side in Beyond if side in map(rate.beyond, night.minutes)]
        lowest, highest = extent([*values, *(rate.range_bpm[side is Beyond.OVER] for side in sides)])
        low = _ROUND_BPM * math.floor(lowest / _ROUND_BPM)
        high = max(low + _NARROWEST_BPM, _ROUND_BPM * math.ceil(highest / _ROUND_BPM))
        curve = Curve(values, 1 / 60, 0, low, high)
        drawn = plot(
            curve,
            timeline.span_s,
            timeline.span_s,
            timeline.width,
            rows,
            full_unicode=self.appearance.full_unicode,
        )
        cells = [[(glyph, ink) for glyph in line] for line in drawn]
        for side in sides if cells else ():
            _mark_beyond(cells[0 if side is Beyond.OVER else -1], timeline, rate, side)
        median = f"median {spread.median:.0f}" if spread else "" if sides else "--"
        words = [name, ("" if rate.median_beyond(night.summary) else median, Ink.MUTED)]
        scale = {rows - 1: str(low), 0: str(high)} if spread else {}
        return [
            [
                (word.ljust(_NAME_CELLS), its_ink),
                (scale.get(row, "").rjust(_SCALE_CELLS - 1), Ink.MUTED),
                ("┤" if row in scale else "│", Ink.FAINT),
                *of_cells(line),
            ]
            for row, (line, (word, its_ink)) in enumerate(
                zip(cells, [*words, *[gap(0)] * rows], strict=False)
            )
        ]


def _mark_beyond(row: list[TextRun], timeline: NightTimeline, rate: Rate, side: Beyond) -> None:
    """Marks the minutes beyond one side of the range in a row of cells, and puts the words beside them."""
    minutes = (index for index, minute in enumerate(timeline.night.minutes) if rate.beyond(minute) == side)
    columns = [column for index in minutes for column in timeline.columns(index)]
    for column in columns:
        row[column] = SIGNS[side], Ink.MEDIUM
    words = f" {side.words(rate.range_bpm)} "
    before, after = columns[0] - len(words), columns[-1] + 1
    start = before if before >= 0 else after if after + len(words) <= len(row) else columns[0] + 1
    row[start : start + len(words)] = [(letter, Ink.MEDIUM) for letter in words]
