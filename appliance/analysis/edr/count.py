"""Counts the breaths in windows of the EDR, after a band-pass that follows the ridge of the rate.

Method: each window is demodulated so that its ridge lies level, filtered around that level, and modulated
again. Each peak that is high enough is a breath. Intervals that hold a pause or a gap are left out.
Source: our own design.
Units: times are in seconds, and rates in breaths a minute. Every array has a row for each window.
Latency: none.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, fftfreq, ifft

from appliance.analysis.signals import BREATHING_HZ, FASTEST_BREATHING_BPM, LEAST_COUNTED_S
from drivers.source import Flags, Floats

SLOWEST_BPM = 3.6  # 4 a minute, with a margin

_FFT_LENGTH = 320  # holds a minute, and the filter's ringing
_LOG_BPM = np.log(np.maximum(60 * fftfreq(_FFT_LENGTH, 1 / BREATHING_HZ), 1e-3))[: _FFT_LENGTH // 2]
_BANDWIDTH = 0.35  # in log frequency: it shuts out the double and the half
_CLIP_DEVIATIONS = 2.0  # so that a sigh or a twitch counts as one ordinary breath
_LEAST_HEIGHT = 0.25  # of the upper quartile of the peaks; a lower one is no breath
_LONGEST_INTERVAL_CYCLES = 1.7  # a longer interval is a pause, or hides a breath


def clipped(waves: Floats) -> Floats:
    """Clips the outliers, and replaces NaN by 0."""
    known = np.isfinite(waves)
    waves = np.where(known, waves, 0)
    limit = _CLIP_DEVIATIONS * rms(waves, known)[:, None]
    return np.minimum(np.maximum(waves, -limit), limit)


def along_ridge(waves: Floats, ridges_bpm: Floats) -> NDArray[np.complex64]:
    """Returns the analytic signal of what lies near the ridge. The waves must have no NaN."""
    level_bpm = ridges_bpm.mean(axis=1, keepdims=True)
    phase = (2 * np.pi * _cycles(ridges_bpm - level_bpm)).astype(np.float32)
    carrier = np.cos(phase) + 1j * np.sin(phase)
    gain = np.exp(-0.5 * ((_LOG_BPM - np.log(level_bpm)) / _BANDWIDTH).astype(np.float32) ** 2)
    spectrum = fft(waves.astype(np.float32) * carrier.conj(), _FFT_LENGTH)[:, : len(_LOG_BPM)]
    return ifft(spectrum * gain, _FFT_LENGTH)[:, : waves.shape[1]] * carrier


def breath_intervals_s(smooth: NDArray[np.float32], known: Flags, ridges_bpm: Floats) -> Floats:
    """Returns the breath intervals, the latest first, with zeros between them and for pauses or gaps.

    Peaks are found by comparing neighbours, since `find_peaks` takes only one window at a time.
    """
    before, at, after = smooth[:, :-2], smooth[:, 1:-1], smooth[:, 2:]
    peaks = (at > before) & (at >= after) & (at > 0)
    heights = np.sort(np.where(peaks, at, np.inf))
    peaks &= at > _LEAST_HEIGHT * np.take_along_axis(heights, peaks.sum(axis=1, keepdims=True) * 3 // 4, 1)
    rows, columns = peaks.nonzero()
    rise, fall = at[peaks] - before[peaks], at[peaks] - after[peaks]
    lengths_s = np.diff(columns + (rise - fall) / (rise + fall) / 2) / BREATHING_HZ  # a parabola's vertex
    cycles, gaps = (np.diff(total[rows, columns + 1]) for total in (_cycles(ridges_bpm), (~known).cumsum(1)))
    unbroken = (np.diff(rows) == 0) & (cycles < _LONGEST_INTERVAL_CYCLES) & (gaps <= BREATHING_HZ)
    intervals_s = np.zeros(peaks.shape)
    intervals_s[rows[1:], -1 - columns[1:]] = lengths_s * unbroken
    return intervals_s


def mean_bpm(intervals_s: Floats) -> Floats:
    """The result is NaN where too little was counted, or the rate is out of range."""
    counted_s = intervals_s.sum(axis=1)
    bpm = 60 * (intervals_s > 0).sum(axis=1) / np.where(counted_s < LEAST_COUNTED_S, np.nan, counted_s)
    return np.where((bpm >= SLOWEST_BPM) & (bpm <= FASTEST_BREATHING_BPM), bpm, np.nan)


def rms(waves: Floats, counted: Flags) -> Floats:
    return np.sqrt(np.vecdot(waves * counted, waves) / np.maximum(counted.sum(axis=1), 1))


def _cycles(bpm: Floats) -> Floats:
    return bpm.cumsum(axis=1) / (60 * BREATHING_HZ)
