"""How a breath moves each candidate, found without a reference: as the rhythm that the candidates share."""

from typing import NamedTuple

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from appliance.analysis.derived.series import HZ
from drivers.source import Flags, Floats

WINDOW_S = 256  # holds breaths even in periodic breathing with the longest pauses

_BPM = 60 * rfftfreq(WINDOW_S * HZ, 1 / HZ)
_BAND = slice(*np.searchsorted(_BPM, (3.5, 45)))
_TILT = (_BPM[_BAND, None] / 15) ** 0.3  # makes up for the spline, which dulls quick breaths
# A spectrum's peaks, smoothed over 1.2 a minute, less its background, smoothed over 8: drift has no peak.
_NEAR, _WIDE = (gaussian_filter1d(np.eye(len(_TILT)), bpm / _BPM[1], axis=0) for bpm in (1.2, 8))
_PEAKS = _NEAR - _WIDE
_SHARPNESS_POWER = 4  # a candidate's say in where the breathing rate lies goes with its peak to this power
_DRIFT = (10 / _BPM[_BAND, None]) ** 4  # one that drifts has little say below 10 a minute
_OUTLIER = 1.6  # moments when the candidates swing more than this many times the usual count for less
# Each candidate is credited with noise of its own, which keeps the mix from fitting chance: a share of its
# power, more while there is little to go by, and a share of the QRS below which no change is believed.
_OWN_NOISE, _LITTLE_S, _FAINTEST = 0.5, 30, 0.005


class Fit(NamedTuple):
    pattern: Floats  # what one unit of the waveform adds to each candidate
    covariance: Floats
    weights: Floats  # of the mix that passes the pattern unchanged, and least of all else


def fit(past: Floats, trust: Floats, drifting: Flags) -> Fit:
    """From up to WINDOW_S of candidates, none of them flat, and how much each row counts. NaN is unknown."""
    known = np.isfinite(past)
    past = np.where(known, past, 0)
    counts = known.sum(axis=0)
    variance = (past * past).sum(axis=0) / counts
    counted = past * (trust * _calm(past * past @ (1 / variance), known.sum(axis=1)))[:, None]
    spectra = rfft(counted.astype(np.float32), WINDOW_S * HZ, axis=0)[_BAND] * _TILT
    power = spectra.real**2 + spectra.imag**2
    scale = np.sqrt(power.sum(axis=0))
    peaks = np.maximum(_PEAKS @ power, 0) / scale**2 / (1 + _DRIFT * drifting)
    focus = peaks @ peaks.max(axis=0) ** _SHARPNESS_POWER
    parts = np.concatenate([spectra.real, spectra.imag]) / scale
    own_noise = _OWN_NOISE * (1 + _LITTLE_S * HZ / counts) + _FAINTEST**2 / variance
    in_all = parts.T @ parts + np.diag(own_noise)
    in_focus = parts.T * np.tile(focus, 2) @ parts
    weights = eigh(in_focus, in_all, subset_by_index=[len(scale) - 1] * 2, check_finite=False)[1][:, 0]
    # The unit is a share of the QRS's shape. So nothing evens out the depth, and drift comes out small.
    correlation = in_all @ weights
    pattern = correlation * scale
    pattern /= np.sqrt(np.average(pattern**2, weights=correlation**4 * ~drifting))
    weights /= scale
    return Fit(pattern, in_all * np.outer(scale, scale), weights / (weights @ pattern))


def _calm(power: Floats, count: Floats) -> Floats:
    """For each row, 1, or less the more it stands out."""
    loudness = uniform_filter1d(power / np.maximum(count, 1), 2 * HZ)
    limit = _OUTLIER**2 * np.median(loudness[power > 0])
    return limit / np.maximum(loudness, limit)
