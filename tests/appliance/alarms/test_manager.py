import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.alarms.manager import AlarmManager
from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import AlarmState, MonitorFault, Name, Priority
from appliance.analysis.findings import Beyond, Event, Heartbeat, Kind, Quality, Vitals
from drivers.sensors import LEADS, Sensor

WELL = Vitals(
    sensors=dict.fromkeys(Sensor, Quality.GOOD),
    heart_quality=Quality.GOOD,
    heart_rate_bpm=62.0,
    breathing_rate_bpm=14.0,
    breathing_source="belt",
    still_s=0.0,
)
NO_ECG = {
    "sensors": WELL.sensors | dict.fromkeys(LEADS, Quality.NO_CONTACT),
    "heart_quality": Quality.NO_CONTACT,
    "heart_rate_bpm": None,
}
EMPTY = NO_ECG | {
    "sensors": dict.fromkeys(Sensor, Quality.NO_CONTACT),
    "breathing_rate_bpm": None,
    "still_s": None,
}
SLIPPED = {
    "sensors": WELL.sensors | {Sensor.BELT: Quality.SLIPPED},
    "still_s": None,
    "breathing_source": "ecg",
}
FAST = {"heart_rate_bpm": 150.0}


class Bedside:
    """Updates an AlarmManager every second, and keeps the events that it logs."""

    def __init__(self, **settings):
        self.manager = AlarmManager(AlarmSettings(**settings))
        self.now_s, self.still_s, self.log = 0, 0, []
        self.manager.update(WELL, {})

    def wait(self, seconds, faults=None, **vitals):
        for _ in range(seconds):
            self.now_s += 1
            self.log += self.manager.update(replace(WELL, time_s=self.now_s, **vitals), faults or {})
        return self

    def pause(self, seconds, **vitals):
        for _ in range(seconds):
            self.still_s += 1
            self.wait(1, **vitals | {"still_s": self.still_s, "breathing_rate_bpm": None})
        return self

    def breathe(self, seconds=1):
        self.still_s = 0
        return self.wait(seconds)

    @property
    def names(self):
        return [alarm.name for alarm in self.manager.state.alarms]

    @property
    def top(self):
        return self.manager.state.alarms[0]

    @property
    def sounding(self):
        return self.manager.state.sounding


def test_all_is_well():
    bed = Bedside().wait(600)
    assert (bed.manager.state, bed.log) == (AlarmState(), [])


@pytest.mark.parametrize(
    ("vitals", "delay_s"), [({}, 30), ({"periodic_for_s": 300}, 60), ({"waned": True}, 60)]
)
def test_no_breathing_alarms_at_its_delay(vitals, delay_s):
    bed = Bedside().pause(delay_s - 1, **vitals)
    assert bed.sounding is None
    bed.pause(6, **vitals)
    assert (bed.top.name, bed.top.since_s, bed.sounding) == (Name.NO_BREATHING, delay_s, Priority.HIGH)
    assert bed.top.message == f"No breathing for {delay_s + 5} s"


def test_the_delay_is_a_setting():
    assert Bedside(no_breathing_delay_s=15).pause(20).top.since_s == 15


def test_an_alarm_is_logged_when_it_begins_and_again_with_its_length():
    bed = Bedside().pause(30)
    assert bed.log == [
        Event(30, 0, Kind.ALARM, "high: No breathing for 30 s", code="no_breathing", priority="high")
    ]
    bed.pause(14).breathe(60)
    assert bed.log[1:] == [replace(bed.log[0], duration_s=15)]
    assert bed.manager.close() == []


def test_closing_gives_an_active_alarm_its_length():
    bed = Bedside().pause(100, periodic_for_s=300)
    assert bed.manager.close() == [replace(bed.log[0], duration_s=40)]


def test_a_high_alarm_latches_and_sounds_until_it_is_acknowledged():
    bed = Bedside().pause(45).breathe(3600)
    assert (bed.top.present, bed.top.message, bed.sounding) == (False, "No breathing for 45 s", Priority.HIGH)
    [event] = bed.manager.acknowledge()
    assert (event.kind, event.detail) == (Kind.SYSTEM, "Acknowledged: No breathing for 45 s")
    assert (event.code, event.priority) == ("acknowledged", None)
    assert bed.manager.state == AlarmState()
    assert bed.manager.acknowledge() == []


def test_a_second_pause_is_a_new_alarm():
    bed = Bedside().pause(45).breathe(60).pause(30)
    assert (bed.names, bed.top.present, bed.top.since_s) == ([Name.NO_BREATHING], True, 135)


def test_an_acknowledged_alarm_goes_with_its_cause():
    bed = Bedside().pause(35)
    bed.manager.acknowledge()
    assert (bed.pause(10).top.acknowledged, bed.sounding) == (True, None)
    assert bed.breathe().names == []


def test_an_acknowledged_high_alarm_that_goes_on_sounds_again():
    bed = Bedside().pause(35)
    bed.manager.acknowledge()
    assert bed.pause(119).sounding is None
    assert bed.pause(1).sounding == Priority.HIGH
    assert bed.top.message == "No breathing for 2 min"


@pytest.mark.parametrize("then", [NO_ECG, {"periodic_for_s": 200}])
def test_no_breathing_stays_active_whatever_comes_during_the_pause(then):
    assert Bedside().pause(35).pause(10, **then).top.present


def test_no_breathing_alarms_if_the_heartbeat_fades_before_the_delay():
    assert Bedside().pause(15).pause(15, **NO_ECG).sounding == Priority.HIGH


def test_a_still_belt_that_no_ecg_confirms_is_a_technical_alarm():
    bed = Bedside().wait(20, **NO_ECG).pause(40, **NO_ECG)
    assert bed.top.message == "The belt has been still for 40 s, and no ECG can tell why"
    assert bed.sounding == Priority.TECHNICAL


@pytest.mark.parametrize(
    ("vitals", "name", "delay_s", "message"),
    [
        ({"heart_rate_bpm": 34.2}, Name.HEART_RATE_LOW, 60, "Heart rate 34 a minute, below 40"),
        (FAST, Name.HEART_RATE_HIGH, 60, "Heart rate 150 a minute, above 130"),
        ({"breathing_rate_bpm": 4.6}, Name.BREATHING_RATE_LOW, 120, "Breathing rate 5 a minute, below 6"),
        ({"breathing_rate_bpm": 36}, Name.BREATHING_RATE_HIGH, 120, "Breathing rate 36 a minute, above 30"),
    ],
)
def test_a_sustained_rate_outside_its_limits(vitals, name, delay_s, message):
    bed = Bedside().wait(delay_s - 1, **vitals)
    assert bed.names == []
    bed.wait(1, **vitals)
    assert (bed.names, bed.top.message, bed.sounding) == ([name], message, Priority.MEDIUM)
    assert bed.wait(10).names == []


@pytest.mark.parametrize(("bpm", "beyond"), [(5, "under"), (36, "over")])
def test_an_acknowledged_rate_sounds_again_when_it_goes_beyond_the_range(bpm, beyond):
    bed = Bedside().wait(130, breathing_rate_bpm=bpm)
    bed.manager.acknowledge()
    assert bed.wait(60, breathing_rate_bpm=bpm).sounding is None
    assert bed.wait(1, breathing_rate_bpm=None, breathing_rate_beyond=beyond).sounding == Priority.MEDIUM


def test_a_rate_that_reads_as_its_limit_is_within_it():
    assert Bedside().wait(300, heart_rate_bpm=39.6).log == []


def test_short_excursions_do_not_add_up():
    bed = Bedside()
    for _ in range(20):
        bed.wait(40, **FAST).wait(15)
    assert bed.log == []


def test_a_brief_good_or_unknown_reading_neither_restarts_nor_ends_an_alarm():
    bed = Bedside().wait(50, **FAST).wait(5).wait(20, heart_rate_bpm=None).wait(15, **FAST)
    assert bed.names == [Name.HEART_RATE_HIGH]
    bed.wait(5).wait(20, heart_rate_bpm=None).wait(15, **FAST)
    assert len(bed.log) == 1
    assert bed.wait(30, heart_rate_bpm=None).names == [Name.MEASUREMENT_LOST]


@pytest.mark.parametrize("quality", [Quality.MOVING, Quality.NOISE, Quality.NO_CONTACT])
def test_rates_from_a_poor_ecg_raise_nothing(quality):
    wild = {"heart_rate_bpm": 200, "breathing_rate_bpm": 40, "breathing_source": "ecg"}
    assert Bedside().wait(600, heart_quality=quality, **wild).log == []


@pytest.mark.parametrize(
    ("vitals", "message", "sounds_from_s"),
    [
        (SLIPPED, "The belt has slipped", 60),
        ({"sensors": WELL.sensors | {Sensor.BELT: Quality.NO_CONTACT}}, "No signal from the belt", 60),
        (NO_ECG, "No contact with the bed electrodes", 360),
        ({"sensors": WELL.sensors | {Sensor.TYPE_I: Quality.NOISE}}, "No contact at the shoulders", None),
    ],
)
def test_a_lost_sensor_sounds_only_if_it_disables_the_high_alarm(vitals, message, sounds_from_s):
    bed = Bedside().wait(59, **vitals)
    assert bed.names == []
    sounding_s = [bed.now_s for _ in range(600) if bed.wait(1, **vitals).sounding == Priority.TECHNICAL]
    assert min(sounding_s, default=None) == sounds_from_s
    assert [alarm.message for alarm in bed.manager.state.alarms] == [message]
    assert bed.wait(10).names == []


def test_technical_alarms_can_be_kept_silent():
    bed = Bedside(technical_sound=False).wait(600, {MonitorFault.CHIP: "The chip does not answer"}, **SLIPPED)
    assert (bed.names, bed.sounding) == ([Name.CHIP_FAULT, Name.BELT_SLIPPED], None)


@pytest.mark.parametrize(
    ("fault", "name", "delay_s", "sounding"),
    [
        (MonitorFault.CHIP, Name.CHIP_FAULT, 10, Priority.TECHNICAL),
        (MonitorFault.ANALYSIS, Name.ANALYSIS_FAULT, 10, Priority.TECHNICAL),
        (MonitorFault.DISK, Name.DISK_FAULT, 1, None),
        (MonitorFault.ANNUNCIATOR, Name.ANNUNCIATOR_FAULT, 1, Priority.TECHNICAL),
        (MonitorFault.UNDERVOLTAGE, Name.UNDERVOLTAGE, 1, Priority.TECHNICAL),
        (MonitorFault.BATTERY_LOW, Name.BATTERY_LOW, 1, None),
    ],
)
def test_faults_of_the_monitor(fault, name, delay_s, sounding):
    bed = Bedside().wait(300, {fault: "Out of order"}, **EMPTY)
    assert (bed.names, bed.top.since_s, bed.top.message) == ([name], delay_s, "Out of order")
    assert bed.sounding == sounding


def test_one_dip_of_the_voltage_is_logged_in_silence_and_a_second_sounds():
    bed, dip = Bedside(), {MonitorFault.UNDERVOLTAGE: "Too low"}
    assert not any(bed.wait(1, dip if second < 4 else {}).sounding for second in range(50))
    assert bed.wait(1, dip).sounding == Priority.TECHNICAL
    assert bed.wait(60).names == []
    assert [(event.code, event.duration_s) for event in bed.log] == [
        ("undervoltage", 0),
        ("undervoltage", 110),
    ]


def test_a_low_battery_that_was_acknowledged_sounds_when_it_is_nearly_empty():
    low = {MonitorFault.BATTERY_LOW: "Low"}
    empty = low | {MonitorFault.BATTERY_NEARLY_EMPTY: "Low"}
    bed = Bedside().wait(10, low)
    bed.manager.acknowledge()
    assert bed.wait(1, empty).sounding == Priority.TECHNICAL
    bed.manager.acknowledge()
    assert not bed.wait(5, low).wait(5, empty).sounding


def test_a_lost_heel_strip_is_no_empty_bed_and_sounds_as_any_loss_of_the_ecg():
    bed, heel = Bedside(empty_bed_delay_s=10), {MonitorFault.DRIVEN_LEG: "No contact at the heel strip"}
    assert (bed.wait(359, heel, **EMPTY).names, bed.sounding) == ([Name.CONTACT_LOST], None)
    assert bed.wait(1, heel, **EMPTY).sounding == Priority.TECHNICAL


def test_an_empty_bed_is_silent():
    assert Bedside().wait(60).wait(3600, **EMPTY).log == []


def test_an_empty_bed_can_alarm():
    bed = Bedside(empty_bed_delay_s=600, technical_sound=False).wait(599, **EMPTY)
    assert bed.names == []
    assert (bed.wait(1, **EMPTY).names, bed.sounding) == ([Name.EMPTY_BED], Priority.TECHNICAL)


def test_but_not_before_anyone_has_lain_down_nor_for_a_dead_chip():
    manager = AlarmManager(AlarmSettings(empty_bed_delay_s=10))
    assert not any(manager.update(replace(WELL, time_s=t, **EMPTY), {}) for t in range(100))
    assert Bedside(empty_bed_delay_s=10).wait(100, {MonitorFault.CHIP: "Dead"}, **EMPTY).names == [
        Name.CHIP_FAULT
    ]


def test_periodic_breathing_is_shown_but_never_sounds_and_is_not_logged_twice():
    bed = Bedside().wait(600, periodic_for_s=720)
    assert (bed.top.priority, bed.top.message) == (Priority.ADVISORY, "Periodic breathing for 12 min")
    assert (bed.sounding, bed.manager.acknowledge(), bed.wait(1).names, bed.log) == (None, [], [], [])


def test_the_sound_pauses_with_a_countdown():
    bed = Bedside().pause(45).breathe()
    bed.manager.pause_sound()
    assert (bed.wait(30).sounding, bed.manager.state.sound_paused_s) == (None, 90)
    assert (bed.wait(90).sounding, bed.manager.state.sound_paused_s) == (Priority.HIGH, 0)


def test_a_higher_priority_breaks_through_a_pause_and_a_lower_does_not():
    bed = Bedside().wait(60, **FAST)
    bed.manager.pause_sound()
    assert bed.wait(70, **FAST | SLIPPED).sounding is None
    assert (bed.pause(30, **FAST).sounding, bed.manager.state.sound_paused_s) == (Priority.HIGH, 0)


def test_another_high_alarm_breaks_through_a_pause_and_the_same_one_does_not():
    bed = Bedside().pause(45)
    bed.manager.pause_sound()
    assert bed.breathe(5).pause(35).sounding is None
    assert bed.pause(1, heartbeat=Heartbeat.ABSENT, heartbeat_for_s=11).sounding == Priority.HIGH


@pytest.mark.parametrize(("first_bpm", "same_bpm", "worse_bpm"), [(36, 32, 28), (140, 160, 175)])
def test_an_acknowledged_rate_sounds_again_when_it_is_a_fifth_worse(first_bpm, same_bpm, worse_bpm):
    bed = Bedside().wait(60, heart_rate_bpm=first_bpm)
    bed.manager.acknowledge()
    assert bed.wait(20, heart_rate_bpm=same_bpm).sounding is None
    assert bed.wait(1, heart_rate_bpm=worse_bpm).sounding == Priority.MEDIUM
    bed.wait(5, heart_rate_bpm=first_bpm).manager.acknowledge()
    assert bed.wait(5, heart_rate_bpm=worse_bpm).sounding is None


def test_a_belt_that_was_acknowledged_in_silence_sounds_when_the_ecg_shows_no_breathing():
    bed = Bedside().wait(70, **SLIPPED, ecg_shows_breathing=True)
    bed.manager.acknowledge()
    assert bed.wait(7, **SLIPPED).sounding == Priority.TECHNICAL
    bed.manager.acknowledge()
    assert bed.wait(7, **SLIPPED).sounding is None
    assert bed.wait(1, **SLIPPED | {"still_s": 18}).sounding == Priority.TECHNICAL


@pytest.mark.parametrize("moved", [False, True])
def test_a_pause_that_only_the_ecg_showed_outlasts_the_ecg_unless_the_sleeper_moves(moved):
    bed = Bedside().wait(70, **SLIPPED, ecg_shows_breathing=True).wait(5, **SLIPPED | {"still_s": 18})
    bed.wait(5 * moved, **SLIPPED, heart_quality=Quality.MOVING)
    assert bed.wait(15, **EMPTY).sounding == (None if moved else Priority.MEDIUM)
    assert bed.wait(300, **EMPTY).names == ([] if moved else [Name.MEASUREMENT_LOST])


def test_a_failure_of_the_analysis_latches_an_acknowledged_high_alarm_again():
    bed = Bedside().wait(5, heartbeat=Heartbeat.ABSENT, heartbeat_for_s=20)
    bed.manager.acknowledge()
    bed.wait(1, {MonitorFault.ANALYSIS: "Failed"}).wait(20, heartbeat=Heartbeat.PRESENT)
    assert (bed.names, bed.sounding) == ([Name.NO_HEARTBEAT], Priority.HIGH)


def test_a_pause_of_silence_hides_no_physiological_alarm():
    bed = Bedside()
    bed.manager.pause_sound()
    assert bed.wait(60, **FAST).sounding == Priority.MEDIUM


def test_acknowledging_ends_a_pause_so_that_the_next_alarm_is_heard():
    bed = Bedside().pause(45).breathe()
    bed.manager.pause_sound()
    bed.manager.acknowledge()
    assert bed.pause(30).sounding == Priority.HIGH


STEPS = st.sampled_from(
    [
        lambda bed: bed.pause(35),
        lambda bed: bed.breathe(15),
        lambda bed: bed.wait(70, **FAST | SLIPPED, periodic_for_s=60),
        lambda bed: bed.wait(20, {MonitorFault.DISK: "Full", MonitorFault.CHIP: "Dead"}, **EMPTY),
        lambda bed: bed.log.extend(bed.manager.acknowledge()),
        lambda bed: bed.log.extend(bed.manager.pause_sound()),
    ]
)


@given(st.lists(STEPS, max_size=8))
def test_whatever_happens_the_most_urgent_is_first_and_every_alarm_is_closed(steps):
    bed = Bedside()
    for step in steps:
        step(bed)
        state = bed.manager.state
        ranks = [alarm.priority.rank for alarm in state.alarms]
        assert ranks == sorted(ranks)
        if any(alarm.priority == Priority.HIGH and not alarm.acknowledged for alarm in state.alarms):
            assert state.sounding == Priority.HIGH or state.sound_paused_s > 0
    logged = [event.identity for event in bed.log + bed.manager.close() if event.kind == Kind.ALARM]
    assert all(logged.count(identity) == 2 for identity in logged)


def test_alarms_do_not_import_numpy():
    code = "import sys, appliance.alarms.manager; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


STOPPED = {"heartbeat": Heartbeat.ABSENT, "heartbeat_for_s": 12, "heart_rate_bpm": None}
BEATING = {"heartbeat": Heartbeat.PRESENT}


def test_an_alarm_whose_figure_goes_missing_goes_on_as_a_technical_one_that_always_sounds():
    bed = Bedside(technical_sound=False).wait(70, **FAST).wait(29, **EMPTY)
    assert bed.sounding == Priority.MEDIUM
    assert (bed.wait(1, **EMPTY).names, bed.sounding) == ([Name.MEASUREMENT_LOST], Priority.TECHNICAL)
    assert bed.top.message == "Cannot be measured any more: Heart rate 150 a minute, above 130"
    assert bed.wait(3600, **EMPTY).sounding == Priority.TECHNICAL
    assert bed.wait(9).names == [Name.MEASUREMENT_LOST]
    assert bed.wait(1).names == []


def test_a_figure_that_comes_back_as_bad_alarms_at_once():
    assert Bedside().wait(70, **FAST).wait(100, **EMPTY).wait(1, **FAST).names == [Name.HEART_RATE_HIGH]


def test_acknowledging_a_lost_figure_clears_it_but_acknowledging_its_alarm_before_does_not():
    bed = Bedside().wait(70, **FAST)
    bed.manager.acknowledge()
    assert bed.wait(30, **EMPTY).sounding == Priority.TECHNICAL
    bed.manager.acknowledge()
    assert bed.wait(100, **EMPTY).names == []


def test_the_alarm_for_a_lost_figure_can_be_turned_off():
    assert Bedside(measurement_lost=False).wait(70, **FAST).wait(30, **EMPTY).names == []


def test_only_a_lasting_heartbeat_ends_the_alarm_for_none():
    bed = Bedside().wait(1, **STOPPED).wait(4, **BEATING).wait(1, **STOPPED).wait(29, **EMPTY)
    assert (bed.names, bed.top.present, len(bed.log)) == ([Name.NO_HEARTBEAT], True, 1)
    assert (bed.wait(1, **EMPTY).names, bed.sounding) == (
        [Name.NO_HEARTBEAT, Name.MEASUREMENT_LOST],
        Priority.HIGH,
    )
    assert (bed.wait(5, **BEATING).names, bed.top.present) == ([Name.NO_HEARTBEAT], False)


def test_a_present_alarm_comes_before_a_latched_one():
    bed = Bedside().wait(1, **STOPPED).wait(10, **BEATING).pause(30, **BEATING)
    assert bed.names == [Name.NO_BREATHING, Name.NO_HEARTBEAT]


def test_an_acknowledged_rate_sounds_again_once_when_it_goes_beyond_its_range():
    bed = Bedside().wait(60, heart_rate_bpm=11)
    under = {"heart_rate_bpm": None, "heart_rate_beyond": Beyond.UNDER}
    bed.manager.acknowledge()
    assert bed.wait(60, heart_rate_bpm=10).sounding is None
    assert (bed.wait(1, **under).sounding, bed.top.message) == (
        Priority.MEDIUM,
        "Heart rate under 10 a minute",
    )
    bed.manager.acknowledge()
    assert bed.wait(5, heart_rate_bpm=12).wait(5, **under).sounding is None


@pytest.mark.parametrize(
    ("limit", "names"), [(130, [Name.HEART_RATE_HIGH]), (220, [Name.HEART_RATE_HIGH]), (300, [])]
)
def test_a_rate_over_its_range_is_over_any_limit_that_is_not_turned_off(limit, names):
    bed = Bedside(heart_rate_high_bpm=limit).wait(60, heart_rate_bpm=None, heart_rate_beyond=Beyond.OVER)
    assert bed.names == names


def test_breathing_that_goes_on_for_minutes_shows_that_an_unseen_heart_is_beating():
    unseen = STOPPED | {"heartbeat": Heartbeat.ABSENT_AFTER_MOVEMENT, "breathing_rate_overall_bpm": 14}
    assert (
        Bedside().wait(1, **unseen | {"heartbeat_for_s": 100}).pause(12, **unseen).top.name
        == Name.NO_HEARTBEAT
    )
    assert Bedside().wait(1, **unseen | {"heartbeat_for_s": 130}).pause(12, **unseen).names == [
        Name.CHECK_SLEEPER
    ]
