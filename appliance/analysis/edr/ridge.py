"""Tracks the breathing rate as a ridge in the EDR's spectrogram, and weighs the evidence that there is one.

Method: every 5 s, the values at the beats of the last 20 s give each rate a likelihood ratio: a sinusoid in
white noise, against the noise alone. The sinus arrhythmia of the same beats can add its own. The rate is the
state of a hidden Markov model, in which it mostly holds, sometimes glides and seldom jumps. The forward
algorithm gives the evidence for a rhythm, and tracing back through its probabilities gives the ridge.
Source: our own design. tests/training/fit_edr.py chooses _FRAME_WEIGHT and _GLIDE_CHANCE.
Units: rates are in breaths a minute. Evidence is the base-10 logarithm of a Bayes factor, so it adds up over
the steps. In noise it is mostly negative.
Latency: none beyond the waveform's. The ridge is held level over its last 10 s.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft, rfftfreq

from appliance.analysis.buffers import EventBuffer, SignalBuffer
from appliance.analysis.dsp import windows
from appliance.analysis.edr.features import EdrFeatures, sinus_beats
from appliance.analysis.signals import BREATHING_HZ, FASTEST_BREATHING_BPM, RATE_STEP_S
from drivers.source import Flags, Floats, Indices

FRAME_S = 20  # holds more than one of the slowest breaths, and a rate changes little within it
_FRAME, _STEP = FRAME_S * BREATHING_HZ, RATE_STEP_S * BREATHING_HZ
_TAPER = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME)
_FFT_LENGTH = 256
_ALL_BPM = 60 * rfftfreq(_FFT_LENGTH, 1 / BREATHING_HZ)
_BAND = slice(*np.searchsorted(_ALL_BPM, (3.5, FASTEST_BREATHING_BPM + 1)))
_BPM = _ALL_BPM[_BAND]  # the states, about 1 a minute apart

_CLIP_DEVIATIONS = 2.0  # so that a sigh or a twitch counts as one ordinary breath
_LEAST_BEATS = 5  # a frame with fewer is no evidence either way
_RHYTHM_SHARE = 0.85  # of the power at the ridge, that is expected to be breathing and not noise
_FRAME_WEIGHT = 0.5  # the frames overlap, so each counts only in part
_NYQUIST_MARGIN_BPM = 3  # beyond half the heart rate lie the aliases, but rejected beats lower the count

_LEAST_SINUS_SHARE = 0.8  # of a frame's beats. With fewer, the rhythm of the pulse is not sinus arrhythmia
_PULSE_WEIGHTS = 0.7 / (1 + (8 / _BPM) ** 8)  # below 8 a minute, the pulse has Mayer waves

_HOLD_SD, _GLIDE_SD = 0.03, 0.12  # of the rate's relative change in a step
_GLIDE_CHANCE, _JUMP_CHANCE = 0.2, 0.003
_KEPT_STEPS = 15  # more than the longest window


class RidgeTracker:
    """Writes the evidence of each step: that of the waveform, and that of the waveform and the pulse."""

    def __init__(self, waveform: SignalBuffer, features: EdrFeatures, beats: EventBuffer | None) -> None:
        """Without `beats`, the sinus arrhythmia is not used."""
        self.evidence, self.joint_evidence = (SignalBuffer(1 / RATE_STEP_S, fill=0.0) for _ in range(2))
        self._waveform, self._measured, self._beats = waveform, features.measured, beats
        self._probabilities = SignalBuffer(len(_BPM), fill=1.0, history_s=_KEPT_STEPS)  # a row a step
        self._transitions = _transitions()
        self._latest = np.full(len(_BPM), 1 / len(_BPM))

    def advance(self, end_s: int) -> None:
        """Takes the steps up to `end_s`, of which there must be at least one."""
        span_s = (self.evidence.count + 1) * RATE_STEP_S - FRAME_S, end_s
        wave = self._waveform.by_time(*span_s)
        at_beats = _frames(np.where(self._measured.by_time(*span_s), wave, np.nan))
        known_s = _frames(np.isfinite(wave)).sum(axis=1, keepdims=True) / BREATHING_HZ
        heart_bpm = 60 * np.isfinite(at_beats).sum(axis=1, keepdims=True) / np.maximum(known_s, 1)
        unaliased = heart_bpm / 2 + _NYQUIST_MARGIN_BPM >= _BPM
        of_pulse = np.exp(self._pulse_log_ratios(*span_s) * unaliased)
        of_both = of_pulse * np.exp(_log_likelihood_ratios(at_beats, unaliased))
        predicted = np.empty_like(of_both)
        for step, ratios in enumerate(of_both):
            predicted[step] = prior = self._latest @ self._transitions
            self._latest = prior * ratios / (prior @ ratios)
        self._probabilities.append((predicted * of_both).ravel())
        joint_evidence = np.log10((predicted * of_both).sum(axis=1))
        self.joint_evidence.append(joint_evidence)
        self.evidence.append(joint_evidence - np.log10((predicted * of_pulse).sum(axis=1)))

    def ridges_bpm(self, ends_s: Indices, length_s: int) -> Floats:
        """Returns a row for each window, with the rate at each sample, as it seemed at the window's end."""
        weights = _interpolation(length_s)
        lasts = ends_s // RATE_STEP_S - 1
        first = lasts[0] - len(weights)
        probabilities = self._probabilities.by_second(int(first), int(lasts[-1] + 1))
        states = [probabilities[lasts - first].argmax(axis=1)]
        for back in range(1, len(weights)):
            leading_there = probabilities[lasts - first - back] * self._transitions.T[states[-1]]
            states.append(leading_there.argmax(axis=1))
        return (_BPM[np.column_stack(states)][:, None] @ weights)[:, 0]  # by row, so any number round alike

    def _pulse_log_ratios(self, start_s: int, end_s: int) -> Floats | float:
        """Many sleepers have no sinus arrhythmia, so its absence counts against no rate."""
        if self._beats is None:
            return 0.0
        intervals_s = np.full((2, (end_s - start_s) * BREATHING_HZ), np.nan)
        both = self._beats.by_time(start_s, end_s), sinus_beats(self._beats, start_s, end_s)
        for row, beats in zip(intervals_s, both, strict=True):
            row[(beats["time_s"] * BREATHING_HZ).astype(int) - start_s * BREATHING_HZ] = beats["interval_s"]
        every, sinus = map(_frames, intervals_s)
        regular = np.isfinite(sinus).sum(axis=1) >= _LEAST_SINUS_SHARE * np.isfinite(every).sum(axis=1)
        return np.maximum(_log_likelihood_ratios(sinus), 0) * _PULSE_WEIGHTS * regular[:, None]


def _log_likelihood_ratios(frames: Floats, possible: Flags | bool = True) -> Floats:
    """Takes frames with a value at each beat and NaN between. Returns a row for each, with a column a rate.

    The periodogram is that of the beats' values. Unlike that of a spline through them, it is flat for noise.
    At a rate that is not `possible`, a sinusoid explains nothing.
    """
    at_beat = np.isfinite(frames)
    weights, values = at_beat * _TAPER, np.where(at_beat, frames, 0)
    total = np.maximum(_dot(weights, np.ones(_FRAME)), 1e-9)
    values -= _dot(weights, values) / total
    limit = _CLIP_DEVIATIONS * np.sqrt(_dot(weights * values, values) / total)
    values = np.minimum(np.maximum(values, -limit), limit)
    power = total * _dot(weights * values, values) / 2
    spectrum = rfft(weights * values, _FFT_LENGTH)[:, _BAND]
    explained = np.minimum((spectrum.real**2 + spectrum.imag**2) / np.maximum(power, 1e-24), 1) * possible
    beats = total**2 / np.maximum(_dot(weights, weights), 1e-9)  # as many as would count fully
    log_ratios = np.log(1 - _RHYTHM_SHARE) - (beats - 1) / 2 * np.log(1 - _RHYTHM_SHARE * explained)
    return _FRAME_WEIGHT * log_ratios * (beats >= _LEAST_BEATS)


def _transitions() -> Floats:
    """Returns the chance of going from each row's rate to each column's in one step."""
    transitions = np.full((len(_BPM), len(_BPM)), _JUMP_CHANCE / len(_BPM))
    for chance, relative_sd in ((1 - _GLIDE_CHANCE - _JUMP_CHANCE, _HOLD_SD), (_GLIDE_CHANCE, _GLIDE_SD)):
        sd_bpm = np.hypot(relative_sd * _BPM, (_BPM[1] - _BPM[0]) / 3)  # so that even the slowest can move
        changes = np.exp(-0.5 * ((_BPM - _BPM[:, None]) / sd_bpm[:, None]) ** 2)
        transitions += chance * changes / changes.sum(axis=1, keepdims=True)
    return transitions


@cache
def _interpolation(length_s: int) -> Floats:
    """Returns the weights at each sample of a window of the frames that centre in it, the latest first."""
    before_end_s = np.arange(length_s * BREATHING_HZ, 0, -1) / BREATHING_HZ
    centres_s = np.arange(FRAME_S // 2, length_s + 1, RATE_STEP_S)
    return np.array([np.interp(before_end_s, centres_s, row) for row in np.eye(len(centres_s))])


def _frames(samples: NDArray[Any]) -> NDArray[Any]:
    return windows(samples, _FRAME, _STEP)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.vecdot(first, second)[:, None]
