"""Finds how many samples were lost before each row, from a sample counter or from the clock."""

from dataclasses import dataclass

import numpy as np

from drivers.source import Flags, Floats, Indices

_FEWEST_WRAPS = 2  # one step back may be a restart
_MOST_WRAPPING_SHARE = 0.2  # of the steps; a counter of four bits that loses half its rows has 0.125
_LEAST_REGULAR_SHARE = 0.4  # of the steps: the others follow losses
_LARGEST_PACKET = 128  # rows; a number that stands for longer marks a trial or a state
_LONGEST_LOSS_AT_WRAP = 1 / 16  # of a power of two; a counter that goes back sooner has restarted
_MOST_LOST = 1e11  # beyond the longest recording, and far from an overflow
_TIME_ROUNDING = 1e-5  # programs write times with six digits or more


@dataclass(frozen=True)
class Counter:
    """Describes a column that numbers the samples, or the packets in which they were sent."""

    index: int
    step: float = 1
    rows_per_step: float = 1
    wraps_at: float | None = None  # the length of its cycle, where that is known
    unused: int = 0  # how many of the numbers after 0 it leaves out
    rounding: float = 0  # of its numbers, as a share of them


@dataclass(frozen=True)
class Clock:
    """Says that samples were lost wherever the rows fall behind their timestamps."""

    step: float  # the time between two samples, in the unit of the stamps


def counter_of(index: int, head: Floats, named: bool) -> Counter | None:
    """Returns the counter whose first numbers are `head`, or None if they neither rise nor cycle.

    A column that is `named` a counter is one however many of its rows are lost.
    """
    known = np.flatnonzero(np.isfinite(head))
    changes = known[np.diff(head[known], prepend=np.nan) != 0]
    steps = np.diff(head[changes])
    if np.count_nonzero(steps > 0) < 3:
        return None
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    step, back, span = sizes[counts.argmax()], -steps[steps < 0], np.ptp(head[changes])
    rows = float(np.percentile(np.diff(changes), 50, method="lower"))
    if len(back) < _FEWEST_WRAPS or np.median(back) < span / 2:
        return Counter(index, step, rows)
    regular = len(back) < _MOST_WRAPPING_SHARE * len(steps) and np.mean(steps == step) > _LEAST_REGULAR_SHARE
    # A count of the samples since some event also cycles, but it skips nowhere except at its end.
    is_reset = np.mean(back < span) > 0.5 and not np.any(steps > step)
    cycles = regular and not is_reset and step % 1 == 0 and rows <= _LARGEST_PACKET
    return Counter(index, step, rows, span + step) if named or cycles else None


def computed_times(index: int, head: Floats, interval: float) -> Counter:
    """Returns a column of times that are the sample's number times `interval`, rounded, as a counter."""
    steps = np.diff(head)
    step = float(np.median(steps[steps > 0])) if np.any(steps == 0) and np.any(steps > 0) else interval
    return Counter(index, step, step / interval, rounding=_TIME_ROUNDING)


class Losses:
    """Follows a counter or the clock through a file, a batch of rows at a time."""

    def __init__(self, evidence: Counter | Clock | None) -> None:
        self.samples = self.gaps = 0
        self.restart_line: int | None = None
        self._evidence = evidence
        self._rows = 0
        self._last = np.empty((2, 0))  # the row at which the counter last changed, and its number there
        self._first_lag: float | None = None

    def so_far(self, lines: Indices, counts: Floats, times: Floats) -> Indices:
        """Returns, for each row, how many samples have been lost since the start of the file."""
        lost = np.zeros(len(lines))
        if isinstance(self._evidence, Counter):
            lost = self._by_counter(self._evidence, lines, counts)
        elif self._evidence and np.isfinite(times).any():
            lost = self._by_clock(self._evidence, times)
        total = np.minimum(self.samples + np.cumsum(np.round(lost)), _MOST_LOST).astype(np.intp)
        self.gaps += int(np.count_nonzero(np.diff(total, prepend=self.samples)))
        self.samples, self._rows = int(total[-1]), self._rows + len(lines)
        return total

    def warnings(self, rows: int) -> list[str]:
        evidence = "clock" if isinstance(self._evidence, Clock) else "counter"
        if isinstance(self._evidence, Counter) and self._evidence.rounding:
            evidence = "times"
        share = f"{100 * self.samples / (self.samples + rows):.2g} %"
        return [
            f"By its {evidence}, {self.samples} samples ({share}) were lost or not recorded. "
            f"They count as missing signal, in {self.gaps} {'gap' if self.gaps == 1 else 'gaps'}."
        ] * bool(self.samples)

    def _by_counter(self, counter: Counter, lines: Indices, counts: Floats) -> Floats:
        known = np.flatnonzero(np.isfinite(counts))
        numbers = counts[known] - counter.unused * (counts[known] > counter.unused)
        points = np.hstack([self._last, [known + self._rows, numbers]])
        rows, numbers = points = points[:, np.diff(points[1], prepend=np.nan) != 0]
        self._last = points[:, -1:]
        after = (rows[1:] - self._rows).astype(int)
        steps, restarts = _steps(counter, numbers)
        if restarts.any():
            self.restart_line = self.restart_line or int(lines[after[restarts.argmax()]])
        skips = steps > 1.6 * counter.step + counter.rounding * np.abs(numbers[1:])
        lost = np.zeros(len(counts))
        present = np.maximum(np.diff(rows), counter.rows_per_step)  # a packet is lost whole or not at all
        lost[after[skips]] = (steps / counter.step * counter.rows_per_step - present)[skips]
        return np.maximum(lost, 0)

    def _by_clock(self, clock: Clock, times: Floats) -> Floats:
        """A stamp can be late but not early, so only a lag that no later row makes up is a loss."""
        lags = times / clock.step - (self._rows + np.arange(len(times)))
        lasting = np.fmin.accumulate(lags[::-1])[::-1]
        if self._first_lag is None:
            self._first_lag = lasting[0]
        return np.diff(np.fmax.accumulate([self.samples, *np.round(lasting - self._first_lag)]))


def _steps(counter: Counter, numbers: Floats) -> tuple[Floats, Flags]:
    """Returns how far the counter went on between its numbers, and flags where it began anew."""
    steps = np.diff(numbers)
    cycle = counter.wraps_at or 2 ** np.ceil(np.log2(np.maximum(numbers[:-1], 1) + 1))
    wrapped = np.where(steps < 0, steps % cycle, steps)
    restarts = (steps < 0) & (counter.wraps_at is None)
    if not counter.rounding:
        restarts &= wrapped >= _LONGEST_LOSS_AT_WRAP * cycle
    # One garbled number between two that follow each other is no loss.
    across = steps[1:] + steps[:-1]
    garbled = np.flatnonzero((across % counter.wraps_at if counter.wraps_at else across) == 2 * counter.step)
    for beside in (garbled, garbled + 1):
        wrapped[beside], restarts[beside] = counter.step, False
    return np.where(restarts, counter.step, wrapped), restarts
