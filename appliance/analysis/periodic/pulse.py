"""Evidence from the beat intervals: a logistic model of how the pulse swings.

A healthy pulse swings by itself, so size alone says little. Periodic breathing shows in swings that recur
and do not let up, and in a sinus arrhythmia that comes and goes with them.
"""

import numpy as np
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
INTERCEPT = 4.563
WEIGHTS = {
    "drift": -0.535,
    "cycles": 1.569,
    "surges": 4.028,
    "pressure_waves": -5.892,
    "sinus_arrhythmia": 1.253,
    "lull": 1.221,
    "even_breaths": -12.195,
    "recurrence": 1.880,
    "breath_recurrence": 2.100,
}

NEAR, WIDE = nearness(90), nearness(250)
OUTLIER = 0.2  # an interval this far from its neighbours' median is ectopic, or a beat was missed
IRREGULAR = 0.06  # see `is_irregular`
LEAST_SWING = 0.001  # beats are timed to about a millisecond


def sinus_intervals(times_s: Floats, intervals_s: Floats) -> Series | None:
    """The logarithm of the interval, without outliers. None where the pulse can say nothing of breathing."""
    timed = intervals_s > 0
    times_s, logs = times_s[timed], np.log(intervals_s[timed])
    if _is_irregular(logs[abs(times_s) < 150]):
        return None
    usual = abs(logs - ndimage.median_filter(logs, 5)) < OUTLIER
    series = Series.through(times_s[usual], logs[usual])
    return series if series.supports_verdict else None


def _is_irregular(logs: Floats) -> bool:
    """In fibrillation no interval foretells a later one. Sinus arrhythmia repeats within a few beats."""
    if len(logs) < 30:
        return True
    changes = abs(logs[:-6] - np.array([logs[lag:][: len(logs) - 6] for lag in range(1, 7)]))
    return bool(np.median(changes, axis=1).min() > IRREGULAR)


def features(pulse: Series) -> tuple[dict[str, float], float]:
    """The features that WEIGHTS names, and the length of the cycle."""
    near, wide = (weights * pulse.known / (weights @ pulse.known) for weights in (NEAR, WIDE))

    def size(swings: Floats, weights: Floats) -> float:
        return np.log(abs(swings) @ weights + LEAST_SWING)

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
        "sinus_arrhythmia": size(breaths, near),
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
    """1 at even odds, and 0 from 1 to 7 down."""
    return max(0.0, 1 + log_odds / 2)
