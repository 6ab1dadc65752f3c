import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.periodic.envelope import best_trough_sequence, log_envelope
from appliance.analysis.periodic.window import LENGTH_S, TIMES_S

SAMPLED_S = TIMES_S[0] + np.arange(4 * LENGTH_S) / 4
BREATHS = np.sin(2 * np.pi * SAMPLED_S / 3.7)
ALWAYS = np.ones(LENGTH_S, bool)


def evidence_of(size, usable=ALWAYS, must_be_even=False):
    return best_trough_sequence(log_envelope(size * BREATHS, usable), must_be_even=must_be_even)


def share_left_if_even(size, usable=ALWAYS):
    return evidence_of(size, usable, must_be_even=True).strength / evidence_of(size, usable).strength


def cycling(cycle_s, depth, phase=0.0):
    return 1 - depth * (1 + np.cos(2 * np.pi * SAMPLED_S / cycle_s + phase)) / 2


def during(starts_s, length_s):
    return np.any([(start_s <= SAMPLED_S) & (start_s + length_s > SAMPLED_S) for start_s in starts_s], axis=0)


@given(st.floats(30, 120), st.floats(0.7, 1), st.floats(0, 6.28))
def test_cycles_of_30_to_120_s_are_found_with_their_length_and_depth(cycle_s, depth, phase):
    evidence = evidence_of(cycling(cycle_s, depth, phase))
    assert evidence.strength > 1
    assert evidence.cycle_s == pytest.approx(cycle_s, rel=0.05)
    assert evidence.depth == pytest.approx(depth, abs=0.12)


@pytest.mark.parametrize("cycle_s", [15, 180])
def test_quicker_and_slower_swells_are_not(cycle_s):
    assert evidence_of(cycling(cycle_s, 0.8)).strength == 0


def test_a_swell_of_a_quarter_is_not():
    assert evidence_of(cycling(60, 0.25)).strength == 0


def test_abrupt_pauses_count_only_when_they_keep_coming():
    assert evidence_of(1 - 0.95 * during([-40, 20], 20)).strength < 1
    assert evidence_of(1 - 0.95 * during(range(-280, 200, 60), 20)).strength > 1


def test_a_few_sighs_are_not_periodic():
    assert evidence_of(1 + 2 * during([-130, -50, 20, 110], 5)).strength < 0.75


def test_even_cycles_cost_next_to_nothing():
    assert share_left_if_even(cycling(45, 0.7)) > 0.95


def test_cycles_of_unlike_length_cost_most_of_the_strength():
    assert share_left_if_even(1 - 0.8 * during([-250, -210, -120, -85, 0, 40, 125], 18)) < 0.5


def test_troughs_of_unlike_level_cost_strength():
    assert share_left_if_even(cycling(45, 0.7) * (1 + 0.5 * np.cos(2 * np.pi * SAMPLED_S / 90))) < 0.7


def test_movement_between_the_troughs_costs_strength():
    assert share_left_if_even(cycling(45, 0.7), usable=abs(TIMES_S % 45 - 22.5) > 5) < 0.8


def test_a_sequence_that_ended_before_the_minute_does_not_count():
    assert evidence_of(np.where(SAMPLED_S < -30, cycling(60, 0.9), 1)).strength == 0


def test_what_happens_in_unusable_seconds_does_not_count():
    jolts = during(range(-300, 200, 60), 20)
    assert evidence_of(1 + 9 * jolts).strength > 1
    assert evidence_of(1 + 9 * jolts, ~jolts.reshape(-1, 4).any(axis=1)).strength == 0


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (-3e4, 1e6)])
def test_scale_and_offset_do_not_matter(scale, offset):
    size = cycling(70, 0.8)
    assert best_trough_sequence(log_envelope(scale * size * BREATHS + offset, ALWAYS)) == pytest.approx(
        evidence_of(size)
    )
