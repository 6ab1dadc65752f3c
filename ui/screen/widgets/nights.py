"""Defines the list of nights on the History page."""

from collections.abc import Hashable

from appliance.export.rates import BREATHING_RATE, HEART_RATE, Rate
from appliance.history import Baseline, Measure, baseline_before
from appliance.summary import Summary
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, TextRun, gap, of_cells
from ui.screen.drawing.timeline import PERIODIC_MARKS
from ui.screen.phrases import count, median_figure, night_name
from ui.screen.widgets.listing import Listing

_WIDE_CELLS = 70  # from this width on, every column fits
_FIGURE_CELLS, _WIDE_FIGURE_CELLS = 36, 62  # all of a row but its bar
_PERCENT_CELLS = len("100% ")
_SHORTEST_BAR_CELLS, _LONGEST_BAR_CELLS = 5, 80
_FULL_PERCENTS = (25, 50, 100)


class NightList(Listing[Summary]):
    """Lists the past nights, newest first, each against the baseline before it."""

    EMPTY = "No night has been recorded yet."

    def heading(self, width: int) -> str:
        periodic = "Periodic".ljust(_PERCENT_CELLS + _bar_cells(width))
        if width < _WIDE_CELLS:
            return f"{'Night':<11}{'Hours':<6}{periodic} Breaths Heart"
        return f"{'Night':<11}{'Hours':<6}{periodic} {'Breaths':<9}{'Heart':<8}Irreg. Pauses Alarms"

    def row(self, row: Summary, width: int) -> Line:
        baseline, cells = baseline_before(row, (self.shown or ())[::-1]), _bar_cells(width)
        line: Line = [
            (f"{night_name(row):<11}", Ink.TEXT),
            (f"{row.analysable_min / 60:4.1f}  ", Ink.TEXT),
        ]
        if row.too_short or row.periodic_percent is None:
            line.append((" too short".ljust(_PERCENT_CELLS + cells), Ink.MUTED))
        else:
            line += [
                (f"{row.periodic_percent:3.0f}% ", Ink.STRONG),
                *self._bar(row, baseline, cells),
            ]
        if width < _WIDE_CELLS:
            return [
                *line,
                (f" {median_figure(BREATHING_RATE, row):>7}", Ink.BREATH),
                (f" {median_figure(HEART_RATE, row):>5}", Ink.HEART),
            ]
        irregular = Measure.IRREGULAR_SHARE.of(row)
        return [
            *line,
            gap(1),
            *_against(BREATHING_RATE, row, baseline.breathing_rate_bpm if baseline else None, Ink.BREATH),
            *_against(HEART_RATE, row, baseline.heart_rate_bpm if baseline else None, Ink.HEART),
            (f"{'--' if irregular is None else f'{irregular:.0f}%':>5}", Ink.HEART),
            (f"{count(row.pauses):>7}{count(row.alarms):>7}", Ink.TEXT),
        ]

    def identity(self, row: Summary) -> Hashable:
        return row.night

    def _bar(self, row: Summary, baseline: Baseline | None, width: int) -> Line:
        """Draws a bar on a scale that holds the highest night, with a line across it at the baseline."""
        highest = max(night.periodic_percent or 0 for night in self.shown or () if not night.too_short)
        cells_a_percent = width / next(full for full in _FULL_PERCENTS if full >= highest)
        with_min, without_min = row.periodic_with_pauses_min or 0, row.periodic_without_pauses_min or 0
        ends_min = {True: with_min, False: with_min + without_min, None: row.periodic_min or 0}
        cells: list[TextRun] = []
        for kind, end_min in ends_min.items():
            end = round(100 * end_min / row.analysable_min * cells_a_percent)
            cells += [PERIODIC_MARKS[kind].run(self.appearance.full_unicode)] * (end - len(cells))
        cells += [("·", Ink.FAINT)] * (width - len(cells))
        if baseline and baseline.periodic_percent is not None:
            cells[min(width - 1, int(baseline.periodic_percent * cells_a_percent))] = "│", Ink.STRONG
        return of_cells(cells)


def _bar_cells(width: int) -> int:
    return max(
        _SHORTEST_BAR_CELLS,
        min(_LONGEST_BAR_CELLS, width - (_FIGURE_CELLS if width < _WIDE_CELLS else _WIDE_FIGURE_CELLS)),
    )


def _against(rate: Rate, night: Summary, baseline_bpm: float | None, ink: Ink) -> Line:
    spread = None if rate.median_beyond(night) else rate.spread(night)
    change = round(spread.median) - round(baseline_bpm) if spread and baseline_bpm is not None else 0
    median = median_figure(rate, night).rjust(3)
    return [(median, ink), ((f" {change:+}" if change else "").ljust(9 - len(median)), Ink.MUTED)]
