import numpy as np
import pytest
from scipy import ndimage

from tests.appliance.analysis.ecg.bench import ecg, hum, run, steady, times

SETTLED = slice(10 * 250, 19 * 250)


@pytest.mark.parametrize("rate_hz", [100, 125, 128, 249.9, 250, 360, 497.3, 1000, 2000])
def test_resampling_shifts_nothing_in_time(rate_hz):
    def waves(time_s):
        return 300 + np.sin(2 * np.pi * 1.3 * time_s) + np.sin(2 * np.pi * 23 * time_s)

    found = run(waves(times(20, rate_hz)), rate_hz=rate_hz)
    np.testing.assert_allclose(found.notched[0][SETTLED], waves(times(20))[SETTLED], atol=0.005)


def test_what_lies_above_the_new_nyquist_frequency_does_not_alias():
    assert np.abs(run(hum(20, 235, 1000), rate_hz=1000).notched[0][SETTLED]).max() < 0.005


@pytest.mark.parametrize("rate_hz", [100, 125, 250, 500])
@pytest.mark.parametrize("hertz", [49, 50, 51, 58.8, 60, 61.2])  # as a clock that is 2 % off sees the mains
def test_hum_is_found_and_taken_out(rate_hz, hertz):
    heart = ecg(steady(20), 20, rate_hz)
    without, found = (run(heart + size * hum(20, hertz, rate_hz), rate_hz=rate_hz) for size in (0, 2))
    assert np.std((found.notched[0] - without.notched[0])[SETTLED]) < 0.015


def test_harmonics_of_the_hum_are_taken_out():
    heart = ecg(steady(20), 20)
    found = run(heart + hum(20, 50) + hum(20, 100) + hum(20, 150))
    assert np.std((found.notched[0] - heart)[SETTLED]) < 0.015


def test_without_hum_the_ecg_is_left_as_it_is():
    heart = ecg(steady(20), 20)
    np.testing.assert_allclose(run(heart).notched[0][SETTLED], heart[SETTLED], atol=0.002)


@pytest.mark.parametrize(("configured", "other"), [(50, 60), (60, 50)])
def test_a_configured_notch_takes_out_that_frequency_alone(configured, other):
    found = run(hum(20, configured) + hum(20, other), mains_hz=configured)
    np.testing.assert_allclose(found.notched[0][SETTLED], hum(20, other)[SETTLED], atol=0.02)


def test_the_baseline_is_close_to_the_median_of_556_ms():
    found = run(ecg(steady(20), 20) + hum(20, 0.2) + 40)
    samples, clean = found.notched[0][SETTLED], found.clean[0][SETTLED]
    errors = (samples - ndimage.median_filter(samples, 139) - clean)[69:-69]
    assert np.sqrt(np.mean(errors**2)) < 0.01 * np.ptp(clean)


def test_a_gap_stays_a_gap_but_a_few_lost_samples_are_interpolated():
    samples = ecg(steady(20), 20)
    samples[1000:1010] = samples[2000:2011] = np.nan
    found = run(samples)
    for buffer in (found.notched[0], found.clean[0]):
        assert np.flatnonzero(np.isnan(buffer)).tolist() == list(range(2000, 2011))
