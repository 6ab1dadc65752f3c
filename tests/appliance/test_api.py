import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from appliance.api import analyze, open_night, read_recording
from drivers.blocks import joined
from drivers.sensors import LEADS, Sensor
from simulator.bed import SimulatedBed
from simulator.edf import write_edf
from simulator.events import Pause
from ui.cli import cli

ROOT = Path(__file__).parents[2]
FORMATS = ROOT / "tests/appliance/store/formats"
TABLES = ("minutes", "beats", "breathing", "events")
BED = SimulatedBed("healthy", 0, 300, script=[Pause(200, 25)])
MINUTE = np.zeros(15_000)


@pytest.fixture(scope="module")
def arrays():
    samples = joined(BED.blocks()).samples
    return np.column_stack([samples[lead] for lead in LEADS]), samples[Sensor.BELT]


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "night.edf"
    write_edf(BED, path)
    return path


def assert_as_csv(result, folder):
    for name in TABLES:
        header, *rows = csv.reader((folder / f"{name}.csv").read_text().splitlines())
        table = getattr(result, name)
        assert list(table) == header
        assert rows
        for column, cells in zip(table.values(), zip(*rows, strict=True), strict=True):
            if column.dtype == object:
                assert [text or "" for text in column] == list(cells)
            else:
                np.testing.assert_allclose(column, [float(c or "nan") for c in cells], rtol=1e-3, atol=6e-4)


def test_the_manuals_examples_run_and_print_what_it_says(edf, tmp_path, monkeypatch, capsys):
    manual = (ROOT / "docs/python.md").read_text()
    first, second = re.findall(r"```python\n(.*?)```", manual, re.S)
    exec(first, {})
    assert [capsys.readouterr().out] == re.findall(r"```text\n(.*?)```", manual, re.S)
    shutil.copy(edf, tmp_path)
    shutil.copy(FORMATS / "2.sqlite", tmp_path / "2026-03-14.sqlite")
    monkeypatch.chdir(tmp_path)
    exec(second, names := {})
    assert len(names["result"].minutes["start_s"]) == 5
    assert names["alarms"].tolist() == ["no_breathing"]


def test_arrays_give_the_sleepers_rates_and_pause(arrays):
    result, truth = analyze(ecg=arrays[0], belt=arrays[1], rate_hz=250), BED.truth()
    np.testing.assert_allclose(result.minutes["heart_rate_bpm"], truth.heart_rate_bpm, atol=1)
    for column in ("breathing_rate_ecg_bpm", "breathing_rate_belt_bpm"):
        np.testing.assert_allclose(result.minutes[column][:3], truth.breathing_rate_bpm[:3], atol=1)
    assert (result.events["kind"].tolist(), result.events["code"].tolist()) == (["pause"], ["sudden"])
    assert result.events["start_s"] == pytest.approx([200], abs=4)
    assert repr(result) == f"<Result of 5 minutes, {len(result.beats['time_s'])} beats and 1 events>"


@pytest.mark.parametrize("options", [{}, {"method": "qrs-area", "detector": "omp", "periodic": "rwa"}])
def test_a_recording_gives_the_commands_tables(edf, tmp_path, options):
    flags = [f"--{name}={value}" for name, value in options.items()]
    run = CliRunner().invoke(cli, ["analyze", str(edf), "--out", str(tmp_path), "--format=csv", *flags])
    assert run.exit_code == 0, run.output
    result = analyze(read_recording(edf), **options)
    assert_as_csv(result, tmp_path)
    assert result.summary.to_json(indent=2) == (tmp_path / "summary.json").read_text().strip()


def test_a_recordings_arrays_can_be_analysed_as_they_are(edf):
    recording = read_recording(str(edf), ecg="ECG III")
    assert recording.labels == {"type_iii": "ECG III", "belt": "Resp chest"}
    assert (recording.ecg.shape, recording.belt.shape, recording.beat_times_s) == ((75_000,), (75_000,), None)
    names = ("ecg", "belt", "beat_times_s", "rate_hz", "belt_rate_hz")
    result = analyze(**{name: getattr(recording, name) for name in names})
    np.testing.assert_allclose(result.beats["time_s"], analyze(recording).beats["time_s"])
    assert read_recording(edf).ecg.shape == (75_000, 2)


@pytest.mark.parametrize(
    ("given", "heart", "belt"),
    [
        (lambda ecg, belt: {"ecg": ecg[:, 0].tolist(), "rate_hz": 250}, True, False),
        (lambda ecg, belt: {"ecg": (ecg * 1000).astype(np.int32), "rate_hz": np.int64(250)}, True, False),
        (lambda ecg, belt: {"ecg": np.repeat(ecg[:, :1], 10, axis=0), "rate_hz": 2500}, True, False),
        (lambda ecg, belt: {"belt": belt, "rate_hz": 250}, False, True),
        (lambda ecg, belt: {"belt": belt[::25], "belt_rate_hz": 10}, False, True),
        (
            lambda ecg, belt: {"ecg": ecg, "rate_hz": 250, "belt": belt[:-99:25], "belt_rate_hz": 10},
            True,
            True,
        ),
        (lambda ecg, belt: {"beat_times_s": BED.truth().beats_s}, True, False),
        (lambda ecg, belt: {"beat_times_s": BED.truth().beats_s, "belt": belt, "rate_hz": 250}, True, True),
    ],
)
def test_any_subset_of_signals_gives_what_it_shows(arrays, given, heart, belt):
    minutes, truth = analyze(**given(*arrays)).minutes, BED.truth()
    for column, true, known in (
        ("heart_rate_bpm", truth.heart_rate_bpm, heart),
        ("breathing_rate_belt_bpm", truth.breathing_rate_bpm, belt),
    ):
        np.testing.assert_allclose(minutes[column][:3], true[:3] if known else np.nan, atol=1)


def test_masked_samples_are_a_gap_and_the_callers_array_is_unchanged(arrays):
    ecg = np.ma.masked_array(arrays[0].copy())
    ecg[15_000:20_000] = np.ma.masked
    events = analyze(ecg=ecg, rate_hz=250).events
    assert [events[name].tolist() for name in ("start_s", "duration_s", "code")] == [
        [60],
        [20],
        ["no_samples"],
    ]
    np.testing.assert_array_equal(ecg.data, arrays[0])


def test_tables_without_rows_keep_their_columns_and_types():
    result = analyze(belt=np.random.default_rng(0).normal(size=100), rate_hz=10)
    assert {name: (len(c), c.dtype) for name, c in result.beats.items()} == {
        "time_s": (0, float),
        "interval_s": (0, float),
    }
    assert (result.events["cycle_s"].dtype, result.events["code"].dtype) == (float, object)
    assert np.isnan(result.minutes["periodic"]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "ecg, belt or beat_times_s"),
        ({"ecg": MINUTE}, "^rate_hz .* not None"),
        *(
            ({"ecg": MINUTE, "rate_hz": rate}, "^rate_hz must be a number from 100 to 50000")
            for rate in (0, -250, 50, 1e6, np.nan, np.inf, "250", True, [250], np.array([250, 250]))
        ),
        ({"ecg": np.zeros((2, 15_000)), "rate_hz": 250}, r"^ecg .* \(2, 15000\)\. Transpose"),
        *(
            ({"ecg": ecg, "rate_hz": 250}, "^ecg ")
            for ecg in (
                np.zeros((15_000, 3)),
                np.zeros((9, 9, 2)),
                5,
                [],
                "night.edf",
                [[1, 2], [3]],
                {},
                MINUTE > 0,
            )
        ),
        ({"ecg": MINUTE + 1j, "rate_hz": 250}, "^ecg must hold real numbers"),
        ({"ecg": MINUTE[:2000], "rate_hz": 250}, "^ecg lasts 8 s"),
        ({"belt": np.zeros(33 * 86_400, np.int8), "rate_hz": 1}, "^belt lasts .* 32 days"),
        ({"belt": np.zeros((100, 2)), "rate_hz": 4}, "^belt must have the shape"),
        ({"belt": MINUTE, "belt_rate_hz": 0.99}, "^belt_rate_hz .* from 1 "),
        ({"ecg": MINUTE, "belt": MINUTE[::2], "rate_hz": 250}, "^belt lasts 30 s, but ecg lasts 60 s"),
        ({"ecg": MINUTE, "rate_hz": 250, "belt_rate_hz": 10}, "^belt_rate_hz .* without a belt"),
        ({"ecg": MINUTE, "rate_hz": 250, "beat_times_s": range(60)}, "^beat_times_s cannot"),
        *(
            ({"beat_times_s": beats}, "^beat_times_s ")
            for beats in (
                [],
                [1],
                [0.8, 0.9, 0.8],
                [1, np.nan],
                range(-5, 60),
                range(0, 60_000, 800),
                [20, 20],
            )
        ),
        *(
            ({"belt": MINUTE, "rate_hz": 250, name: value}, f"^{name} must be one of")
            for name in ("method", "detector", "periodic", "mains_hz")
            for value in ("best", 55, None, MINUTE)
        ),
        ({"recording": MINUTE, "rate_hz": 250}, r"^recording .* analyze\(ecg="),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        analyze(**arguments)


def test_a_wrong_file_or_choice_of_channel_is_named(edf, tmp_path):
    for call, message in (
        (lambda: read_recording(tmp_path / "gone.edf"), "gone.edf: There is no such file"),
        (lambda: read_recording(7), "^path "),
        (lambda: read_recording(edf, ecg=1), "^ecg "),
        (lambda: read_recording(edf, ecg=["1", "2", "3"]), "^ecg "),
        (lambda: read_recording(edf, ecg="EEG"), "^(?!.*--ecg).*EEG"),
        (lambda: read_recording(edf, belt=3), "^belt "),
        (lambda: read_recording(edf, rate_hz="fast"), "^rate_hz "),
        (lambda: analyze(read_recording(edf), rate_hz=250), "^recording cannot be given with .*rate_hz"),
        (lambda: open_night(tmp_path / "gone.sqlite"), "gone.sqlite"),
        (lambda: open_night(edf), "night.edf"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_night_of_each_format_gives_its_exported_tables_and_is_unchanged(version, tmp_path):
    (tmp_path / "data").mkdir()
    fixture = FORMATS / f"{version}.sqlite"
    path = Path(shutil.copy(fixture, tmp_path / "data/2026-03-14.sqlite"))
    run = CliRunner().invoke(
        cli, ["export", "last", "--data-dir", str(path.parent), "--out", str(tmp_path), "--format=csv"]
    )
    assert run.exit_code == 0, run.output
    with open_night(path) as night:
        assert_as_csv(night, next(tmp_path.rglob("minutes.csv")).parent)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [fixture.read_bytes()]


def test_pandas_takes_every_table_but_is_not_needed():
    script = (
        "import sys, appliance.api as a; a.analyze(beat_times_s=range(99)); sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
    pandas = pytest.importorskip("pandas")
    result = analyze(beat_times_s=np.arange(180))
    assert pandas.DataFrame(result.minutes).heart_rate_bpm.tolist() == [60, 60, 60]
    assert [len(pandas.DataFrame(getattr(result, name))) for name in ("beats", "events")] == [180, 0]
