"""Fits a signal into 16 bits.

The chip's ±400 mV would leave steps of 12 µV. So the counts span only what the signal uses while it is
calm, and an open input is clipped. Only an ECG whose offset wanders too far for that is filtered.
"""

import decimal
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.export.edf.header import HIGHEST_COUNT, LOWEST_COUNT, number_field
from appliance.export.edf.signals import Piece, Signal
from drivers.source import Flags, Floats

HIGH_PASS_HZ = 0.05  # that of a diagnostic ECG
_SWING_S = 5  # holds a heartbeat and a breath
# In usual swings, so that any unit will do. For an ECG that is about 1 mV.
_CALM = 10
_MARGIN = 10  # beyond the calm stretches, for movements
_WIDEST = 130  # steps of a 500th of a QRS complex
_FILTERED = 32  # either way from zero
_FLAT = 1e-20  # a smaller span is no signal, in any unit
_STEPS = HIGHEST_COUNT - LOWEST_COUNT


@dataclass(frozen=True)
class Scale:
    low: str  # as the header states them
    high: str
    filtered: bool = False

    @classmethod
    def spanning(cls, low: float, high: float, *, filtered: bool = False) -> "Scale":
        """Rounded outwards, to four digits of the span."""
        span = high - low if high - low > _FLAT else 1000 * max(1, abs(low))
        decimals = 3 - math.floor(math.log10(span))
        return cls(
            number_field(round(float(low) - 10**-decimals, decimals), decimal.ROUND_FLOOR),
            number_field(round(float(high) + 10**-decimals, decimals), decimal.ROUND_CEILING),
            filtered,
        )

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / _STEPS


class Survey:
    """Gathers a signal's extremes, a few seconds at a time, and chooses its scale."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._extremes: list[Floats] = []

    def add(self, piece: Piece) -> None:
        starts = np.arange(0, len(piece.values), math.ceil(_SWING_S * self._signal.rate_hz))
        values = np.where(np.isfinite(piece.values), piece.values, np.nan)
        columns = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        self._extremes.append(np.array([*columns, np.logical_or.reduceat(piece.lead_off, starts)]))

    def scale(self) -> Scale:
        extremes = np.hstack(self._extremes)
        lows, highs, off = extremes[:, ~np.isnan(extremes[0])]
        if not len(lows):
            return Scale.spanning(0, 0)
        swings, alive = highs - lows, (highs > lows) & (off == 0)
        usual = np.median(swings[alive]) if alive.any() else math.inf
        if highs.max() - lows.min() <= _WIDEST * usual:
            return Scale.spanning(lows.min(), highs.max())
        calm = alive & (swings <= _CALM * usual)
        low = max(lows.min(), lows[calm].min() - _MARGIN * usual)
        high = min(highs.max(), highs[calm].max() + _MARGIN * usual)
        if self._signal.is_ecg and high - low > _WIDEST * usual:
            return Scale.spanning(-_FILTERED * usual, _FILTERED * usual, filtered=True)
        return Scale.spanning(low, high)


class Converter:
    """Turns consecutive pieces of a signal into counts. A gap holds the last value before it."""

    def __init__(self, scale: Scale, rate_hz: float) -> None:
        self._scale, self._pole = scale, math.exp(-2 * math.pi * HIGH_PASS_HZ / rate_hz)
        self._held = math.nan
        self._filter_state = np.zeros(1)

    def counts(self, values: Floats) -> tuple[NDArray[np.int16], Flags]:
        """Also says which samples lie out of range."""
        known = np.isfinite(values)
        before = self._held
        values = np.r_[before, values][np.maximum.accumulate(np.where(known, np.arange(len(values)) + 1, 0))]
        self._held = values[-1]
        if self._scale.filtered:
            values = self._high_passed(np.nan_to_num(np.diff(values, prepend=before)))
        steps = np.rint((values - float(self._scale.low)) / self._scale.step)
        steps = np.nan_to_num(steps, nan=_STEPS // 2)
        counts = (np.clip(steps, 0, _STEPS) + LOWEST_COUNT).astype("<i2")
        return counts, known & ((steps < 0) | (steps > _STEPS))

    def _high_passed(self, differences: Floats) -> Floats:
        from scipy.signal import lfilter  # slow to import, and seldom needed

        gain = (1 + self._pole) / 2
        values, self._filter_state = lfilter([gain], [1, -self._pole], differences, zi=self._filter_state)
        return values
