"""Evidence from the depth of breathing: a run of wanes, one after the other, through the minute.

Each wane earns points by how far the breaths fall, and each pair of neighbours by how smoothly they rise
and fall. So two or three long, smooth cycles make a run, as do five or six abrupt ones; a few sighs do not.
"""

from statistics import median

import numpy as np
from scipy import ndimage

from appliance.analysis import peaks
from appliance.analysis.findings import WAVEFORM_HZ
from appliance.analysis.periodic.window import (
    LENGTH_S,
    LONGEST_CYCLE_S,
    SECONDS,
    SHORTEST_CYCLE_S,
    TINY,
    Evidence,
    Series,
)
from drivers.source import Flags, Floats

LEAST_FALL = 0.35  # falls are natural logarithms: this is by 30 %, as for a hypopnea
USUAL_FALL = 0.3  # what steady breathing shows by chance, and so earns nothing
CLEAR_FALL = 0.65  # by about half; a milder swell counts for less, however smooth
FULL_FALL = 1.2  # by 70 %; a deeper fall is no surer
SHORTEST_WANE_S = 8
REACH_S = 100  # from a wane's lowest point to the peaks beside it, in the longest cycle
CHANCE_FIT = 0.8  # -ln(1 - r²) between a cosine and the depth, through two wanes that came by chance
BEST_FIT = 0.96  # r; no breathing follows a cosine more closely
ROUGH_COST = 0.3  # the most that a poor fit takes away: an obstructed pause ends in a gasp, not a swell
ENOUGH_POINTS = 4.0
SMOOTHING_S = 5  # evens out single breaths, and leaves over half of a 30 s cycle
DRIFT_S = 2  # what a bell curve of this spread follows is drift, not breath

_HZ = int(WAVEFORM_HZ)
_BELLS = (np.exp(-0.5 * np.linspace(-4, 4, 8 * spread + 1) ** 2) for spread in (DRIFT_S * _HZ, SMOOTHING_S))
_DRIFT, _SMOOTHING = (bell / bell.sum() for bell in _BELLS)


def log_depth(waveform: Floats, usable: Flags) -> Series:
    """From the window's part of a breathing waveform, and the seconds in which it can be believed."""
    known = usable & np.isfinite(waveform).reshape(LENGTH_S, _HZ).all(axis=1)
    if not known.any():
        return Series(np.zeros(LENGTH_S), known)
    samples = np.flatnonzero(np.repeat(known, _HZ))
    wave = np.interp(np.arange(len(waveform)), samples, waveform[samples])
    wave -= ndimage.correlate1d(wave, _DRIFT)
    size = abs(wave).reshape(LENGTH_S, _HZ).sum(axis=1)
    total, weight = ndimage.correlate1d([size * known, known * 1.0], _SMOOTHING)
    depth = total[known] / weight[known]
    return Series.through(SECONDS[known], np.log(depth + depth.mean() / 1000 + TINY))


def best_run(depth: Series) -> Evidence:
    """The strongest run that covers the middle of the minute, each wane counting for its whole cycle."""
    times_s, falls = _wanes(depth)
    if len(times_s) < 2:
        return Evidence(0.0)
    cycles_s = np.diff(times_s)
    wane_points = np.minimum(falls, FULL_FALL) - USUAL_FALL
    fit_points = _fit_points(depth, times_s) * np.minimum((falls[:-1] + falls[1:]) / 2 / CLEAR_FALL, 1) ** 2
    totals = np.cumsum([0, *(wane_points[1:] + fit_points)])
    breaks = np.cumsum([0, *((cycles_s < SHORTEST_CYCLE_S) | (cycles_s > LONGEST_CYCLE_S))])
    first, last = np.triu_indices(len(times_s), 1)
    covers = (times_s[first] < cycles_s[first] / 2) & (times_s[last] > -cycles_s[last - 1] / 2)
    points = (wane_points[first] + totals[last] - totals[first]) * (covers & (breaks[first] == breaks[last]))
    best = points.argmax()
    if points[best] <= 0:
        return Evidence(0.0)
    cycle_s = median(cycles_s[first[best] : last[best]].tolist())
    fall = median(falls[first[best] : last[best] + 1].tolist())
    return Evidence(points[best] / ENOUGH_POINTS, cycle_s, _share_lost(fall, cycle_s))


def _share_lost(fall: float, cycle_s: float) -> float:
    """Gives back what smoothing takes from a short cycle."""
    modulation = min(np.tanh(fall / 2) * np.exp(2 * (np.pi * SMOOTHING_S / cycle_s) ** 2), 1)
    return 2 * modulation / (1 + modulation)


def _wanes(depth: Series) -> tuple[Floats, Floats]:
    """The middle of each wane that was really seen, and its fall from the lower of the peaks beside it."""
    waning = SECONDS / 1e9 - depth.values  # tilted, so that even a very long level trough has a side in reach
    troughs = peaks.summits(waning)
    falls = peaks.prominences(waning, troughs, REACH_S)
    seen = (falls >= LEAST_FALL) & depth.known[troughs]
    troughs, falls = troughs[seen], falls[seen]
    starts, ends = peaks.crossings(waning, troughs, waning[troughs] - falls / 2)
    lasting = ends - starts >= SHORTEST_WANE_S
    return SECONDS[0] + (starts + ends)[lasting] / 2, falls[lasting]


def _fit_points(depth: Series, times_s: Floats) -> Floats:
    """For each two neighbouring wanes, how well a cosine through them follows the depth for two cycles."""
    cycles_s = np.maximum(np.diff(times_s), 1)
    phases = (SECONDS - times_s[:-1, None]) / cycles_s[:, None]
    inside = (abs(phases - 0.5) < 1) & depth.known
    count = np.maximum(inside.sum(axis=1), 1)
    # The root, so that neither a gasp nor the floor of a pause rules the fit.
    real, ideal = (
        (curve - ((curve * inside).sum(axis=1) / count)[:, None]) * inside
        for curve in (np.exp((depth.values - depth.values.max()) / 2), -np.cos(2 * np.pi * phases))
    )
    fit = (real * ideal).sum(axis=1) / (np.sqrt((real**2).sum(axis=1) * (ideal**2).sum(axis=1)) + TINY)
    # Chance seldom draws a long smooth cycle, and often a short one.
    points = (count / 120) ** 2 * (-np.log(1 - np.clip(fit, 0, BEST_FIT) ** 2) - CHANCE_FIT)
    return np.maximum(points, -ROUGH_COST)
