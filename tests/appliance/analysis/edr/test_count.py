import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.edr.count import along_ridge, breath_intervals_s, clipped, mean_bpm
from tests.appliance.analysis.rounding import assert_same_but_for_rounding

pytestmark = pytest.mark.filterwarnings("error")

TIMES_S = np.arange(240) / 4


def intervals_s(waves, ridge_bpm):
    waves = np.atleast_2d(waves)
    ridges_bpm = np.broadcast_to(ridge_bpm, waves.shape).astype(float, "C")
    return breath_intervals_s(along_ridge(clipped(waves), ridges_bpm).real, np.isfinite(waves), ridges_bpm)


@given(st.floats(4, 38), st.floats(0, 2 * np.pi))
def test_the_count_finds_the_rate(bpm, phase):
    wave = np.cos(2 * np.pi * bpm * TIMES_S / 60 + phase)
    assert mean_bpm(intervals_s(wave, bpm)) == pytest.approx(bpm, abs=0.3)


def test_breaths_that_grow_quick_and_shallow_all_count():
    ridge_bpm = np.geomspace(8, 36, 240)
    cycles = ridge_bpm.cumsum() / 240
    found_s = intervals_s(np.cos(2 * np.pi * (cycles - 0.3)) / np.sqrt(ridge_bpm), ridge_bpm)
    true_s = np.diff(np.interp(np.arange(0.3, cycles[-1], 1), cycles, TIMES_S))
    np.testing.assert_allclose(found_s[found_s > 0][::-1], true_s, rtol=0.1)


def test_a_breath_with_two_humps_counts_once():
    phase = 2 * np.pi * TIMES_S / 5
    found_s = intervals_s(np.sin(phase) + 0.9 * np.cos(2 * phase), 12)
    np.testing.assert_allclose(found_s[found_s > 0], np.full(11, 5), atol=0.5)


@pytest.mark.parametrize("filling", [0, np.nan], ids=["a pause", "a gap"])
def test_the_rate_leaves_out(filling):
    wave = np.where(abs(TIMES_S - 30) < 12, filling, np.sin(2 * np.pi * TIMES_S / 3))
    assert mean_bpm(intervals_s(wave, 20)) == pytest.approx(20, abs=0.5)


def test_a_waveform_gives_the_same_bits_alone_and_among_others():
    noises = np.random.default_rng(0).normal(size=(11, 240))
    assert_same_but_for_rounding(intervals_s(noises, 15), [intervals_s(noise, 15)[0] for noise in noises])


def test_an_unknown_waveform_has_no_breaths():
    assert not intervals_s(np.full(240, np.nan), 15).any()
