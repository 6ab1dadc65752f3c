"""The oscillation index of Guyot, Djermoune, Bastogne and Chenuel, EUSIPCO 2019.

Departures: beats come from this project's detector; series are joined by straight lines, not splines, which
swing wide across lost beats; a window that is over a quarter unknown has no index.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from appliance.analysis.periodic.view import View
from appliance.analysis.periodic.window import MINUTE, TINY, Series, band
from drivers.source import Floats

THRESHOLDS = {"hrv": 0.02, "rwa": 0.03, "mca": 0.032}
LOWEST_HZ, HIGHEST_HZ = 0.008, 0.030
WINDOW_S, HOP_S = 120, 24  # two minutes, overlapping by 80 %
LOW_PASS_S = 10
STEP_S = 4  # between samples: enough for what the low-pass leaves
ORDER = 3  # a constant and one sinusoid
_AROUND = np.arange(MINUTE.start - 30, MINUTE.stop + 30)  # any 60 s of these cover half of the minute


class Oscillation(NamedTuple):
    """Over one minute."""

    size: float  # the index
    cycle_s: float
    periodic: bool


def oscillations(view: View, start_s: int) -> dict[str, Oscillation]:
    """Of each series that is known in the minute, from the windows that are centred in and around it."""
    series = {name: each for name, each in _series(view).items() if each.known[MINUTE].mean() >= 0.5}
    centres = np.arange(_AROUND[0] - (start_s - 30) % HOP_S, _AROUND[-1] + HOP_S, HOP_S)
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
            np.interp(_AROUND, centres[filled[name]], each[filled[name]])
            for each in (indices[row] / level, hertz[row])
        )
        periodic = (index > THRESHOLDS[name]) & (frequency >= LOWEST_HZ) & (frequency <= HIGHEST_HZ)
        lasts = np.convolve(periodic, np.ones(60), "valid").max() == 60
        found[name] = Oscillation(index[30:90].mean(), 1 / max(frequency[60], LOWEST_HZ), lasts)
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
    poles = np.linalg.eigvals(_least_squares(basis[..., :-1, :], basis[..., 1:, :])).astype(complex)
    poles /= np.maximum(abs(poles) / 2, 1)  # a flat window has wild ones, whose powers would overflow
    powers = np.vander(poles.ravel(), length, increasing=True).reshape(*poles.shape, length).mT
    amplitudes = _least_squares(powers, windows[..., None])[..., 0]
    turning = poles.imag > 0  # of three poles, one at most
    hertz = np.angle(poles) / (2 * np.pi * STEP_S)
    return (2 * abs(amplitudes) * turning).sum(axis=-1), (hertz * turning).sum(axis=-1)


def _least_squares(design: NDArray[Any], target: NDArray[Any]) -> NDArray[Any]:
    """By the normal equations, which are quick, with just enough ridge that they are never singular."""
    adjoint, identity = design.conj().mT, np.eye(ORDER)
    return np.linalg.solve((adjoint @ design) * (1 + 1e-13 * identity) + TINY * identity, adjoint @ target)
