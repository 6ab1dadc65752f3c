"""Finds periodic breathing in the envelope of a breathing waveform, as a sequence of troughs.

Method: the envelope is the rectified, smoothed waveform, and a trough is a fall of it by 30 % or more. Each
trough scores points by how far it falls, and each pair of neighbours by how closely a cosine through them
follows the envelope. The best sequence that covers the minute is the evidence. So two or three long, smooth
cycles are enough, as are five or six abrupt ones, but a few sighs are not. A sequence that must be even loses
points for cycles of unlike length, troughs of unlike level, and movement.
Source: our own design. The least fall is that by which a hypopnea is scored.
Units: the envelope is a natural logarithm, so a fall does not depend on the waveform's scale.
Latency: that of the window, 160 s past the minute's end.
"""

from statistics import median

import numpy as np
from scipy import ndimage, signal

from appliance.analysis.periodic.window import (
    LENGTH_S,
    LONGEST_CYCLE_S,
    SHORTEST_CYCLE_S,
    TIMES_S,
    TINY,
    Evidence,
    Series,
)
from appliance.analysis.signals import BREATHING_HZ
from drivers.source import Flags, Floats, Indices

DRIFT_SD_S = 2  # what a Gaussian of this standard deviation follows is drift, not breath
SMOOTHING_SD_S = 5  # evens out single breaths, and leaves over half of a 30 s cycle
ENVELOPE_FLOOR = 1e-3  # of its mean, so that a perfectly flat pause has a logarithm

# A fall is minus the logarithm of the share that remains.
LEAST_FALL = 0.35  # -ln 0.7: a fall by 30 %
CHANCE_FALL = 0.3  # what steady breathing shows by chance, and so scores nothing
CLEAR_FALL = 0.65  # by about half; a milder cycle counts for less, however smooth
FULL_FALL = 1.6  # by 80 %; a deeper fall is no surer
SHORTEST_TROUGH_S = 8  # at half its depth
TROUGH_REACH_S = 100  # from a trough's lowest point to the peaks beside it, in the longest cycle
TILT_PER_S = 1e-9  # gives a long, level trough a lowest point at one end, within reach of a peak

CHANCE_FIT = 0.8  # -ln(1 - r²) between the cosine and the envelope, for two troughs that came by chance
BEST_FIT = 0.96  # r; no breathing follows a cosine more closely
FULL_FIT_S = (
    120  # a fit over this long counts once: chance seldom draws a long smooth cycle, but often a short
)
POOR_FIT_COST = (
    0.3  # the most that a poor fit takes away: an obstructed pause ends in a gasp, not a crescendo
)
# What unevenness can cost. Sighs and movements come at any time, and leave breaths of any size between them.
CYCLE_CHANGE_COST, LARGEST_CYCLE_CHANGE = 3.0, 0.7  # for each unit of change in the cycle's logarithm
LEVEL_CHANGE_COST = 0.6  # for each unit of change in the envelope, from one trough to the next
MOVEMENT_COST, LONGEST_MOVEMENT_S = 0.5, 10  # for a cycle that is unknown for this long
ENOUGH_POINTS = 4.0  # make a strength of 1


def _gaussian(deviation: int) -> Floats:
    window = signal.windows.gaussian(8 * deviation + 1, deviation)
    return window / window.sum()


_DRIFT_KERNEL, _SMOOTHING_KERNEL = _gaussian(DRIFT_SD_S * BREATHING_HZ), _gaussian(SMOOTHING_SD_S)


def log_envelope(waveform: Floats, usable: Flags) -> Series:
    """Takes the window's part of a breathing waveform, and the seconds in which it can be believed."""
    known = usable & np.isfinite(waveform).reshape(LENGTH_S, BREATHING_HZ).all(axis=1)
    if not known.any():
        return Series(np.zeros(LENGTH_S), known)
    samples = np.flatnonzero(np.repeat(known, BREATHING_HZ))
    wave = np.interp(np.arange(len(waveform)), samples, waveform[samples])
    wave -= ndimage.correlate1d(wave, _DRIFT_KERNEL)
    rectified = abs(wave).reshape(LENGTH_S, BREATHING_HZ).sum(axis=1)
    total, weight = ndimage.correlate1d([rectified * known, known * 1.0], _SMOOTHING_KERNEL)
    envelope = total[known] / weight[known]
    return Series.interpolated(TIMES_S[known], np.log(envelope + ENVELOPE_FLOOR * envelope.mean() + TINY))


def best_trough_sequence(
    envelope: Series, breaths: Floats | None = None, *, must_be_even: bool = False
) -> Evidence:
    """Scores the best sequence that covers the middle of the minute. A trough covers its whole cycle.

    `breaths` counts those of each second. Cycles of one breath each are slow breathing, and score nothing.
    """
    times_s, falls = _troughs(envelope)
    if len(times_s) < 2:
        return Evidence(0.0)
    cycles_s = np.diff(times_s)
    trough_points = np.minimum(falls, FULL_FALL) - CHANCE_FALL
    clearness = np.minimum((falls[:-1] + falls[1:]) / 2 / CLEAR_FALL, 1) ** 2
    totals = np.cumsum([0, *(trough_points[1:] + _cosine_fit_points(envelope, times_s) * clearness)])
    breaks = np.cumsum([0, *((cycles_s < SHORTEST_CYCLE_S) | (cycles_s > LONGEST_CYCLE_S))])
    first, last = np.triu_indices(len(times_s), 1)  # every sequence of two troughs or more
    covers = (times_s[first] < cycles_s[first] / 2) & (times_s[last] > -cycles_s[last - 1] / 2)
    points = trough_points[first] + totals[last] - totals[first]
    if must_be_even:
        points -= _unevenness_costs(envelope, times_s, first, last)
    points *= covers & (breaks[first] == breaks[last])
    best = points.argmax()
    if points[best] <= 0:
        return Evidence(0.0)
    if breaths is not None and _are_single(breaths, times_s[first[best] : last[best] + 1]):
        return Evidence(0.0)
    cycle_s = median(cycles_s[first[best] : last[best]].tolist())
    fall = median(falls[first[best] : last[best] + 1].tolist())
    return Evidence(points[best] / ENOUGH_POINTS, cycle_s, _depth(fall, cycle_s))


def _are_single(breaths: Floats, troughs_s: Floats) -> bool:
    """Tells whether most cycles hold one breath. A cycle in which some were not counted may hold more."""
    counts = np.add.reduceat(breaths, (troughs_s - TIMES_S[0]).astype(int))[:-1]
    return bool((counts == 1).mean() > 0.5)


def _unevenness_costs(envelope: Series, times_s: Floats, first: Indices, last: Indices) -> Floats:
    """Returns the cost of each sequence, which runs from the trough `first` to the trough `last`."""
    seconds = (times_s - TIMES_S[0]).astype(int)
    moved = np.minimum(np.diff(np.cumsum(~envelope.known)[seconds]) / LONGEST_MOVEMENT_S, 1)
    of_cycles = MOVEMENT_COST * moved + LEVEL_CHANGE_COST * abs(np.diff(envelope.values[seconds]))
    changes = np.minimum(abs(np.diff(np.log(np.maximum(np.diff(times_s), 1)))), LARGEST_CYCLE_CHANGE)
    totals, change_totals = np.cumsum([0, *of_cycles]), CYCLE_CHANGE_COST * np.cumsum([0, *changes])
    return totals[last] - totals[first] + change_totals[last - 1] - change_totals[first]


def _depth(fall: float, cycle_s: float) -> float:
    """Returns the share of the breaths that is lost in a trough, corrected for the envelope's smoothing."""
    modulation = min(np.tanh(fall / 2) * np.exp(2 * (np.pi * SMOOTHING_SD_S / cycle_s) ** 2), 1)
    return 2 * modulation / (1 + modulation)


def _troughs(envelope: Series) -> tuple[Floats, Floats]:
    """Returns the middle of each trough that was really seen, and its fall from the lower peak beside it."""
    inverted = TILT_PER_S * TIMES_S - envelope.values
    lowest, found = signal.find_peaks(
        inverted, prominence=LEAST_FALL, wlen=2 * TROUGH_REACH_S + 1, width=SHORTEST_TROUGH_S
    )
    seen = envelope.known[lowest]
    return TIMES_S[0] + (found["left_ips"] + found["right_ips"])[seen] / 2, found["prominences"][seen]


def _cosine_fit_points(envelope: Series, times_s: Floats) -> Floats:
    """Scores, for each two neighbouring troughs, how well a cosine through them fits for two cycles."""
    cycles_s = np.maximum(np.diff(times_s), 1)
    phases = (TIMES_S - times_s[:-1, None]) / cycles_s[:, None]
    inside = (abs(phases - 0.5) < 1) & envelope.known
    count = np.maximum(inside.sum(axis=1), 1)
    # The envelope's square root is fitted, so that neither a gasp nor the floor of a pause rules the fit.
    real, ideal = (
        (curve - ((curve * inside).sum(axis=1) / count)[:, None]) * inside
        for curve in (np.exp((envelope.values - envelope.values.max()) / 2), -np.cos(2 * np.pi * phases))
    )
    r = (real * ideal).sum(axis=1) / (np.sqrt((real**2).sum(axis=1) * (ideal**2).sum(axis=1)) + TINY)
    points = (count / FULL_FIT_S) ** 2 * (-np.log(1 - np.clip(r, 0, BEST_FIT) ** 2) - CHANCE_FIT)
    return np.maximum(points, -POOR_FIT_COST)
