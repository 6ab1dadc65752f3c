"""Evidence from the depth of breathing: a run of wanes, one after the other, through the minute."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from appliance.analysis.findings import WAVEFORM_HZ
from appliance.analysis.periodic.window import LENGTH_S, LONGEST_CYCLE_S, SECONDS, Series
from drivers.source import Flags, Floats

_HZ = int(WAVEFORM_HZ)


class Run(NamedTuple):
    strength: float
    cycle_s: float
    fall: float


NO_RUN = Run(0.0, np.nan, np.nan)


def depth(waveform: Floats, usable: Flags) -> Series:
    """The logarithm of the depth of breathing, from a window's worth of waveform."""
    known = np.isfinite(waveform)
    usable = usable & known.reshape(LENGTH_S, _HZ).all(axis=1)
    if not usable.any():
        return Series(np.zeros(LENGTH_S), usable)
    samples = np.arange(len(waveform))
    wave = np.interp(samples, samples[known], waveform[known])
    wave -= ndimage.gaussian_filter1d(wave, 2.5 * _HZ, truncate=3)
    size = abs(wave).reshape(LENGTH_S, _HZ).mean(axis=1)
    size = ndimage.gaussian_filter1d(np.interp(SECONDS, SECONDS[usable], size[usable]), 5)
    return Series(np.log(size + 1e-300), usable)


def run(depth: Series) -> Run:
    _, found = signal.find_peaks(-depth.values, prominence=0.6, wlen=200, width=8)
    times_s = (found["left_ips"] + found["right_ips"]) / 2 + SECONDS[0]
    for members in np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(times_s) > LONGEST_CYCLE_S) + 1):
        at_s, falls = times_s[members], found["prominences"][members]
        if len(members) >= 3 and at_s[0] - 30 < 0 < at_s[-1] + 30:
            return Run(np.minimum(falls, 1.3).sum() / 3.6, np.median(np.diff(at_s)), np.median(falls))
    return NO_RUN
