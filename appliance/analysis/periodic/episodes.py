"""Joins consecutive periodic minutes into episodes."""

import math
import statistics

from appliance.analysis.findings import Event, Kind
from appliance.analysis.signals import PeriodicSignals

GOING_ON = 0.75  # keeps an episode going, so that one weak cycle does not split it


def is_periodic(strength: float, in_episode: bool) -> bool:
    return strength >= (GOING_ON if in_episode else 1)


class Episodes:
    def __init__(self, signals: PeriodicSignals) -> None:
        self._signals = signals
        self._cycles_s: list[float] = []
        self._depths: list[float] = []

    def go_on(self, start_s: float, cycle_s: float, depth: float) -> None:
        """The minute that begins at `start_s` is periodic."""
        if self._signals.episode_start_s is None:
            self._signals.episode_start_s = start_s
        self._cycles_s.append(cycle_s)
        self._depths.append(depth)

    def end(self, end_s: float) -> None:
        """The minute that begins at `end_s` is not, or is unknown."""
        start_s = self._signals.episode_start_s
        if start_s is None:
            return
        cycle_s, depth = _typical(self._cycles_s), _typical(self._depths)
        detail = [f"cycle {cycle_s:.0f} s"] if cycle_s is not None else []
        detail += [f"depth {100 * depth:.0f} %"] if depth is not None else []
        event = Event(start_s, end_s - start_s, Kind.PERIODIC, ", ".join(detail), cycle_s, depth)
        self._signals.events.append(event)
        self._signals.episode_start_s = None
        self._cycles_s, self._depths = [], []


def _typical(values: list[float]) -> float | None:
    known = [float(value) for value in values if not math.isnan(value)]
    return statistics.median(known) if known else None
