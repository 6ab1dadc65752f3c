import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.periodic.guyot import STEP_S, WINDOW_S, CachedMatrixPencil, matrix_pencil

TIMES_S = np.arange(0, WINDOW_S, STEP_S)


@given(st.floats(0.008, 0.05), st.floats(0.005, 0.3), st.floats(0, 6.28), st.floats(0.4, 2))
def test_the_pencil_recovers_a_sinusoid_on_a_constant(hertz, amplitude, phase, level):
    window = level + amplitude * np.cos(2 * np.pi * hertz * TIMES_S + phase)
    assert np.ravel(matrix_pencil(window[None])) == pytest.approx([amplitude, hertz], rel=1e-4)


def test_the_pencil_sees_through_noise():
    noise = np.random.default_rng(0).normal(0, 0.005, (50, len(TIMES_S)))
    amplitudes, hertz = matrix_pencil(1 + 0.05 * np.sin(2 * np.pi * TIMES_S / 60) + noise)
    assert amplitudes == pytest.approx(0.05, rel=0.25)
    assert hertz == pytest.approx(1 / 60, rel=0.05)


@pytest.mark.parametrize("window", [0 * TIMES_S, 1 + 0 * TIMES_S, 1 + 0.1 * np.exp(-TIMES_S / 40)])
def test_what_does_not_oscillate_has_no_amplitude(window):
    amplitudes, _ = matrix_pencil(window[None].astype(float))
    assert amplitudes == pytest.approx(0, abs=1e-6)


def test_a_bend_is_not_taken_for_a_swing_larger_than_itself():
    amplitudes, _ = matrix_pencil(
        1 + 0.1 * (TIMES_S[None] / WINDOW_S) ** 2 - 1e-4 * (TIMES_S / WINDOW_S) ** 4
    )
    assert amplitudes <= 0.1


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_remembered_windows_are_answered_as_new_ones_are(scale):
    windows = scale * np.random.default_rng(0).normal(1, 0.05, (10, len(TIMES_S)))
    pencil = CachedMatrixPencil()
    for some in (windows[:7], windows[3:], windows[3:], 1.0001 * windows[3:], 0 * windows):
        np.testing.assert_allclose(pencil.solve(some), matrix_pencil(some), rtol=1e-6)
