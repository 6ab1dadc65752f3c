"""The waveform of `fused`: the mix of all candidates in which the breath stands out most.

Each stretch is mixed by weights from the time before it. So noise, which weights can always be bent to make
rhythmic in hindsight, stays noise.
"""

from itertools import pairwise

import numpy as np

from appliance.analysis.derived import pattern
from appliance.analysis.derived.candidates import Candidates
from appliance.analysis.derived.series import HZ
from appliance.analysis.signals import RATE_STEP_S
from drivers.source import Flags, Floats

_RENEW_S = 30
_SETTLED_S = 45  # with less than this to go by since a gap, the weights are renewed at every step
_LEAST_S = 3  # of a candidate, to mix it in
_GAP_S = 5  # after a gap this long in all candidates the sleeper may lie otherwise, ...
_BEFORE_GAP = 0.3  # ... and what came before counts for this much


class Fusion:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self._pattern = np.zeros(candidates.measures)  # 0 for a candidate that has not been seen
        self._covariance = np.eye(candidates.measures)
        self._weights: dict[bytes, Floats] = {}  # for each set of candidates that are known
        self._gap_ended_s = 0
        self._unknown = 0

    def step(self, start_s: int, end_s: int) -> Floats:
        """The waveform for the next stretch, which lies within one step of the rates."""
        settling = 0 < start_s - self._gap_ended_s < _SETTLED_S
        if start_s % (RATE_STEP_S if settling else _RENEW_S) == 0:
            self._renew(start_s)
        rows = self._rows(start_s, end_s)
        known = np.isfinite(rows)
        self._watch_for_gaps(known.any(axis=1), start_s)
        usable = known & (self._pattern != 0)
        edges = [0, *(np.flatnonzero((usable[1:] != usable[:-1]).any(axis=1)) + 1), len(rows)]
        return np.concatenate([self._mix(rows[first:last], usable[first]) for first, last in pairwise(edges)])

    def _rows(self, start_s: int, end_s: int) -> Floats:
        return self._candidates.between(start_s, end_s)[:, : self._candidates.measures]

    def _watch_for_gaps(self, known: Flags, start_s: int) -> None:
        for second, seen in enumerate(known[::HZ].tolist(), start_s):
            self._unknown = 0 if seen else self._unknown + 1
            if self._unknown >= _GAP_S:
                self._gap_ended_s = second + 1

    def _renew(self, time_s: int) -> None:
        past = self._rows(time_s - pattern.WINDOW_S, time_s)
        seen = (abs(past) > 0).sum(axis=0) >= _LEAST_S * HZ
        former, self._pattern = self._pattern[seen], np.zeros(len(seen))
        self._weights = {}
        if not seen.any():
            return
        trust = np.where(np.arange(-len(past), 0) < (self._gap_ended_s - time_s) * HZ, _BEFORE_GAP, 1)
        fit = pattern.fit(past[:, seen], trust)
        sign = np.sign(fit.weights @ former or fit.pattern[abs(fit.pattern).argmax()])
        self._pattern[seen] = sign * fit.pattern
        self._covariance[np.ix_(seen, seen)] = fit.covariance
        self._weights[seen.tobytes()] = sign * fit.weights

    def _mix(self, rows: Floats, usable: Flags) -> Floats:
        """Any set of candidates is mixed to the same sign and scale, so losing a lead adds only noise."""
        if not usable.any():
            return np.full(len(rows), np.nan)
        if (key := usable.tobytes()) not in self._weights:
            weights = np.linalg.solve(self._covariance[np.ix_(usable, usable)], self._pattern[usable])
            self._weights[key] = weights / (weights @ self._pattern[usable])
        return (rows.compress(usable, axis=1) * self._weights[key]).sum(axis=1)
