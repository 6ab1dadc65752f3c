"""Computes Guyot's oscillation index, the published measure of periodic breathing from the ECG.

Method: the RR interval (HRV), the R wave's amplitude (RWA) and the QRS area (MCA) are low-passed at 0.1 Hz.
The matrix pencil method fits a constant and one sinusoid to windows of 2 min. The index is the sinusoid's
amplitude.
Source: Guyot, Djermoune, Bastogne and Chenuel, EUSIPCO 2019. Departures: the beats come from this project's
detector. Series are joined by straight lines, since splines swing wide across lost beats. A window that is
over a quarter unknown has no index.
Units: seconds for HRV, and a share of the series' mean for RWA and MCA.
Latency: that of the window, 160 s past the minute's end.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.periodic.window import MINUTE, TINY, EpochWindow, Series, band_pass
from drivers.source import Floats

THRESHOLDS = {"hrv": 0.02, "rwa": 0.03, "mca": 0.032}
LOWEST_HZ, HIGHEST_HZ = 0.008, 0.030
WINDOW_S, HOP_S = 120, 24  # two minutes, overlapping by 80 %
LOW_PASS_S = 10
NO_HIGH_PASS_S = 1e6  # a period so long that only the mean is taken out
LEAST_KNOWN_SHARE = 0.75  # of a window
STEP_S = 4  # between samples: enough for what the low-pass leaves
ORDER = 3  # a constant and one sinusoid
_AROUND = np.arange(MINUTE.start - 30, MINUTE.stop + 30)  # any 60 s of these cover half of the minute
SAME_WINDOW = (
    1e-8  # of a window's level: about what the low-pass carries in from the far ends of an EpochWindow
)
_SAMPLES = np.arange(-WINDOW_S // 2, WINDOW_S // 2, STEP_S)  # of a window, from its centre
_COLUMNS = len(_SAMPLES) // 3 + 1
_HANKEL = np.arange(len(_SAMPLES) + 1 - _COLUMNS)[:, None] + np.arange(_COLUMNS)
_RIDGE, _FLOOR = 1 + 1e-13 * np.eye(ORDER), TINY * np.eye(ORDER)


class Oscillation(NamedTuple):
    """Holds the index and frequency of one series, in the windows that are centred in and around a minute."""

    centres: NDArray[np.intp]
    indices: Floats
    hertz: Floats

    @property
    def minute_index(self) -> float:
        """The mean of the index over the minute."""
        return np.interp(_AROUND[30:90], self.centres, self.indices).sum() / 60

    @property
    def cycle_s(self) -> float:
        return 1 / max(float(np.interp(_AROUND[60], self.centres, self.hertz)), LOWEST_HZ)

    def lasts_above(self, threshold: float) -> bool:
        """Tells whether the index stays above the threshold for 60 s, at a periodic frequency."""
        index, hertz = (np.interp(_AROUND, self.centres, each) for each in (self.indices, self.hertz))
        periodic = (index > threshold) & (hertz >= LOWEST_HZ) & (hertz <= HIGHEST_HZ)
        return bool(np.convolve(periodic, np.ones(60), "valid").max() == 60)


class CachedMatrixPencil:
    """Remembers the windows that it last solved, since the next minute has over half of them too."""

    def __init__(self) -> None:
        self._windows = np.zeros((1, len(_SAMPLES)))
        self._solutions = np.zeros((2, 1))

    def solve(self, windows: Floats) -> Floats:
        """Does as `matrix_pencil`, for a window in each row."""
        distances = abs(windows[:, None] - self._windows).max(axis=2)
        new = distances.min(axis=1) > SAME_WINDOW * abs(windows[:, 0])
        solutions = self._solutions[:, distances.argmin(axis=1)]
        solutions[:, new] = matrix_pencil(windows[new])
        self._windows, self._solutions = windows, solutions
        return solutions


def oscillations(window: EpochWindow, start_s: int, pencil: CachedMatrixPencil) -> dict[str, Oscillation]:
    """Returns the Oscillation of each series that is known in the minute, by the name of the series."""
    series = _series(window)
    centres = np.arange(_AROUND[0] - (start_s - 30) % HOP_S, _AROUND[-1] + HOP_S, HOP_S)
    seconds = centres[:, None] + _SAMPLES
    known = np.array([each.known for each in series.values()])
    filled = known.take(seconds, axis=1).sum(axis=2) >= LEAST_KNOWN_SHARE * len(_SAMPLES)
    filled &= known[:, MINUTE].sum(axis=1, keepdims=True) >= 30
    if not filled.any():
        return {}
    values = np.array([each.values for each in series.values()])
    windows = (band_pass(values, LOW_PASS_S, NO_HIGH_PASS_S) + values.mean(axis=1, keepdims=True)).take(
        seconds, axis=1
    )
    indices, hertz = np.zeros((2, *filled.shape))
    indices[filled], hertz[filled] = pencil.solve(windows[filled])
    indices[1:] /= windows[1:].mean(axis=2) + TINY  # the RR interval, which is first, stays in seconds
    return {
        name: Oscillation(centres[used], indices[row][used], hertz[row][used])
        for row, (name, used) in enumerate(zip(series, filled, strict=True))
        if used.any()
    }


def _series(window: EpochWindow) -> dict[str, Series]:
    timed = window.beats["interval_s"] > 0
    series = {"hrv": Series.interpolated(window.beats["time_s"][timed], window.beats["interval_s"][timed])}
    if window.leads:
        beats = max(window.leads, key=len)
        series["rwa"] = Series.interpolated(beats["time_s"], beats["height"])
        series["mca"] = Series.interpolated(beats["time_s"], beats["area"])
    return series


def matrix_pencil(windows: Floats) -> tuple[Floats, Floats]:
    """Returns the amplitude and frequency of the sinusoid in each window (the last axis), or 0 for none."""
    length = windows.shape[-1]
    hankel = windows.take(_HANKEL, axis=-1)
    basis = np.linalg.eigh(hankel.mT @ hankel).eigenvectors[..., -ORDER:]
    poles = np.linalg.eigvals(_least_squares(basis[..., :-1, :], basis[..., 1:, :])).astype(complex)
    poles /= np.maximum(abs(poles) / 2, 1)  # a flat window has wild ones, whose powers would overflow
    powers = np.vander(poles.ravel(), length, increasing=True).reshape(*poles.shape, length).mT
    amplitudes = _least_squares(powers, windows[..., None])[..., 0]
    turning = poles.imag > 0  # of three poles, one at most
    hertz = np.angle(poles) / (2 * np.pi * STEP_S)
    # A small part of a huge, slow sinusoid can fit a trend or a step.
    amplitude = np.minimum((2 * abs(amplitudes) * turning).sum(axis=-1), np.ptp(windows, axis=-1))
    return amplitude, (hertz * turning).sum(axis=-1)


def _least_squares(design: NDArray[Any], target: NDArray[Any]) -> NDArray[Any]:
    """Solves the normal equations, which is quick, with just enough ridge that they are never singular."""
    adjoint = design.conj().mT
    return np.linalg.solve((adjoint @ design) * _RIDGE + _FLOOR, adjoint @ target)
