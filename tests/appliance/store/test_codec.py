import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from appliance.store.codec import pack_samples, unpack_samples
from drivers.sensors import Channel, Sensor

CHANNEL = Channel(Sensor.TYPE_I, "ECG", 250, step=400 / (2**23 - 1), offset=0.25)


@given(st.lists(st.integers(-(2**23), 2**23 - 1) | st.just(np.nan), min_size=1))
def test_counts_come_back_exactly(counts):
    samples = np.array(counts, float) * CHANNEL.step + CHANNEL.offset
    blob = pack_samples(samples, CHANNEL)
    assert blob.startswith(b"c")
    assert np.array_equal(unpack_samples(blob, CHANNEL), samples, equal_nan=True)


@given(st.lists(st.floats()))
def test_so_does_anything_else(values):
    samples = np.array(values, float)
    assert np.array_equal(unpack_samples(pack_samples(samples, CHANNEL), CHANNEL), samples, equal_nan=True)


def test_noise_of_ten_bits_takes_under_fourteen():
    counts = np.random.default_rng(0).integers(0, 1024, 2000) + 1_000_000
    assert 8 * len(pack_samples(counts * CHANNEL.step + CHANNEL.offset, CHANNEL)) < 14 * len(counts)
