"""Simulates the slow artefact of electrodes that touch the sleeper through night clothes.

Each breath and each heartbeat changes the pressure on the charged cloth. The sizes are shares of the R wave.
They follow the capacitive bed recordings of UnoViS, where the waves are up to ten times the QRS complex.
"""

import numpy as np

from drivers.source import Floats
from simulator.motion import PostureSettings
from simulator.physiology import PhysiologyEpoch
from simulator.randomness import SlowNoise

SWAY_SIZE, SWAY_PERIODS_S = (0.4, 2.0), (0.7, 5)  # each turn draws a new size, as a standard deviation
RIPPLE_SIZE, RIPPLE_PERIODS_S = (0.08, 0.25), (0.12, 0.6)  # the mattress rings below 10 Hz
RECOIL_SIZE = (0.1, 0.5)  # of the body at each beat: the ballistocardiogram
RECOIL_AFTER_S, RECOIL_WIDTH_S, RECOIL_HZ = 0.25, 0.1, 5.0
STILL_SHARE = 0.5  # of the sway and the ripple is left between breaths


class ClothesArtefact:
    """Gives the artefact of one lead."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._sway, self._ripple = SlowNoise(rng, *SWAY_PERIODS_S), SlowNoise(rng, *RIPPLE_PERIODS_S)
        self._sizes = PostureSettings(
            lambda _: [rng.uniform(*s) for s in (SWAY_SIZE, RIPPLE_SIZE, RECOIL_SIZE)]
        )

    def during(self, epoch: PhysiologyEpoch, times_s: Floats) -> Floats:
        """Returns the artefact at the epoch's sample times, as a share of the R wave."""
        sway, ripple, recoil = self._sizes.during(epoch, times_s)
        pressure = STILL_SHARE + (1 - STILL_SHARE) * epoch.volume_at(times_s)
        waves = pressure * (sway * self._sway(times_s) + ripple * self._ripple(times_s))
        return waves + recoil * _recoils(epoch, times_s)


def _recoils(epoch: PhysiologyEpoch, times_s: Floats) -> Floats:
    recoils = np.zeros(len(times_s))
    for beat in epoch.beats:
        middle_s = beat.time_s + RECOIL_AFTER_S
        near = slice(*times_s.searchsorted((middle_s - 4 * RECOIL_WIDTH_S, middle_s + 4 * RECOIL_WIDTH_S)))
        since_s = times_s[near] - middle_s
        recoils[near] += np.exp(-0.5 * (since_s / RECOIL_WIDTH_S) ** 2) * np.cos(
            2 * np.pi * RECOIL_HZ * since_s
        )
    return recoils
