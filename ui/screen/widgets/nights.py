"""The past nights, the newest first, each against what was usual before it."""

from collections.abc import Hashable

from appliance.history import Baseline, baseline_before
from appliance.summary import Spread, Summary
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, Run, gap, of_cells
from ui.screen.phrases import count, night_name
from ui.screen.widgets.listing import Listing

_ROOMY = 70  # cells
_FIGURE_CELLS, _ROOMY_FIGURE_CELLS = 36, 58  # all of a row but its bar
_LONGEST_BAR = 80
_FULL_PERCENTS = (25, 50, 100)


class Nights(Listing[Summary]):
    EMPTY = "No night has been recorded yet."

    def heading(self, width: int) -> str:
        periodic = "Periodic".ljust(5 + _bar_cells(width))
        if width < _ROOMY:
            return f"{'Night':<11}{'Hours':<6}{periodic} Breaths Heart"
        return f"{'Night':<11}{'Hours':<6}{periodic} {'Breaths':<9}{'Heart':<9}  Pauses  Alarms"

    def row(self, row: Summary, width: int) -> Line:
        usual, cells = baseline_before(row, (self.shown or ())[::-1]), _bar_cells(width)
        line: Line = [
            (f"{night_name(row):<11}", Ink.TEXT),
            (f"{row.analysable_min / 60:4.1f}  ", Ink.TEXT),
        ]
        if row.too_short or row.periodic_percent is None:
            line.append((" too short".ljust(5 + cells), Ink.MUTED))
        else:
            line += [
                (f"{row.periodic_percent:3.0f}% ", Ink.STRONG),
                *self._bar(row.periodic_percent, usual, cells),
            ]
        if width < _ROOMY:
            return [
                *line,
                (f" {_median(row.breathing_rate_bpm):>7}", Ink.BREATH),
                (f" {_median(row.heart_rate_bpm):>5}", Ink.HEART),
            ]
        return [
            *line,
            gap(1),
            *_against(row.breathing_rate_bpm, usual.breathing_rate_bpm if usual else None, Ink.BREATH),
            *_against(row.heart_rate_bpm, usual.heart_rate_bpm if usual else None, Ink.HEART),
            (f"{count(row.pauses):>8}{count(row.alarms):>8}", Ink.TEXT),
        ]

    def identity(self, row: Summary) -> Hashable:
        return row.night

    def _bar(self, percent: float, usual: Baseline | None, width: int) -> Line:
        """On a scale that holds the highest night, with a line across it at the usual share."""
        highest = max(night.periodic_percent or 0 for night in self.shown or () if not night.too_short)
        cells_a_percent = width / next(full for full in _FULL_PERCENTS if full >= highest)
        bar = ("▆" if self.look.fine else "■") * round(percent * cells_a_percent)
        cells: list[Run] = [
            *((glyph, Ink.ADVISORY) for glyph in bar),
            *[("·", Ink.FAINT)] * (width - len(bar)),
        ]
        if usual and usual.periodic_percent is not None:
            cells[min(width - 1, int(usual.periodic_percent * cells_a_percent))] = "│", Ink.STRONG
        return of_cells(cells)


def _bar_cells(width: int) -> int:
    return max(5, min(_LONGEST_BAR, width - (_FIGURE_CELLS if width < _ROOMY else _ROOMY_FIGURE_CELLS)))


def _median(spread: Spread | None) -> str:
    return f"{spread.median:.0f}" if spread else "--"


def _against(spread: Spread | None, usual_bpm: float | None, ink: Ink) -> Line:
    change = round(spread.median) - round(usual_bpm) if spread and usual_bpm is not None else 0
    return [(f"{_median(spread):>3}", ink), (f" {change:<+5}" if change else " " * 6, Ink.MUTED)]
