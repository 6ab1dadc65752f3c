"""What holds for every method, and for the waveform of the two main ones."""

from functools import cache
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.findings import Lead
from appliance.analysis.options import Method
from appliance.analysis.signals import EcgSignals
from drivers.sensors import LEADS, Sensor
from simulator.events import BreathingDepth, LooseElectrode, OutOfBed, Pause, Pulse, Turn
from tests.appliance.analysis.edr.replay import BUFFERS, correlation, derive, during, rates_during, sleeper
from tests.appliance.analysis.rounding import assert_same_but_for_rounding

pytestmark = pytest.mark.filterwarnings("error")

MAIN = ["fused", "qrs-area"]


@cache
def troubled():
    script = LooseElectrode(50, 20, Sensor.TYPE_I), Turn(90, 8, onto="front"), OutOfBed(140, 25)
    return sleeper(240, *script, scenario="fibrillation")[0]


@cache
def in_one_piece(method):
    return derive(troubled(), method)


def assert_same(one, other):
    for name in BUFFERS:
        assert_same_but_for_rounding(getattr(one, name), getattr(other, name), name)


@pytest.mark.parametrize("method", get_args(Method))
@settings(max_examples=6)
@given(st.lists(st.floats(0, 245), min_size=1, max_size=25))
def test_any_cutting_gives_the_same_bits(method, cuts_s):
    assert_same(derive(troubled(), method, cuts_s), in_one_piece(method))


@pytest.mark.parametrize("method", MAIN)
def test_fed_live_it_gives_the_same_and_stays_within_four_seconds_of_the_beats(method):
    live = derive(troubled(), method, np.arange(0, 245, 0.4))
    assert_same(live, in_one_piece(method))
    assert live.behind_s < 4
    assert np.isfinite(live.minute_rate_bpm).any()


@pytest.mark.parametrize("method", get_args(Method))
def test_scale_and_offset_change_nothing(method):
    plain = derive(sleeper(120)[0], method)
    counts = derive(sleeper(120, change=lambda _, samples: 2.0**12 * samples + 30_000)[0], method)
    depth = np.nanstd(plain.waveform)
    np.testing.assert_allclose(
        during(counts.waveform, 20, 110), during(plain.waveform, 20, 110), atol=depth / 50
    )


@pytest.mark.parametrize("method", get_args(Method))
def test_without_an_ecg_every_buffer_keeps_up_with_unknown(method):
    ecg_signals = EcgSignals({}, {}, {})
    ecg_signals.beats.append(ecg_signals.beats.by_time(0, 0), 130)
    found = derive(ecg_signals, method, [0.5, 61])
    assert [len(getattr(found, name)) for name in BUFFERS] == [127 * 4, 25, 2, 25]
    assert np.isnan([*found.waveform, *found.rate_bpm, *found.minute_rate_bpm]).all()
    assert set(found.lead) == {""}


@pytest.mark.parametrize("method", MAIN)
@pytest.mark.parametrize("fault", [np.nan, 0.0])
def test_missing_or_flat_samples_are_unknown_and_it_recovers(method, fault):
    def lose(_, samples):
        samples[60 * 250 : 120 * 250] = fault
        return samples

    ecg_signals, truth = sleeper(240, change=lose)
    found = derive(ecg_signals, method)
    assert np.isnan(during(found.waveform, 63, 120)).all()
    assert np.isnan(rates_during(found, 70, 140)).all()
    assert set(during(found.lead, 70, 120, 1 / 5)) == {""}
    assert abs(correlation(found, truth, 150, 230)) > 0.7
    np.testing.assert_allclose(found.minute_rate_bpm[2:], truth.breathing_rate_bpm[2:], atol=1)


@cache
def absence(kind):
    return sleeper(420, OutOfBed(100, 200, input=kind))[0]


@pytest.mark.parametrize("method", get_args(Method))
@pytest.mark.parametrize("kind", ["floating", "clipped", "flagged"])
def test_an_empty_bed_does_not_breathe(method, kind):
    found = derive(absence(kind), method)
    assert np.isnan([*during(found.waveform, 115, 290), *rates_during(found, 115, 300)]).all()
    assert np.isnan(found.minute_rate_bpm[2:5]).all()


@pytest.mark.parametrize("method", MAIN)
def test_the_waveform_keeps_its_sign_and_scale(method):
    ecg_signals, truth = sleeper(900)
    found = derive(ecg_signals, method)
    starts_s = range(60, 870, 30)
    correlations = np.array([correlation(found, truth, s, s + 30) for s in starts_s])
    gains = [
        during(found.waveform, s, s + 30).std() / during(truth.waveform, s, s + 30).std() for s in starts_s
    ]
    assert (correlations * np.sign(correlations[0]) > 0.5).all()
    assert max(gains) < 1.35 * min(gains)


@pytest.mark.parametrize("method", MAIN)
def test_shallow_breathing_stays_shallow_however_long_it_lasts(method):
    found = derive(sleeper(720, BreathingDepth(180, 540, 0.4))[0], method)
    share = during(found.waveform, 600, 700).std() / during(found.waveform, 60, 170).std()
    assert share == pytest.approx(0.4, abs=0.12)


@pytest.mark.parametrize("scenario", ["healthy", "fibrillation"])
def test_drift_does_not_fill_the_fused_waveform_in_a_long_pause(scenario):
    found = derive(sleeper(900, Pause(180, 720), scenario=scenario, seed=1)[0])
    minutes = during(found.waveform, 240, 840).reshape(10, -1)
    assert np.nanstd(minutes, axis=1).max() < 0.5 * np.nanstd(during(found.waveform, 60, 170))


@pytest.mark.parametrize("lost", LEADS)
def test_the_fused_waveform_goes_on_when_a_lead_comes_loose(lost):
    ecg_signals, truth = sleeper(300, LooseElectrode(180, 120, lost))
    found = derive(ecg_signals)
    assert correlation(found, truth, 120, 175) * correlation(found, truth, 200, 290) > 0.4
    np.testing.assert_allclose(found.minute_rate_bpm, truth.breathing_rate_bpm, atol=1)


def test_a_rhythm_in_the_detectors_error_is_not_breathing():
    ecg_signals, truth = sleeper(240, Pulse(0, 240, 90))
    beats = ecg_signals.beats.by_time(0, 240)
    beats["time_s"] += 0.004 * (np.arange(len(beats)) % 3 - 1)
    np.testing.assert_allclose(derive(ecg_signals).minute_rate_bpm, truth.breathing_rate_bpm, atol=1)


@pytest.mark.parametrize("method", MAIN)
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(("breather", "lead"), [("chest", Lead.TYPE_I), ("belly", Lead.TYPE_III)])
def test_selection_finds_the_good_lead_and_stays_with_it(method, seed, breather, lead):
    chosen = during(derive(sleeper(480, seed=seed, breather=breather)[0], method).lead, 120, 480, 1 / 5)
    assert set(chosen) == {lead}


def test_selection_leaves_a_loose_lead_at_once_and_comes_back():
    found = derive(sleeper(480, LooseElectrode(120, 60, Sensor.TYPE_I), breather="chest")[0], "qrs-area")
    assert set(during(found.lead, 135, 180, 1 / 5)) == {Lead.TYPE_III}
    assert set(during(found.lead, 400, 480, 1 / 5)) == {Lead.TYPE_I}


def test_one_lead_can_be_followed_whatever_selection_would_say():
    ecg_signals, truth = sleeper(180, breather="chest")
    good, poor = (derive(ecg_signals, "qrs-area", only=lead) for lead in (Lead.TYPE_I, Lead.TYPE_III))
    assert set(poor.lead) - {""} == {Lead.TYPE_III}
    assert abs(correlation(poor, truth, 30, 170)) < abs(correlation(good, truth, 30, 170))


def test_identical_beats_on_a_drifting_baseline_do_not_spoil_the_breaths_after_them():
    def looped(_, samples):
        count = 360 * 250  # longer than the mix looks back
        samples[:count] = np.resize(samples[5000:5250], count) + np.linspace(0, 3.6, count)
        return samples

    ecg_signals, truth = sleeper(600, change=looped, seed=2)
    np.testing.assert_allclose(derive(ecg_signals).minute_rate_bpm[8:], truth.breathing_rate_bpm[8:], atol=1)
