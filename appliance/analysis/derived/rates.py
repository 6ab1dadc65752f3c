"""The breathing rate of the derived waveform, where the evidence bears one out."""

import math
from typing import NamedTuple

import numpy as np

from appliance.analysis import breaths
from appliance.analysis.derived.candidates import Candidates
from appliance.analysis.derived.series import HZ
from appliance.analysis.signals import RATE_STEP_S, DerivedSignals
from appliance.analysis.tape import Tape
from drivers.source import Flags, Floats

_CURRENT_S = 48  # holds three of the slowest breaths
_COUNTED_S = 30  # the current rate is that of the breaths within this time, or of the last three
_LEAST_KNOWN_S = 25
_LEAST_COUNTED_S = 14  # one slow breath, or a few ordinary ones

# Evidence (see Spectrum.evidence) that leaves no doubt; that is enough; and that is enough where the minutes
# before had the same rhythm. Short of certainty, the depth must be near that of the last certain breaths.
_CERTAIN, _PROOF, _HINT = 7.0, 4.5, 2.0
_RINGING = 2.0  # what a method's own filter can add to the evidence
_PAST_S, _PAST_PROOF = 120, 2.5
_LEAST_DEPTH = 0.5
_FADING = 0.97  # of that depth at each step, at the most, so that the start of a pause leaves it be
# Drift of the electrodes and the slow waves of blood pressure have rhythms below this. Neither changes the
# steepness of the QRS, so that has to show the rhythm too.
_SLOW_BPM, _SLOW_PROOF = 10.0, 4.5
_SLOW_SWING_BPM = 0.17  # its standard deviation as a share, times the rate: slow breaths are deep
# Beats sample the breaths, so a rate cannot be told from its mirror image, the pulse less that rate.
_MIRROR_BPM, _MIRROR_RATIO = 24.0, 1.45  # the image has to be this unlikely, and this much quicker
_AGREEMENT_BPM = 2.5  # between the count and the spectrum
_MISSED = 1.7  # an interval of more cycles than this is a pause, or hides a breath
# There is no current rate once the last seconds are this shallow, until they are deeper again.
_STILL_S, _STILL, _RESUMED = 8, 0.35, 0.5


class _Window(NamedTuple):
    start_s: int
    end_s: int
    wave: Floats  # 0 where it is not known
    known: Flags
    measured: Flags
    known_s: float
    depth: float


class Rates:
    def __init__(self, mix: Tape, candidates: Candidates, signals: DerivedSignals) -> None:
        self._mix, self._candidates, self._signals = mix, candidates, signals
        self._certain_depth = 0.0
        self._still = False

    def advance(self) -> None:
        while (end_s := (self._signals.rate_bpm.count + 1) * RATE_STEP_S) <= self._mix.until_s:
            self._signals.rate_bpm.append(self._current_bpm(self._window(end_s - _CURRENT_S, end_s)))
            if end_s % 60 == 0:
                intervals_s = self._intervals_s(self._window(end_s - 60, end_s))
                self._signals.minute_rate_bpm.append(_mean_bpm(intervals_s))

    def _window(self, start_s: int, end_s: int) -> _Window:
        wave = self._mix.span(start_s * HZ, end_s * HZ)
        known = np.isfinite(wave)
        measured = known & self._candidates.measured.span(start_s * HZ, end_s * HZ)
        wave, count = breaths.clipped(wave), int(np.count_nonzero(known))
        return _Window(start_s, end_s, wave, known, measured, count / HZ, _depth(wave, max(count, 1)))

    def _current_bpm(self, window: _Window) -> float:
        intervals_s = self._intervals_s(window)[::-1]
        if len(intervals_s) == 0:
            return np.nan
        last = int(max(_STILL_S, intervals_s[0]) * HZ)
        least_depth = (_RESUMED if self._still else _STILL) * max(window.depth, self._certain_depth)
        self._still = _depth(window.wave[-last:], last) < least_depth
        if self._still:
            return np.nan
        return _mean_bpm(intervals_s[: max(2, int(intervals_s.cumsum().searchsorted(_COUNTED_S)))])

    def _intervals_s(self, window: _Window) -> Floats:
        """Between the breaths, without pauses and gaps. None unless all the evidence agrees."""
        if (bpm := self._rhythm_bpm(window)) is None:
            return np.empty(0)
        times_s = breaths.breath_times_s(window.wave, bpm)
        unknown = (~window.known).cumsum()[(times_s * HZ).astype(int)]
        intervals_s = times_s[1:] - times_s[:-1]
        intervals_s = intervals_s[(intervals_s < _MISSED * 60 / bpm) & (unknown[1:] - unknown[:-1] <= HZ)]
        return intervals_s if abs(_mean_bpm(intervals_s) - bpm) <= _AGREEMENT_BPM else np.empty(0)

    def _rhythm_bpm(self, window: _Window) -> float | None:
        """The spectrum's peak, if it is one of breathing."""
        if window.known_s < _LEAST_KNOWN_S:
            self._certain_depth = 0  # after a gap the sleeper may lie otherwise
            return None
        pulse_bpm = _pulse_bpm(window.measured)
        spectrum = breaths.spectrum(window.wave, window.measured, window.known_s)
        bpm = spectrum.peak_bpm(pulse_bpm / 2 + 1)
        if pulse_bpm - bpm < max(_MIRROR_BPM, min(_MIRROR_RATIO * bpm, breaths.FASTEST_BPM)):
            return None
        evidence = spectrum.evidence(bpm) - _RINGING * self._signals.rings
        if evidence < _HINT or (bpm < _SLOW_BPM and not self._moves_the_qrs(window, bpm)):
            return None
        if evidence >= _CERTAIN:
            self._certain_depth = max(window.depth, _FADING * self._certain_depth)
            return bpm
        deep = window.depth >= _LEAST_DEPTH * self._certain_depth
        return bpm if deep and (evidence >= _PROOF or self._goes_on(window, bpm)) else None

    def _goes_on(self, window: _Window, bpm: float) -> bool:
        past = self._window(window.start_s - _PAST_S, window.start_s)
        if past.known_s < _LEAST_KNOWN_S:
            return False
        return breaths.spectrum(past.wave, past.measured, past.known_s).evidence(bpm) >= _PAST_PROOF

    def _moves_the_qrs(self, window: _Window, bpm: float) -> bool:
        for log in self._candidates.usual_beats:
            beats = log.between(window.start_s, window.end_s)
            times_s, steepness = beats["time_s"] - window.start_s, beats["steepness"]
            if len(beats) < _LEAST_KNOWN_S / 2:
                continue
            swing = steepness - np.polyval(np.polyfit(times_s, steepness, 2), times_s)
            wave = np.full(len(window.wave), np.nan)
            wave[(times_s * HZ).astype(int)] = swing
            spectrum = breaths.spectrum(breaths.clipped(wave), np.isfinite(wave), np.ptp(times_s))
            deep = swing.std() * bpm >= _SLOW_SWING_BPM * steepness.mean()
            if deep and spectrum.evidence(bpm) >= _SLOW_PROOF:
                return True
        return False


def _depth(wave: Floats, count: int) -> float:
    return math.sqrt((wave * wave).sum() / count)


def _pulse_bpm(measured: Flags) -> float:
    """From the middle half of the intervals, which leaves out the gaps."""
    samples = measured.nonzero()[0]
    intervals = np.sort(samples[1:] - samples[:-1])
    middle = intervals[len(intervals) // 4 : len(intervals) * 3 // 4]
    return 60 * HZ * len(middle) / max(int(middle.sum()), 1)


def _mean_bpm(intervals_s: Floats) -> float:
    counted_s = intervals_s.sum()
    if counted_s < _LEAST_COUNTED_S:
        return np.nan
    bpm = 60 * len(intervals_s) / counted_s
    return bpm if breaths.SLOWEST_BPM <= bpm <= breaths.FASTEST_BPM else np.nan
