"""Generates the script of each scenario: an endless sequence of events, in order of start."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import TypeVar, get_args

import numpy as np

from drivers.sensors import LEADS
from simulator.events import (
    Arousal,
    Asystole,
    BreathingRate,
    CardiacArrest,
    Convulsion,
    Episode,
    LooseElectrode,
    Movement,
    OpenInput,
    OutOfBed,
    Pause,
    Pulse,
    RemSleep,
    ScenarioEvent,
    Side,
    SlippedBelt,
    Turn,
    VentricularFibrillation,
)
from simulator.randomness import rng_for

MINUTE_S = 60.0
SLEEP_CYCLE_S = 90 * MINUTE_S
FIRST_EVENT_S = 2 * MINUTE_S  # soon, for the demo, yet after some usual breathing to compare with
LONGEST_CYCLIC_PAUSE_S = 35.0  # with the faint breaths around it, still well short of a minute
LONG_PAUSE_S, SHORT_PAUSE_S = 45, (15, 22)  # one well beyond the alarm's default delay, and one well within
REM_RNG_STREAM = "dreams"  # hashed into the seed: another word would change every simulated night

# Each emergency outlasts its alarm's default delay, with time to measure it before and to react after.
ARREST_S, PULSE_S, BREATHING_S = (75, 85), (180, 190), (270, 280)
RECOVERY_MIN = (2.5, 3)  # in which every rate is measured anew, and its alarm ends
LAST_BREATH_S = (8, 15)  # after the heart has stopped
HEART_PAUSE_S = (3, 3.7)  # with the interval before it, 3 to 6 s at a pulse of 28
HEART_PAUSE_EVERY_S = 25

# Values are drawn from these ranges.
REM_LATENCY_MIN, REM_LENGTH_MIN = (65, 80), (10, 25)
SLEEP_CYCLE_FACTORS = (0.9, 1.1)
CYCLE_S = (42, 105)  # of periodic breathing, drawn once for the sleeper
CYCLE_FACTORS = (0.96, 1.04)  # the sleeper's circulation sets the cycle, so episodes differ little
PAUSE_SHARE = (0.3, 0.4)  # of a cycle, in an episode with pauses
WANING_DEPTH = (0.6, 0.8)  # of the peak, in an episode without
PAUSING_EPISODE_SHARE = 0.6  # of the episodes of `night`, so that most nights have both kinds

EventGroup = list[ScenarioEvent]  # what belongs together, in order of start
Choice = TypeVar("Choice")


def script_for(scenario: str, seed: int) -> Iterator[ScenarioEvent]:
    """Returns the endless script of a scenario, with its periods of REM sleep."""
    generator = ScenarioGenerator(rng_for(seed, "script", scenario))
    groups: Iterator[EventGroup] = getattr(generator, scenario)()
    events = (event for group in groups for event in group)
    return heapq.merge(events, _rem_periods(rng_for(seed, REM_RNG_STREAM)), key=lambda event: event.start_s)


def _rem_periods(rng: np.random.Generator) -> Iterator[ScenarioEvent]:
    start_s = rng.uniform(*REM_LATENCY_MIN) * MINUTE_S
    while True:
        yield RemSleep(start_s, rng.uniform(*REM_LENGTH_MIN) * MINUTE_S)
        start_s += rng.uniform(*SLEEP_CYCLE_FACTORS) * SLEEP_CYCLE_S


class ScenarioGenerator:
    """Generates groups of events in turn, so that no pause hides behind a loose belt or an empty bed.

    Each public method is the scenario of that name. Its numbers are the ranges that define the scenario:
    minutes for `_wait` and `_episode`, and seconds for `_next`.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._now_s = FIRST_EVENT_S
        self._cycle_s = rng.uniform(*CYCLE_S)

    def healthy(self) -> Iterator[EventGroup]:
        """Yields an arousal, a twitch or a turn about every ten minutes."""
        while True:
            self._wait(5, 14)
            yield self._pick([self._arousal, self._arousal, self._twitch, self._turn])()

    def periodic(self) -> Iterator[EventGroup]:
        """Yields episodes of periodic breathing, with and without pauses in turn."""
        while True:
            for pausing in (True, False):
                yield self._episode(12, 18, pausing)
                self._wait(4, 7)
                yield self._pick([self._arousal, self._twitch, self._turn])()
                self._wait(6, 9)

    fibrillation = periodic

    def apnea(self) -> Iterator[EventGroup]:
        """Yields isolated pauses, long and short in turn."""
        uniform = self._rng.uniform
        while True:
            for pause_s in (LONG_PAUSE_S, uniform(*SHORT_PAUSE_S), LONG_PAUSE_S, uniform(*SHORT_PAUSE_S)):
                self._wait(3, 5)
                yield self._pause(pause_s)
                self._wait(4, 8)
            yield self._turn()

    def restless(self) -> Iterator[EventGroup]:
        """Yields movements, loose electrodes, a slipped belt and getting up."""
        disturbances: list[Callable[[], EventGroup]] = [
            self._loose_electrode,
            self._slipped_belt,
            self._getting_up,
        ]
        for index in cycle(self._rng.permutation(len(disturbances))):
            for group in (self._pick([self._twitch, self._fidget, self._turn]), disturbances[index]):
                yield group()
                self._wait(2, 6)

    def night(self) -> Iterator[EventGroup]:
        """Yields episodes of periodic breathing, with a disturbance or a short pause between them."""
        disturbances: list[Callable[[], EventGroup]] = [
            self._loose_electrode,
            self._slipped_belt,
            self._getting_up,
            lambda: self._pause(self._rng.uniform(12, 22)),
        ]
        movements = [self._arousal, self._twitch, self._fidget, self._turn, self._turn]
        for index in cycle(self._rng.permutation(len(disturbances))):
            yield self._episode(12, 40, pausing=self._rng.random() < PAUSING_EPISODE_SHARE)
            for group in (self._pick(movements), disturbances[index], self._pick(movements)):
                self._wait(6, 16)
                yield group()
            self._wait(6, 16)

    clothed = night

    def emergency(self) -> Iterator[EventGroup]:
        """Yields each emergency in turn, and one harmless trip out of bed, with recovery between them."""
        groups: list[Callable[[], EventGroup]] = [
            lambda: self._arrest(Asystole),
            lambda: self._arrest(VentricularFibrillation),
            lambda: [Convulsion(*self._next(12, 20)), *self._arrest(Asystole)],
            lambda: [*self._fidget(), OutOfBed(*self._next(90, 120), "flagged"), *self._turn()],
            lambda: self._pause(self._rng.uniform(*ARREST_S)),
            self._slow_pulse,
            lambda: [Pulse(*self._next(*PULSE_S), bpm=190)],
            lambda: [BreathingRate(*self._next(*BREATHING_S), bpm=3)],
            lambda: [BreathingRate(*self._next(*BREATHING_S), bpm=48)],
        ]
        self._wait(1, 1.2)
        for group in cycle(groups):
            yield group()
            self._wait(*RECOVERY_MIN)

    def _arrest(self, kind: type[CardiacArrest]) -> EventGroup:
        arrest, breathing_s = kind(*self._next(*ARREST_S)), round(self._rng.uniform(*LAST_BREATH_S), 1)
        return [arrest, Pause(arrest.start_s + breathing_s, arrest.duration_s - breathing_s)]

    def _slow_pulse(self) -> EventGroup:
        pulse = Pulse(*self._next(*PULSE_S), bpm=28)
        starts_s = np.arange(pulse.start_s, pulse.end_s, HEART_PAUSE_EVERY_S)[1:-1].tolist()
        return [pulse, *(Asystole(at_s, round(self._rng.uniform(*HEART_PAUSE_S), 1)) for at_s in starts_s)]

    def _pick(self, choices: Sequence[Choice]) -> Choice:
        return choices[int(self._rng.integers(len(choices)))]

    def _wait(self, least_min: float, most_min: float) -> None:
        self._next(least_min * MINUTE_S, most_min * MINUTE_S)

    def _next(self, least_s: float, most_s: float) -> tuple[float, float]:
        """Reserves the next span of the night, and returns its start and length."""
        start_s, duration_s = self._now_s, round(self._rng.uniform(least_s, most_s), 1)
        self._now_s += duration_s
        return start_s, duration_s

    def _episode(self, least_min: float, most_min: float, pausing: bool) -> EventGroup:
        cycle_s = round(self._cycle_s * self._rng.uniform(*CYCLE_FACTORS))
        duration_s = cycle_s * round(self._rng.uniform(least_min, most_min) * MINUTE_S / cycle_s)
        pause_s = (
            min(round(self._rng.uniform(*PAUSE_SHARE) * cycle_s), LONGEST_CYCLIC_PAUSE_S) if pausing else 0
        )
        depth = 1.0 if pausing else round(self._rng.uniform(*WANING_DEPTH), 2)
        return [Episode(*self._next(duration_s, duration_s), cycle_s, depth, pause_s)]

    def _pause(self, duration_s: float) -> EventGroup:
        return [Pause(*self._next(duration_s, duration_s)), *self._arousal()]

    def _arousal(self) -> EventGroup:
        return [Arousal(*self._next(10, 20))]

    def _twitch(self) -> EventGroup:
        return [Movement(*self._next(1, 4), strength=self._rng.uniform(0.1, 0.5))]

    def _fidget(self) -> EventGroup:
        return [Movement(*self._next(15, 70), strength=self._rng.uniform(0.4, 1.2))]

    def _turn(self) -> EventGroup:
        return [Turn(*self._next(6, 16), onto=self._pick([*get_args(Side), "back", "left", "right"]))]

    def _loose_electrode(self) -> EventGroup:
        sensor, open_input = self._pick(LEADS), self._pick(get_args(OpenInput))
        return [*self._turn(), LooseElectrode(*self._next(120, 480), sensor, open_input), *self._turn()]

    def _slipped_belt(self) -> EventGroup:
        return [*self._turn(), SlippedBelt(*self._next(180, 600)), *self._turn()]

    def _getting_up(self) -> EventGroup:
        open_input = self._pick(get_args(OpenInput))
        return [*self._fidget(), OutOfBed(*self._next(180, 480), open_input), *self._turn()]
