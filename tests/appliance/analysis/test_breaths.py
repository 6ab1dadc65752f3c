import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis import breaths

pytestmark = pytest.mark.filterwarnings("error")

TIMES_S = np.arange(240) / 4
AT_BEATS = np.arange(240) % 3 == 0


@given(st.floats(4, 38), st.floats(0, 2 * np.pi))
def test_the_peak_and_the_count_find_the_rate(bpm, phase):
    wave = np.cos(2 * np.pi * bpm * TIMES_S / 60 + phase)
    spectrum = breaths.spectrum(wave, AT_BEATS, 60)
    assert spectrum.peak_bpm(41) == pytest.approx(bpm, abs=0.6)
    assert spectrum.evidence(bpm) > 10
    assert 60 / np.diff(breaths.breath_times_s(wave, bpm)).mean() == pytest.approx(bpm, abs=0.3)


def test_a_breath_with_two_humps_counts_once():
    phase = 2 * np.pi * TIMES_S / 5
    times_s = breaths.breath_times_s(np.sin(phase) + 0.9 * np.cos(2 * phase), 12)
    np.testing.assert_allclose(np.diff(times_s), 5, atol=0.5)


def test_evidence_is_about_as_rare_in_noise_as_it_says():
    noises = np.random.default_rng(0).normal(size=(3000, 240))
    evidence = np.array([breaths.spectrum(noise, AT_BEATS, 60).evidence(15) for noise in noises])
    assert 0.003 < np.mean(evidence > 2) < 0.03  # the best of three widths, each once in 100


def test_a_flat_waveform_has_no_evidence_and_no_breaths():
    flat = breaths.clipped(np.full(240, np.nan))
    assert breaths.spectrum(flat, AT_BEATS, 60).evidence(15) == 0
    assert len(breaths.breath_times_s(flat, 15)) == 0
