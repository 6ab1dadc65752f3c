"""Evidence from the beat intervals: a logistic model of how the pulse swings.

A healthy pulse swings by itself, so size alone says little. Periodic breathing shows in swings that recur
and do not let up, and in a sinus arrhythmia that comes and goes with them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from appliance.analysis.periodic.window import (
    LONGEST_CYCLE_S,
    SECONDS,
    Evidence,
    Series,
    autocorrelation,
    band,
    nearness,
    recurrence,
)
from drivers.source import Floats

# Log-odds for each unit of a feature. Refit with `python -m tests.validation.fit_periodic`.
INTERCEPT = 3.703
WEIGHTS = {
    "drift": -0.467,
    "cycles": 1.422,
    "surges": 2.916,
    "pressure_waves": -5.711,
    "sinus_arrhythmia": 1.273,
    "lull": 1.830,
    "even_breaths": -11.713,
    "recurrence": 1.765,
    "breath_recurrence": 2.303,
}

NEAR, WIDE = nearness(90), nearness(250)
MISSED = np.log(1.7)  # an interval this much longer than the short ones around it hides a beat
OUTLIER = 0.2  # one this far from its neighbours' median has an ectopic beat at either end
IRREGULAR = 0.06  # in fibrillation the median change between intervals is 0.08 or more,
FORGETFUL = 0.6  # and about the same whether they are one beat apart or six
AMPLE_SWING = 0.02  # more sinus arrhythmia than this is youth, or missed beats
LEAST_SWING = 0.001  # beats are timed to about a millisecond


def sinus_intervals(times_s: Floats, intervals_s: Floats) -> Series | None:
    """The logarithm of the interval, without outliers. None where the pulse can say nothing of breathing."""
    timed = intervals_s > 0
    times_s, logs = times_s[timed], np.log(intervals_s[timed])
    if _is_irregular(logs[abs(times_s) < 150]):
        return None
    single = logs - ndimage.rank_filter(logs, 1, 7) < MISSED
    times_s, logs = times_s[single], logs[single]
    usual = abs(logs - ndimage.median_filter(logs, 5)) < OUTLIER
    series = Series.through(times_s[usual], logs[usual])
    if not series.supports_verdict:
        return None
    paced = abs(band(series.values, 22, LONGEST_CYCLE_S))[series.known].mean() < LEAST_SWING
    return None if paced else series


def _is_irregular(logs: Floats) -> bool:
    """In fibrillation no interval foretells a later one. Sinus arrhythmia repeats within a few beats."""
    if len(logs) < 30:
        return True
    beats = sliding_window_view(logs, 7)
    changes = np.median(abs(beats[:, 1:] - beats[:, :1]), axis=0)
    return bool(changes.min() > max(IRREGULAR, FORGETFUL * changes.max()))


def features(pulse: Series) -> tuple[dict[str, float], float]:
    """The features that WEIGHTS names, and the length of the cycle."""
    near, wide = (weights * pulse.known / (weights @ pulse.known) for weights in (NEAR, WIDE))

    def size(swings: Floats, weights: Floats) -> float:
        return float(np.log(abs(swings) @ weights + LEAST_SWING))

    breaths = band(pulse.values, 2, 7)
    breath_depth = np.log(ndimage.gaussian_filter1d(abs(breaths), 3) + 2 * LEAST_SWING)
    slow = band(np.array([pulse.values, breath_depth]), 22, LONGEST_CYCLE_S)
    levelled = slow / (ndimage.uniform_filter1d(abs(slow), 130) + LEAST_SWING / 10)
    change = ndimage.uniform_filter1d(abs(np.gradient(band(pulse.values, 14, LONGEST_CYCLE_S))), 70)
    recurring, cycle_s = recurrence(autocorrelation(levelled, near).mean(axis=0))
    found = {
        "drift": size(band(pulse.values, 120, 300), wide),
        "cycles": size(band(pulse.values, 28, 80), near),
        "surges": size(band(pulse.values, 14, 25), wide),
        "pressure_waves": size(band(pulse.values, 7, 14), wide),
        "sinus_arrhythmia": min(size(breaths, near), np.log(AMPLE_SWING)),
        "lull": np.log(change[pulse.known & (abs(SECONDS) < 90)].min() + LEAST_SWING / 3),
        "even_breaths": np.sqrt(np.mean(autocorrelation(breaths, near)[3:20] ** 2)),
        "recurrence": recurring,
        "breath_recurrence": recurrence(autocorrelation(levelled[1], wide))[0],
    }
    return found, cycle_s


def judge(pulse: Series) -> Evidence:
    found, cycle_s = features(pulse)
    log_odds = INTERCEPT + sum(WEIGHTS[name] * value for name, value in found.items())
    return Evidence(strength(log_odds), cycle_s)


def strength(log_odds: float) -> float:
    """An episode begins at odds of 2.7 to 1, and goes on down to 2 to 3."""
    return max(0.0, 1 + (log_odds - 1) / 5.6)
