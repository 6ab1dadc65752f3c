import numpy as np
import pytest

from appliance.analysis.edr.rate import EdrRate
from appliance.analysis.signals import EdrSignals
from drivers.sensors import LEADS
from simulator.events import BreathingRate, Pause, Pulse, Turn
from tests.appliance.analysis.ecg.bench import ecg, steady
from tests.appliance.analysis.edr.replay import beats_alone, derive, noise_at_beats, rates_during, sleeper

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("scenario", ["healthy", "fibrillation"])
@pytest.mark.parametrize("leads", [LEADS, LEADS[:1], LEADS[1:]])
def test_every_minute_is_answered_from_the_first_to_the_last(scenario, leads):
    breather = "belly" if leads == LEADS[1:] else "chest"
    ecg_signals, truth = sleeper(240, scenario=scenario, leads=leads, breather=breather)
    np.testing.assert_allclose(derive(ecg_signals).minute_rate_bpm, truth.breathing_rate_bpm, atol=1)


@pytest.mark.parametrize(("bpm", "pulse_bpm"), [(4, 60), (6, 60), (10, 70), (28, 75), (40, 100)])
def test_rates_from_4_to_40(bpm, pulse_bpm, monkeypatch):
    monkeypatch.setattr("simulator.respiration.LONGEST_BREATH_S", np.inf)  # no rest between slow breaths
    ecg_signals, truth = sleeper(300, BreathingRate(0, 400, bpm), Pulse(0, 400, pulse_bpm))
    found = derive(ecg_signals)
    np.testing.assert_allclose(found.minute_rate_bpm[1:], truth.breathing_rate_bpm[1:], rtol=0.08)
    assert np.nanmedian(rates_during(found, 90, 300)) == pytest.approx(bpm, rel=0.1)


@pytest.mark.parametrize("bpm", [4.5, 6])
def test_slow_breaths_with_rests_between_them_give_their_rate(bpm):
    found = derive(sleeper(300, BreathingRate(0, 400, bpm), Pulse(0, 400, 60))[0])
    np.testing.assert_allclose([*found.minute_rate_bpm[1:], *rates_during(found, 90, 295)], bpm, atol=0.7)


@pytest.mark.parametrize(
    ("scenario", "seed", "leads"), [("healthy", 0, LEADS), ("fibrillation", 13, LEADS[:1])]
)
def test_three_breaths_a_minute_never_pass_for_six_or_nine(scenario, seed, leads):
    found = derive(sleeper(360, BreathingRate(60, 400, 3), scenario=scenario, seed=seed, leads=leads)[0])
    assert np.isnan([*found.minute_rate_bpm[2:], *rates_during(found, 135, 360)]).all()


def test_a_rate_that_sweeps_from_8_to_32_is_counted_in_every_minute():
    ecg_signals, truth = sleeper(
        300, BreathingRate(0, 400, 8), BreathingRate(120, 400, 32, 120), Pulse(0, 400, 90)
    )
    np.testing.assert_allclose(
        derive(ecg_signals).minute_rate_bpm[1:], truth.breathing_rate_bpm[1:], atol=1.5
    )


def test_the_noise_of_the_breathing_muscles_alone_gives_the_rate():
    def with_muscle_noise(_, samples):
        effort = 1 + 0.5 * np.sin(2 * np.pi * 17 / 60 * np.arange(len(samples)) / 250)
        return ecg(steady(240, 71), 240) + 0.03 * effort * np.random.default_rng(0).normal(size=len(samples))

    found = derive(sleeper(240, leads=LEADS[:1], change=with_muscle_noise)[0])
    np.testing.assert_allclose(found.minute_rate_bpm[1:], 17, atol=0.5)


def test_noise_seldom_has_a_rate():
    signals = EdrSignals()
    EdrRate(*noise_at_beats(7200), signals).advance()
    assert np.isfinite(signals.rate_bpm.by_time(0, 7200)).mean() < 0.01


@pytest.mark.parametrize(("seed", "leads"), [(10, LEADS[:1]), (32, LEADS[1:])])
def test_no_rate_during_a_pause_on_a_lead_that_barely_shows_the_breaths(seed, leads):
    found = derive(sleeper(840, Pause(180, 540), seed=seed, leads=leads)[0])
    assert np.isnan([*rates_during(found, 200, 720), *found.minute_rate_bpm[3:12]]).all()


def test_breaths_too_quick_for_the_pulse_give_no_rate_instead_of_their_mirror_image():
    found = derive(sleeper(300, BreathingRate(0, 400, 34), Pulse(0, 400, 60))[0])
    assert np.isnan(found.minute_rate_bpm[1:]).all()


def test_the_current_rate_follows_a_change():
    found = derive(sleeper(300, BreathingRate(0, 180, 12), BreathingRate(180, 200, 22), Pulse(0, 400, 75))[0])
    np.testing.assert_allclose(rates_during(found, 90, 170), 12, atol=1.5)
    np.testing.assert_allclose(rates_during(found, 230, 295), 22, atol=2.5)


@pytest.mark.parametrize("scenario", ["healthy", "fibrillation"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_rate_during_a_pause(scenario, seed):
    found = derive(sleeper(840, Pause(180, 540), scenario=scenario, seed=seed)[0])
    assert np.isfinite(rates_during(found, 90, 175)).all()
    assert np.isnan([*rates_during(found, 195, 720), *found.minute_rate_bpm[3:12]]).all()
    assert np.isfinite(rates_during(found, 780, 835)).all()


@pytest.mark.parametrize("bpm", [60.3, 70.4, 72, 85, 90])
def test_an_even_pulse_that_slides_over_the_filters_grid_is_not_breathing(bpm):
    ecg_signals, _ = sleeper(240, change=lambda lead, _: ecg(steady(240, bpm), 240, seed=LEADS.index(lead)))
    assert np.isnan(derive(ecg_signals).minute_rate_bpm).all()


def test_the_rate_comes_back_after_turning_over():
    ecg_signals, truth = sleeper(420, Turn(170, 10, onto="front"))
    np.testing.assert_allclose(derive(ecg_signals).minute_rate_bpm[4:], truth.breathing_rate_bpm[4:], atol=1)


def pulse(swing_bpm=15, swing=0.0, jitter=0.005):
    random, times_s = np.random.default_rng(0), [0.5]
    while (time_s := times_s[-1]) < 600:
        rhythm = swing * np.sin(2 * np.pi * swing_bpm * time_s / 60)
        times_s.append(time_s + 0.9 * np.exp(rhythm + jitter * random.normal()))
    return beats_alone(np.array(times_s))


def test_beats_alone_show_sinus_arrhythmia():
    found = derive(pulse(15, 0.04))
    np.testing.assert_allclose(found.minute_rate_bpm, 15, atol=0.3)
    assert set(found.lead) == {""}


@pytest.mark.parametrize(
    "rhythm",
    [{}, {"jitter": 0.2}, {"swing_bpm": 6, "swing": 0.04}, {"swing_bpm": 1.2, "swing": 0.2}],
    ids=["a rigid pulse", "fibrillation", "waves of blood pressure", "the cycle of apnea"],
)
def test_beats_alone_show_no_breathing_in(rhythm):
    assert np.isnan(derive(pulse(**rhythm)).minute_rate_bpm).all()


def test_a_method_that_needs_the_ecg_gives_nothing_from_beats_alone():
    assert np.isnan(derive(pulse(15, 0.04), "qrs-area").waveform).all()
