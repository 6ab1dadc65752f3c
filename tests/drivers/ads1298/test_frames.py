import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.ads1298 import frames
from drivers.ads1298.frames import READINGS, Loss
from drivers.ads1298.reader import READING


def frame(status=0xC00000, counts=(0,) * 8):
    data = status.to_bytes(3) + b"".join(count.to_bytes(3, signed=True) for count in counts)
    return np.frombuffer(data, np.uint8)


def judge(headers="", delays=(), values=None, numbers=None):
    count = max(len(headers), len(delays))
    rows = zip(headers or "C" * count, values or range(count), strict=True)
    table = np.array([frame(int(header, 16) << 20, (value,) * 8) for header, value in rows])
    return frames.judge(table, np.array(numbers or range(count)), np.array(delays or [0] * count)).tolist()


@given(st.lists(st.integers(-(2**23), 2**23 - 1), min_size=8, max_size=8))
def test_every_count_is_decoded(counts):
    assert frames.counts(frame(counts=counts)[None], range(1, 9)).tolist() == [counts]


@pytest.mark.parametrize("channel", range(1, 9))
def test_each_electrode_has_its_own_bit(channel):
    table = np.array([frame(0xC0000F | 0x1000 << channel - 1), frame(0xC0000F | 0x10 << channel - 1)])
    positive, negative = frames.lead_off(table, range(1, 9))
    assert np.argwhere(positive).tolist() == [[0, channel - 1]]
    assert np.argwhere(negative).tolist() == [[1, channel - 1]]


def test_both_sides_agree_on_a_reading():
    [reading] = np.frombuffer(READING.pack(1, 2, 3, b"\xc0"), READINGS)
    assert (reading["edge_ns"], reading["read_ns"], reading["passed_over"]) == (1, 2, 3)
    assert reading["frame"].tolist() == [0xC0] + [0] * 26


def test_an_overdue_read_stands_only_if_the_next_shows_that_it_fetched_its_own_sample():
    assert judge(delays=[1.1, 0.2]) == [Loss.NONE, Loss.NONE]
    assert judge(delays=[1.1, 0.2], values=[7, 7]) == [Loss.DOUBLED, Loss.NONE]
    assert judge(delays=[2.1, 0.2], numbers=[0, 2]) == [Loss.LATE, Loss.NONE]
    assert judge(delays=[1.1, 1.1]) == [Loss.LATE, Loss.LATE]


def test_a_flat_signal_is_not_taken_for_doubled_samples():
    assert not any(judge(delays=[0.1] * 3, values=[7] * 3))


def test_a_header_that_is_right_by_chance_is_not_believed():
    assert np.flatnonzero(judge("CC3C7CC")).tolist() == [1, 2, 3, 4, 5]
    assert np.flatnonzero(judge("CC3CC")).tolist() == [2]


@pytest.mark.parametrize(
    ("positive", "negative", "expected"),
    [
        ([1, 1], [0, 0], True),
        ([0, 0], [1, 1], True),
        ([1, 1], [1, 1], False),  # an empty bed
        ([1, 0], [0, 1], False),
        ([1, 0], [0, 0], False),
        ([0, 0], [0, 0], False),
        ([1], [0], False),
        ([], [], False),
    ],
)
def test_the_flags_of_a_lost_driven_leg(positive, negative, expected):
    assert frames.driven_leg_off(np.array([positive], bool), np.array([negative], bool)) is expected
