"""Gives the breathing rate of the EDR waveform, and withholds it where the waveform may be noise.

Method: ridge.py tracks the rate, and count.py counts the breaths along the ridge. The count is given only if
there is enough evidence of a rhythm, which cannot be an alias or a slow wave of blood pressure, and if it
agrees with the ridge. Where rests.py finds slow breaths with rests between them, their rate takes its place.
Source: our own design. tests/training/fit_edr.py chooses _LEAST_EVIDENCE.
Units: rates are in breaths a minute. Evidence is the base-10 logarithm of a Bayes factor against white noise.
Latency: none beyond the waveform's. The current rate is of the last 30 s, and is updated every 5 s.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.buffers import EventBuffer, SignalBuffer
from appliance.analysis.edr.count import SLOWEST_BPM, along_ridge, breath_intervals_s, clipped, mean_bpm, rms
from appliance.analysis.edr.features import EdrFeatures
from appliance.analysis.edr.rests import rate_with_rests_bpm
from appliance.analysis.edr.ridge import FRAME_S, RidgeTracker
from appliance.analysis.signals import BREATHING_HZ, FASTEST_BREATHING_BPM, RATE_STEP_S, EdrSignals
from drivers.source import Flags, Floats, Indices

_CURRENT_WINDOW_S = 50  # holds three of the slowest breaths
_CURRENT_COUNT_S = 30  # the current rate is that of the breaths within this time, or of the last three
_LEAST_KNOWN_S = 25

# A rhythm with strong evidence in the waveform is breathing. One with less is, if the breaths are at least
# half as deep as the last strong ones. Then the pulse counts too, and so do the minutes before, a little.
_STRONG_EVIDENCE, _LEAST_EVIDENCE = 3.0, 1.5
_LEAST_DEPTH = 0.5
_DEPTH_DECAY = 0.97  # the reference depth falls no faster at each step, so that a pause cannot pull it down
_PAST_S, _PAST_WEIGHT, _MOST_FROM_PAST = 120, 0.75, 0.75
_NARROWBAND_EVIDENCE = 2.0  # what a narrowband method's own filter can add
# Electrode drift and Mayer waves have rhythms below this rate. Neither changes the steepness of the QRS, so a
# slow rhythm must show there too. It also needs more evidence, since it may be a multiple of a slower one.
_SLOW_BPM, _SLOW_EVIDENCE, _SLOW_CORRELATION = 10.0, 4.5, 0.35
_SLOW_MODULATION_BPM = 0.12  # the steepness's relative swing times the rate: slow breaths are deep
_FASTEST_HARMONIC_BPM = 13.0  # a faster rhythm with strong evidence does not come of breaths with rests
# The beats sample the breaths, so a rate cannot be told from its alias, the heart rate less that rate.
_LEAST_ALIAS_BPM, _LEAST_ALIAS_RATIO = 24.0, 1.45  # the alias must be this unlikely, and this much quicker
_AGREEMENT_BPM = 2.5  # between the count and the ridge
# There is no current rate once the last seconds fall to a share of the depth, until they regain a larger one.
_PAUSE_WINDOW_S, _PAUSE_DEPTH, _RESUMED_DEPTH = 8, 0.35, 0.5
# Noise alone can be as deep as that. Without a rhythm in the last frame, a smaller fall begins a pause,
# and nothing ends one.
_FRAME_EVIDENCE, _NOISE_DEPTH = 0.2, 0.75


class _RateWindow(NamedTuple):
    """What a window of the waveform shows, if its rhythm is that of breathing."""

    rhythm: NDArray[np.complex64]  # the analytic signal along the ridge
    end_s: int
    known_s: float
    depth: float  # the RMS of the waveform
    last_depth: float  # of the last breath, or of _PAUSE_WINDOW_S
    heart_bpm: float
    ridge_bpm: float  # its mean
    counted_bpm: float
    recent_bpm: float
    evidence: float  # of the waveform in this window
    all_evidence: float  # with that of the pulse, and of the minutes before
    last_evidence: float  # of the waveform in the last frame


class EdrRate:
    """Writes the current breathing rate and that of each minute."""

    def __init__(
        self, waveform: SignalBuffer, features: EdrFeatures, beats: EventBuffer | None, signals: EdrSignals
    ) -> None:
        """The sinus arrhythmia of `beats`, if they are given, helps to find the rate."""
        self._waveform, self._features, self._signals = waveform, features, signals
        self._tracker = RidgeTracker(waveform, features, beats)
        self._reference_depth = 0.0  # of the last breaths with strong evidence
        self._paused = False

    def advance(self) -> None:
        """The windows are measured all at once, but judged in turn, since each verdict bears on the next."""
        steps = np.arange(self._signals.rate_bpm.count, self._waveform.count // (RATE_STEP_S * BREATHING_HZ))
        if len(steps) == 0:
            return
        ends_s = (steps + 1) * RATE_STEP_S
        self._tracker.advance(int(ends_s[-1]))
        minutes = self._windows(ends_s[ends_s % 60 == 0], 60)
        rates_bpm = []
        for window in self._windows(ends_s, _CURRENT_WINDOW_S):
            rates_bpm.append(self._unless_rests(window, self._current_bpm(window)))
            if window.end_s % 60 == 0:
                minute = next(minutes)
                self._signals.minute_rate_bpm.append(self._unless_rests(minute, self._minute_bpm(minute)))
        self._signals.rate_bpm.append(rates_bpm)

    def _windows(self, ends_s: Indices, length_s: int) -> Iterator[_RateWindow]:
        waves = _rows(self._waveform, ends_s, length_s)
        known = np.isfinite(waves)
        waves, ridges_bpm = clipped(waves), self._tracker.ridges_bpm(ends_s, length_s)
        rhythms = along_ridge(waves, ridges_bpm)
        intervals_s = breath_intervals_s(rhythms.real, known, ridges_bpm)
        columns = (
            *(ends_s, known.sum(axis=1) / BREATHING_HZ, rms(waves, known), _last_depth(waves, intervals_s)),
            _heart_bpm(known & _rows(self._features.measured, ends_s, length_s)),
            *(ridges_bpm.mean(axis=1), mean_bpm(intervals_s), mean_bpm(_recent(intervals_s))),
            *self._evidence(ends_s, length_s),
        )
        yield from map(_RateWindow, rhythms, *(column.tolist() for column in columns))

    def _evidence(self, ends_s: Indices, length_s: int) -> tuple[Floats, Floats, Floats]:
        """A window's evidence is that of the frames which lie wholly inside it."""
        tracker, inner_s = self._tracker, length_s - FRAME_S + RATE_STEP_S
        own, joint = (
            _rows(evidence, ends_s, inner_s).sum(axis=1) - _NARROWBAND_EVIDENCE * self._signals.narrowband
            for evidence in (tracker.evidence, tracker.joint_evidence)
        )
        past = _rows(tracker.joint_evidence, ends_s - inner_s, _PAST_S).sum(axis=1)
        last = _rows(tracker.evidence, ends_s, RATE_STEP_S)[:, 0]
        return own, joint + np.minimum(_PAST_WEIGHT * past, _MOST_FROM_PAST), last

    def _unless_rests(self, window: _RateWindow, counted_bpm: float) -> float:
        """Returns the rate of any breaths with rests, and otherwise the count along the ridge."""
        if window.evidence < _STRONG_EVIDENCE or window.ridge_bpm <= _FASTEST_HARMONIC_BPM:
            for normal_beats in self._features.normal_beats:
                if not math.isnan(bpm := rate_with_rests_bpm(normal_beats, window.end_s)):
                    return bpm if bpm >= SLOWEST_BPM else math.nan
        return counted_bpm

    def _minute_bpm(self, window: _RateWindow) -> float:
        return window.counted_bpm if self._is_breathing(window, window.counted_bpm) else math.nan

    def _current_bpm(self, window: _RateWindow) -> float:
        if not self._is_breathing(window, window.recent_bpm):
            return math.nan
        if window.last_evidence >= _FRAME_EVIDENCE:
            share = _RESUMED_DEPTH if self._paused else _PAUSE_DEPTH
        else:
            share = math.inf if self._paused else _NOISE_DEPTH
        self._paused = window.last_depth < share * max(window.depth, self._reference_depth)
        return math.nan if self._paused else window.recent_bpm

    def _is_breathing(self, window: _RateWindow, bpm: float) -> bool:
        if window.known_s < _LEAST_KNOWN_S:
            self._reference_depth = 0  # after a gap the sleeper may lie in another posture
            return False
        if math.isnan(bpm):
            return False
        alias_bpm = window.heart_bpm - bpm
        if alias_bpm < max(_LEAST_ALIAS_BPM, min(_LEAST_ALIAS_RATIO * bpm, FASTEST_BREATHING_BPM)):
            return False
        strong = window.evidence >= _STRONG_EVIDENCE
        deep = window.depth >= _LEAST_DEPTH * self._reference_depth
        if not (strong or (deep and window.all_evidence >= _LEAST_EVIDENCE)):
            return False
        slow = min(bpm, window.ridge_bpm) < _SLOW_BPM
        if slow and not (window.all_evidence >= _SLOW_EVIDENCE and self._modulates_qrs(window)):
            return False
        if strong:
            self._reference_depth = max(window.depth, _DEPTH_DECAY * self._reference_depth)
        return abs(window.counted_bpm - window.ridge_bpm) <= _AGREEMENT_BPM

    def _modulates_qrs(self, window: _RateWindow) -> bool:
        """Tells whether the steepness of the QRS on any lead swings deeply in the window's rhythm."""
        start_s = window.end_s - len(window.rhythm) // BREATHING_HZ
        for normal_beats in self._features.normal_beats:
            beats = normal_beats.by_time(start_s, window.end_s)
            if len(beats) < _LEAST_KNOWN_S / 2:
                continue
            change = beats["steepness"] / beats["steepness"].mean() - 1
            rhythm = window.rhythm[((beats["time_s"] - start_s) * BREATHING_HZ).astype(int)]
            swing = abs(change @ rhythm) / np.linalg.norm(rhythm) * math.sqrt(2 / len(beats))  # an RMS
            if swing >= max(_SLOW_MODULATION_BPM / window.ridge_bpm, _SLOW_CORRELATION * change.std()):
                return True
        return False


def _rows(buffer: SignalBuffer, ends_s: Indices, length_s: int) -> NDArray[Any]:
    """Returns a row for each of the ascending ends, with the values of the time before it."""
    ends, length = np.round(ends_s * buffer.rate_hz).astype(int), round(length_s * buffer.rate_hz)
    return buffer.by_index(ends[0] - length, ends[-1])[(ends - ends[0])[:, None] + np.arange(length)]


def _recent(intervals_s: Floats) -> Floats:
    """Keeps the intervals of the last _CURRENT_COUNT_S, and at least the last two."""
    recent = (intervals_s.cumsum(axis=1) < _CURRENT_COUNT_S) | ((intervals_s > 0).cumsum(axis=1) <= 2)
    return intervals_s * recent


def _heart_bpm(measured: Flags) -> Floats:
    """Estimates the rate of the measured beats from the middle half of their intervals, which has no gaps."""
    ranks = np.arange(measured.shape[1] - 1)
    samples = np.where(measured, np.arange(measured.shape[1], dtype=np.float32), np.nan)
    intervals = np.sort(samples[:, 1:] - np.fmax.accumulate(samples[:, :-1], axis=1))
    count = np.isfinite(intervals).sum(axis=1, keepdims=True)
    middle = (ranks >= count // 4) & (ranks < count * 3 // 4)
    return 60 * BREATHING_HZ * middle.sum(axis=1) / np.maximum(intervals.sum(axis=1, where=middle), 1)


def _last_depth(waves: Floats, intervals_s: Floats) -> Floats:
    last_s = intervals_s[np.arange(len(waves)), (intervals_s > 0).argmax(axis=1)]
    samples = (np.maximum(_PAUSE_WINDOW_S, last_s) * BREATHING_HZ).astype(int)
    return rms(waves, np.arange(waves.shape[1], 0, -1) <= samples[:, None])
