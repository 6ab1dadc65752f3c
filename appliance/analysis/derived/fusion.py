"""The waveform of `fused`: the mix of all candidates in which the breath stands out most."""

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from appliance.analysis.derived.candidates import HZ, Candidates
from drivers.source import Floats

WINDOW_S = 128
LEAST_S = 8
RIDGE = 0.5
OUTLIER = 2.0
TILT = 0.0
_BPM = 60 * rfftfreq(WINDOW_S * HZ, 1 / HZ)
_BAND = slice(*np.searchsorted(_BPM, (3.5, 45)))
_TAPER = tukey(WINDOW_S * HZ, 0.1)[:, None]
_BINS = np.eye(len(_BPM[_BAND]))
_PEAK = gaussian_filter1d(_BINS, 3, mode="constant")


class Fusion:
    step_s = 15

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self._pattern = np.zeros(candidates.measures)
        self._covariance = np.eye(candidates.measures)
        self._weights: dict[bytes, Floats] = {}

    def renew(self, time_s: int) -> None:
        past = self._candidates.between(time_s - WINDOW_S, time_s)[:, : self._candidates.measures]
        known = np.isfinite(past)
        past = np.where(known, past, 0)
        seen = (known.sum(axis=0) >= LEAST_S * HZ) & past.any(axis=0)
        self._weights = {}
        if not seen.any():
            self._pattern = np.zeros(len(seen))
            return
        past, known = past[:, seen], known[:, seen]
        loud = (past**2 / (past**2).sum(axis=0) * known.sum(axis=0)).sum(axis=1) / np.maximum(
            known.sum(axis=1), 1
        )
        loud = np.sqrt(np.convolve(loud, np.ones(9) / 9, "same"))
        limit = OUTLIER * np.median(loud[known.any(axis=1)])
        spectra = (
            rfft(past * _TAPER * (limit / np.maximum(loud, limit))[:, None] ** 2, axis=0)[_BAND]
            * _BPM[_BAND, None] ** TILT
        )
        power = spectra.real**2 + spectra.imag**2
        scale = np.sqrt(power.sum(axis=0))
        shares = _PEAK @ (power / scale**2)
        focus = shares @ shares.max(axis=0) ** 4
        spectra = spectra / scale
        breath = ((spectra.conj().T * focus) @ spectra).real
        total = (spectra.conj().T @ spectra).real + RIDGE * np.eye(len(scale))
        weights = eigh(breath, total, subset_by_index=(len(scale) - 1,) * 2, check_finite=False)[1][:, 0]
        pattern = np.zeros(len(seen))
        pattern[seen] = total @ weights * scale
        agreement = (weights / scale) @ self._pattern[seen] or pattern[abs(pattern).argmax()]
        self._pattern = pattern * np.sign(agreement) / np.linalg.norm(pattern)
        self._covariance[np.ix_(seen, seen)] = total * np.outer(scale, scale)

    def waveform(self, start_s: int, end_s: int) -> Floats:
        rows = self._candidates.between(start_s, end_s)[:, : self._candidates.measures]
        usable = np.isfinite(rows) & (self._pattern != 0)
        edges = [0, *(np.flatnonzero((usable[1:] != usable[:-1]).any(axis=1)) + 1), len(rows)]
        wave = np.full(len(rows), np.nan)
        for first, last in zip(edges, edges[1:]):
            columns = usable[first]
            if columns.any():
                if (key := columns.tobytes()) not in self._weights:
                    weights = np.linalg.solve(
                        self._covariance[np.ix_(columns, columns)], self._pattern[columns]
                    )
                    self._weights[key] = weights / (weights @ self._pattern[columns])
                wave[first:last] = (rows[first:last].compress(columns, axis=1) * self._weights[key]).sum(
                    axis=1
                )
        return wave
