"""The harness itself, on findings whose figures can be worked out on paper."""

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from appliance.analysis.findings import Minute
from tests.appliance.analysis.ecg.bench import ecg, steady
from tests.validation import bland_altman, peers, recordings
from tests.validation.__main__ import main, rows
from tests.validation.breathing_suites import rate_figures
from tests.validation.case import Case, Result
from tests.validation.heart_suites import beat_figures, bed_figures
from tests.validation.periodic_suites import ecg_figures, night_figures


def result(truth, beats_s=(), breathing=(), **columns):
    minutes = [
        Minute(60 * i, **dict(zip(columns, row, strict=True)))
        for i, row in enumerate(zip(*columns.values(), strict=True))
    ]
    return Result(truth, np.array(beats_s), np.reshape(breathing, (-1, 3)), minutes)


def rates(true, shown, **more):
    truth = {"rate_bpm": np.array(true), "column": "breathing_rate_ecg_bpm"}
    return result(truth | more.pop("truth", {}), breathing_rate_ecg_bpm=shown, **more)


def test_a_beat_matches_once_within_150_ms_and_flutter_is_left_out():
    truth = {"beats_s": np.array([5, 20, 21, 22, 23]), "flutter": [(30, 40)]}
    flawed, perfect = result(truth, [20, 20.1, 21.14, 22.16, 35]), result(truth, [20, 21, 22, 23])
    assert beat_figures([flawed, perfect]) == {"f1": 0.75, "worst_f1": 0.5}


def test_bed_counts_silence_wrong_rates_and_phantoms_apart():
    truth = {"rate_bpm": np.full(30, 60), "state": np.repeat(["still", "moving", "empty"], 10)}
    heart_bpm = [60] * 7 + [66, None, None] + [None] * 8 + [64, 90] + [60] + [None] * 9
    figures = bed_figures([result(truth, heart_rate_bpm=heart_bpm, periodic=[None] * 29 + [True])])
    assert figures == {"shown": 0.8, "wrong": 0.2, "phantom": 0.2}


def test_no_answer_is_a_miss_but_not_an_error():
    figures = rate_figures([rates([10, 10, 10, 10, np.nan], [10, 12, 14, None, 30])])
    assert figures == {"mae": 2, "within_2": 0.5, "answered": 0.75}


@pytest.mark.parametrize(
    ("lag_s", "sign", "good"), [(0, 1, True), (0.75, -1, True), (3, 1, False), (0, np.nan, False)]
)
def test_the_waveform_may_be_inverted_or_a_second_late(lag_s, sign, good):
    times_s = np.arange(0, 180, 0.25)
    waveform = np.sin(2 * np.pi * times_s / 10)
    breathing = np.column_stack([times_s + lag_s, sign * waveform, waveform])
    r = rate_figures([rates([6] * 3, [6] * 3, truth={"waveform": waveform}, breathing=breathing)])["r"]
    assert r > 0.98 if good else r < 0.85


def test_no_verdict_counts_as_not_periodic():
    ill = result({"apnea": np.arange(10) < 8}, periodic=[True] * 6 + [None] * 4)
    healthy = result({"apnea": np.zeros(10, bool)}, periodic=[True] * 3)
    expected = {"accuracy": 0.75, "sensitivity": 0.75, "specificity": 0.75, "healthy_flagged": 0.3}
    assert night_figures([ill, healthy]) == expected


def test_the_worse_cycling_recording_counts():
    scored = np.arange(5) > 0
    flags = [(True, [True] * 5), (True, [True, True]), (False, [True] * 3)]
    results = [result({"cycling": cycling, "scored": scored}, periodic=f) for cycling, f in flags]
    assert ecg_figures(results) == {"worst_found": 0.25, "steady_flagged": 0.5, "steady_minutes": 4}


def test_the_table_marks_a_missed_bar_and_nan_meets_none():
    peers = {"NeuroKit2": {"mae": 1.69, "within_2": 0.89, "answered": 1.0}}
    assert list(rows("belt", {"mae": np.nan, "within_2": 0.98, "answered": 1.0}, peers)) == [
        "| belt | `mae` | nan (missed) | ≤ 0.35 | NeuroKit2 1.69 |",
        "|  | `within_2` | 0.98 | ≥ 0.98 | NeuroKit2 0.89 |",
        "|  | `answered` | 1 |  | NeuroKit2 1 |",
    ]


def test_bland_altman(tmp_path):
    assert bland_altman.agreement(np.array([0, 1, 2])) == pytest.approx((1, -0.96, 2.96))
    bland_altman.plot(
        {"breathing": [rates([9, 10], [9, 11])], "belt": [rates([9], [None])]}, tmp_path / "a.png"
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_excerpts_are_cut_from_downloads_left_as_they_unpack(tmp_path):
    def download(database, name, rate_hz, labels, count):
        folder = tmp_path / database / "1.0.0"
        folder.mkdir(parents=True, exist_ok=True)
        seconds = np.column_stack([np.arange(count) // rate_hz + 10_000 * i for i in range(len(labels))])
        each = {"units": "mV", "fmt": "16", "adc_gain": 1, "baseline": 0}
        settings = {key: [value] * len(labels) for key, value in each.items()}
        wfdb.wrsamp(name, rate_hz, sig_name=labels, d_signal=seconds, write_dir=str(folder), **settings)

    download("apnea-ecg", "a01", 100, ["ECG"], 500_000)
    download("apnea-ecg", "a01r", 100, ["Resp C", "Resp A"], 600)
    download("fantasia", "f1o01", 250, ["RESP", "ECG"], 1_000_100)
    assert np.array_equal(recordings.cycling_ecg(tmp_path), np.repeat(np.arange(3600, 4800), 100))
    assert list(recordings.apnea_belt(tmp_path, "a01")) == [2, 3, 4, 5]
    assert recordings.one_lead_record(tmp_path, "f1o01").sig_len == 1_000_000


def test_a_missing_recording_is_named(tmp_path):
    outcome = CliRunner().invoke(main, ["beats", "--data", str(tmp_path)])
    assert outcome.exit_code == 2
    assert f"no 101.hea under {tmp_path / 'mitdb'}" in outcome.output


@pytest.mark.parametrize("peer", peers.PEERS)
def test_a_peer_is_scored_on_what_it_finds_in_the_first_lead(peer):
    pytest.importorskip(peer.lower())
    leads = {"ECG 1": ecg(steady(120, 71), 120), "ECG 2": ecg(steady(120, 50), 120)}
    found = peers.run(peer, Case({}, 250, leads))
    assert found.by_minute("heart_rate_bpm", 2) == pytest.approx(71, abs=1)
