"""The heart's electrical vector in the frontal plane, as a complex number whose angle 0 is the QRS axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.source import Floats
from simulator.body import Stretch
from simulator.chance import Wander, dice
from simulator.pulse import Origin
from simulator.sleeper import Sleeper

Vectors = NDArray[np.complex128]


class Wave(NamedTuple):
    """A bell curve along one direction."""

    time_s: float  # after R
    width_s: float  # standard deviation
    size: float  # of R
    degrees: float


P = [Wave(-0.175, 0.02, 0.07, 15), Wave(-0.145, 0.02, 0.06, -25)]  # right atrium, then left
QRS = [Wave(-0.026, 0.008, 0.11, 165), Wave(0, 0.0115, 1, 0), Wave(0.027, 0.01, 0.24, -160)]
T = [Wave(0.22, 0.06, 0.1, -10), Wave(0.28, 0.036, 0.17, -15)]  # rises slowly, falls quickly
ECTOPIC = [Wave(0, 0.026, 1.5, -100), Wave(0.055, 0.022, 0.45, -140), Wave(0.27, 0.06, 0.5, 75)]
SHAPES: dict[Origin, list[Wave]] = {"sinus": P + QRS + T, "fibrillation": QRS + T, "ventricle": ECTOPIC}

BEFORE_S, AFTER_S = 0.3, 0.6  # a beat's extent around R
J_POINT_S = 0.07  # from here on, a beat is stretched with its interval
SHAPE_TIMES_S = np.arange(-BEFORE_S, AFTER_S, 0.0005)
FIBRILLATORY_HZ = 6.0
FIBRILLATORY_SIZE = 0.025


class HeartVector:
    def __init__(self, sleeper: Sleeper, seed: int, rate_hz: float) -> None:
        self._sleeper = sleeper
        self._rate_hz = rate_hz
        self._shapes = {origin: _shape(waves, sleeper.qrs_stretch) for origin, waves in SHAPES.items()}
        self._atrial_phase = Wander(dice(seed, "atria"), 1, 10)

    def during(self, stretch: Stretch, times_s: Floats) -> Vectors:
        """In mV, at the stretch's sample times."""
        vector = np.zeros(len(times_s), complex)
        for origin, shape in self._shapes.items():
            beats = [b[:2] for b in stretch.beats if b.origin == origin and b.time_s > times_s[0] - AFTER_S]
            if beats:
                self._add(vector, shape, np.array(beats), times_s[0])
        if self._sleeper.fibrillation:
            phase = 2 * np.pi * FIBRILLATORY_HZ * times_s + 3 * self._atrial_phase(times_s)
            vector += FIBRILLATORY_SIZE * np.exp(0.7j) * (np.sin(phase) + 0.3 * np.sin(2 * phase))
        vector *= self._sleeper.qrs_mv
        return vector

    def _add(self, vector: Vectors, shape: Vectors, beats: Floats, start_s: float) -> None:
        """Beats fall between samples, as real ones do."""
        r_s, interval_s = beats[:, :1] - start_s, beats[:, 1:]
        span = np.arange(round((BEFORE_S + AFTER_S) * self._rate_hz))
        indices = np.ceil((r_s - BEFORE_S) * self._rate_hz).astype(int) + span
        since_r_s = indices / self._rate_hz - r_s
        qt_stretch = np.cbrt(np.minimum(interval_s, 1.3))  # Fridericia's rule
        since_r_s += np.maximum(since_r_s - J_POINT_S, 0) * (1 / qt_stretch - 1)
        filling = interval_s**0.06  # a fuller ventricle gives a slightly larger complex
        values = filling * np.interp(since_r_s, SHAPE_TIMES_S, shape)
        inside = (indices >= 0) & (indices < len(vector))
        np.add.at(vector, indices[inside], values[inside])


def _shape(waves: list[Wave], qrs_stretch: float) -> Vectors:
    shape = np.zeros(len(SHAPE_TIMES_S), complex)
    for wave in waves:
        times_s = SHAPE_TIMES_S / qrs_stretch if wave in QRS else SHAPE_TIMES_S
        bell = np.exp(-0.5 * ((times_s - wave.time_s) / wave.width_s) ** 2)
        shape += wave.size * np.exp(1j * np.radians(wave.degrees)) * bell
    return shape
