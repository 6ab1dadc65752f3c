"""How a breath moves each candidate, found without a reference: as the rhythm that the candidates share."""

from typing import NamedTuple

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.linalg.lapack import dsygvx
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from appliance.analysis.derived.series import HZ
from drivers.source import Flags, Floats

WINDOW_S = 256  # holds breaths even in periodic breathing with the longest pauses

_BPM = 60 * rfftfreq(WINDOW_S * HZ, 1 / HZ)
_BAND = slice(*np.searchsorted(_BPM, (3.5, 45)))
_TILT = (_BPM[_BAND] / 15) ** 0.3  # makes up for the spline, which dulls quick breaths
# A spectrum's peaks, smoothed over 1.2 a minute, less its background, smoothed over 8: drift has no peak.
_NEAR, _WIDE = (gaussian_filter1d(np.eye(len(_TILT)), bpm / _BPM[1], axis=0) for bpm in (1.2, 8))
_PEAKS = (_NEAR - _WIDE).T.astype(np.float32)
_SHARPNESS_POWER = 4  # a candidate's say in where the breathing rate lies goes with its peak to this power
_DRIFT = (10 / _BPM[_BAND]) ** 4  # one that drifts has little say below 10 a minute
_OUTLIER = 1.6  # moments when the candidates swing more than this many times the usual count for less
# Each candidate is credited with noise of its own, which keeps the mix from fitting chance: a share of its
# power, more while there is little to go by, and a share of the QRS below which no change is believed.
_OWN_NOISE, _LITTLE_S, _FAINTEST = 0.5, 30, 0.005


class Fit(NamedTuple):
    pattern: Floats  # what one unit of the waveform adds to each candidate
    covariance: Floats
    weights: Floats  # of the mix that passes the pattern unchanged, and least of all else


def fit(past: Floats, trust: Floats, drifting: Flags) -> Fit:
    """From a row of WINDOW_S for each candidate, none flat, and each moment's weight. NaN is unknown."""
    known = np.isfinite(past)
    counts, present = np.full(len(past), past.shape[1]), np.full(past.shape[1], len(past))
    if not known.all():
        past, counts, present = np.where(known, past, 0), known.sum(axis=1), known.sum(axis=0)
    variance = np.vecdot(past, past) / counts
    single = past.astype(np.float32)
    single *= (trust * _calm(1 / variance @ (past * past), present)).astype(np.float32)
    spectra = rfft(single, WINDOW_S * HZ)[:, _BAND] * _TILT
    parts = spectra.view(float)  # the real and the imaginary in turn
    scale = np.sqrt(np.vecdot(parts, parts))
    parts /= scale[:, None]
    peaks = np.maximum((spectra.real**2 + spectra.imag**2).astype(np.float32) @ _PEAKS, 0, dtype=float)
    peaks[drifting] /= 1 + _DRIFT
    focus = peaks.max(axis=1) ** _SHARPNESS_POWER @ peaks
    own_noise = _OWN_NOISE * (1 + _LITTLE_S * HZ / counts) + _FAINTEST**2 / variance
    in_all = parts @ parts.T + np.diag(own_noise)
    weights = _greatest_share(parts * focus.repeat(2) @ parts.T, in_all)
    # The unit is a share of the QRS's shape. So nothing evens out the depth, and drift comes out small.
    correlation = in_all @ weights
    pattern = correlation * scale
    say = correlation**4 * ~drifting
    pattern /= np.sqrt(pattern**2 @ say / say.sum())
    weights /= scale
    return Fit(pattern, in_all * scale * scale[:, None], weights / (weights @ pattern))


def _greatest_share(part: Floats, whole: Floats) -> Floats:
    """The first generalised eigenvector. Through `eigh` it takes twice as long."""
    _, vectors, _, _, failure = dsygvx(part, whole, range="I", il=len(whole), iu=len(whole))
    if failure:
        raise np.linalg.LinAlgError(f"dsygvx failed with code {failure}")
    return vectors[:, 0]


def _calm(power: Floats, count: Floats) -> Floats:
    """For each moment, 1, or less the more it stands out."""
    loudness = uniform_filter1d(power / np.maximum(count, 1), 2 * HZ)
    ranked = np.sort(loudness[power > 0])
    limit = _OUTLIER**2 * (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
    return limit / np.maximum(loudness, limit)
