import numpy as np
import pytest

from appliance.analysis.ecg.heart_rate import rate_bpm
from appliance.analysis.findings import Quality
from appliance.analysis.signals import BEAT
from drivers.source import Block
from tests.appliance.analysis.ecg.bench import ecg, run, run_block, steady, within


def given(beats_s, duration_s):
    return run_block([], Block(0, duration_s, beat_times_s=np.asarray(beats_s)))


def with_intervals(intervals_s):
    beats = np.zeros(len(intervals_s), BEAT)
    beats["interval_s"] = intervals_s
    return beats


def test_the_rate_is_sixty_over_the_mean_interval():
    found = given(np.cumsum([0.5, 1.5] * 30) - 0.25, 60)
    assert found.minute_rate_bpm == pytest.approx([60 * 59 / 59.5])


def test_a_steady_pulse_needs_half_the_time_and_an_uneven_one_more():
    assert rate_bpm(with_intervals([1.0] * 36 + [np.nan]), 60) == 60
    assert np.isnan(rate_bpm(with_intervals([1.0] * 28 + [np.nan]), 60))
    assert np.isnan(rate_bpm(with_intervals([0.6, 1.4] * 18 + [np.nan]), 60))
    assert rate_bpm(with_intervals([np.nan] + [0.6, 1.4] * 28), 60) == pytest.approx(60)


def test_a_pause_that_would_change_the_rate_by_much_leaves_it_unknown():
    assert rate_bpm(with_intervals([1.0] * 56 + [3.5]), 60) == pytest.approx(60 * 56 / 58.5)
    assert np.isnan(rate_bpm(with_intervals([1.0] * 53 + [7.0]), 60))


def test_the_current_rate_follows_a_change_within_15_s_and_does_not_go_stale():
    found = given([*steady(60, 60), *(60 + steady(30, 100))], 120)
    assert found.rate_bpm[11] == pytest.approx(60)
    assert found.rate_bpm[14:18] == pytest.approx(100)
    assert np.isnan(found.rate_bpm[18:]).all()


def test_a_short_last_minute_is_answered_from_what_there_is():
    assert run(ecg(steady(80), 80)).minute_rate_bpm == pytest.approx([71, 71], abs=0.1)


def test_given_beats_are_kept_and_a_gap_between_them_is_missing():
    beats_s = np.concatenate([within(steady(60), 0, 20), within(steady(60), 30, 60)])
    found = given(beats_s, 60)
    np.testing.assert_array_equal(found.beats_s(), beats_s)
    assert np.isnan(found.beats["interval_s"]).sum() == 2
    assert not found.beats["readable"].any()
    assert (found.quality[22:28] == Quality.MISSING).all()
    assert (found.quality[:20] == Quality.GOOD).all()
    assert found.minute_rate_bpm == pytest.approx([71])


def test_a_beat_given_twice_counts_once():
    np.testing.assert_array_equal(given(np.repeat(steady(60), 2), 60).beats_s(), steady(60))


def test_without_leads_or_beats_everything_is_unknown():
    found = given([], 120)
    assert (found.quality == Quality.MISSING).all()
    assert np.isnan([*found.rate_bpm, *found.minute_rate_bpm]).all()


def test_sinus_arrhythmia_needs_less_of_the_time_than_ectopic_beats():
    swinging = (0.85 + 0.12 * np.sin(np.arange(42))).tolist()
    assert rate_bpm(with_intervals([np.nan, *swinging]), 60) == pytest.approx(70.6, abs=0.5)
    assert np.isnan(rate_bpm(with_intervals([np.nan, *[0.85] * 36, *[0.45, 1.25] * 3]), 60))


def test_a_long_interval_beside_an_unknown_one_is_not_believed():
    assert rate_bpm(with_intervals([1.0] * 50 + [np.nan, 2.0, 1.0]), 60) == 60
    assert rate_bpm(with_intervals([1.0] * 55 + [2.0, 1.0]), 60) == pytest.approx(60 * 56 / 57)
