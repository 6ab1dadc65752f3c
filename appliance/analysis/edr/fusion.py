"""Fuses all EDR features of both leads into the one waveform in which breathing stands out most.

Method:
1. Every 30 s, or 90 s if little changes, the spectra of the last 256 s of the features vote on where the
   breathing rate lies.
2. A spatial filter is fitted that puts the greatest share of its output's power there. It is the first
   vector of a generalised eigenvalue decomposition (GEVD, or max-SNR filter), with diagonal loading.
3. The filter is applied only to what comes after the time that it was fitted on. Weights can always be bent
   to make noise rhythmic in hindsight, but in this way noise stays noise.
4. A broad band-pass that tracks the breathing rate takes more noise out of the waveform that is shown.

Source: our own design.
Units: a share of the QRS amplitude. Nothing evens out the depth, so it waxes and wanes with the breaths.
Latency: none beyond the features'.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal
from scipy.fft import rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from appliance.analysis.buffers import SignalBuffer
from appliance.analysis.dsp import cut_at_multiples, zero_filled
from appliance.analysis.edr.features import EdrFeatures
from appliance.analysis.edr.methods import EdrMethod
from appliance.analysis.signals import BREATHING_HZ
from drivers.source import Flags, Floats, Indices, Singles

# When the filter is fitted, and on what
_FIT_WINDOW_S = 256  # holds breaths even in periodic breathing with the longest pauses
_FIT_HZ = 2  # every other sample is enough for the band of breathing, and halves the cost
_REFIT_S = 30  # more often costs time; less often is slow to find the breaths after a long pause
_UNCHANGED_COSINE, _SKIPPED_REFITS = 0.997, 2  # a fit that is this like the one before stands for longer
_GAP_S = 5  # after a gap this long in all features, the sleeper may lie in another posture
_BEFORE_GAP_WEIGHT = 0.3  # so what came before the gap counts for this much
_SETTLING_S, _FAST_REFIT_S = 45, 5  # and for this long after it, the filter is refitted this often
_LEAST_KNOWN_S = 3  # a feature with less in the window is left out
_FLAT = 1e-9  # of the QRS amplitude: less is rounding error, and its square would vanish in a float32


class Fusion:
    """Refits the spatial filter as time goes by, and applies it to whichever features are known."""

    def __init__(self, features: EdrFeatures, method: EdrMethod) -> None:
        self._drifting = np.arange(features.count) % method.features < method.drifting
        self._features = features
        self._pattern = np.zeros(features.count)  # 0 for a feature that the last fit left out
        self._covariance = np.eye(features.count)
        self._weights: dict[bytes, Floats] = {}  # for each set of features that are known
        self._gap_ended_s = 0
        self._refits_to_skip = 0

    def waveform(self, start_s: int, end_s: int) -> Floats:
        """Returns the next part of the waveform. Parts must be asked for in order."""
        seconds = np.arange(start_s, end_s)
        since_gap_s = seconds - self._gaps_ended_s(seconds)
        settling = (since_gap_s > 0) & (since_gap_s < _SETTLING_S)
        due = seconds % np.where(settling, _FAST_REFIT_S, _REFIT_S) == 0
        rows = self._rows(start_s, end_s)
        fit_windows = self._fit_windows(seconds[due])
        known = np.isfinite(rows)
        changes = np.flatnonzero((known[1:] != known[:-1]).any(axis=1)) + 1
        parts = []
        for first, last in pairwise(sorted({0, len(rows), *changes, *np.flatnonzero(due) * BREATHING_HZ})):
            second, within_second = divmod(first, BREATHING_HZ)
            if within_second == 0 and due[second]:
                self._refit(*next(fit_windows), since_gap_s[second])
            parts.append(self._filtered(rows[first:last], known[first] & (self._pattern != 0)))
        return np.concatenate(parts)

    def _rows(self, start_s: int, end_s: int) -> Floats:
        return self._features.by_time(start_s, end_s)[:, : self._features.count]

    def _fit_windows(self, ends_s: Indices) -> Iterator[tuple[Singles, Singles, Flags]]:
        """Yields for each end the features' past, where it is known, and which features are worth using."""
        rows = self._rows(int(ends_s[0]) - _FIT_WINDOW_S, int(ends_s[-1]))
        history = rows[:: BREATHING_HZ // _FIT_HZ].T.astype(np.float32, "C")
        unknown = np.isnan(history)
        history[unknown] = 0
        known, varying = (~unknown).astype(np.float32), abs(history) > _FLAT
        for first in (ends_s - ends_s[0]) * _FIT_HZ:
            window = np.s_[:, first : first + _FIT_WINDOW_S * _FIT_HZ]
            used = varying[window].sum(axis=1, dtype=np.int16) >= _LEAST_KNOWN_S * _FIT_HZ
            yield history[window], known[window], used

    def _gaps_ended_s(self, seconds: Indices) -> Indices:
        """Returns for each second the time at which the latest gap before it ended."""
        unknown = np.isnan(self._rows(int(seconds[0]) - _GAP_S, int(seconds[-1]))[::BREATHING_HZ]).all(axis=1)
        in_gap = np.convolve(unknown, np.ones(_GAP_S), "valid") == _GAP_S
        ended_s = np.maximum.accumulate(np.where(in_gap, seconds, self._gap_ended_s))
        self._gap_ended_s = ended_s[-1]
        return ended_s

    def _refit(self, past: Singles, known: Singles, used: Flags, since_gap_s: int) -> None:
        if self._refits_to_skip and since_gap_s > _FIT_WINDOW_S and used.tobytes() in self._weights:
            self._refits_to_skip -= 1
            return
        former, self._pattern = self._pattern[used], np.zeros(len(used))
        self._weights = {}
        if self._drifting[used].all():  # the waveform takes its unit from the others
            return
        before_gap = np.arange(-past.shape[1], 0) < -since_gap_s * _FIT_HZ
        if not used.all():
            past, known = past[used], known[used]
        fit = fit_spatial_filter(
            past, known, np.where(before_gap, _BEFORE_GAP_WEIGHT, 1), self._drifting[used]
        )
        # An eigenvector has no sign of its own, so it is given that of the filter before.
        sign = np.sign(fit.weights @ former or fit.pattern[abs(fit.pattern).argmax()])
        self._pattern[used] = sign * fit.pattern
        self._covariance[used & used[:, None]] = fit.covariance.ravel()
        self._weights[used.tobytes()] = sign * fit.weights
        new, old = (pattern / np.sqrt(fit.covariance.diagonal()) for pattern in (fit.pattern, former))
        unchanged = abs(new @ old) > _UNCHANGED_COSINE * np.linalg.norm(new) * np.linalg.norm(old)
        self._refits_to_skip = _SKIPPED_REFITS if unchanged else 0

    def _filtered(self, rows: Floats, usable: Flags) -> Floats:
        """Any set of features is filtered to the same sign and scale, so losing a lead adds only noise."""
        if not usable.any():
            return np.full(len(rows), np.nan)
        if (key := usable.tobytes()) not in self._weights:
            weights = np.linalg.solve(self._covariance[np.ix_(usable, usable)], self._pattern[usable])
            self._weights[key] = weights / (weights @ self._pattern[usable])
        return np.vecdot(rows.compress(usable, axis=1), self._weights[key])


# The fit
_BPM = 60 * rfftfreq(_FIT_WINDOW_S * _FIT_HZ, 1 / _FIT_HZ)
_BAND = slice(*np.searchsorted(_BPM, (3.5, 45)))  # 4 to 40 breaths a minute, with a margin
_PRE_EMPHASIS = ((_BPM[_BAND] / 15) ** 0.3).astype(np.float32)  # the spline dulls quick breaths by this much
# A spectrum smoothed over 1.2 a minute, less its background smoothed over 8, keeps the peaks. Drift has none.
_NARROW, _WIDE = (gaussian_filter1d(np.eye(len(_PRE_EMPHASIS)), bpm / _BPM[1], axis=0) for bpm in (1.2, 8))
_PEAK_FILTER = (_NARROW - _WIDE).T.astype(np.float32)
_VOTE_POWER = 4  # a feature's vote goes with its peak to this power, so the clearest few decide
_DRIFT_PENALTY = ((10 / _BPM[_BAND]) ** 4).astype(np.float32)  # a drifting feature's vote fades below 10 bpm
_OUTLIER_RATIO = 1.6  # moments in which the features swing more than this many times the usual count for less
_OUTLIER_WINDOW_S = 2
_LEAST_POWER = 1e-9  # a moment with less has no known feature
# Diagonal loading credits each feature with noise of its own, which keeps the filter from fitting chance.
_RIDGE = 0.5  # as a share of the feature's power
_RIDGE_DOUBLES_AT_S = 30  # it is larger while little of the feature is known
_LEAST_CHANGE = 0.005  # of the QRS amplitude: a feature that varies by less counts as noise


class SpatialFilter(NamedTuple):
    """The weights of the features, and what is needed to work them out again for a subset."""

    pattern: Floats  # what one unit of the waveform adds to each feature
    covariance: Floats
    weights: Floats  # they pass the pattern unchanged, and as little as possible of all else


def fit_spatial_filter(past: Singles, known: Singles, time_weights: Floats, drifting: Flags) -> SpatialFilter:
    """Fits the filter to a row of _FIT_WINDOW_S for each feature, none of which may be flat.

    Where a feature is unknown, both `past` and `known` are 0. Single precision halves the cost, and with the
    diagonal loading it is ample.
    """
    counts, power = np.einsum("ij->i", known), past * past
    variance = np.einsum("ij->i", power) / counts
    robust_weights = _robust_weights(1 / variance @ power, np.einsum("ij->j", known))
    spectra = rfft(past * (time_weights * robust_weights).astype(np.float32))[:, _BAND] * _PRE_EMPHASIS
    parts = spectra.view(np.float32)  # the real and the imaginary part of each bin in turn
    scale = np.sqrt(np.vecdot(parts, parts))
    parts /= scale[:, None]

    squares = parts * parts
    peaks = np.maximum((squares[:, ::2] + squares[:, 1::2]) @ _PEAK_FILTER, 0)
    peaks[drifting] /= 1 + _DRIFT_PENALTY
    spectral_mask = peaks.max(axis=1) ** _VOTE_POWER @ peaks

    loading = _RIDGE * (1 + _RIDGE_DOUBLES_AT_S * _FIT_HZ / counts) + _LEAST_CHANGE**2 / variance
    in_mask, in_all = parts * spectral_mask.repeat(2) @ parts.T, parts @ parts.T + np.diag(loading)
    largest = [len(in_all) - 1] * 2
    weights = linalg.eigh(in_mask, in_all, subset_by_index=largest, check_finite=False)[1][:, 0].astype(float)

    # The waveform is scaled like the features of the QRS that follow it best. So drift comes out small.
    correlation = in_all @ weights
    pattern = correlation * scale
    votes = correlation**_VOTE_POWER * ~drifting
    pattern /= np.sqrt(pattern**2 @ votes / votes.sum())
    weights /= scale
    return SpatialFilter(
        pattern, in_all * np.outer(scale, scale.astype(float)), weights / (weights @ pattern)
    )


def _robust_weights(power: Singles, known_count: Singles) -> Singles:
    """Returns 1 for each ordinary moment, and less the more its power stands out."""
    mean_power = uniform_filter1d(power / np.maximum(known_count, 1), _OUTLIER_WINDOW_S * _FIT_HZ)
    ranked = np.sort(mean_power[power > _LEAST_POWER])
    limit = _OUTLIER_RATIO**2 * (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
    return limit / np.maximum(mean_power, limit)


# The band-pass
_RETUNE_S, _TUNING_WINDOW_S = 20, 64
_Q = 1.2  # it rings for under half a breath, so a pause still shows at once
_FILTERED_SHARE = 0.6  # the rest passes unfiltered, and keeps the shape of each breath
_FIRST_TUNING_HZ = 0.25  # 15 breaths a minute
_TUNING_HZ = rfftfreq(_TUNING_WINDOW_S * BREATHING_HZ, 1 / BREATHING_HZ)
_TUNING_BAND = slice(*np.searchsorted(_TUNING_HZ, (0.06, 0.7)))  # 4 to 40 breaths a minute, with a margin
_RESONATORS = [signal.iirpeak(hertz, _Q, fs=BREATHING_HZ) for hertz in _TUNING_HZ[_TUNING_BAND]]
_TUNING_SMOOTHING = gaussian_filter1d(np.eye(len(_RESONATORS)), 1.5, axis=0)  # over 1.4 a minute


class TrackingBandpass:
    """Filters the fused waveform by a resonator that is retuned to the peak of its recent spectrum."""

    def __init__(self, unfiltered: SignalBuffer) -> None:
        self._unfiltered = unfiltered
        self._resonator = signal.iirpeak(_FIRST_TUNING_HZ, _Q, fs=BREATHING_HZ)
        self._state = np.zeros(2)
        self._last_outputs = np.zeros(2)  # the latest first

    def waveform(self, start_s: int, end_s: int) -> Floats:
        """Returns the next part of the waveform. Parts must be asked for in order."""
        return np.concatenate([self._step(*span_s) for span_s in cut_at_multiples(start_s, end_s, _RETUNE_S)])

    def _step(self, start_s: int, end_s: int) -> Floats:
        if start_s % _RETUNE_S == 0:
            self._retune(zero_filled(self._unfiltered.by_time(start_s - _TUNING_WINDOW_S, start_s)))
        unfiltered = self._unfiltered.by_time(start_s, end_s)
        filtered, self._state = signal.lfilter(*self._resonator, zero_filled(unfiltered), zi=self._state)
        self._last_outputs = filtered[:-3:-1]
        return _FILTERED_SHARE * filtered + (1 - _FILTERED_SHARE) * unfiltered

    def _retune(self, past: Floats) -> None:
        power = abs(rfft(past)[_TUNING_BAND]) ** 2
        if power.any() and (best := _RESONATORS[(_TUNING_SMOOTHING @ power).argmax()]) is not self._resonator:
            self._resonator = best
            self._state = signal.lfiltic(*best, self._last_outputs, past[:-3:-1])  # so that there is no step
