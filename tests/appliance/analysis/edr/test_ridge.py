import numpy as np
import pytest

from appliance.analysis.edr.ridge import RidgeTracker
from tests.appliance.analysis.edr.replay import at_beats, noise_at_beats

pytestmark = pytest.mark.filterwarnings("error")


def tracked(inputs, end_s):
    tracker = RidgeTracker(*inputs)
    tracker.advance(end_s)
    return tracker


def last_minute_bpm(inputs, end_s=120):
    return tracked(inputs, end_s).ridges_bpm(np.array([end_s]), 60)[0]


def rhythm(bpm, times_s):
    return np.sin(2 * np.pi * bpm * times_s / 60)


def test_the_ridge_follows_a_rate_that_doubles_in_a_minute():
    inputs = at_beats(120, lambda times_s: np.sin(2 * np.pi * 7 / np.log(2) * 2 ** (times_s / 60)))
    true_bpm = 7 * 2 ** (np.arange(240, 480) / 240)
    np.testing.assert_allclose(last_minute_bpm(inputs)[:200], true_bpm[:200], atol=1.5)


def test_noise_is_evidence_against_a_rhythm_and_a_rhythm_as_large_is_evidence_for_one():
    def with_rhythm(times_s):
        return np.random.default_rng(1).normal(size=len(times_s)) + 1.4 * rhythm(17, times_s)

    noise, breaths = (tracked(inputs, 600) for inputs in (noise_at_beats(600), at_beats(600, with_rhythm)))
    assert noise.evidence.by_time(0, 600).sum() < -5
    assert (breaths.evidence.by_time(0, 600).reshape(10, -1).sum(axis=1) > 3).all()


@pytest.mark.parametrize(("pulse_bpm", "found_bpm"), [(None, 20), (10, 10)])
def test_sinus_arrhythmia_tells_the_rate_from_its_double(pulse_bpm, found_bpm):
    waveform, features, beats = at_beats(120, lambda t: 0.85 * rhythm(10, t) + rhythm(20, t))
    if pulse_bpm:
        rows = beats.by_time(0, 120)
        rows["interval_s"] += 0.08 * rhythm(pulse_bpm, rows["time_s"])
    assert np.median(last_minute_bpm((waveform, features, beats))) == pytest.approx(found_bpm, abs=1)


def test_mayer_waves_in_the_pulse_do_not_draw_the_ridge():
    waveform, features, beats = at_beats(120, lambda t: 0.85 * rhythm(6, t) + rhythm(16, t))
    rows = beats.by_time(0, 120)
    rows["interval_s"] += 0.08 * rhythm(6, rows["time_s"])
    assert np.median(last_minute_bpm((waveform, features, beats))) == pytest.approx(16, abs=1)
