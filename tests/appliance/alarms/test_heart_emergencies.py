"""A heart that is too slow, too fast, fibrillating or stopped, from the samples to the alarms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from appliance.alarms.manager import AlarmManager
from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Name, Priority
from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Beyond, Findings, Heartbeat, Kind, Quality
from drivers.blocks import joined, part
from drivers.recordings import open_recording
from drivers.sensors import LEADS, Sensor
from simulator.bed import SimulatedBed
from simulator.events import (
    Asystole,
    BreathingRate,
    Convulsion,
    LooseElectrode,
    Movement,
    OutOfBed,
    Pause,
    Pulse,
    Turn,
    VentricularFibrillation,
)
from tests.appliance.analysis.ecg.bench import run_block
from tests.validation.alarms import run_alarms

pytestmark = pytest.mark.filterwarnings("error")

ONSET_S = 70
SLEEPERS = [("healthy", 0), ("night", 2), ("fibrillation", 4)]
LOUD = (Priority.HIGH, Priority.MEDIUM)


@dataclass
class Course:
    """Holds the vitals and the alarms at each step from the onset, and the findings."""

    steps: list
    findings: Findings

    def raised_s(self, name):
        """How long after the onset an alarm was first raised, or inf."""
        times_s = (a.since_s for _, state in self.steps for a in state.alarms if a.name == name)
        return min(times_s, default=np.inf) - ONSET_S

    def loud(self, after_s=0):
        """The high and medium alarms whose cause is present, at each step from `after_s` after the onset."""
        return [
            {alarm.name for alarm in state.alarms if alarm.present and alarm.priority in LOUD}
            for vitals, state in self.steps
            if vitals.time_s >= ONSET_S + after_s
        ]

    def events(self, kind):
        return [event for event in self.findings.events if event.kind == kind]


def course(
    *script, length_s=50, sleeper=SLEEPERS[0], sensors=LEADS, flags=False, step_s=2, change=None, **limits
):
    bed = SimulatedBed(*sleeper, ONSET_S + length_s, script=script, sensors=sensors)
    block = joined(bed.blocks())
    samples = {sensor: change(each) for sensor, each in block.samples.items()} if change else block.samples
    block = replace(block, samples=samples, lead_off=block.lead_off if flags else {})
    analyzer, manager, found = (
        Analyzer(bed.channels),
        AlarmManager(AlarmSettings(**limits)),
        Course([], Findings()),
    )
    for end_s in range(ONSET_S, ONSET_S + length_s + 1, step_s):
        found.findings.extend(analyzer.push(part(block, bed.channels, analyzer.time_s, end_s)))
        manager.update(vitals := analyzer.vitals(), {})
        found.steps.append((vitals, manager.state))
    found.findings.extend(analyzer.finish())
    return found


ARREST = Asystole(ONSET_S, 300)
ARRESTS = {
    "calm": [ARREST],
    "with P waves": [Asystole(ONSET_S, 300, p_waves=True)],
    "soon after a turn": [Turn(ONSET_S - 30, 8, onto="front"), ARREST],
    "with one lead loose": [LooseElectrode(20, 300), ARREST],
    "out of a tachycardia": [Pulse(ONSET_S - 35, 36, 170), ARREST],
}


@pytest.mark.parametrize("sleeper", SLEEPERS)
@pytest.mark.parametrize("kind", ARRESTS)
def test_a_stopped_heart_raises_a_high_alarm_without_belt_or_flags(kind, sleeper):
    found = course(*ARRESTS[kind], sleeper=sleeper)
    assert 10 <= found.raised_s(Name.NO_HEARTBEAT) <= 16
    assert all(Name.NO_HEARTBEAT in names for names in found.loud(16))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "event", [ARREST, Asystole(ONSET_S, 300, p_waves=True), VentricularFibrillation(ONSET_S, 300)], ids=repr
)
def test_an_arrest_under_slow_artefact_raises_a_high_alarm(event, seed):
    found = course(event, sleeper=("clothed", seed), length_s=36)
    assert min(map(found.raised_s, (Name.NO_HEARTBEAT, Name.NO_ORGANISED_HEARTBEAT))) <= 25
    assert all(found.loud(25))


@pytest.mark.parametrize("event", [Turn(ONSET_S, 8, onto="front"), OutOfBed(ONSET_S, 300)], ids=repr)
def test_slow_artefact_is_no_emergency(event):
    assert not any(course(event, sleeper=("clothed", 1), flags=True).loud())


@pytest.mark.parametrize("noise_mv", [0.02, 0.06])
@pytest.mark.parametrize("sensors", [LEADS[:1], LEADS[1:]])
def test_one_noisy_lead_is_enough(sensors, noise_mv):
    noise = np.random.default_rng(0).normal
    found = course(ARREST, sensors=sensors, change=lambda lead: lead + noise(0, noise_mv, len(lead)))
    assert found.raised_s(Name.NO_HEARTBEAT) <= 16


def test_a_stopped_heart_is_logged_as_one_and_not_as_an_empty_bed():
    found = course(ARREST, Pause(ONSET_S, 300), length_s=170, sensors=tuple(Sensor), step_s=10)
    assert {Name.NO_HEARTBEAT, Name.NO_BREATHING} <= found.loud()[-1]
    [pause] = found.events(Kind.HEART_PAUSE)
    assert (pause.start_s, pause.end_s) == pytest.approx((ONSET_S, ONSET_S + 170), abs=1.5)
    assert found.events(Kind.NO_CONTACT) == []
    assert max(time_s for time_s, _ in found.findings.beats) < ONSET_S
    for minute in found.findings.minutes[2:]:
        assert (minute.quality, minute.heart_rate_bpm, minute.heart_rate_beyond) == (
            "good",
            None,
            Beyond.UNDER,
        )


@pytest.mark.parametrize("sleeper", SLEEPERS)
@pytest.mark.parametrize(("length_s", "p_waves"), [(10, False), (40, False), (15, True)])
def test_with_the_chips_flags_a_convulsion_before_does_not_excuse_the_silence(length_s, p_waves, sleeper):
    script = Convulsion(ONSET_S - length_s, length_s), Asystole(ONSET_S, 300, p_waves)
    assert course(*script, sleeper=sleeper, flags=True).raised_s(Name.NO_HEARTBEAT) <= 22


def test_breaths_after_the_convulsion_make_it_a_medium_alarm_until_they_stop():
    script = Convulsion(ONSET_S - 10, 10), ARREST, Pause(ONSET_S + 60, 300)
    found = course(*script, length_s=90, sensors=tuple(Sensor), flags=True)
    assert 30 <= found.raised_s(Name.CHECK_SLEEPER) <= 40
    assert 60 <= found.raised_s(Name.NO_HEARTBEAT) <= 80


@pytest.mark.parametrize("breathing", [Pause(ONSET_S + 15, 500), BreathingRate(ONSET_S, 500, 3)])
def test_gasps_are_no_sign_that_the_heart_beats_unseen(breathing):
    script = Convulsion(ONSET_S - 10, 10), Asystole(ONSET_S, 500), breathing
    found = course(*script, length_s=260, sensors=tuple(Sensor), flags=True)
    assert all(Name.NO_HEARTBEAT in names for names in found.loud(60))


def test_a_convulsion_after_the_heart_has_stopped_only_delays_the_alarm():
    assert course(ARREST, Convulsion(ONSET_S + 7, 15)).raised_s(Name.NO_HEARTBEAT) <= 32


def test_a_signal_that_is_lost_in_a_pause_asks_for_a_check():
    found = course(ARREST, Movement(ONSET_S + 7, 5), OutOfBed(ONSET_S + 10, 300))
    assert found.loud()[-1] == {Name.CHECK_SLEEPER}
    assert "check on the sleeper" in found.steps[-1][1].alarms[0].message


@pytest.mark.parametrize("sleeper", SLEEPERS)
@pytest.mark.parametrize("waves", [{}, {"size": 0.25, "hertz": 7}, {"flutter": True, "hertz": 4.5}])
def test_fibrillation_raises_a_high_alarm_and_has_no_heart_rate(waves, sleeper):
    found = course(VentricularFibrillation(ONSET_S, 300, **waves), sleeper=sleeper)
    assert found.raised_s(Name.NO_ORGANISED_HEARTBEAT) <= 30
    vitals, state = found.steps[-1]
    assert (vitals.heartbeat, vitals.heart_quality) == (Heartbeat.DISORGANISED, Quality.GOOD)
    assert (vitals.heart_rate_bpm, state.sounding) == (None, Priority.HIGH)


def test_the_alarm_goes_on_from_fibrillation_to_a_stopped_heart_and_ends_with_its_return():
    found = course(VentricularFibrillation(ONSET_S, 45), Asystole(ONSET_S + 45, 75), length_s=160)
    names = found.loud(30)
    assert all(names[: (120 - 30) // 2])
    assert Name.NO_HEARTBEAT in names[(110 - 30) // 2]
    assert names[-1] == set()
    assert found.raised_s(Name.MEASUREMENT_LOST) == np.inf


HARMLESS = {
    "gets up": [Movement(ONSET_S - 10, 10), OutOfBed(ONSET_S, 300)],
    "slips out": [Movement(ONSET_S - 3, 3, 0.4), OutOfBed(ONSET_S, 300, "clipped")],
    "pulls the plug": [OutOfBed(ONSET_S, 300, "flagged")],
    "turns": [Turn(ONSET_S, 12, onto="front")],
    "has a fit, and a heartbeat": [Convulsion(ONSET_S, 30)],
}


@pytest.mark.parametrize("flags", [False, True])
@pytest.mark.parametrize("kind", HARMLESS)
def test_an_ordinary_loss_of_the_ecg_is_no_emergency(kind, flags):
    found = course(*HARMLESS[kind], length_s=70, sleeper=SLEEPERS[2], flags=flags)
    assert not any(found.loud())
    assert found.events(Kind.HEART_PAUSE) == []


@pytest.mark.parametrize("script", [[], [Movement(ONSET_S - 6, 7)]], ids=["at rest", "in a movement"])
def test_beats_that_shrink_tenfold_are_still_beats(script):
    def shrunk(lead):
        level, later = np.median(lead), np.arange(len(lead)) >= 250 * ONSET_S
        return level + (lead - level) * np.where(later, 0.1, 1)

    found = course(*script, flags=True, change=shrunk)
    assert not any(Name.NO_HEARTBEAT in names for names in found.loud())
    assert found.steps[-1][0].heartbeat == Heartbeat.PRESENT


def test_pauses_of_3_s_or_more_are_events_and_the_slow_pulse_keeps_its_rate():
    script = [Pulse(40, 300, 30), *(Asystole(start_s, 3.5) for start_s in (125, 150, 170))]
    found = course(*script, length_s=120)
    beats_s = SimulatedBed(*SLEEPERS[0], 190, script=script).truth().beats_s
    rr_s = np.diff(beats_s)
    pauses = [(event.start_s, event.duration_s) for event in found.events(Kind.HEART_PAUSE)]
    np.testing.assert_allclose(pauses, np.c_[beats_s[:-1], rr_s][rr_s >= 3], atol=0.05)
    assert len(pauses) == 3
    inside = (beats_s[:-1] >= 120) & (beats_s[1:] < 180)
    assert found.findings.minutes[2].heart_rate_bpm == pytest.approx(60 / rr_s[inside].mean(), abs=1)
    assert all(vitals.heart_rate_bpm < 40 for vitals, _ in found.steps)


def test_a_very_slow_pulse_keeps_its_rate_and_is_not_counted_as_breaths():
    script = Pulse(ONSET_S, 2000, 18, 3), BreathingRate(ONSET_S, 2000, 2, 3)
    found = course(*script, length_s=450, sleeper=SLEEPERS[1], sensors=tuple(Sensor), step_s=5)
    for vitals, _ in found.steps[30:]:
        assert vitals.heart_rate_bpm == pytest.approx(18, abs=1)
        assert vitals.breathing_rate_overall_bpm == pytest.approx(2, abs=0.6)


@pytest.mark.parametrize(
    ("script", "switch", "name"),
    [
        ([ARREST], "no_heartbeat", Name.NO_HEARTBEAT),
        ([VentricularFibrillation(ONSET_S, 300)], "no_organised_heartbeat", Name.NO_ORGANISED_HEARTBEAT),
        ([ARREST, OutOfBed(ONSET_S + 7, 300)], "check_sleeper", Name.CHECK_SLEEPER),
    ],
)
def test_each_new_alarm_has_a_delay_and_can_be_turned_off(script, switch, name):
    usual_s = course(*script, length_s=70).raised_s(name)
    later = {f"{switch}_delay_s": getattr(AlarmSettings(), f"{switch}_delay_s") + 20}
    assert course(*script, length_s=70, **later).raised_s(name) == pytest.approx(usual_s + 20, abs=2)
    assert course(*script, length_s=70, **{switch: False}).raised_s(name) == np.inf


def at_rate(kind, stop, bpm, ramp_s):
    """A rate that is reached over `ramp_s`. The slowest cannot be kept up, and end in a stop."""
    slowest = {Pulse: 5, BreathingRate: 1}[kind]
    return [kind(ONSET_S, 2000, max(bpm, slowest), ramp_s), *[stop(ONSET_S + ramp_s, 2000)] * (bpm < slowest)]


@settings(max_examples=12)
@given(st.integers(0, 250), st.integers(0, 70), st.sampled_from([3, 180]), st.sampled_from(SLEEPERS[:2]))
@example(0, 15, 180, SLEEPERS[0])
@example(250, 15, 180, SLEEPERS[1])
@example(18, 2, 3, SLEEPERS[1])
@example(230, 60, 3, SLEEPERS[0])
@example(70, 15, 3, SLEEPERS[1])
@example(75, 70, 3, SLEEPERS[1])
@example(182, 34, 180, SLEEPERS[1])
def test_every_state_beyond_the_limits_sounds_and_goes_on_sounding(pulse_bpm, breathing_bpm, ramp_s, sleeper):
    script = at_rate(Pulse, Asystole, pulse_bpm, ramp_s) + at_rate(
        BreathingRate, Pause, breathing_bpm, ramp_s
    )
    found = course(*script, length_s=ramp_s + 240, sleeper=sleeper, sensors=tuple(Sensor), step_s=5)
    for bpm, (low, high), within_s, slow, fast in (
        (
            pulse_bpm,
            (40, 130),
            90,
            {Name.HEART_RATE_LOW, Name.NO_HEARTBEAT},
            {Name.HEART_RATE_HIGH, Name.NO_ORGANISED_HEARTBEAT},
        ),
        (
            breathing_bpm,
            (6, 30),
            180,
            {Name.BREATHING_RATE_LOW, Name.NO_BREATHING},
            {Name.BREATHING_RATE_HIGH},
        ),
    ):
        # The simulated sleeper strays a little from the rate that is set, so the very limits are left out.
        if due := slow if bpm < 0.9 * low else fast if bpm > 1.1 * high else None:
            standing = [any(alarm.name in due for alarm in state.alarms) for _, state in found.steps]
            assert all(names & due for names in found.loud(ramp_s + within_s))
            assert standing == sorted(standing)
            assert found.steps[-1][1].sounding in LOUD
        elif 1.2 * low < bpm < 0.9 * high:
            assert not any(names & (slow | fast) for names in found.loud())


@pytest.mark.parametrize("lengths_s", [(0.5,), (7, 0.3, 31)])
def test_an_emergency_is_found_alike_however_the_samples_are_cut(lengths_s):
    script = (
        Pulse(30, 40, 8),
        VentricularFibrillation(80, 30),
        Asystole(110, 20),
        Convulsion(150, 8),
        Asystole(158, 20),
    )
    bed = SimulatedBed("healthy", 0, 200, script=script, sensors=LEADS)
    whole, cut = (run_block(bed.channels, joined(bed.blocks()), each) for each in ((600,), lengths_s))
    assert np.isneginf(whole.rate_bpm).any()
    cut.assert_same_as(whole)


@pytest.mark.parametrize("name", ["213", "303", "324", "329", "366", "726"])
def test_real_asystole_raises_the_alarm(recordings, name):
    recording = open_recording(recordings / "icu-asystole" / f"{name}.hea", belt="none")
    raised = run_alarms(recording.channels, recording.blocks()).alarms
    assert any(alarm.name == Name.NO_HEARTBEAT and 295 < alarm.since_s <= 320 for alarm in raised)
