"""The oscillation index of Guyot, Djermoune, Bastogne and Chenuel, EUSIPCO 2019.

Departures: beats come from this project's detector; series are joined by straight lines, not splines, which
swing wide across lost beats; a window that is over a quarter unknown has no index.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.analysis.periodic.view import View
from appliance.analysis.periodic.window import BEFORE_S, MINUTE, TINY, Series, band
from drivers.source import Floats

THRESHOLDS = {"hrv": 0.02, "rwa": 0.03, "mca": 0.032}
LOWEST_HZ, HIGHEST_HZ = 0.008, 0.030
WINDOW_S, HOP_S = 120, 24  # two minutes, overlapping by 80 %
LOW_PASS_S = 10
STEP_S = 4  # between samples: enough for what the low-pass leaves
ORDER = 3  # a constant and one sinusoid


class Oscillation(NamedTuple):
    """Over one minute."""

    size: float  # the index
    cycle_s: float
    periodic: bool


def oscillations(view: View, start_s: int) -> dict[str, Oscillation]:
    """Of each series that is known in the minute, from the windows that are centred in and around it."""
    series = {name: each for name, each in _series(view).items() if each.known[MINUTE].mean() >= 0.5}
    centres = np.arange(BEFORE_S - start_s % HOP_S, MINUTE.stop + HOP_S - 1, HOP_S)
    seconds = centres[:, None] + np.arange(-WINDOW_S // 2, WINDOW_S // 2, STEP_S)
    filled = {name: each.known[seconds].mean(axis=1) >= 0.75 for name, each in series.items()}
    names = [name for name in series if filled[name].any()]
    if not names:
        return {}
    values = np.array([series[name].values for name in names])
    windows = (band(values, LOW_PASS_S, 1e6) + values.mean(axis=1, keepdims=True))[:, seconds]
    indices, hertz = matrix_pencil(windows)
    found = {}
    for row, name in enumerate(names):
        level = 1 if name == "hrv" else windows[row].mean(axis=1) + TINY  # the interval stays in seconds
        index, frequency = (
            np.interp(np.arange(MINUTE.start, MINUTE.stop), centres[filled[name]], each[filled[name]])
            for each in (indices[row] / level, hertz[row])
        )
        periodic = (index > THRESHOLDS[name]) & (frequency >= LOWEST_HZ) & (frequency <= HIGHEST_HZ)
        found[name] = Oscillation(index.mean(), 1 / max(frequency.mean(), LOWEST_HZ), periodic.all())
    return found


def _series(view: View) -> dict[str, Series]:
    timed = view.beats[view.beats["interval_s"] > 0]
    series = {"hrv": Series.through(timed["time_s"], timed["interval_s"])}
    if view.leads:
        beats = max(view.leads, key=len)
        series["rwa"] = Series.through(beats["time_s"], beats["height"])
        series["mca"] = Series.through(beats["time_s"], beats["area"])
    return series


def matrix_pencil(windows: Floats) -> tuple[Floats, Floats]:
    """The amplitude and frequency of the sinusoid in each window (the last axis); 0 where there is none."""
    length = windows.shape[-1]
    hankel = sliding_window_view(windows, length // 3 + 1, axis=-1)
    basis = np.linalg.eigh(hankel.mT @ hankel).eigenvectors[..., -ORDER:]
    poles = np.linalg.eigvals(np.linalg.pinv(basis[..., :-1, :]) @ basis[..., 1:, :]).astype(complex)
    poles /= np.maximum(abs(poles) / 2, 1)  # a flat window has wild ones, whose powers would overflow
    powers = poles[..., None, :] ** np.arange(length)[:, None]
    amplitudes = (np.linalg.pinv(powers) @ windows[..., None])[..., 0]
    turning = poles.imag > 0  # of three poles, one at most
    hertz = np.angle(poles) / (2 * np.pi * STEP_S)
    return (2 * abs(amplitudes) * turning).sum(axis=-1), (hertz * turning).sum(axis=-1)
