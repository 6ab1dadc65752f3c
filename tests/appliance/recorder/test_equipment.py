"""The recorder with a buzzer, a power supply or a heel strip that fails."""

import time

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from appliance.alarms.state import MonitorFault, Name, Priority
from appliance.analysis.findings import Kind
from appliance.config import AnnunciatorSettings
from appliance.recorder import failure_tone, power_watch
from appliance.recorder.recorder_io import RecorderIO
from drivers.ads1298.settings import ChipSettings
from drivers.power import Power
from drivers.sensors import LEADS, Sensor
from simulator.ads1298.faults import Board, FaultKind, InjectedFault
from simulator.ads1298.source import EmulatedSource
from simulator.bed import SimulatedBed
from tests.recording import config_in, events_of, record, stored_samples


def test_with_a_buzzer_and_no_gpio_it_records_and_logs_a_technical_alarm(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(Device, "pin_factory", None)
    config = config_in(
        tmp_path, annunciator=AnnunciatorSettings(17), chip=ChipSettings(gpio_chip="none-such")
    )
    [path] = record(config, SimulatedBed("healthy", 0, 20))
    [alarm] = events_of(path, Kind.ALARM)
    assert (alarm.code, alarm.detail) == (Name.ANNUNCIATOR_FAULT, "technical: The buzzer does not work")
    assert len(stored_samples([path], Sensor.BELT)) == 20 * 250
    assert caplog.text.count("remove annunciator.buzzer_pin") == 1


@pytest.mark.parametrize(
    ("power", "faults"),
    [
        (Power(True, 21), {MonitorFault.UNDERVOLTAGE}),
        (Power(False, 20), {MonitorFault.BATTERY_LOW}),
        (Power(None, 0), {MonitorFault.BATTERY_LOW, MonitorFault.BATTERY_NEARLY_EMPTY}),
    ],
)
def test_the_power_is_followed(tmp_path, monkeypatch, power, faults):
    monkeypatch.setattr(power_watch, "read_power", lambda: power)
    with RecorderIO(config_in(tmp_path), watch_power=True) as io:
        deadline_s = time.monotonic() + 30
        while not io.faults() and time.monotonic() < deadline_s:
            time.sleep(0.005)
        assert io.faults().keys() == faults


@pytest.mark.parametrize(("drifts_up", "sensors"), [(True, tuple(Sensor)), (False, LEADS)])
def test_a_lost_heel_strip_is_named_and_is_no_emergency(tmp_path, drifts_up, sensors):
    board = Board(faults=(InjectedFault(FaultKind.DRIVEN_LEG_OFF, 40, 80),), drifts_up=drifts_up)
    bed = SimulatedBed("healthy", 0, 150, sensors=sensors, script=[])
    [path] = record(config_in(tmp_path), EmulatedSource(ChipSettings(), bed, None, board))
    alarms = {(alarm.code, alarm.priority): alarm for alarm in events_of(path, Kind.ALARM)}
    alarm = alarms.pop((Name.CONTACT_LOST, Priority.TECHNICAL))
    assert alarm.detail == "technical: No contact at the heel strip"
    assert 100 <= alarm.start_s < alarm.end_s < 145
    assert alarms == {}


@pytest.mark.parametrize(
    ("result", "current", "sounds"),
    [
        ("watchdog", "[annunciator]\nbuzzer_pin = 17", True),
        ("success", "[annunciator]\nbuzzer_pin = 17", False),
        ("exit-code", "a mistake", True),
        ("exit-code", "", False),
    ],
)
def test_a_recorder_that_has_failed_sounds_the_buzzer(tmp_path, monkeypatch, result, current, sounds):
    (tmp_path / "current").write_text(current)
    (tmp_path / "last-good").write_text("[annunciator]\nbuzzer_pin = 17")
    with MockFactory() as pins:
        pins.reset()
        buzzer = pins.pin(17)

        def until_it_sounds(duration_s, sleep=time.sleep):
            deadline_s = time.monotonic() + 30
            while not buzzer.state and time.monotonic() < deadline_s:
                sleep(0.005)

        monkeypatch.setattr(Device, "pin_factory", pins)
        monkeypatch.setattr(time, "sleep", until_it_sounds)
        failure_tone.sound_after_failure(result, [tmp_path / "current", tmp_path / "last-good"])
        assert [each.state for each in buzzer.states] == ([False, True, False] if sounds else [False])
