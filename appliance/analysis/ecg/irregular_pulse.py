"""Tells for each minute whether the pulse is irregular throughout, as it is in atrial fibrillation.

Method: in such a pulse no RR interval predicts a later one. Between ectopic beats, and in sinus arrhythmia,
many intervals repeat within a few beats. So the first feature is the lower quartile of the changes between
intervals, at the lag at which it is least. Two more are the correlation of each interval with the next, which
is negative where a pause follows each early beat, and the strongest one at a longer lag. The last is the
share of intervals that are turning points: two thirds of a random series, and fewer of a smooth one.
A logistic model turns them into log-odds, to which the minutes on either side add nearly half of theirs.
Source: our own design. tests/training/fit_irregular.py fits the model.
Units: changes are differences of ln RR, so the heart rate does not matter.
Latency: one minute after the minute's end.
"""

import math

import numpy as np

from appliance.analysis import dsp
from appliance.analysis.buffers import Rows
from appliance.analysis.signals import EcgSignals, minute_buffer
from drivers.source import Floats

RHYTHM = np.dtype(
    [(name, "f8") for name in ("least_change", "serial_correlation", "later_correlation", "turning_points")]
)
LONGEST_LAG = 6  # beats: a slow breath, or the period of recurring ectopic beats
LEAST_INTERVALS, LEAST_COVERED_S = 25, 30  # a minute with less is unknown
SURE_LOG_ODDS = 4.0  # no minute counts for more, so one that is sure is not outvoted by its neighbours
NEIGHBOUR_WEIGHT = 0.45

IRREGULAR_MODEL: dsp.AdditiveModel = {
    "least_change": ((0.01, 0.02, 0.04, 0.08), (-14.91, -12.55, -8.2, -6.46)),
    "serial_correlation": ((-0.6, 0), (0.0, 5.82)),
    "later_correlation": ((0.55, 0.8), (0.0, -3.53)),
    "turning_points": ((0.4, 0.55, 0.7), (0.0, 4.22, 6.6)),
}


class IrregularPulse:
    """Writes `minute_irregular`: 1, 0, or NaN where too few RR intervals are known."""

    def __init__(self, ecg: EcgSignals) -> None:
        self._ecg = ecg
        self._log_odds = minute_buffer()

    def advance(self) -> None:
        beats, verdicts = self._ecg.beats, self._ecg.minute_irregular
        for minute in range(self._log_odds.count, int(beats.until_s // 60)):
            features = rhythm_features(beats.by_time(60 * minute, 60 * minute + 60)["interval_s"])
            self._log_odds.append(math.nan if features is None else dsp.log_odds(IRREGULAR_MODEL, features))
            if minute:
                verdicts.append(verdicts_of(self._log_odds.by_index(minute - 2, minute + 1)))


def rhythm_features(intervals_s: Floats) -> Rows | None:
    """Returns one row of RHYTHM for a minute's RR intervals, or None if too few are known."""
    rr_s = intervals_s[intervals_s > 0]
    if len(rr_s) < LEAST_INTERVALS or rr_s.sum() < LEAST_COVERED_S:
        return None
    log_rr = np.log(rr_s)
    log_rr -= log_rr.mean()
    runs = dsp.windows(log_rr, LONGEST_LAG + 1)
    changes = np.sort(abs(runs[:, 1:] - runs[:, :1]), axis=0)
    correlations = runs[:, 0] @ runs[:, 1:] / (runs[:, 0] @ runs[:, 0] or 1)
    steps = np.diff(log_rr)
    turning = (steps[1:] * steps[:-1] < 0).mean()
    features = changes[len(changes) // 4].min(), correlations[0], abs(correlations[1:]).max(), turning
    return np.array([features], RHYTHM)


def verdicts_of(log_odds: Floats) -> Floats:
    """Returns the verdicts on consecutive minutes, but for the first and the last."""
    clipped = np.clip(log_odds, -SURE_LOG_ODDS, SURE_LOG_ODDS)
    neighbours = dsp.zero_filled(clipped[:-2]) + dsp.zero_filled(clipped[2:])
    return np.heaviside(clipped[1:-1] + NEIGHBOUR_WEIGHT * neighbours, 0)
