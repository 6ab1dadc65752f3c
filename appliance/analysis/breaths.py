"""Finding and counting the breaths in up to two minutes of a waveform that may hold none.

All of it works along the last axis, on one waveform or on a row for each of many.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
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
    samples: Floats
    minutes: Floats

    def peak_bpm(self, below_bpm: ArrayLike) -> Floats:
        bpm = _BPM[_BAND]
        peaks = (_PEAKS @ self.shares[..., None])[..., 0]  # row by row, to round alike however many they are
        return bpm[np.where(bpm < _column(below_bpm), peaks, -np.inf).argmax(axis=-1)]

    def evidence(self, bpm: ArrayLike) -> Floats:
        """For a rhythm near this rate: white noise would show as much once in 10 to the power of this."""
        near = abs(_BPM - _column(bpm))[..., None, :] <= _SPREADS_BPM[:, None]
        share = np.minimum((near @ self.shares[..., None])[..., 0], 0.999)
        bins = 2 * _SPREADS_BPM * self.minutes + 0.5
        chance = betainc(np.maximum(self.samples / 2 - bins, 1), bins, 1 - share).min(axis=-1)
        return -np.log10(chance + 1e-99)


def clipped(wave: Floats) -> Floats:
    """Without outliers, and with 0 for NaN."""
    known = np.isfinite(wave)
    wave = np.where(known, wave, 0)
    limit = _CLIP * np.sqrt(_sum(wave * wave) / np.maximum(_sum(known), 1))
    return np.minimum(np.maximum(wave, -limit), limit)


def spectrum(wave: Floats, measured: Flags, known_s: ArrayLike) -> Spectrum:
    """Of a waveform without NaN, whose measured samples are spread over `known_s`."""
    count, known_s = _sum(measured), _column(known_s)
    values = (wave - _sum(wave * measured) / np.maximum(count, 1)) * measured
    power = abs(rfft(values, _LENGTH)) ** 2
    total = _sum(values * values) * count * _LENGTH / np.maximum(2 * known_s * WAVEFORM_HZ, 1)
    return Spectrum(power / np.where(total > 0, total, 1), count, known_s / 60)


def breath_times_s(wave: Floats, bpm: ArrayLike) -> Floats:
    """Of a waveform at about `bpm`: at the sample nearest each breath's peak its exact time, else NaN."""
    passed = np.exp(-0.5 * ((_LOG_BPM - np.log(_column(bpm))) / _PASS) ** 2)
    smooth = irfft(rfft(wave, _LENGTH) * passed)[..., : wave.shape[-1]]
    before, at, after = smooth[..., :-2], smooth[..., 1:-1], smooth[..., 2:]
    peaks = (at > before) & (at >= after) & (at > 0)
    heights = np.sort(np.where(peaks, at, np.inf))
    peaks &= at > _RIPPLE * np.take_along_axis(heights, _sum(peaks) * 3 // 4, axis=-1)
    shifts = np.full(wave.shape, np.nan)
    np.divide(before - after, 2 * (before - 2 * at + after), out=shifts[..., 1:-1], where=peaks)
    return (np.arange(wave.shape[-1]) + shifts) / WAVEFORM_HZ


def _sum(values: NDArray[Any]) -> NDArray[Any]:
    return values.sum(axis=-1, keepdims=True)


def _column(values: ArrayLike) -> Floats:
    return np.asarray(values)[..., None]
