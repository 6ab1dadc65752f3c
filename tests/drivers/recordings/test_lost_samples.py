import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from drivers.errors import InputError
from drivers.recordings import open_recording
from drivers.sensors import Sensor
from tests.drivers.recordings.reading import UNIX_START_S, read, said, wave

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("small_batches")]
ECG = Sensor.TYPE_I
VALUES, NUMBERS = wave(4000), np.arange(4000)


def rows_of(keys, order=NUMBERS):
    return [f"{keys[i]},{VALUES[i]}" for i in NUMBERS[order]]


def lost_pairs(share, seed=0):
    lost = np.repeat(np.random.default_rng(seed).random(2000) < share, 2)
    lost[:4] = lost[-4:] = False
    return lost


@pytest.mark.parametrize("heading", ["", "seq,ecg", "x,ecg"])
@pytest.mark.parametrize("cycle", [16, 100, 256, 2048, 10**6])
def test_a_counter_shows_lost_samples_however_it_wraps(text, heading, cycle):
    lost = lost_pairs(0.2)
    lost[:300] &= NUMBERS[:300] < 200  # so that the counter is seen at both ends of its cycle
    rows = [row.replace(",", ";") for row in [heading, *rows_of(NUMBERS % cycle, ~lost)]]
    recording, block = read(text(rows), rate_hz=200)
    assert_array_equal(block.samples[ECG], np.where(lost, np.nan, VALUES))
    assert f"{lost.sum()} samples" in said(recording)


@pytest.mark.parametrize("cycle", [256, 10**6])
def test_one_garbled_number_is_no_loss(text, cycle):
    counts = NUMBERS % cycle
    counts[3001] = 7
    recording, block = read(text("seq,ecg", rows_of(counts)), rate_hz=200)
    assert_array_equal(block.samples[ECG], VALUES)
    assert recording.warnings == []


def test_a_counter_that_restarts_is_reported(text):
    recording, block = read(text("sample,ecg", rows_of(NUMBERS % 3000)), rate_hz=200)
    assert_array_equal(block.samples[ECG], VALUES)
    assert "starts again at line 3002" in said(recording)


@pytest.mark.parametrize(
    "other",
    [np.hstack([np.arange(150 + n * 7 % 50) for n in range(30)]), np.repeat([1, 2, 3, 4, 5, 6, 8] * 4, 150)],
    ids=["since the last beat", "trial"],
)
def test_other_columns_that_cycle_are_no_counters(text, other, monkeypatch):
    monkeypatch.undo()  # so that the first batch has several cycles
    _, block = read(text("ecg,x", [f"{VALUES[i]},{other[i]}" for i in NUMBERS]), rate_hz=200)
    assert_array_equal(block.samples[ECG], VALUES)


def test_the_index_of_a_filtered_data_frame_is_no_sample_counter(text):
    recording, block = read(
        text("index,time_s,ecg", [f"{i * 5 // 4},{i / 200},{VALUES[i]}" for i in NUMBERS])
    )
    assert_array_equal(block.samples[ECG], VALUES)
    assert recording.warnings == []


@pytest.mark.parametrize("packet", [1, 10])
@pytest.mark.parametrize("share", [0.1, 0.35])
@pytest.mark.parametrize("origin_ms", [0, UNIX_START_S * 1000])
def test_the_true_rate_does_not_squeeze_time(text, packet, share, origin_ms):
    lost = lost_pairs(share)
    arrivals_ms = (
        origin_ms + (NUMBERS // packet + 1) * packet * 5 + np.random.default_rng(1).integers(0, 3, 4000)
    )
    recording, block = read(text("timestamp,ecg", rows_of(arrivals_ms, ~lost)), rate_hz=200)
    places = np.flatnonzero(np.isfinite(block.samples[ECG]))
    assert_array_equal(block.samples[ECG][places], VALUES[~lost])
    assert_allclose(places, NUMBERS[~lost], atol=2 * packet)
    assert "were lost" in said(recording)


def test_a_header_that_disagrees_with_the_clock_names_the_loss(text):
    rows = rows_of(UNIX_START_S + NUMBERS // 10 / 20, ~lost_pairs(0.35))
    with pytest.raises(InputError, match=r"200 Hz.*3\d% of its samples were lost.*--fs"):
        open_recording(text("# Sample rate: 200 Hz", "timestamp,ecg", rows))


def test_times_computed_from_a_wrong_rate_give_way_to_the_true_one(text):
    recording, block = read(text("time_s,ecg", rows_of(NUMBERS / 100)), rate_hz=200)
    assert_array_equal(block.samples[ECG], VALUES)
    assert "lasts 20 s, and not 40 s" in said(recording)


KEYS = {
    "timestamp": lambda size: UNIX_START_S * 1000 + NUMBERS * 1000 // 200,
    "time_s": lambda size: NUMBERS // size * size / 200,
    "seq": lambda size: NUMBERS + 7,
}


@given(
    heading=st.sampled_from(list(KEYS)),
    size=st.sampled_from([1, 20, 100]),
    packet=st.integers(1, 35),
    late_by=st.integers(1, 2),
)
@settings(max_examples=25)
def test_packets_out_of_order_are_sorted(text, heading, size, packet, late_by):
    packets = np.split(NUMBERS, 4000 // size)
    packets.insert(packet + late_by, packets.pop(packet))
    recording, block = read(
        text(f"{heading},ecg", rows_of(KEYS[heading](size), np.hstack(packets))), rate_hz=200
    )
    assert_array_equal(block.samples[ECG], VALUES)
    assert f"steps back at line {(packet + late_by) * size + 2}" in said(recording)


def test_packets_are_sorted_across_the_wrap_of_a_counter(text):
    order = np.r_[:1000, 1020:1040, 1000:1020, 1040:4000]
    _, block = read(text("seq,ecg", rows_of(NUMBERS % 256, order)), rate_hz=200)
    assert_array_equal(block.samples[ECG], VALUES)


def test_a_clock_that_is_set_back_moves_no_row(text):
    times_s = (NUMBERS - 10 * (NUMBERS >= 2000)) / 200
    assert_array_equal(read(text("time_s,ecg", rows_of(times_s)))[1].samples[ECG], VALUES)


def test_a_packet_that_came_twice_is_named_by_its_line(text):
    rows = rows_of(UNIX_START_S * 1000 + NUMBERS * 5)
    with pytest.raises(InputError, match="backwards at line 1002"):
        open_recording(text("timestamp,ecg", rows[:1000], rows[780:]))
