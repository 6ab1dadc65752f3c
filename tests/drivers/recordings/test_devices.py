import gzip
import json
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from drivers.errors import InputError
from drivers.recordings import open_recording
from drivers.sensors import Sensor
from tests.drivers.recordings.reading import BEATS_S, RR_MS, START, UNIX_START_S, read, said, wave

pytestmark = pytest.mark.filterwarnings("error")
ECG, SECOND, BELT = Sensor
VALUES, OTHERS = wave(3000), wave(3000, 1)


def labels_of(recording):
    return [channel.label for channel in recording.channels]


# OpenBCI

NUMBERS = np.arange(3000)
INDEXES = {
    "Cyton": NUMBERS % 256,
    "Daisy": NUMBERS * 2 % 256 + 1,
    "Ganglion by sample": NUMBERS % 201,
    "Ganglion by packet": NUMBERS // 2 % 100 + 100,
    "Ganglion with one zero": (NUMBERS % 201 + 1) // 2,
    "Ganglion without accelerometer": (NUMBERS % 201 + 1) // 2 + 100 * (NUMBERS % 201 > 0),
}
OPENBCI = ["%OpenBCI Raw EXG Data", "%Sample Rate = 200 Hz"]


@pytest.mark.parametrize("board", INDEXES)
@pytest.mark.parametrize("share", [0, 0.35, 0.7])
@pytest.mark.parametrize("clock", [False, True])
def test_openbci_loses_packets(text, board, share, clock):
    index = INDEXES[board]
    packets = np.cumsum(np.diff(index, prepend=-1) != 0)
    lost = (np.random.default_rng(0).random(3001) < share)[packets] & (index > 0)
    lost[packets < 3] = lost[packets > packets[-1] - 2] = False
    arrivals_s = UNIX_START_S + np.ceil(NUMBERS / 10) / 20
    rows = [
        f"{i}.0, {v}, 0.0" + f", {t:.3f}" * clock for i, v, t in zip(index, VALUES, arrivals_s, strict=True)
    ]
    header = ["Sample Index, EXG Channel 0, EXG Channel 1, Timestamp"] * clock
    recording, block = read(text(OPENBCI, header, np.array(rows)[~lost]), ecg=["2"])
    assert recording.channels[0].rate_hz == 200
    assert_allclose(block.samples[ECG], np.where(lost, np.nan, VALUES / 1000))
    assert (f"{lost.sum()} samples" in said(recording)) == bool(share)


def test_openbci_clock_shows_whole_turns_of_the_index(text):
    numbers = NUMBERS + 3 * 256 * (NUMBERS >= 1500)
    rows = [f"{n % 256}, {v}, 22:00:{n / 200:06.3f}" for n, v in zip(numbers, VALUES, strict=True)]
    _, block = read(text(OPENBCI, rows), ecg=["2"])
    assert_allclose(block.samples[ECG], np.insert(VALUES / 1000, 1500, np.full(3 * 256, np.nan)))


def test_openbci_with_decimal_commas_and_a_row_left_over(text):
    rows = [f"{(i + 97) % 256}, {v:.0f},25, 0,00" for i, v in enumerate(np.abs(VALUES))]
    _, block = read(text(OPENBCI, "0, 0,00, 0,00", rows), ecg=["2"])
    assert_allclose(block.samples[ECG], (np.abs(VALUES) + 0.25) / 1000)


# Polar


def hrm(interval=238, after=""):
    return [
        "[Params]", "Version=106", "SMode=000000000", "Date=20240305", "StartTime=22:00:00.0",
        f"Interval={interval}", "", "[Note]", "812", "[HRZones]", "190", "170", "150", "", "[HRData]",
        *(f"{rr}{after}" for rr in RR_MS), "", "[Trip]", "900",
    ]  # fmt: skip


@pytest.mark.parametrize("after", ["", "\t120\t35"])
def test_polar_reads_only_its_data(text, after):
    recording, block = read(text(hrm(after=after)))
    assert_allclose(block.beat_times_s, BEATS_S)
    assert (recording.started_at, recording.warnings) == (START, [])


@pytest.mark.parametrize(
    ("lines", "message"), [(hrm(5), r"heart rates \(Interval=5\)"), (hrm()[:13], r"nothing under \[HRData\]")]
)
def test_polar_without_beats(text, lines, message):
    with pytest.raises(InputError, match=message):
        open_recording(text(lines))


# Shimmer

SIGNALS = ["ECG_EMG_Status1", "ECG_LL-RA_24BIT", "ECG_LL-LA_24BIT", "ECG_LA-RA_24BIT", "ECG_RESP_24BIT"]


@pytest.mark.parametrize("device", ["Shimmer_B64E", "RESP", "ecg"])
@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize("unit", ["ms", "yyyy/mm/dd hh:mm:ss.000"])
def test_shimmer_consensys(text, device, separator, unit):
    rows = [
        [f"{device}_{name}_CAL" for name in ["Timestamp_Unix", *SIGNALS]],
        [unit, "no_units", *["mV"] * 4],
    ]
    for i, (value, other) in enumerate(zip(VALUES, OTHERS, strict=True)):
        time = UNIX_START_S * 1000 + i * 5 if unit == "ms" else f"2024/03/05 22:00:{i / 200:06.3f}"
        rows.append([time, 128, i % 9, -value, value, other])
    lines = [separator.join(map(str, row)) + separator for row in rows]
    recording, block = read(text(f'"sep={separator}"', lines))
    assert_array_equal([block.samples[sensor] for sensor in Sensor], [VALUES, -VALUES, OTHERS])
    assert (recording.channels[0].rate_hz, recording.started_at.replace(tzinfo=None)) == (200, START)


def test_shimmer_with_a_row_for_each_part_of_a_name(text):
    above = [
        "Shimmer,Shimmer,Shimmer,Shimmer", "Timestamp,Timestamp,ECG LL-RA,ECG LL-RA", "RAW,CAL,RAW,CAL",
        "No unit,mSecs,No unit,mVolts",
    ]  # fmt: skip
    recording, block = read(text(above, [f"{i * 164},{i * 5},{v * 99},{v}" for i, v in enumerate(VALUES)]))
    assert [(channel.rate_hz, channel.unit) for channel in recording.channels] == [(200, "mV")]
    assert_array_equal(block.samples[ECG], VALUES)


# LabChart


def labchart(after_s=0, lead="{s:g}\t", interval="0.005 s", from_s=0, titles="ECG\tResp"):
    return [
        f"Interval=\t{interval}",
        f"ExcelDateTime=\t{45356 + (22 * 3600 + after_s) / 86400:.16e}\t03/05/24 22:00:00.000000",
        "TimeFormat=\tStartOfBlock", "DateFormat=\t", f"ChannelTitle=\t{titles}", "Range=\t2.000 V\t10.000 V",
        "UnitName=\tmV\t*",
        *(
            lead.format(s=from_s + i / 200) + f"{v}\t{o}" + "\t#* turned over 3" * (i % 700 == 0)
            for i, (v, o) in enumerate(zip(VALUES, OTHERS, strict=True))
        ),
    ]  # fmt: skip


@pytest.mark.parametrize("lead", ["", "{s:g}\t", "22:00:{s:06.3f}\t", "03/05/24\t{s:g}\t"])
@pytest.mark.parametrize("mark", ".,")
def test_labchart_blocks_keep_their_places(text, lead, mark):
    lines = [line.replace(".", mark) for line in [*labchart(0, lead), "", *labchart(20, lead)]]
    recording, block = read(text(lines))
    assert (labels_of(recording), recording.started_at) == (["ECG (mV)", "Resp (V)"], START)
    assert_array_equal(block.samples[ECG], [*VALUES, *[np.nan] * 1000, *VALUES])
    assert_array_equal(block.samples[BELT][:3000], OTHERS * 1000)
    assert "1000 samples" in said(recording)


def test_labchart_selection_with_rows_cut_out(text):
    lines = labchart(interval="5 ms", from_s=432)
    recording, block = read(text(lines[:507], lines[607:]), ecg=["2"])
    assert recording.started_at == START.replace(minute=7, second=12)
    assert_array_equal(block.samples[ECG], [*VALUES[:500], *[np.nan] * 100, *VALUES[600:]])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (labchart(20, interval="0.01 s"), "line 3008 has another rate"),
        (labchart(20, titles="Resp\tECG"), "line 3008 has .*other channels"),
        (labchart(5), "line 3015 begins before the last one ends"),
        ([line for line in labchart(20) if "Excel" not in line], "line 3008 does not say when it began"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_labchart_blocks_that_cannot_be_joined(text, second, message):
    with pytest.raises(InputError, match=message):
        open_recording(text(labchart(), second))


# AcqKnowledge

ACQ = ["rest.acq", "Recording on: 2024-03-05 22:00:00.000", "5 msec/sample", "2 channels"]
ACQ += ["RSP - RSP100C", "", "ECG (.5 - 35 Hz)", "mV"]


@pytest.mark.parametrize(
    ("above", "row"),
    [
        (["sec\tCH1\tCH2\t", "\t3000\t3000\t"], "{s:g}\t{o}\t{v}\t"),
        (["min,CH1,CH2,", ",3000 samples,3000 samples,"], "{m:g},{o},{v},"),
        (["min\tCH1\tCH2", "\t3,000\t3,000"], "{m:.3f}\t{o}\t{v}"),
        (["Rest", "", "sec\tCH1\tCH2", "s\tV\tmV", "\t3000\t3000"], "{s:g}\t{o}\t{v}"),
        (["milliSec\tCH1\tCH2"], "{i}\t{o}\t{v}"),
        (["CH1\tCH2\t", "3000\t3000\t"], "{o}\t{v}\t"),
        ([], "{o}\t{v}"),
    ],
)
def test_acqknowledge(text, above, row):
    rows = [row.format(i=i * 5, s=i / 200, m=i / 12_000, o=OTHERS[i], v=VALUES[i]) for i in range(3000)]
    recording, block = read(text(ACQ, above, rows))
    assert_array_equal([block.samples[ECG], block.samples[BELT]], [VALUES, OTHERS])
    assert (recording.channels[0].rate_hz, recording.started_at, recording.warnings) == (200, START, [])


def test_acqknowledge_times_that_lose_their_digits_make_no_gaps(text):
    rows = [f"{99.9 + i / 12_000:g}\t{OTHERS[i]}\t{VALUES[i]}" for i in range(3000)]
    recording, block = read(text(ACQ, "min\tCH1\tCH2", rows), ecg=["CH2"])
    assert_array_equal(block.samples[ECG], VALUES)
    assert recording.warnings == []


def test_a_header_that_does_not_fit_gives_way_to_the_flags(text):
    path = text(ACQ, "sec\tCH2", [f"{i / 200}\t{v}" for i, v in enumerate(VALUES)])
    with pytest.raises(InputError, match="names 2 channels"):
        open_recording(path)
    recording, block = read(path, ecg=["CH2"])
    assert_array_equal(block.samples[ECG], VALUES)
    assert "does not fit" in said(recording)


# Apple Watch


@pytest.mark.parametrize(
    ("rate", "lead", "mark", "rate_hz"),
    [
        ("Sample Rate,512.844 hertz", ["Lead,Lead I", "Unit,µV"], ".", 512.844),
        ("Messrate,512 Hertz", ["Ableitung,Ableitung I", "Einheit,µV"], ",", 512),
        (
            "Fréquence d'échantillonnage,511,422\xa0hertz",
            ["Dérivation,Dérivation I", "Unité,µV"],
            ",",
            511.422,
        ),
        ('Частота,"513,5 герц"', ["Отведение,Отведение I", "Единица,мкВ"], ",", 513.5),
        ("サンプルレート,512ヘルツ", ["リード,リードI", "単位,µV"], ".", 512),
    ],
)
def test_apple_watch_in_any_language(text, rate, lead, mark, rate_hz):
    values = wave(6000) / 8
    above = [
        "A,",
        'B,"1.1.1950"',
        "C,2024-03-05 22:00:00 +0100",
        "D,",
        "E,1.90",
        'F,"Watch6,1"',
        rate,
        "",
        "",
    ]
    recording, block = read(text(above, lead, "", [f"{v:g}".replace(".", mark) for v in values]))
    assert_allclose(block.samples[ECG], values / 1000)
    assert (recording.channels[0].rate_hz, recording.warnings) == (rate_hz, [])
    assert recording.started_at == datetime.fromisoformat("2024-03-05 22:00+01:00")


# BIDS


def bids(folder, sidecar, at="sub-01/func/sub-01_task-rest_physio.json"):
    path = folder / "sub-01/func/sub-01_task-rest_physio.tsv.gz"
    path.parent.mkdir(parents=True)
    rows = [f"{v if i != 7 else 'n/a'}\t{OTHERS[i]}\t{i % 400 == 0:d}\n" for i, v in enumerate(VALUES)]
    path.write_bytes(gzip.compress("".join(rows).encode()))
    usual = {"SamplingFrequency": 200.0, "StartTime": -2.5, "Columns": ["cardiac", "respiratory", "trigger"]}
    (folder / at).write_text(sidecar if isinstance(sidecar, str) else json.dumps(usual | sidecar))
    return path


@pytest.mark.parametrize("at", ["sub-01/func/sub-01_task-rest_physio.json", "task-rest_physio.json"])
def test_bids_with_its_own_sidecar_or_an_inherited_one(tmp_path, at):
    recording, block = read(bids(tmp_path, {"cardiac": {"Description": "ECG", "Units": "uV"}}, at))
    assert_allclose(block.samples[ECG], np.where(NUMBERS == 7, np.nan, VALUES / 1000))
    assert_array_equal(block.samples[BELT], OTHERS)
    assert (recording.channels[0].rate_hz, "pulse wave" in said(recording)) == (200, False)


def test_bids_cardiac_is_doubted_unless_it_is_described(tmp_path):
    path = bids(tmp_path, {})
    recording = open_recording(path.with_name("sub-01_task-rest_physio.json"))
    assert (labels_of(recording), "pulse wave" in said(recording)) == (["cardiac", "respiratory"], True)


def test_bids_pulse_wave_is_no_ecg(tmp_path):
    path = bids(tmp_path, {"cardiac": {"Description": "Pulse oximeter"}})
    assert labels_of(open_recording(path)) == ["respiratory"]


@pytest.mark.parametrize(
    ("sidecar", "at", "message"),
    [
        ({}, "task-other_physio.json", "Put sub-01_task-rest_physio.json beside it"),
        ("{", "physio.json", "physio.json is no JSON object"),
        ({"Columns": ["cardiac"]}, "physio.json", "names 1 columns, but its rows have 3"),
        ({"SamplingFrequency": "fast"}, "physio.json", "SamplingFrequency is 'fast'"),
    ],
)
def test_bids_with_a_wrong_sidecar(tmp_path, sidecar, at, message):
    with pytest.raises(InputError, match=message):
        open_recording(bids(tmp_path, sidecar, at))


# Chest straps


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("timestamp,hr,rr", lambda t, rr: f"{t},60,{','.join(rr)}"),
        ("timestamp,rr,hr", lambda t, rr: f"{t},{','.join(rr)},60"),
        ("timestamp;RR [ms];hr", lambda t, rr: f"{t};{' '.join(rr)};60"),
        ("timestamp,hr,rr_intervals", lambda t, rr: f'{t},60,"[{", ".join(rr)}]"'),
        ("timestamp,ibi (s)", lambda t, rr: f"{t},{'|'.join(str(int(r) / 1000) for r in rr)}"),
        ("timestamp,RR1,RR2,RR3,hr", lambda t, rr: f"{t},{','.join([*rr, '0', '0', '0'][:3])},60"),
    ],
)
def test_several_intervals_in_a_row(text, header, row):
    sent_s = np.ceil(BEATS_S[1:])
    rows = [row(UNIX_START_S + t, list(map(str, RR_MS[sent_s == t]))) for t in range(1, int(sent_s[-1]) + 1)]
    recording, block = read(text(header, rows))
    assert_allclose(block.beat_times_s, BEATS_S)
    assert recording.warnings == []


@pytest.mark.parametrize("bank", [6, 60])
@pytest.mark.parametrize("banks_lost", [0, 1])
def test_several_intervals_to_a_stamp(text, bank, banks_lost):
    sent_s = np.repeat(BEATS_S[bank::bank], bank).round()
    rows = [f"{UNIX_START_S + t:.0f},{rr}" for t, rr in zip(sent_s, RR_MS, strict=True)]
    _, block = read(text("timestamp,ibi_ms", rows[:120], rows[120 + bank * banks_lost :]))
    expected_s = np.delete(BEATS_S, range(121, 120 + bank * banks_lost))
    assert_allclose(block.beat_times_s, expected_s, atol=banks_lost + 1e-9)


def test_raw_and_corrected_intervals_are_no_list(text):
    _, block = read(text("rr1,rr2", [f"{rr},{rr + 1}" for rr in RR_MS]))
    assert_allclose(block.beat_times_s, BEATS_S)


# Any damage

EXPORTS = [
    [*OPENBCI, *(f"{i % 16}, {v}" for i, v in enumerate(VALUES[:60]))],
    hrm()[:60],
    ["S_Timestamp_Unix_CAL,S_ECG_LA-RA_CAL", "ms,mV", *(f"{i * 5},{v}" for i, v in enumerate(VALUES[:60]))],
    [*labchart()[:12], *labchart(20)[:12]],
    [*ACQ, "sec,CH1,CH2", ",60,60", *(f"{i / 200},{v},{-v}" for i, v in enumerate(VALUES[:60]))],
    ['Device,"Watch6,1"', "Rate,512 Hz", "Lead,I", "Unit,µV", *map(str, VALUES[:60])],
    ["time,rr", *(f"{i},800" + ",810" * (i % 4 == 0) for i in range(30))],
]
LINES = [
    "", "0", "nan\tnan", "1e308,1e308", "1e29\t1\t2", "-5, 1", "Interval=\t0 s", "Interval=\t1e999 s", "x=",
    "ChannelTitle=", "ExcelDateTime=\t1e99", "9999 channels", "0 channels", "CH1", "CAL,RAW", "[HRData]",
    "StartTime=1:2", "rr", '"', "#", "a,b,c,d", "1,2,3,4,5", "22:00:00,1",
]  # fmt: skip


@given(
    export=st.sampled_from(range(len(EXPORTS))),
    damage=st.dictionaries(st.integers(0, 22), st.sampled_from(LINES), max_size=3),
    length=st.integers(1, 90),
)
@settings(max_examples=300)
def test_any_damaged_export_is_read_or_refused(text, export, damage, length):
    lines = [damage.get(index, line) for index, line in enumerate(EXPORTS[export][:length])]
    with suppress(InputError):
        read(text(lines), rate_hz=1, belt=None if export in (1, 6) else "2")
