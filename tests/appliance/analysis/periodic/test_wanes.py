import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.periodic.wanes import best_run, log_depth
from appliance.analysis.periodic.window import LENGTH_S, SECONDS

TIMES_S = SECONDS[0] + np.arange(4 * LENGTH_S) / 4
BREATHS = np.sin(2 * np.pi * TIMES_S / 3.7)
ALWAYS = np.ones(LENGTH_S, bool)


def run_of(size, usable=ALWAYS):
    return best_run(log_depth(size * BREATHS, usable))


def cycling(cycle_s, depth, phase=0.0):
    return 1 - depth * (1 + np.cos(2 * np.pi * TIMES_S / cycle_s + phase)) / 2


def during(starts_s, length_s):
    return np.any([(start_s <= TIMES_S) & (start_s + length_s > TIMES_S) for start_s in starts_s], axis=0)


@given(st.floats(30, 120), st.floats(0.7, 1), st.floats(0, 6.28))
def test_cycles_of_30_to_120_s_are_found_with_their_length_and_depth(cycle_s, depth, phase):
    run = run_of(cycling(cycle_s, depth, phase))
    assert run.strength > 1
    assert run.cycle_s == pytest.approx(cycle_s, rel=0.05)
    assert run.depth == pytest.approx(depth, abs=0.12)


@pytest.mark.parametrize("cycle_s", [15, 180])
def test_quicker_and_slower_swells_are_not(cycle_s):
    assert run_of(cycling(cycle_s, 0.8)).strength == 0


def test_a_swell_of_a_quarter_is_not():
    assert run_of(cycling(60, 0.25)).strength == 0


def test_abrupt_pauses_count_only_when_they_keep_coming():
    assert run_of(1 - 0.95 * during([-40, 20], 20)).strength < 1
    assert run_of(1 - 0.95 * during(range(-280, 200, 60), 20)).strength > 1


def test_a_few_sighs_are_not_a_run():
    assert run_of(1 + 2 * during([-130, -50, 20, 110], 5)).strength < 0.75


def test_a_run_that_ended_before_the_minute_does_not_count():
    assert run_of(np.where(TIMES_S < -30, cycling(60, 0.9), 1)).strength == 0


def test_what_happens_in_unusable_seconds_does_not_count():
    jolts = during(range(-300, 200, 60), 20)
    assert run_of(1 + 9 * jolts).strength > 1
    assert run_of(1 + 9 * jolts, ~jolts.reshape(-1, 4).any(axis=1)).strength == 0


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (-3e4, 1e6)])
def test_scale_and_offset_do_not_matter(scale, offset):
    size = cycling(70, 0.8)
    assert best_run(log_depth(scale * size * BREATHS + offset, ALWAYS)) == pytest.approx(run_of(size))
