import json
import sqlite3
from contextlib import closing
from typing import get_args

import numpy as np
import pytest
from click.testing import CliRunner

from appliance.analysis.options import Method
from appliance.comparison import noise
from drivers.sensors import Sensor
from simulator.bed import SimulatedBed
from simulator.edf import write_edf
from tests.recording import config_in, record
from ui.cli import cli


def bed(duration_s=120, sensors=tuple(Sensor)):
    return SimulatedBed("healthy", 0, duration_s, sensors=sensors, breather="chest", script=[])


def compare(*arguments, exit_code=0):
    result = CliRunner().invoke(cli, ["compare", *map(str, arguments)])
    assert result.exit_code == exit_code, result.output
    return result


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare") / "[red]$\\x$ 夜.edf"
    write_edf(bed(), path)
    return path


@pytest.fixture(autouse=True)
def _two_levels(monkeypatch):
    monkeypatch.setattr(noise, "LEVELS", (0.0, 0.3))


def test_the_table_marks_the_hilbert_choice_and_ends_with_the_answer(recording, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = compare(recording, "--noise", "--plot").stdout
    table, _, under_noise, answer = text.strip().split("\n\n")
    lines = table.splitlines()
    assert {line.split()[0] for line in lines[1:] if line[0] != " "} == set(get_args(Method))
    assert sum("*" in line for line in lines) == 6  # fused mixes the leads, and rsa has none
    assert max(map(len, text.splitlines())) < 80
    assert "30 %" in under_noise
    assert answer.startswith("Recommended: fused (the default).")
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_without_a_belt_it_says_that_there_is_no_reference(recording, tmp_path):
    text = compare(recording, "--belt=none", "--ecg=ECG I", "--noise", "--plot", tmp_path / "a.svg").stdout
    assert text.split()[3:6] == ["Unsteadiness", "Agreement", "Answered"]
    assert "No reference: there is no belt." in text
    assert "Recommended" not in text
    assert "No reference" in (tmp_path / "a.svg").read_text()


def test_a_night_file_gives_the_json_that_its_recording_gives(recording, tmp_path):
    [night] = record(config_in(tmp_path), bed())
    of_night, of_file = (json.loads(compare(path, "--json").stdout) for path in (night, recording))

    assert list(of_night) == [
        *("reference", "recommended", "advice", "minutes", "compared_minutes", "channels", "methods", "noise")
    ]
    assert (of_night["reference"], of_night["compared_minutes"]) == ("belt", 2)
    # The EDF file has coarser steps, which can tip the first choice of a lead. So single leads are compared.
    one, other = (
        {(row["method"], row["lead"]): row["correlation"] for row in result["methods"] if row["lead"]}
        for result in (of_night, of_file)
    )
    assert one == pytest.approx(other, abs=0.03)
    assert one["qrs-area", "type_i"] > 0.8

    assert "Leave out --ecg" in compare(night, "--fs=0", exit_code=2).stderr
    with closing(sqlite3.connect(night)) as connection, connection:
        connection.execute("DELETE FROM samples")
    assert "no raw samples" in compare(night, exit_code=2).stderr


@pytest.mark.parametrize(
    ("source", "reason"), [(bed(sensors=[Sensor.BELT]), "a belt but no ECG"), (bed(59), "too short: 59 s")]
)
def test_what_cannot_be_compared_is_refused_with_the_reason(source, reason, tmp_path):
    write_edf(source, tmp_path / "a.edf")
    assert reason in compare(tmp_path / "a.edf", exit_code=2).stderr


def test_beats_alone_are_refused_with_the_reason(tmp_path):
    np.savetxt(tmp_path / "beats.csv", np.arange(200) * 0.9, header="beat_time_s", comments="")
    assert "beat times alone" in compare(tmp_path / "beats.csv", exit_code=2).stderr


@pytest.mark.parametrize(("picture", "reason"), [("a.edf", "ends in .png"), ("no/a.png", "another folder")])
def test_a_picture_that_cannot_be_written_is_refused_before_the_work(picture, reason, tmp_path):
    assert reason in compare(tmp_path / "unread.edf", "--plot", tmp_path / picture, exit_code=2).stderr
