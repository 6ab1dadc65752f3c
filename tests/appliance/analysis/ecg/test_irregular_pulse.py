from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.source import Block
from tests.appliance.analysis.ecg.bench import run_block
from tests.validation.case import analyse
from tests.validation.periodic_suites import central_case
from tests.validation.rhythm_suites import irregular_case

MINUTES = 6
COUNT = 1500  # more intervals than those minutes hold


def verdicts(rr_s):
    beats_s = np.cumsum(rr_s)
    return run_block(
        [], Block(0, 60 * MINUTES, beat_times_s=beats_s[beats_s < 60 * MINUTES])
    ).minute_irregular


def fibrillation(bpm, seed=0, count=COUNT):
    return 60 / bpm * np.random.default_rng(seed).lognormal(0, 0.2, count)


def sinus(swing=0.02, seed=0):
    breathing = swing * np.sin(2 * np.pi * np.arange(COUNT) / 4.6)
    return 0.9 * (1 + breathing + np.random.default_rng(seed).normal(0, 0.008, COUNT))


def with_ectopics(early):
    rr_s = sinus()
    rr_s[early] *= 0.6
    rr_s[np.roll(early, 1)] *= 1.4
    return rr_s


@settings(max_examples=10)
@given(st.integers(45, 160), st.integers(0, 100))
def test_fibrillation_is_irregular_at_any_rate(bpm, seed):
    assert verdicts(fibrillation(bpm, seed)).tolist() == [1] * MINUTES


@pytest.mark.parametrize(
    "rr_s", [sinus(), sinus(swing=0.15), np.full(COUNT, 60 / 70)], ids=["calm", "rsa", "paced"]
)
def test_a_sinus_or_paced_rhythm_is_not(rr_s):
    assert verdicts(rr_s).tolist() == [0] * MINUTES


@pytest.mark.parametrize("every", [2, 3, 4, 7])
def test_recurring_ectopic_beats_are_not(every):
    assert verdicts(with_ectopics(np.arange(COUNT) % every == 0)).tolist() == [0] * MINUTES


def test_a_fifth_of_the_beats_may_be_ectopic_at_random():
    early = np.random.default_rng(0).random(COUNT) < 0.25
    assert verdicts(with_ectopics(early & ~np.roll(early, 1))).tolist() == [0] * MINUTES


def test_an_episode_keeps_its_bounds_and_a_minute_without_beats_is_unknown():
    rr_s = np.r_[np.full(120, 1.0), fibrillation(80, count=156), 62, np.full(100, 1.0)]
    np.testing.assert_array_equal(verdicts(rr_s), [0, 0, 1, 1, np.nan, 0])


def test_the_intervals_of_real_fibrillation_give_no_breathing_rate(recordings):
    case = irregular_case(recordings, "07859")
    minutes = analyse(replace(case, beats_s=case.beats_s[case.beats_s < 3600])).minutes[:-1]
    assert {(minute.irregular, minute.breathing_rate_bpm) for minute in minutes} == {(True, None)}


def test_the_deep_sinus_arrhythmia_of_a_sleeper_who_was_not_fitted_is_not_irregular(recordings):
    case = central_case(recordings, "ucddb022")
    beats_s = case.beats_s - 3 * 3600
    minutes = analyse(replace(case, beats_s=beats_s[(beats_s > 0) & (beats_s < 3600)])).minutes
    assert [minute.irregular for minute in minutes[:-1]] == [False] * 59
