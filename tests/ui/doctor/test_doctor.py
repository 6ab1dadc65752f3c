import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from gpiozero import LED, Device
from gpiozero.pins.mock import MockFactory

from appliance.config import AnnunciatorSettings, Config, ExportSettings
from appliance.recorder.lock import exclusive
from drivers.ads1298.settings import ChipSettings
from drivers.annunciator import Annunciator
from drivers.power import Power
from drivers.sensors import Sensor
from drivers.source import Block
from simulator.ads1298.faults import Board, FaultKind, InjectedFault
from simulator.ads1298.source import EmulatedSource
from simulator.bed import SimulatedBed
from simulator.events import LooseElectrode, OutOfBed
from tests.drivers.ads1298.bench import DEFAULTS, Generator
from ui.cli import cli
from ui.doctor import machine
from ui.doctor.annunciator import examine_annunciator
from ui.doctor.chip import check_noise, check_test_signal, examine_chip
from ui.doctor.result import CheckOutcome
from ui.doctor.sensors import examine_sensors


def complaints(results):
    """Returns the finding of each check that did not pass, and asserts that it has a remedy."""
    found = {result.check: result for result in results if result.outcome is not CheckOutcome.OK}
    assert all(result.remedy for result in found.values())
    return {check: result.finding for check, result in found.items()}


def examine(*script, settings=DEFAULTS, **board):
    bed = SimulatedBed("healthy", script=script, rate_hz=settings.rate_hz)
    return complaints(
        examine_chip(lambda signal: EmulatedSource(settings, bed, None, Board(**board), signal), settings)
    )


def doctor(folder, *options):
    (folder / "config.toml").write_text("[chip]\nspi_bus = 255\n")
    return CliRunner().invoke(
        cli, ["doctor", f"--data-dir={folder}", f"--config={folder}/config.toml", *options]
    )


def test_a_sound_board_passes_even_with_its_clock_off():
    assert examine(settings=ChipSettings(rate_hz=500, ecg_gain=12, belt_gain=1), clock_error=-0.02) == {}


@pytest.mark.parametrize(
    ("board", "check", "words"),
    [
        ({"identity": 0x3E}, "Chip", "ADS1299"),
        ({"faults": (InjectedFault(FaultKind.DEAD_BUS, 0, 99),)}, "Chip", "No chip answers"),
        ({"faults": (InjectedFault(FaultKind.MISSED_EDGES, 0, 99),)}, "Chip", "announces no samples"),
        ({"noise_uv": 9}, "Noise", "µV rms"),
        ({"clock_error": 0.04}, "Sample rate", "+4.00%"),
        ({"faults": (InjectedFault(FaultKind.LATE_WAKE, 5, 0.041),)}, "Missed samples", "10 of"),
    ],
)
def test_each_fault_of_the_board_fails_its_own_check(board, check, words):
    [(failed, finding)] = examine(**board).items()
    assert failed == check
    assert words in finding


@pytest.mark.parametrize(("size_mv", "frequency_hz"), [(0.5, 0.977), (1, 1.953), (0, 1), (np.nan, 1)])
def test_a_wrong_test_signal_on_any_channel_fails(size_mv, frequency_hz):
    times_s = np.arange(750) / 250
    right, wrong = (
        mv * np.sign(np.sin(2 * np.pi * hz * times_s)) for mv, hz in ((1, 0.977), (size_mv, frequency_hz))
    )
    assert not complaints([check_test_signal(Block(0, 3, {Sensor.TYPE_I: right}), 250)])
    assert complaints([check_test_signal(Block(0, 3, {Sensor.TYPE_I: right, Sensor.BELT: wrong}), 250)])


def test_a_converter_without_any_noise_is_dead():
    assert complaints([check_noise(Block(0, 3, {Sensor.BELT: np.full(750, 0.3)}), [6])])


@pytest.mark.parametrize(
    ("sensor", "kind", "words"),
    [
        (Sensor.TYPE_I, "flagged", "No contact at the left shoulder."),
        (Sensor.TYPE_III, "flagged", "No contact at the pillow."),
        (Sensor.TYPE_I, "clipped", "out of range"),
        (Sensor.TYPE_III, "floating", "heartbeat 0%"),
    ],
)
def test_a_loose_electrode_is_named(sensor, kind, words):
    found, name = (
        examine(LooseElectrode(0, 60, sensor, kind)),
        {"type_i": "Type I", "type_iii": "Type III"}[sensor],
    )
    assert words in found.pop(f"{name} contact")
    assert set(found) <= {f"{name} hum"}


@pytest.mark.parametrize("drifts_up", [True, False])
def test_a_lost_heel_strip_is_named_and_no_other_electrode(drifts_up):
    found = examine(faults=(InjectedFault(FaultKind.DRIVEN_LEG_OFF, 0.1, 99),), drifts_up=drifts_up)
    assert list(found) == ["Driven leg"]
    assert "heel strip" in found["Driven leg"]


@pytest.mark.parametrize(
    ("power", "outcomes"),
    [
        (Power(), ["skipped", "skipped"]),
        (Power(False, 70), ["ok", "ok"]),
        (Power(True, 69), ["FAILED", "warning"]),
        (Power(False, 100, charging=True), ["ok", "warning"]),
    ],
)
def test_the_voltage_and_the_battery(power, outcomes):
    assert [result.outcome for result in machine.check_power(power)] == outcomes


@pytest.mark.parametrize("pressed", [True, False])
def test_it_sounds_the_buzzer_and_waits_for_the_button_and_names_a_part_that_fails(monkeypatch, pressed):
    monkeypatch.setattr("ui.doctor.annunciator.BUTTON_WAIT_S", 0)
    monkeypatch.setattr(Annunciator, "hold_on", lambda self, duration_s: tones.append(duration_s))
    config, tones = Config(annunciator=AnnunciatorSettings(17, 27, 22)), []
    with MockFactory() as pins:
        pins.reset()
        monkeypatch.setattr(Device, "pin_factory", pins)
        with LED(27):
            results = list(examine_annunciator(config, lambda words: pressed and pins.pin(22).drive_low()))
    outcomes = {result.check: result.outcome for result in results}
    assert outcomes == {"Buzzer": "ok", "LED": "FAILED", "Button": "ok" if pressed else "warning"}
    assert tones == [1]


def test_it_says_so_when_no_buzzer_is_configured():
    [result] = examine_annunciator(Config(), print)
    assert (result.check, result.outcome) == ("Buzzer", "skipped")
    assert "buzzer_pin" in result.remedy


def test_an_empty_bed_fails_every_sensor():
    bed = SimulatedBed("healthy", script=[OutOfBed(-30, 120, "floating")])
    assert {"Type I contact", "Type III contact", "Belt"} <= set(complaints(examine_sensors(bed)))


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_is_measured_and_is_no_breathing(mains_hz):
    found = complaints(
        examine_sensors(Generator(None, lambda t: np.sqrt(2) * np.sin(2 * np.pi * mains_hz * t)))
    )
    assert found["Type I hum"] == f"1.00 mV rms at {mains_hz} Hz."
    assert "Belt" in found


def test_noise_on_the_belt_is_no_breathing():
    noise = Generator(None, lambda t: np.random.default_rng(0).normal(0, 1, len(t)), sensors=(Sensor.BELT,))
    assert "Belt" in complaints(examine_sensors(noise))


def test_the_machine(tmp_path, monkeypatch):
    def found(data_dir=tmp_path / "not" / "yet", free=1e12, **tables):
        monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=free))
        return complaints(machine.check_machine(Config(data_dir, "UTC", **tables), real_chip=False))

    monkeypatch.setattr(machine, "SYNC_MARK", tmp_path / "synchronized")
    assert list(found()) == ["Clock"]
    machine.SYNC_MARK.touch()
    assert found() == {}
    assert list(found(free=2e8)) == ["Disk space"]
    assert found(free=6e8) == {}
    assert "nightly export" in found(free=6e8, export=ExportSettings(every_night=True))["Disk space"]
    assert "is no folder" in found(machine.SYNC_MARK / "nights")["Data folder"]
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    assert "gpiozero" in found(annunciator=AnnunciatorSettings(buzzer_pin=17))["Packages"]
    monkeypatch.setattr("os.access", lambda path, mode: False)
    assert "closed to this user" in found()["Data folder"]
    monkeypatch.setattr("os.statvfs", lambda path: SimpleNamespace(f_flag=os.ST_RDONLY))
    assert "read-only" in found()["Data folder"]


@pytest.mark.parametrize("source", ["emulator", "simulator"])
def test_the_command_without_hardware_says_what_it_is_worth(tmp_path, source):
    result = doctor(tmp_path, f"--source={source}")
    assert result.exit_code == 0
    assert "Type III contact" in result.output
    assert "nothing of a real chip" in result.output


def test_without_spi_the_doctor_and_the_recorder_point_to_the_demo(tmp_path, monkeypatch):
    monkeypatch.setattr("os.umask", lambda mask: 0)
    examined = doctor(tmp_path)
    refused = CliRunner().invoke(
        cli, ["record", f"--data-dir={tmp_path}", f"--config={tmp_path}/config.toml"]
    )
    for result in (examined, refused):
        assert result.exit_code == 1
        assert "SPI" in result.output
        assert "`bedside demo`" in " ".join(result.output.split())
    assert [path.name for path in tmp_path.iterdir()] == ["config.toml"]


def test_it_leaves_the_chip_to_a_running_recorder(tmp_path):
    with exclusive(tmp_path):
        output = " ".join(doctor(tmp_path).output.split())
    assert "The recorder is running" in output
    assert "systemctl stop bedside" in output
    assert "Devices" not in output
