"""Seeded randomness."""

import zlib

import numpy as np

from drivers.source import Floats

TONES = 32  # enough that a few minutes of their sum cannot be told from filtered noise


def dice(seed: int, *purpose: str | float) -> np.random.Generator:
    """A stream of its own for each purpose, so that leaving out a sensor changes no other."""
    words = [f"{word:.3f}" if isinstance(word, int | float) else str(word) for word in purpose]
    return np.random.default_rng([seed, zlib.crc32(" ".join(words).encode())])


class Wander:
    """1/f noise of unit variance within a band of periods, as a pure function of time."""

    def __init__(self, rng: np.random.Generator, shortest_s: float, longest_s: float) -> None:
        spread = (np.arange(TONES) + rng.random(TONES)) / TONES
        self._radians_per_s = 2 * np.pi / (shortest_s * (longest_s / shortest_s) ** spread)
        self._phases = rng.uniform(0, 2 * np.pi, TONES)
        self._step_s = shortest_s / 8

    def __call__(self, times_s: Floats) -> Floats:
        knots_s = np.arange(times_s[0] // self._step_s, times_s[-1] // self._step_s + 2) * self._step_s
        tones = np.sin(np.outer(knots_s, self._radians_per_s) + self._phases)
        return np.interp(times_s, knots_s, tones.sum(axis=1) * np.sqrt(2 / TONES))
