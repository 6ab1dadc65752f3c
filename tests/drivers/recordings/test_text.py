import json
import tracemalloc
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from drivers.errors import InputError
from drivers.recordings import open_recording
from drivers.sensors import Sensor
from tests.drivers.recordings.reading import BEATS_S, RR_MS, START, read, said, wave

pytestmark = pytest.mark.filterwarnings("error")
ECG, BELT = Sensor.TYPE_I, Sensor.BELT
VALUES = wave(3000)


def timed(times, values=VALUES):
    return [f"{time},{value:.0f}" for time, value in zip(times, values, strict=True)]


def dates(start, pattern, seconds=None):
    seconds = np.arange(3000) / 100 if seconds is None else seconds
    return [f"{datetime.fromisoformat(start) + timedelta(seconds=s):{pattern}}" for s in seconds]


# Layout and numbers


@given(
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,", ",,"]),
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
    ),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        [[], ["Nuit de Zoé", ""], ["# ECG, 2 leads"], ["Patient;17", "2024-03-26"], ["sep=;"]]
    ),
    aside=st.sampled_from([[], [""], ["# turned over, 3 times"]]),
    footer=st.sampled_from([[], ["", ""], ["End of export"]]),
    trailing=st.booleans(),
)
@settings(max_examples=60)
def test_every_way_to_save_a_table_gives_the_same_samples(
    text, dialect, encoding, newline, title, aside, footer, trailing
):
    separator, mark = dialect
    cells = [[f"{i / 100:.2f}", f"{value / 8:.3f}", f"{i % 70}"] for i, value in enumerate(VALUES[:1100])]
    quote = '"' * (separator == mark)
    rows = [
        separator.join(quote + cell.replace(".", mark) + quote for cell in row) + separator * trailing
        for row in [["Time (s)", "EKG (µV)", "Thorax"], *cells]
    ]
    recording, block = read(
        text(title, rows[:500], aside, rows[500:], footer, encoding=encoding, newline=newline)
    )
    assert [(channel.rate_hz, channel.unit) for channel in recording.channels] == [(100, "mV"), (100, "")]
    assert_allclose(block.samples[ECG], VALUES[:1100] / 8000)
    assert_array_equal(block.samples[BELT], np.arange(1100) % 70)


@pytest.mark.parametrize(
    ("above", "row", "scale"),
    [
        (["# Sampling Rate (Hz):= 100.00", "# Labels:= ECG"], "{v:.1f}", 1),
        (["Name,Zoé", "Sample Rate,100 hertz", "", "Lead,Lead I", "Unit,µV", ""], "{v:.3f}", 1e-3),
        (["fs = 0.1 kHz", "ecg_uV"], "{v:e}", 1e-3),
        (["# time,ecg"], "{s:.6e},{v}", 1),
        ([",time,ecg,note"], '{i},{s},{v},"a, b"', 1),
        (["'Elapsed time','MLII'", "'hh:mm:ss.mmm','mV'"], "'0:{s:06.3f}',{v}", 1),
        (["fs: 100", "ecg,note", "-,-"], "{v},ok", 1),
        (["time,ecg,contact", "s,uV,yes/no"], "{s},{v},1", 1e-3),
        (["Zeit;EKG", "ms;V"], "{i}0;{v}", 1e3),
        (
            ["Phone timestamp;sensor timestamp [ns];ecg [uV]"],
            "2024-03-26T22:00:00;6000000{i:04d}0000000;{v}",
            1e-3,
        ),
        ([], "{s:.2f}   {v}", 1),
        (["time_ms,ecg"], "{i}0,{v:04.0f}", 1),
        ([], "2024-03-26 22:00:{s:09.6f} ; {v}", 1),
        ([], "2024-03-26 22:00:{s:09.6f} {v}", 1),
    ],
)
def test_files_as_devices_write_them(text, above, row, scale):
    recording, block = read(text(above, [row.format(i=i, s=i / 100, v=v) for i, v in enumerate(VALUES)]))
    assert recording.channels[0].rate_hz == 100
    assert_allclose(block.samples[ECG], VALUES * scale)


def test_columns_without_a_header_go_by_number(text):
    path = text([f"{a:.0f},{b:.0f}" for a, b in zip(wave(3000, 1), VALUES, strict=True)])
    with pytest.raises(InputError, match=r"1 \(no name\), 2 \(no name\).*--ecg"):
        open_recording(path, rate_hz=100)
    _, block = read(path, ecg=["2"], belt="1", rate_hz=100)
    assert_array_equal([block.samples[ECG], block.samples[BELT]], [VALUES, wave(3000, 1)])


@pytest.mark.parametrize("above", [["ECG"], ["ECG, mV"], []])
def test_one_column_with_decimal_commas_is_not_two(text, above):
    _, block = read(text(above, [f"{v / 100:.2f}".replace(".", ",") for v in VALUES]), rate_hz=100)
    assert_allclose(block.samples[ECG], VALUES / 100)


def test_cells_without_a_value_keep_their_place(text):
    rows = timed(np.arange(3000) / 100)
    for i, cell in enumerate(["", "NaN", "#N/A", "inf", "1e38", "ERR"], 100):
        rows[i] = f"{i / 100},{cell}"
    recording, block = read(text("time,ecg", rows))
    assert_array_equal(block.samples[ECG], [*VALUES[:100], *[np.nan] * 6, *VALUES[106:]])
    assert "line 107, '1.05,ERR'" in said(recording)


@pytest.mark.usefixtures("small_batches")
def test_without_times_many_empty_rows_are_a_gap_and_one_is_not(text):
    rows = [f"{v}" for v in VALUES]
    recording, block = read(
        text("ecg", rows[:9], "", rows[9:1000], [""] * 20_000, rows[1000:], [""] * 9), rate_hz=100
    )
    assert_array_equal(block.samples[ECG], np.insert(VALUES, 1000, np.full(20_000, np.nan)))
    assert "Empty rows are skipped, not counted as samples: 1." in recording.warnings


def test_a_belt_in_every_tenth_row_has_its_own_rate(text):
    rows = [f"{v},{'' if i % 10 else i}" for i, v in enumerate(VALUES)]
    recording, block = read(text("ecg,resp", rows), rate_hz=100)
    assert ([channel.rate_hz for channel in recording.channels], recording.warnings) == ([100, 10], [])
    assert_array_equal(block.samples[BELT], np.arange(0, 3000, 10))


def test_a_stray_quote_swallows_no_rows(text):
    rows = [f"{v},{'ok' if i != 50 else chr(34) + 'up'}" for i, v in enumerate(VALUES)]
    assert_array_equal(read(text("ecg,note", rows), rate_hz=100)[1].samples[ECG], VALUES)


def test_open_signals_counter_shows_lost_samples(text):
    device = {
        "sensor": ["RESP", "ECG"], "label": ["A1", "A2"], "column": ["nSeq", "I1", "A1", "A2"],
        "resolution": [4, 1, 10, 10], "sampling rate": 100, "date": "2016-6-11", "time": "7:3:47.29",
    }  # fmt: skip
    above = ["# OpenSignals Text File Format", f"# {json.dumps({'20:16': device})}", "# EndOfHeader"]
    rows = [f"{i % 16}\t0\t{i % 7}\t{abs(v):.0f}\t" for i, v in enumerate(VALUES)]
    recording, block = read(text(above, rows[:1005], rows[1010:]))
    assert_array_equal(block.samples[ECG], np.abs([*VALUES[:1005], *[np.nan] * 5, *VALUES[1010:]]))
    assert [(c.label, c.limits) for c in recording.channels] == [
        ("A2 ECG", (0, 1023)),
        ("A1 RESP", (0, 1023)),
    ]
    assert recording.started_at == datetime.fromisoformat("2016-06-11 07:03:47")


# Time


@pytest.mark.parametrize(
    ("start", "pattern", "expected"),
    [
        ("2024-03-04 23:59:50", "%Y-%m-%d %H:%M:%S.%f", "same"),
        ("2024-03-04 23:59:50+01:00", "%Y-%m-%dT%H:%M:%S.%f%z", "same"),
        ("2024-03-04 23:59:50", "%d.%m.%Y %H:%M:%S.%f", "same"),
        ("2024-03-04 23:59:50", "%d/%m/%Y %H:%M:%S.%f", "same"),  # midnight settles the order
        ("2024-03-04 23:59:50", "%m/%d/%Y %I:%M:%S.%f %p", "same"),
        ("2024-03-04 23:59:50", "%Y-%m-%d,%H:%M:%S.%f", "same"),
        ("2024-03-04 23:59:50", "%d-%b-%Y %H:%M:%S", "same"),
        ("2024-03-04 22:00:00", "%d/%m/%Y %H:%M:%S.%f", None),
        ("2024-03-04 23:59:50", "%H:%M:%S.%f", None),
        ("2024-03-04 23:59:50", "%M:%S.%f", None),
    ],
)
def test_dates_and_times_of_day(text, start, pattern, expected):
    recording, block = read(text(timed(dates(start, pattern))))
    assert recording.channels[0].rate_hz == 100
    assert recording.started_at == (expected and datetime.fromisoformat(start))
    assert_array_equal(block.samples[ECG], VALUES)


def test_the_end_of_summer_time(text):
    seconds = np.arange(3000) / 100
    recording, _ = read(
        text(timed(dates("2024-10-27 02:59:50", "%F %T.%f", seconds - 3600 * (seconds >= 10))))
    )
    assert recording.duration_s == 30
    assert "summer time" in said(recording)


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1e9])
def test_unix_time(text, per_second):
    recording, _ = read(text("timestamp,ecg", timed((1_711_490_400 + np.arange(3000) / 200) * per_second)))
    assert recording.channels[0].rate_hz == 200
    assert recording.started_at == datetime.fromisoformat("2024-03-26 22:00Z")


def test_a_start_above_the_table(text):
    recording, _ = read(text("Start time: 2024-03-05 22:00:00", "time_s,ecg", timed(np.arange(3000) / 100)))
    assert recording.started_at == START


def test_a_spreadsheets_day_numbers(text):
    recording, _ = read(text("time,ecg", timed(45_377.9 + np.arange(3000) / 100 / 86_400)))
    assert recording.channels[0].rate_hz == 100


def late_now_and_then(times):
    stalls = times.copy()
    stalls[::170] += 0.12
    return np.maximum.accumulate(stalls) + np.arange(len(times)) * 1e-9


STAMPING = {
    "exact": (lambda t: t, 0),
    "milliseconds": (lambda t: t.round(3), 0),
    "jitter": (lambda t: t + np.random.default_rng(0).normal(0, 0.002, len(t)), 1),
    "stalls": (late_now_and_then, 1),
    "packets": (lambda t: t[np.arange(len(t)) // 20 * 20 + 19], 0),
    "bursts": (lambda t: t[np.arange(len(t)) // 20 * 20 + 19] + np.arange(len(t)) % 20 * 1e-5, 0),
}


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("stamping", STAMPING)
@pytest.mark.parametrize("rate_hz", [130, 360, 497.85])
@pytest.mark.parametrize("lost", [0, 40, 9000])
def test_uneven_stamps_give_even_samples_and_only_real_gaps(text, stamping, rate_hz, lost):
    stamp, slack = STAMPING[stamping]
    places = np.arange(6000) + lost * (np.arange(6000) >= 2500)
    recording, block = read(text("time_s,ecg", timed(stamp(places / rate_hz).round(7), wave(6000))))
    samples = block.samples[ECG]
    assert recording.channels[0].rate_hz == pytest.approx(rate_hz, rel=4e-4)
    assert_array_equal(samples[~np.isnan(samples)], wave(6000))
    gap = np.flatnonzero(np.isnan(samples))
    assert len(gap) == (pytest.approx(lost, abs=slack + lost * 4e-4) if lost else 0)
    assert np.all(np.diff(gap) == 1)
    assert not lost or abs(gap[0] - 2500) <= 1


def test_one_lost_row_is_one_missing_sample(text):
    rows = timed(np.arange(3000) / 250)
    _, block = read(text("t,ecg", rows[:700], rows[701:]))
    assert_array_equal(block.samples[ECG], [*VALUES[:700], np.nan, *VALUES[701:]])


@pytest.mark.parametrize("rate_hz", [750, 970, 1024, 2000])
def test_stamps_rounded_to_about_a_sample_make_no_gaps(text, rate_hz):
    recording, block = read(text("ms,ecg", timed(np.arange(21_000) * 1000 // rate_hz, wave(21_000))))
    assert recording.channels[0].rate_hz == rate_hz
    assert_array_equal(block.samples[ECG], wave(21_000))


@pytest.mark.parametrize(("packet", "share"), [(1, 0.05), (20, 0.3)])
def test_many_losses_between_exact_stamps_do_not_lower_the_rate(text, packet, share):
    lost = np.repeat(np.random.default_rng(0).random(3000 // packet) < share, packet)
    lost[:100] = lost[-100:] = False
    times = np.arange(3000) // packet * packet / 250
    recording, block = read(text("t,ecg", timed(times[~lost], VALUES[~lost])))
    assert recording.channels[0].rate_hz == 250
    assert_array_equal(block.samples[ECG], np.where(lost, np.nan, VALUES))


def test_shared_stamps_are_mentioned(text):
    recording, _ = read(text("t,ecg", timed(np.arange(3000) // 2 / 100)))
    assert "spaced evenly, at 200 Hz" in said(recording)


def test_a_file_that_ends_within_a_row(text):
    _, block = read(text("time,ecg", timed(100 + np.arange(3000) / 100), "13"))
    assert_array_equal(block.samples[ECG], VALUES)


def test_a_title_does_not_join_a_counter_and_its_samples(text):
    _, block = read(text("My ECG", timed(range(3000), VALUES + 2000)), rate_hz=100)
    assert_array_equal(block.samples[ECG], VALUES + 2000)


def test_times_without_a_unit(text):
    recording, _ = read(text("time,ecg", timed(np.arange(3000) * 4)))
    assert (recording.channels[0].rate_hz, "milliseconds" in said(recording)) == (250, True)


@pytest.mark.parametrize(
    ("above", "rows", "message"),
    [
        ("ecg", [f"{v}" for v in VALUES], "rate is unknown.*--fs"),
        ("Sample rate: 1,000 Hz\necg", [f"{v}" for v in VALUES], "rate is unknown"),
        ("time,ecg", timed(range(3000)), "does not say its unit"),
        ("sample,ecg", timed(range(0, 12_000, 4)), "only numbers its rows"),
        ("time,ecg", timed([0] * 3000), "do not advance"),
        (
            "# fs: 500\ntime_s,ecg",
            timed(np.arange(3000) / 250),
            "header gives 500 Hz, but its times give 250",
        ),
        ("time_s,ecg", timed(np.arange(3000) % 2000 / 100), "backwards at line 2002"),
        ("time_s,ecg", timed(np.arange(3000)[::-1] / 100), "backwards at line 3"),
        ("time_s,ecg", timed(np.cumsum([0.005] * 1500 + [0.01] * 1500)), "rate that changes"),
        ("time_s,ecg", timed(np.arange(3000) / 100 + 1e7 * (np.arange(3000) > 999)), "limit is 32"),
        ("time_s,ecg", [f"{i // 100},{i % 100:02d},3,{i}" for i in range(3000)], "names 2 columns.*4 cells"),
        ("time_s,ecg", [*timed(np.arange(3000) / 100), "30,00,7", "30.01,7"], "Line 3002.*3 cells"),
        ("time_s,ecg,resp", [f"{i / 100},{i}-,{i % 9}" for i in range(3000)], "not numbers.*line 2"),
        ("time_s,ecg", [*timed(np.arange(3000) / 100), "time_s,resp", "30,1"], "Another table.*line 3002"),
        ("rr", ["16", "15", "17"] * 99, "no pulse"),
        ("rr_ms", ["800", "810"], "too short"),
        ("beat_time_s", [f"{t}" for t in [*BEATS_S, 5]], "backwards at line 303"),
        ("beat_time", [f"{t * 250:.0f}" for t in BEATS_S], "milliseconds or sample numbers"),
        ("time_s,rr_ms", timed(np.arange(300) / 4, RR_MS), "not consecutive heartbeats"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(text, above, rows, message):
    with pytest.raises(InputError, match=message):
        open_recording(text(above, rows))


# Beats


@pytest.mark.parametrize(
    ("above", "rows"),
    [
        (["beat_time_s"], [f"{t:.3f}" for t in BEATS_S]),
        (["Beat time (ms)"], [f"{t * 1000:,.0f}" for t in BEATS_S]),
        ([], [f"{t:.3f}" for t in BEATS_S]),
        ([], [f"{rr}" for rr in RR_MS]),
        ([], [f"{rr / 1000:.3f}" for rr in RR_MS]),
        ([], [f"{rr / 1000:.3f}".replace(".", ",") for rr in RR_MS]),
        (["RR"], [f"{rr} ms" for rr in RR_MS]),
        (["RR"], [f"{rr / 1000:g}" for rr in RR_MS]),
        (["beat,R-R interval (s),HR"], [f"{i},{rr / 1000},60" for i, rr in enumerate(RR_MS)]),
        (
            ["Phone timestamp;RR-interval [ms]"],
            [r.replace(",", ";") for r in timed(dates("2024-03-26", "%FT%T", BEATS_S[1:]), RR_MS)],
        ),
        *((["IBI"], [f"{rr:,}".replace(",", mark) for rr in RR_MS]) for mark in ",. '\u202f"),
    ],
)
def test_beat_times_and_intervals(text, above, rows):
    recording, block = read(text(above, rows))
    assert recording.channels == ()
    assert_allclose(block.beat_times_s, BEATS_S, atol=1e-9)
    assert bool(recording.warnings) == (not above)


@pytest.mark.parametrize("lost", [1, 60])
def test_stamps_beside_intervals_show_lost_beats(text, lost):
    rows = timed(BEATS_S[1:].round(3), RR_MS)
    _, block = read(text("time_s,rr_ms", rows[:100], rows[100 + lost :]))
    assert_allclose(block.beat_times_s, np.delete(BEATS_S, range(101, 100 + lost)), atol=1e-9)


def test_converter_counts_are_not_taken_for_intervals(text):
    time_s = np.arange(6000) / 250
    counts = 512 + 200 * np.exp(-(((time_s % 0.9 - 0.4) / 0.015) ** 2)) + wave(6000) / 400
    with pytest.raises(InputError, match="rate is unknown"):
        open_recording(text([f"{count:.0f}" for count in counts]))


# Any content, any length

CELLS = st.sampled_from(
    ["", " ", "0", "-1", "1,5", "1.234", "1,234", "812", "1e308", "1e-300", "nan", '"', "#", "\0", "é",
     "ecg", "rr", "time", "beat_time_s", "ms", "12:30", "99:99:99", "2024-03-26", "0000-00-00 00:00:00",
     "9999-12-31T23:59:59Z", "1/2/03 4:05:06", "1711490400", "fs: 0", "OpenSignals",
     "{}", ";", "\t", ","]
)  # fmt: skip
TABLES = [
    ["time,ecg", *timed(np.arange(1100) / 100, VALUES[:1100])],
    timed(dates("2024-03-26", "%F %T.%f")[:1100], VALUES[:1100]),
    ["resp", *map(str, VALUES[:40])],
    ["time,rr", *timed(BEATS_S[1:41], RR_MS[:40])],
    ["beat_time_s", *map(str, BEATS_S[:40])],
    list(map(str, RR_MS[:40])),
    [],
]


@given(
    table=st.sampled_from(range(len(TABLES))),
    damage=st.lists(
        st.tuples(st.integers(0, 45), st.lists(CELLS, max_size=3), st.sampled_from(",; ")), max_size=8
    ),
    rate_hz=st.sampled_from([None, 1, 100]),
)
@settings(max_examples=300)
def test_any_text_is_read_or_refused(text, table, damage, rate_hz):
    rows = TABLES[table].copy()
    for place, cells, separator in damage:
        rows[place : place + 1] = [separator.join(cells)]
    with suppress(InputError):
        read(text(rows), rate_hz=rate_hz)


@pytest.mark.usefixtures("small_batches")
def test_memory_does_not_grow_with_length(text):
    def peak_bytes(count):
        path = text("time_s,ecg,resp", [f"{i / 100},{i % 97}," for i in range(count)])
        tracemalloc.start()
        assert sum(len(block.samples[ECG]) for block in open_recording(path).blocks()) == count
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(65_000) < 1.2 * peak_bytes(25_000)
