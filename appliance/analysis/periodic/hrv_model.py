"""Finds periodic breathing in the heart rate variability (HRV), by a logistic model of the RR intervals.

A healthy pulse varies by itself, so the amplitude alone says little. Periodic breathing shows as cycles that
repeat and do not let up, and as respiratory sinus arrhythmia (RSA) that comes and goes with them.

Method: logistic regression on eleven features of the log RR series, most of them amplitudes in a band.
Source: our own design, fitted by `python -m tests.training.fit_hrv` on Apnea-ECG (Penzel et al. 2000), and on
minutes without periodic breathing from PhysioNet's nsr2db and ucddb.
Units: the series is a natural logarithm, so an amplitude is a share of the RR interval. Bands are in seconds.
Latency: that of the window, 160 s past the minute's end.
"""

import numpy as np
from scipy import ndimage, signal

from appliance.analysis.dsp import windows
from appliance.analysis.periodic.window import (
    BAND_SHORTEST_S,
    LONGEST_CYCLE_S,
    TIMES_S,
    TIMING_NOISE,
    Evidence,
    Series,
    autocorrelation,
    autocorrelation_peak,
    band_pass,
    band_passes,
    gaussian_weights,
)
from drivers.source import Floats

# The log-odds for each unit of a feature.
INTERCEPT = 0.844
WEIGHTS = {
    "trend_amplitude": -0.663,
    "drift_amplitude": -0.279,
    "long_cycle_amplitude": 0.201,
    "cycle_amplitude": 1.533,
    "surge_amplitude": 3.752,
    "mayer_wave_amplitude": -4.760,
    "least_activity": 1.098,
    "rsa_regularity": -14.268,
    "periodicity": 2.731,
    "rsa_periodicity": 1.803,
    "rsa_coupling": 1.132,
}
# An episode begins at a strength of 1 and goes on at 0.75. These put the two at log-odds of 1 and -1.
LOG_ODDS_AT_ONSET = 1.0
LOG_ODDS_PER_STRENGTH = 8.0

BANDS_S = {  # the shortest and the longest period of each
    "rsa": (2, 7),
    "mayer_wave": (7, 14),  # waves of blood pressure, which are strongest in a healthy pulse
    "surge": (14, 25),  # the sharp rise of the pulse at the end of an obstructive pause
    "cycle": (28, 80),
    "long_cycle": (70, LONGEST_CYCLE_S),
    "drift": (120, 300),
    "trend": (300, 1_000_000),  # waking, and getting up
    "any_cycle": (BAND_SHORTEST_S, LONGEST_CYCLE_S),
    "activity": (14, LONGEST_CYCLE_S),
}

NEAR_S, WIDE_S = 90, 250  # a feature is weighted by a Gaussian around the minute, of one of these widths
NEAR_WEIGHTS, WIDE_WEIGHTS = gaussian_weights(NEAR_S), gaussian_weights(WIDE_S)
ACTIVITY_WINDOW_S = 70  # periodic breathing leaves the pulse no rest this long
RSA_SMOOTHING_S = 3  # about one breath
BREATH_LAGS_S = slice(3, 40)  # regular breaths make the RSA's autocorrelation ring over these
RSA_LEVEL_S = 30  # the RSA is divided by its mean size over this long, so that no burst outweighs the rest

MISSED_BEAT = np.log(1.7)  # an interval this much longer than the short ones around it hides a beat
ECTOPIC = 0.2  # one this far from its neighbours' median has an ectopic beat at either end
RHYTHM_NEAR_S, LEAST_BEATS = 150, 30  # the rhythm is judged this near the minute, and on no fewer beats
IRREGULAR_CHANGE = 0.06  # in atrial fibrillation the median change between intervals is 0.08 or more
LONGEST_LAG_BEATS, SAME_AT_ALL_LAGS = 6, 0.35  # and at no lag up to six is it far less than at another


def sinus_rr_series(times_s: Floats, intervals_s: Floats) -> Series | None:
    """Returns the log RR series without outliers, or None for an irregular, paced or unknown pulse."""
    known = intervals_s > 0
    times_s, log_rr = times_s[known], np.log(intervals_s[known])
    if _is_irregular(log_rr[abs(times_s) < RHYTHM_NEAR_S]):
        return None
    single = log_rr - ndimage.rank_filter(log_rr, 1, 7) < MISSED_BEAT  # against the second shortest of seven
    times_s, log_rr = times_s[single], log_rr[single]
    normal = abs(log_rr - ndimage.median_filter(log_rr, 5)) < ECTOPIC
    series = Series.anti_aliased(times_s[normal], log_rr[normal])
    if not series.supports_verdict:
        return None
    paced = abs(band_pass(series.values, *BANDS_S["any_cycle"]))[series.known].mean() < TIMING_NOISE
    return None if paced else series


def _is_irregular(log_rr: Floats) -> bool:
    """In atrial fibrillation no interval predicts a later one, whereas RSA repeats within a few beats."""
    if len(log_rr) < LEAST_BEATS:
        return True
    beats = windows(log_rr, LONGEST_LAG_BEATS + 1)
    changes = np.median(abs(beats[:, 1:] - beats[:, :1]), axis=0)
    return bool(changes.min() > max(IRREGULAR_CHANGE, SAME_AT_ALL_LAGS * changes.max()))


def features(rr: Series) -> tuple[dict[str, float], float]:
    """Returns the features that WEIGHTS names, and the length of the cycle."""
    near, wide = (weights * rr.known / (weights @ rr.known) for weights in (NEAR_WEIGHTS, WIDE_WEIGHTS))
    passed = dict(zip(BANDS_S, band_passes(rr.values, *BANDS_S.values()), strict=True))

    def log_amplitude(band: str, weights: Floats) -> float:
        return float(np.log(abs(passed[band]) @ weights + TIMING_NOISE))

    # The multiples of TIMING_NOISE below are floors, each about the noise in its own series.
    surges = np.log(ndimage.uniform_filter1d(abs(passed["surge"]), BANDS_S["surge"][1]) + TIMING_NOISE)
    activity = ndimage.uniform_filter1d(abs(np.gradient(passed["activity"])), ACTIVITY_WINDOW_S)
    rsa_size = abs(passed["rsa"])
    even_rsa = passed["rsa"] / (ndimage.uniform_filter1d(rsa_size, RSA_LEVEL_S) + TIMING_NOISE)
    rsa_envelope = np.log(ndimage.gaussian_filter1d(rsa_size, RSA_SMOOTHING_S) + 2 * TIMING_NOISE)
    cycles = np.array([passed["any_cycle"], band_pass(rsa_envelope, *BANDS_S["any_cycle"])])
    cycles /= ndimage.uniform_filter1d(abs(cycles), LONGEST_CYCLE_S) + TIMING_NOISE / 10
    correlations = autocorrelation(cycles, wide)
    periodicity, cycle_s = autocorrelation_peak(correlations.mean(axis=0))
    found = {
        "trend_amplitude": log_amplitude("trend", wide),
        "drift_amplitude": log_amplitude("drift", wide),
        "long_cycle_amplitude": log_amplitude("long_cycle", wide),
        "cycle_amplitude": log_amplitude("cycle", near),
        "surge_amplitude": surges @ wide,  # the mean of the logarithm, so that one arousal counts for little
        "mayer_wave_amplitude": log_amplitude("mayer_wave", wide),
        "least_activity": np.log(activity[rr.known & (abs(TIMES_S) < NEAR_S)].min() + TIMING_NOISE / 3),
        "rsa_regularity": np.sqrt(np.mean(autocorrelation(even_rsa, near)[BREATH_LAGS_S] ** 2)),
        "periodicity": periodicity,
        "rsa_periodicity": autocorrelation_peak(correlations[1])[0],
        # The Hilbert transform delays the RR cycles by a quarter, to where the pulse quickens fastest.
        "rsa_coupling": (signal.hilbert(cycles[0]).imag * cycles[1]) @ wide,
    }
    return found, cycle_s


def hrv_evidence(rr: Series) -> Evidence:
    found, cycle_s = features(rr)
    return Evidence(
        strength(INTERCEPT + sum(WEIGHTS[name] * value for name, value in found.items())), cycle_s
    )


def strength(log_odds: float) -> float:
    """Puts the model's log-odds on the scale of Evidence."""
    return max(0.0, 1 + (log_odds - LOG_ODDS_AT_ONSET) / LOG_ODDS_PER_STRENGTH)
