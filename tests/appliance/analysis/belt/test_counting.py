import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.belt.counting import peaks_in
from appliance.analysis.findings import WAVEFORM_HZ


def test_peaks_are_timed_between_samples_from_the_start_of_their_row():
    wave = np.cos(2 * np.pi * (np.arange(80) / WAVEFORM_HZ - 2.1) / 5)
    for start_s, peaks in zip((0, 100), peaks_in(np.array([wave, wave]), (0, 100)), strict=True):
        assert [peak.time_s - start_s for peak in peaks] == pytest.approx([2.1, 7.1, 12.1, 17.1], abs=0.01)


@given(st.integers(0, 1000), st.lists(st.sampled_from([0, 0.1, 0.9, 1]), min_size=1, max_size=5))
def test_a_row_has_the_same_peaks_among_others_as_alone(seed, missing_shares):
    random = np.random.default_rng(seed)
    waves = random.normal(size=(len(missing_shares), 100)).cumsum(axis=1).round()
    waves[random.random(waves.shape) < np.c_[missing_shares]] = np.nan
    alone = [peaks_in(wave[None], [start_s])[0] for start_s, wave in enumerate(waves)]
    assert peaks_in(waves, range(len(waves))) == alone
