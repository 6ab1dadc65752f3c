import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from appliance.analysis.periodic.spectral_peak import peak_evidence
from appliance.analysis.periodic.window import TIMES_S

BEATS_S = np.arange(TIMES_S[0], TIMES_S[-1], 0.8)


def swinging(cycle_s, size=0.02, phase=0.0):
    return size * np.sin(2 * np.pi * BEATS_S / cycle_s + phase)


def evidence_of(swings):
    return peak_evidence(BEATS_S, 0.8 * np.exp(swings))


@given(st.floats(22, 120), st.floats(0.005, 0.1), st.floats(0, 6.28))
def test_a_steady_cycle_is_found_whatever_its_size(cycle_s, size, phase):
    evidence = evidence_of(swinging(cycle_s, size, phase) + BEATS_S / 5000)
    assert evidence.strength > 1
    assert evidence.cycle_s == pytest.approx(cycle_s, rel=0.04)


@pytest.mark.parametrize("cycle_s", [4, 10, 17, 240])
def test_quicker_and_slower_swings_are_not(cycle_s):
    assert evidence_of(swinging(cycle_s)).strength < 0.75


def test_a_pulse_that_wanders_seldom_has_a_peak():
    wandering = signal.lfilter([0.005], [1, -0.95], np.random.default_rng(0).normal(size=(200, len(BEATS_S))))
    assert np.mean([evidence_of(swings).strength >= 1 for swings in wandering]) <= 0.02


def test_cycles_that_ended_before_the_minute_do_not_count():
    assert evidence_of(swinging(40) * (BEATS_S < -40)).strength < 0.75


def test_a_pulse_that_is_paced_or_unknown_has_none():
    assert evidence_of(swinging(60, size=0.0005)).strength == 0
    assert evidence_of(np.where(abs(BEATS_S) < 20, np.nan, swinging(60))).strength == 0
