"""Finding and counting the breaths in up to two minutes of a waveform that may hold none."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d
from scipy.special import betainc

from appliance.analysis.findings import WAVEFORM_HZ
from drivers.source import Flags, Floats

SLOWEST_BPM, FASTEST_BPM = 3.6, 42.0  # 4 to 40 a minute, with a margin

_LENGTH = 512
_BPM = 60 * rfftfreq(_LENGTH, 1 / WAVEFORM_HZ)
_BAND = slice(*np.searchsorted(_BPM, (SLOWEST_BPM, FASTEST_BPM + 1)))
# A spectrum smoothed over 1 a minute, less half of its background, so that a peak outweighs a slope.
_NEAR, _WIDE = (gaussian_filter1d(np.eye(len(_BPM)), bpm / _BPM[1], axis=0) for bpm in (1, 8))
_PEAKS = (_NEAR - _WIDE / 2)[_BAND]
_SPREADS_BPM = np.array([0.75, 1.5, 3.0])  # of the rate on each side: even, usual and uneven breathing
_LOG_BPM = np.log(np.maximum(_BPM, 1e-3))
_PASS = 0.35  # width of the filter for counting, in log frequency: it shuts out the double and the half
_CLIP = 2.0  # standard deviations; a sigh or a twitch counts as one ordinary breath
_RIPPLE = 0.25  # of the upper quartile of the peaks; a lower one is no breath


class Spectrum(NamedTuple):
    """Of the samples that were measured. Unlike a spline through them, it is flat for white noise."""

    shares: Floats  # of the power, at each of _BPM
    samples: int
    minutes: float

    def peak_bpm(self, below_bpm: float) -> float:
        bpm = _BPM[_BAND]
        return float(bpm[np.where(bpm < below_bpm, _PEAKS @ self.shares, -np.inf).argmax()])

    def evidence(self, bpm: float) -> float:
        """For a rhythm near this rate: white noise would show as much once in 10 to the power of this."""
        near = abs(_BPM - bpm) <= _SPREADS_BPM[:, None]
        share = np.minimum(near @ self.shares, 0.999)
        bins = 2 * _SPREADS_BPM * self.minutes + 0.5
        chance = betainc(np.maximum(self.samples / 2 - bins, 1), bins, 1 - share).min()
        return -math.log10(chance + 1e-99)


def clipped(wave: Floats) -> Floats:
    """Without outliers, and with 0 for NaN."""
    known = np.isfinite(wave)
    wave = np.where(known, wave, 0)
    limit = _CLIP * np.sqrt((wave * wave).sum() / max(np.count_nonzero(known), 1))
    return np.minimum(np.maximum(wave, -limit), limit)


def spectrum(wave: Floats, measured: Flags, known_s: float) -> Spectrum:
    """Of a waveform without NaN, whose measured samples are spread over `known_s`."""
    count = int(np.count_nonzero(measured))
    values = (wave - (wave * measured).sum() / max(count, 1)) * measured
    power = abs(rfft(values, _LENGTH)) ** 2
    total = (values * values).sum() * count * _LENGTH / (2 * known_s * WAVEFORM_HZ)
    return Spectrum(power / total if total > 0 else power, count, known_s / 60)


def breath_times_s(wave: Floats, bpm: float) -> Floats:
    """When each breath peaks, from the start of a waveform whose rate is about `bpm`."""
    smooth = irfft(rfft(wave, _LENGTH) * np.exp(-0.5 * ((_LOG_BPM - np.log(bpm)) / _PASS) ** 2))[: len(wave)]
    before, at, after = smooth[:-2], smooth[1:-1], smooth[2:]
    peaks = np.flatnonzero((at > before) & (at >= after) & (at > 0))
    if len(peaks):
        peaks = peaks[at[peaks] > _RIPPLE * np.sort(at[peaks])[len(peaks) * 3 // 4]]
    before, at, after = before[peaks], at[peaks], after[peaks]
    return (peaks + 1 + (before - after) / (2 * (before - 2 * at + after))) / WAVEFORM_HZ
