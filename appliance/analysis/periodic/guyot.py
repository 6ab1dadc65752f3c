"""The oscillation index of Guyot, Djermoune, Bastogne and Chenuel, EUSIPCO 2019.

Departures: beats come from this project's detector; series are joined by straight lines, not splines, which
swing wide across lost beats; a window that is over a quarter unknown has no index.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.analysis.periodic.window import BEFORE_S, MINUTE, Series, band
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


def oscillation(name: str, series: Series, start_s: int) -> Oscillation | None:
    """Of the minute that begins at `start_s`, from the windows that are centred in and around it."""
    centres = np.arange(BEFORE_S - start_s % HOP_S, MINUTE.stop + HOP_S, HOP_S)
    seconds = centres[:, None] + np.arange(-WINDOW_S // 2, WINDOW_S // 2, STEP_S)
    filled = series.known[seconds].mean(axis=1) >= 0.75
    if not (filled.any() and series.known[MINUTE].mean() >= 0.5):
        return None
    windows = (band(series.values, LOW_PASS_S, 1e6) + series.values.mean())[seconds[filled]]
    if name != "hrv":  # which is in seconds
        windows = windows / (windows.mean(axis=1, keepdims=True) + 1e-300)
    minute = np.arange(MINUTE.start, MINUTE.stop)
    index, hertz = (np.interp(minute, centres[filled], values) for values in matrix_pencil(windows))
    periodic = (index > THRESHOLDS[name]) & (hertz >= LOWEST_HZ) & (hertz <= HIGHEST_HZ)
    return Oscillation(index.mean(), 1 / hertz.mean() if hertz.any() else np.nan, periodic.all())


def matrix_pencil(windows: Floats) -> tuple[Floats, Floats]:
    """For each row, the amplitude and frequency of its sinusoid. Both are 0 where it has none."""
    length = windows.shape[1]
    hankel = sliding_window_view(windows, length // 3 + 1, axis=1)
    basis = np.linalg.eigh(hankel.mT @ hankel).eigenvectors[..., -ORDER:]
    poles = np.linalg.eigvals(np.linalg.pinv(basis[:, :-1]) @ basis[:, 1:]).astype(complex)
    powers = poles[:, None, :] ** np.arange(length)[:, None]
    amplitudes = (np.linalg.pinv(powers) @ windows[..., None])[..., 0]
    rows, turning = np.arange(len(windows)), poles.imag.argmax(axis=1)
    pole, amplitude = poles[rows, turning], amplitudes[rows, turning]
    oscillates = pole.imag > 0
    return 2 * abs(amplitude) * oscillates, np.angle(pole) / (2 * np.pi * STEP_S) * oscillates
