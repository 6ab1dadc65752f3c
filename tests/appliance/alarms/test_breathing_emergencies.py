"""Breathing that is too slow, too fast or absent, from samples through the analysis to the alarms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from appliance.alarms.breathing_rules import BreathingRules
from appliance.alarms.manager import AlarmManager
from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import AlarmState, Name, Priority
from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Beyond, Minute, Quality, Vitals
from drivers.blocks import joined, part
from drivers.sensors import Channel, Sensor
from drivers.source import Block
from simulator.bed import SimulatedBed
from simulator.events import BreathingDepth, BreathingRate, Pause, Pulse, SlippedBelt, Turn
from tests.appliance.analysis.ecg.bench import ecg
from tests.belts import hiss, times_s, within
from tests.validation.recordings import apnea_belt

pytestmark = pytest.mark.filterwarnings("error")

ONSET_S, STEP_S, USUAL_BPM = 120, 10, 15
SLOW = {Name.BREATHING_RATE_LOW, Name.NO_BREATHING}
FAST = {Name.BREATHING_RATE_HIGH}


@dataclass
class Watch:
    """Holds the vitals and the alarms at every step of a recording, and its minutes."""

    moments: list[tuple[Vitals, AlarmState]]
    minutes: list[Minute]

    def names(self, start_s=0.0, priorities=(Priority.HIGH, Priority.MEDIUM)):
        """The alarms whose cause is present, at each step from `start_s` on."""
        return [
            {alarm.name for alarm in state.alarms if alarm.present and alarm.priority in priorities}
            for vitals, state in self.moments
            if vitals.time_s >= start_s
        ]

    def at(self, time_s):
        return next(moment for moment in self.moments if moment[0].time_s >= time_s)

    def stands(self, names, start_s):
        """From `start_s` on one of these alarms stands, and no other has ever been raised."""
        return all(each & names for each in self.names(start_s)) and set().union(*self.names()) <= names


def watch(channels, block, start_s=ONSET_S):
    analyzer, manager, seen = Analyzer(channels), AlarmManager(AlarmSettings()), Watch([], [])
    for end_s in range(start_s, int(block.end_s) + 1, STEP_S):
        seen.minutes += analyzer.push(part(block, channels, analyzer.time_s, end_s)).minutes
        manager.update(vitals := analyzer.vitals(), {})
        seen.moments.append((vitals, manager.state))
    seen.minutes += analyzer.finish().minutes
    return seen


def simulated(*script, duration_s, sensors=tuple(Sensor), seed=1):
    bed = SimulatedBed("healthy", seed, duration_s, script=script, sensors=sensors)
    return watch(bed.channels, joined(list(bed.blocks())))


class Chest:
    """A belt with the pulse's ripple on it, and an ECG that shows the beats but nothing of the breaths."""

    def __init__(self, seed, duration_s, pulse_bpm=None, ripple=None):
        self.random = random = np.random.default_rng(seed)
        self.rate_hz, self.duration_s = float(random.choice([10, 25, 50, 125])), duration_s
        self.times = times_s(duration_s, self.rate_hz)
        intervals_s = 60 / (pulse_bpm or random.uniform(75, 100)) * random.normal(1, 0.02, 3 * duration_s)
        self.beats_s = (beats_s := intervals_s.cumsum())[beats_s < duration_s - 1]
        self.belt = hiss(self.times, random.uniform(0.003, 0.02), seed)
        ripple = ripple or random.uniform(0.01, 0.06)
        for beat_s in self.beats_s:
            self.add(beat_s, 0.6, -ripple)

    def add(self, start_s, length_s, height):
        span = slice(*self.times.searchsorted([start_s, start_s + length_s]))
        self.belt[span] += height * np.sin(np.pi * (self.times[span] - start_s) / length_s) ** 2

    def breathe(self, start_s, end_s, bpm=USUAL_BPM, depth=1.0, to_bpm=None):
        """The rate and the depth are held, or with `to_bpm` go there from the usual ones."""
        now_s = start_s
        while bpm and now_s < end_s:
            share = 1 if to_bpm is None else (now_s - start_s) / (end_s - start_s)
            interval_s = 60 / (bpm + share * ((to_bpm or bpm) - bpm)) * self.random.normal(1, 0.05)
            if now_s + (length_s := min(interval_s, 5)) <= end_s + 1:
                self.add(now_s, length_s, (1 + share * (depth - 1)) * self.random.normal(1, 0.08))
            now_s += interval_s
        return self

    def watch(self, ecg_until_s=np.inf, start_s=ONSET_S):
        channels, samples = [Channel(Sensor.BELT, "belt", self.rate_hz)], {Sensor.BELT: self.belt}
        if ecg_until_s:
            lead = ecg(self.beats_s, self.duration_s)
            channels.append(Channel(Sensor.TYPE_I, "ECG", 250))
            samples[Sensor.TYPE_I] = np.where(times_s(self.duration_s, 250) < ecg_until_s, lead, 0)
        return watch(channels, Block(0, self.duration_s, samples), start_s)


def usual(seed, duration_s, **heart):
    return Chest(seed, duration_s, **heart).breathe(0, ONSET_S)


def depth_at(bpm, seed):
    return np.random.default_rng(seed).uniform(*((0.25, 1) if bpm > 30 else (0.6, 2)))


@pytest.mark.parametrize(
    ("seed", "bpm"), list(enumerate([0, 0.5, 1, 1.5, 2.2, 3, 4, 5, 7, 28, 33, 38, 42, 48, 54, 62, 70]))
)
def test_every_rate_beyond_the_limits_sounds_within_three_minutes_and_goes_on(seed, bpm):
    seen = usual(seed, 420).breathe(ONSET_S, 420, bpm, depth_at(bpm, seed)).watch()
    if 6 <= bpm <= 30:
        assert not any(seen.names())
        return
    assert seen.stands(SLOW if bpm < 6 else FAST, ONSET_S + 180)
    beyond = Beyond.UNDER if bpm <= 3 else Beyond.OVER if bpm > 45 else None
    if beyond:
        for reading in (seen.at(420)[0], seen.minutes[5]):
            assert (reading.breathing_rate_bpm, reading.breathing_rate_beyond) == (None, beyond)
            assert reading.breathing_source == "belt"


@pytest.mark.parametrize("seed", range(3))
def test_breathing_that_slows_to_nothing_sounds_without_a_gap(seed):
    seen = usual(seed, 1000).breathe(ONSET_S, 900, to_bpm=1, depth=depth_at(1, seed)).watch()
    first_s = next(vitals.time_s for vitals, state in seen.moments if state.sounding)
    assert first_s <= 650 + 180
    assert seen.stands(SLOW, first_s)
    assert seen.at(1000)[1].sounding == Priority.HIGH


@pytest.mark.parametrize("seed", range(3))
def test_breathing_that_quickens_to_70_sounds_without_a_gap(seed):
    seen = usual(seed, 720).breathe(ONSET_S, 720, to_bpm=70, depth=depth_at(70, seed)).watch()
    assert seen.stands(FAST, 290 + 180)
    assert seen.at(720)[1].alarms[0].message == "Breathing rate over 42 a minute"


@pytest.mark.parametrize(("bpm", "names", "by_s"), [(2.2, SLOW, 360), (3, SLOW, 300), (60, FAST, 180)])
def test_a_cold_start_beyond_the_range_sounds(bpm, names, by_s):
    assert Chest(1, 400).breathe(0, 400, bpm).watch(start_s=STEP_S).stands(names, by_s)


@pytest.mark.parametrize(("count", "pause_s"), [(2, 26), (3, 26), (6, 56)])
def test_a_few_breaths_between_pauses_are_slow_breathing(count, pause_s):
    chest = usual(count, 720)
    for start_s in range(ONSET_S + pause_s, 720, pause_s + 4 * count):
        for index in range(count):
            chest.add(start_s + 4 * index, 4, 1)
    assert all(Name.BREATHING_RATE_LOW in each for each in chest.watch(ecg_until_s=0).names(520))


def test_real_periodic_breathing_with_gasps_between_long_pauses_stays_quiet(recordings):
    belt = apnea_belt(recordings, "a03")[:3600]
    seen = watch([Channel(Sensor.BELT, "belt", 1)], Block(0, len(belt), {Sensor.BELT: belt}))
    assert min(vitals.breathing_rate_overall_bpm or 99 for vitals, _ in seen.moments) < 7
    assert not any(seen.names())


@pytest.mark.parametrize(("pulse_bpm", "ripple"), [(28, 0.06), (28, 0.2), (45, 0.3), (66, 0.25)])
def test_the_pulse_in_a_pause_is_not_breathing(pulse_bpm, ripple):
    seen = usual(0, 420, pulse_bpm=pulse_bpm, ripple=ripple).watch()
    assert all(Name.NO_BREATHING in each for each in seen.names(ONSET_S + 70))
    assert all(vitals.breathing_rate_beyond != Beyond.OVER for vitals, _ in seen.moments)
    assert [minute.breathing_rate_beyond for minute in seen.minutes[4:]] == [Beyond.UNDER] * 3


def test_nor_is_it_without_an_ecg():
    seen = usual(0, 360, pulse_bpm=66, ripple=0.25).watch(ecg_until_s=0)
    assert all(Name.CHECK_SLEEPER in each for each in seen.names(ONSET_S + 70))
    assert not any(each & FAST for each in seen.names())


def test_fast_breathing_that_stops_is_no_breathing():
    seen = usual(2, 360).breathe(ONSET_S, 300, 58, depth=0.4).watch()
    assert seen.at(340)[1].sounding == Priority.HIGH


@pytest.mark.parametrize(("ecg_until_s", "name"), [(ONSET_S, Name.NO_BREATHING), (60, Name.CHECK_SLEEPER)])
def test_a_calm_end_of_breathing_is_no_empty_bed(ecg_until_s, name):
    assert all(name in each for each in usual(0, 360).watch(ecg_until_s).names(ONSET_S + 70))


def test_a_pause_after_a_movement_is_known_by_the_pulse_on_the_belt():
    chest = usual(0, 240, ripple=0.04)
    chest.belt += within(chest.times, ONSET_S - 10, ONSET_S) * hiss(chest.times, 2)
    assert all(Name.NO_BREATHING in each for each in chest.watch().names(ONSET_S + 50))


@pytest.mark.parametrize(("bpm", "depth", "names"), [(3, 0.4, {Name.BREATHING_RATE_LOW}), (66, 0.4, FAST)])
def test_shallow_breaths_are_no_pause_however_smooth_or_near_the_pulse(bpm, depth, names):
    script = BreathingRate(ONSET_S, 400, bpm), BreathingDepth(ONSET_S, 400, depth), Pulse(0, 500, 62)
    assert simulated(*script, duration_s=360).stands(names, ONSET_S + 180)


def test_slow_breaths_after_a_turn_are_no_slipped_belt():
    script = [Turn(ONSET_S, 10), *(Pause(start_s, 36) for start_s in range(ONSET_S + 10, 480, 40))]
    seen = simulated(*script, duration_s=480, sensors=[Sensor.BELT])
    assert seen.stands({Name.BREATHING_RATE_LOW}, ONSET_S + 190)


def test_a_slipped_belt_is_silent_until_the_ecg_shows_no_breathing():
    seen = simulated(Turn(ONSET_S, 10), SlippedBelt(ONSET_S + 10, 400), Pause(300, 200), duration_s=420)
    assert [alarm.name for alarm in seen.at(290)[1].alarms] == [Name.BELT_SLIPPED]
    assert not any(state.sounding for vitals, state in seen.moments if vitals.time_s <= 300)
    assert seen.at(330)[1].sounding == Priority.TECHNICAL
    assert seen.stands({Name.CHECK_SLEEPER}, 380)


@pytest.mark.parametrize("seed", [2, 12])
def test_with_a_slipped_belt_the_ecg_sounds_for_slow_breaths_and_then_for_their_end(seed):
    script = Turn(ONSET_S, 10), SlippedBelt(ONSET_S + 10, 600), BreathingRate(240, 600, 4.5), Pause(480, 400)
    seen = simulated(*script, duration_s=720, seed=seed)
    assert seen.names(480)[0] == {Name.BREATHING_RATE_LOW}
    assert all(state.sounding for vitals, state in seen.moments if vitals.time_s >= 480)
    assert all(Name.CHECK_SLEEPER in each for each in seen.names(570))


def test_the_alias_in_the_ecg_neither_overrides_the_belt_nor_stands_in_for_it():
    fast = [Pulse(0, 600, 64), BreathingRate(ONSET_S, 600, 48), Turn(300, 8), SlippedBelt(308, 300)]
    seen = simulated(*fast, duration_s=480)
    assert seen.at(290)[1].alarms[0].message == "Breathing rate over 42 a minute"
    assert not any(vitals.breathing_source == "ecg" for vitals, _ in seen.moments)
    assert seen.at(480)[1].sounding


def test_rates_differ_only_when_they_do():
    bed = SimulatedBed("healthy", 1, 300, script=[BreathingRate(0, 400, 12)])
    block = joined(list(bed.blocks()))
    assert not any(vitals.breathing_rates_differ for vitals, _ in watch(bed.channels, block).moments)
    other = {Sensor.BELT: np.sin(2 * np.pi * 22 / 60 * times_s(300, 250))}
    vitals, _ = watch(bed.channels, replace(block, samples=block.samples | other)).at(300)
    assert vitals.breathing_rates_differ
    assert (vitals.breathing_rate_bpm, vitals.breathing_source) == (pytest.approx(22, abs=0.5), "belt")


@pytest.mark.parametrize(
    ("belt", "still_s", "ecg_shows_breathing", "holds"),
    [
        (Quality.GOOD, 41, False, True),
        (Quality.GOOD, 0, False, False),
        (Quality.MOVING, 0, False, None),
        (Quality.NO_CONTACT, None, False, None),
        (Quality.SLIPPED, None, True, False),
    ],
)
def test_only_breaths_end_the_alarm_for_no_breathing(belt, still_s, ecg_shows_breathing, holds):
    rules = BreathingRules(AlarmSettings())
    paused = Vitals(100, {Sensor.BELT: Quality.GOOD}, Quality.GOOD, still_s=40)
    then = replace(
        paused, sensors={Sensor.BELT: belt}, still_s=still_s, ecg_shows_breathing=ecg_shows_breathing
    )
    assert [next(rules.conditions(vitals)).holds for vitals in (paused, then)] == [True, holds]
