import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from appliance.analysis.peaks import crossings, prominences, summits

# Few values, so that level peaks and peaks of the same height are common.
LINES = st.lists(st.integers(0, 6), min_size=1, max_size=80).map(lambda values: np.array(values, float))


@given(LINES)
def test_summits_are_scipys(line):
    np.testing.assert_array_equal(summits(line), signal.find_peaks(line)[0])


@pytest.mark.filterwarnings("ignore:some peaks have a prominence of 0")
@given(LINES, st.integers(1, 100))
def test_prominences_are_scipys(line, reach):
    peaks = summits(line)
    expected, _, _ = signal.peak_prominences(line, peaks, wlen=2 * reach + 1)
    np.testing.assert_array_equal(prominences(line, peaks, reach), expected)


@given(LINES)
def test_crossings_at_half_height_are_scipys(line):
    peaks = summits(line)
    _, levels, *expected = signal.peak_widths(line, peaks)
    np.testing.assert_allclose(crossings(line, peaks, levels), expected)
