"""Finds a heart rate that rises and falls in one steady cycle, as in Cheyne-Stokes breathing.

In heart failure the pulse varies little and has no surges, so the HRV model may see nothing. What variability
is left follows the cycle of the breathing, whereas that of a healthy pulse is spread over many periods.

Method: the periodogram of the log RR series, without ectopic beats and its slow trend. The evidence is the
share of the power below 0.15 Hz that lies in one narrow peak, however small that peak is. It is reduced
where the cycle is weak in the minute itself, so that an episode ends when the cycles do.
Source: our own design.
Units: the series is a natural logarithm, so an amplitude is a share of the RR interval.
Latency: that of the window, 160 s past the minute's end.
"""

import numpy as np
from scipy import fft, ndimage, signal

from appliance.analysis.periodic.window import (
    LENGTH_S,
    LONGEST_CYCLE_S,
    SHORTEST_CYCLE_S,
    TIMES_S,
    TIMING_NOISE,
    Evidence,
    Series,
    band_pass,
    gaussian_weights,
)
from drivers.source import Floats

ECTOPIC, NEIGHBOUR_BEATS = 0.12, 11  # an interval this far from the median of so many is left out
BAND_S = (1 / 0.15, 150)  # sinus arrhythmia is faster, and the trend slower
PEAK_BINS = 5  # 5 mHz, which holds a steady cycle as the taper widens it
ENOUGH_SHARE = 0.6  # makes a strength of 1; a healthy pulse reaches it in about 1 minute of 500
LEAST_IN_MINUTE = 0.6  # of the cycle's amplitude in the window; a minute with less counts for less

_TAPER = signal.windows.hann(LENGTH_S)
_HERTZ = fft.rfftfreq(2 * LENGTH_S)
_CYCLES = (_HERTZ >= 1 / LONGEST_CYCLE_S) & (_HERTZ <= 1 / SHORTEST_CYCLE_S)


def peak_evidence(times_s: Floats, intervals_s: Floats) -> Evidence:
    """Takes the window's beats, which must be in sinus rhythm."""
    known = intervals_s > 0
    times_s, log_rr = times_s[known], np.log(intervals_s[known])
    normal = abs(log_rr - ndimage.median_filter(log_rr, NEIGHBOUR_BEATS)) < ECTOPIC
    series = Series.anti_aliased(times_s[normal], log_rr[normal])
    if not series.supports_verdict:
        return Evidence(0.0)
    swings = band_pass(series.values, *BAND_S) * series.known
    if abs(swings[series.known]).mean() < TIMING_NOISE:
        return Evidence(0.0)
    power = abs(fft.rfft(swings * _TAPER, 2 * LENGTH_S)) ** 2
    centre = (ndimage.uniform_filter1d(power, PEAK_BINS) * _CYCLES).argmax()
    peak = slice(centre - PEAK_BINS // 2, centre + PEAK_BINS // 2 + 1)
    cycle_s = 1 / np.average(_HERTZ[peak], weights=power[peak])
    strength = power[peak].sum() / power.sum() / ENOUGH_SHARE
    return Evidence(strength * _presence_in_minute(Series(swings, series.known), cycle_s), cycle_s)


def _presence_in_minute(swings: Series, cycle_s: float) -> float:
    """Returns 1 if the cycle goes on in the minute itself, and less if it is only elsewhere in the window."""
    weights = np.array([gaussian_weights(max(cycle_s, 60) / 2), _TAPER]) * swings.known
    demodulated = swings.values * np.exp(-2j * np.pi * TIMES_S / cycle_s)
    in_minute, in_window = abs(weights @ demodulated) / weights.sum(axis=1)
    return min(1.0, float(in_minute / in_window) / LEAST_IN_MINUTE)
