"""Tests the whole way from the simulator to the clinician's files, through the commands."""

import csv
import json
import threading
from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from appliance.config import ExportSettings
from appliance.recorder.clock import SimulatedClock
from drivers.blocks import joined
from drivers.sensors import Sensor
from simulator.bed import SimulatedBed
from tests.recording import EVENING, config_in, record
from ui.cli import cli
from ui.exporting import NightlyExport

TABLES = ("beats", "breathing", "minutes", "events")


def bedside(*arguments):
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments])
    assert result.exit_code == 0, result.output
    return result


def column(path, name):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


@pytest.mark.parametrize("scenario", ["periodic", "healthy"])
def test_a_simulated_night_is_recorded_listed_exported_and_analysed_again(scenario, tmp_path):
    where, truth = f"--data-dir={tmp_path}", SimulatedBed(scenario, 0, 1200).truth()
    bedside("record", "--source=simulator", f"--scenario={scenario}", "--duration=20m", "--speed=max", where)

    [night] = json.loads(bedside("nights", "--json", where).stdout)
    assert night["episodes"] == len(truth.episodes)
    assert night["night"] in bedside("nights", where).stdout

    bedside("export", "last", "--out", tmp_path / "exported", "--format=csv", where)
    assert np.mean((column(tmp_path / "exported/minutes.csv", "periodic") == 1) == truth.periodic) >= 0.9

    bedside("analyze", tmp_path / f"{night['night']}.sqlite", "--out", tmp_path / "again", "--format=csv")
    for table in TABLES:
        assert (tmp_path / f"again/{table}.csv").read_text() == (
            tmp_path / f"exported/{table}.csv"
        ).read_text()


def test_a_simulation_is_known_as_one_through_any_number_of_files(tmp_path):
    bedside("simulate", tmp_path / "a.edf", "--duration=1m")
    bedside("analyze", tmp_path / "a.edf", "--out", tmp_path / "first", "--format=edf", "--anonymous")
    bedside("analyze", *tmp_path.glob("first/*.edf"), "--out", tmp_path / "second", "--format=csv")
    assert json.loads((tmp_path / "second/summary.json").read_text())["simulated"]


@pytest.mark.parametrize(("link", "options"), [("b.edf", ["--anonymous"]), ("recording.edf", [])])
def test_analysing_never_replaces_the_recording(link, options, tmp_path):
    recording = tmp_path / "bedside-recording.edf"
    bedside("simulate", recording, "--duration=1m")
    (tmp_path / link).symlink_to(recording)
    before = recording.read_bytes()
    for file in (tmp_path / link, *[recording] * bool(options)):
        result = CliRunner().invoke(
            cli, ["analyze", str(file), f"--out={tmp_path}", "--format=edf", *options]
        )
        assert (result.exit_code, "would overwrite" in result.stderr) == (2, True)
    assert recording.read_bytes() == before


def test_the_recorder_exports_a_finished_night_once(tmp_path):
    config = config_in(tmp_path, export=ExportSettings(every_night=True, formats=("csv",)))
    written_ns = []
    for days in (0, 1, 1):
        clock = SimulatedClock(EVENING + timedelta(days=days))
        record(config, SimulatedBed("healthy", 0, 30), clock=clock, night_ended=NightlyExport(config, None))
        for thread in threading.enumerate():
            if thread.name == "export":
                thread.join()
        written_ns.append([path.stat().st_mtime_ns for path in tmp_path.glob("exports/2026-03-14/beats.csv")])
    assert [len(times_ns) for times_ns in written_ns] == [0, 1, 1]
    assert written_ns[1] == written_ns[2]


@pytest.mark.parametrize(("rate_hz", "doubted"), [(250, False), (1000, True), (100, True)])
def test_a_rate_that_gives_an_impossible_pulse_is_doubted(rate_hz, doubted, tmp_path):
    ecg = joined(SimulatedBed("healthy", 0, 300, script=[]).blocks()).samples[Sensor.TYPE_I]
    np.savetxt(tmp_path / "ecg.csv", ecg, "%.4f", header="ECG", comments="")
    output = bedside(
        "analyze", tmp_path / "ecg.csv", "--fs", rate_hz, "--out", tmp_path, "--format=csv"
    ).stderr
    assert f"ECG, {rate_hz} Hz" in output
    assert (f"The sampling rate of {rate_hz} Hz may be wrong" in output) == doubted


def test_two_electrodes_are_suggested_as_a_lead(tmp_path):
    ecg = joined(SimulatedBed("healthy", 0, 120, script=[]).blocks()).samples[Sensor.TYPE_I]
    common = np.random.default_rng(0).normal(0, 3 * np.ptp(ecg), len(ecg))
    table = np.column_stack([common + ecg / 2, common - ecg / 2])
    np.savetxt(tmp_path / "a.csv.gz", table, "%.4f", ",", header="ECG 1,ECG 2", comments="")
    arguments = ["analyze", tmp_path / "a.csv.gz", "--fs=250", "--out", tmp_path, "--format=csv"]
    assert "give --ecg 'ECG 1-ECG 2'" in bedside(*arguments).stderr
    assert "pulse" not in bedside(*arguments, "--ecg=ECG 1-ECG 2").stderr
    assert len(column(tmp_path / "beats.csv", "time_s")) > 100


def test_a_pulse_that_is_lost_with_the_samples_is_not_blamed_on_the_rate(tmp_path):
    ecg = joined(SimulatedBed("healthy", 0, 70, script=[]).blocks()).samples[Sensor.TYPE_I]
    table = np.column_stack([np.arange(len(ecg)) % 256, ecg])[np.arange(len(ecg)) % 100 < 70]
    np.savetxt(tmp_path / "a.csv", table, "%g", ",", header="seq,ECG", comments="")
    output = bedside("analyze", tmp_path / "a.csv", "--fs=250", "--out", tmp_path, "--format=csv").stderr
    assert "(30 %) were lost" in output
    assert "too many samples are missing" in output


def test_on_a_real_recording_the_derived_rate_follows_the_belts(recordings, tmp_path):
    bedside("analyze", recordings / "fantasia/f1o01m.hea", "--out", tmp_path, "--format=csv")
    ecg, belt = (
        column(tmp_path / "minutes.csv", f"breathing_rate_{source}_bpm") for source in ("ecg", "belt")
    )
    assert np.mean(abs(ecg - belt) <= 2) >= 0.7
