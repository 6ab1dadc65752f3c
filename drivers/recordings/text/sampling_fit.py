"""Estimates the sampling rate, and finds the gaps, from a column of uneven timestamps.

A converter samples evenly, but the computer that logs it stamps the samples late, in bursts, or coarsely. So
rows are taken as evenly spaced, at the rate that fits best, except where the stamps jump for good.
"""

from array import array

import numpy as np

from drivers.errors import InputError
from drivers.recordings.limits import CLOCK_ERROR
from drivers.recordings.packets import Batch
from drivers.recordings.text.timestamps import epoch_unit_s
from drivers.source import Floats

_NEIGHBOURS = 50  # stamps on each side of a jump that say whether it lasts
_MOST_POINTS = 20_000  # kept for the fit, however long the file
_BURST = 0.3  # of the usual step: a row stamped sooner than this arrived with the one before
_MOST_LONE_LOSSES = 0.005  # where more rows come one step late, the clock is slow and its stamps are rounded
_RATE_CHANGE = 0.05  # as a share of the rate: well beyond the error of a clock
_WANDER_S = 0.5  # of stamps against even sampling: a computer's clock is corrected by less


_RATE_CHANGES = (
    "Its timestamps show a sampling rate that changes along the file. "
    "Split it where the rate changes or, if samples were lost, give the true rate with --fs HZ."
)
# In ticks, the usual time between two stamps:
_LEAST_GAP_TICKS = 0.6  # more than rounding can make a stamp late, and less than one lost sample
_LEAST_ROUNDED_GAP_TICKS = 2.5  # where rounded stamps often come a whole tick late


class SamplingFit:
    """Fits a line to the rows' timestamps, a batch at a time. Times are in the column's own unit."""

    def __init__(self, unit_s: float | None) -> None:
        self.first_time = np.nan
        self.step = np.nan  # of the latest batch, until `fit` is called
        self.gap_ordinals, self.gap_lengths = array("q"), array("d")  # each gap lies before that sample
        self.unit_s = unit_s
        self._last = np.empty((2, 0))  # ordinal and time of the latest row; likewise below
        self._recent = np.empty((2, 0))
        self._points = np.empty((2, 0))  # with the gaps taken out of their times
        self._uneven = False
        self._stride = 1
        self._seen = self._longest_batch = 0
        self._lost = self._usual = 0.0

    def add(self, batch: Batch) -> None:
        known = np.isfinite(batch.times)
        if not known.any():
            return
        if np.isnan(self.first_time):
            self.first_time = batch.times[known][0]
            self.unit_s = self.unit_s or epoch_unit_s(self.first_time)
        rows = np.hstack([self._last, [batch.ordinals[known], batch.times[known] - self.first_time]])
        self._last = rows[:, -1:]
        if rows.shape[1] < 2:
            return
        steps, apart = np.diff(rows[1]), max(1, rows.shape[1] // 20)
        usual = np.median(rows[1, apart:] - rows[1, :-apart]) / apart
        if 2 * len(steps) < self._longest_batch:  # the file's last few rows may all be of one burst
            usual = self._usual
        self._usual, self._longest_batch = usual, max(self._longest_batch, len(steps))
        back = steps < -(1 / self.unit_s if self.unit_s else 250 * usual)
        if back.any() or (usual < 0 and apart > 1):
            line = batch.lines[known][-len(steps) :][np.argmax(back if back.any() else steps < 0)]
            raise InputError(
                f"Its time goes backwards at line {line}. "
                "Sort the rows by time or, if another recording begins there, split the file."
            )
        self._add_points(rows[:, :-1][:, steps > _BURST * usual])  # the last of a burst is the least late

    def _add_points(self, new: Floats) -> None:
        points = np.hstack([self._recent, new])
        lost = np.zeros(points.shape[1])
        if points.shape[1] > 2:
            for index, length in self._gaps(points):
                if index >= self._recent.shape[1]:
                    lost[index] = length
                    self.gap_ordinals.append(int(points[0, index - 1]) + 1)
                    self.gap_lengths.append(length)
        new[1] -= self._lost + np.cumsum(lost[self._recent.shape[1] :])
        self._lost += lost.sum()
        self._recent = points[:, -_NEIGHBOURS:]
        self._points = np.hstack([self._points, new[:, -self._seen % self._stride :: self._stride]])
        self._seen += new.shape[1]
        while self._points.shape[1] > _MOST_POINTS:
            self._points, self._stride = self._points[:, ::2], 2 * self._stride

    def _gaps(self, points: Floats) -> list[tuple[int, float]]:
        """Returns the index of the point after each gap, and the time lost in it."""
        rows, spans = np.diff(points)
        typical = np.percentile(spans / rows, 50, method="lower")
        late = spans - rows * typical
        least = _least_gap(rows, spans, late)
        even = np.abs(late) <= least
        self.step = spans[even].sum() / rows[even].sum()
        self._uneven |= bool(np.median(rows) > 1 or self.step > typical * (1 + CLOCK_ERROR))
        lag = points[1] - points[0] * self.step
        edges = [0, *(np.flatnonzero(late > least) + 1), len(lag)]
        if len(edges) > _NEIGHBOURS and np.any(np.diff(edges[::_NEIGHBOURS]) == _NEIGHBOURS):
            raise InputError(_RATE_CHANGES)  # a gap after every row
        gaps = []
        for before, index, after in zip(edges, edges[1:], edges[2:], strict=False):
            earlier, later = lag[before:index][-_NEIGHBOURS:], lag[index:after][:_NEIGHBOURS]
            if (length := float(np.median(later) - np.median(earlier))) > least:
                gaps.append((index, length))
        return gaps

    def fit(self) -> bool:
        """Fits `step` by least squares. Returns False if the stamps are too few or too coarse for that."""
        if self._points.shape[1] < 3:
            return False
        ordinals, times = self._points - self._points.mean(axis=1, keepdims=True)
        self.step = float(ordinals @ times / (ordinals @ ordinals))
        return self.step > 0

    def scatters(self) -> bool:
        """Tells stamps that were read off a clock from those that a program computed from a rate."""
        ordinals, times = self._points
        return bool(np.ptp(np.percentile(times - ordinals * self.step, [5, 95])) > 2 * self.step)

    def rate_hz(self, unit_s: float, warnings: list[str]) -> float:
        """Returns the fitted rate, or a whole one if the stamps cannot tell the two apart."""
        ordinals, times = self._points
        errors_s = (times - ordinals * self.step) * unit_s
        errors_s -= np.median(errors_s)
        rate_hz = 1 / (self.step * unit_s)
        marks = np.linspace(0, len(times) - 1, 65).astype(int)
        for every in (1, 8):
            drift_s, span_s = np.diff(errors_s[marks[::every]]), np.diff(ordinals[marks[::every]]) / rate_hz
            if np.any(np.abs(drift_s) > _RATE_CHANGE * span_s + max(_WANDER_S, 2 / rate_hz)):
                raise InputError(_RATE_CHANGES)
        if (wander_s := np.percentile(np.abs(errors_s), 99)) > _WANDER_S:
            warnings.append(
                f"Its timestamps are uneven, so times in the results may be off by {wander_s:.2g} s."
            )
        elif self._uneven:
            warnings.append(
                f"Its timestamps repeat or are uneven. Rows are spaced evenly, at {rate_hz:.4g} Hz."
            )
        whole_hz = max(1, round(rate_hz))
        shift_s = np.ptp(ordinals) * abs(1 / whole_hz - 1 / rate_hz)
        return float(
            whole_hz if shift_s < max(0.5 / rate_hz, 2 * np.median(np.abs(errors_s))) else round(rate_hz, 6)
        )


def _least_gap(rows: Floats, spans: Floats, late: Floats) -> float:
    """Returns how late a stamp must be to stand out from the scatter of the others."""
    tick = np.percentile(spans[spans > 0] if spans.max() > 0 else 1, 25, method="lower")
    regular = np.mean(rows == np.median(rows)) > 0.99
    on_grid = np.mean(np.abs(spans / tick - np.round(spans / tick)) < 0.01) > 0.99
    last_digit = abs(np.log10(tick) - np.round(np.log10(tick))) < 0.01  # of the stamps, as 1 ms may be
    if regular and on_grid and not last_digit:
        return _LEAST_GAP_TICKS * tick
    tick = np.median(spans)
    least = max(_LEAST_GAP_TICKS * tick, 4 * np.percentile(np.abs(late), 80, method="lower"))
    lone = np.sum((late > least) & (late < 1.5 * tick))
    return (
        _LEAST_ROUNDED_GAP_TICKS * tick
        if np.median(rows) == 1 and lone > 3 + _MOST_LONE_LOSSES * len(late)
        else least
    )
