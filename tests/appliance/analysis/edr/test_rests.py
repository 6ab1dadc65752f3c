import numpy as np
import pytest

from appliance.analysis.edr.rests import rate_with_rests_bpm
from tests.appliance.analysis.edr.replay import at_beats

pytestmark = pytest.mark.filterwarnings("error")


def found_bpm(peaks_s, height=4):
    def steepness(times_s):
        breaths = np.exp(-0.5 * (times_s[:, None] - np.asarray(peaks_s)) ** 2).sum(axis=1)
        return height * breaths + np.random.default_rng(0).normal(0, 0.3, len(times_s))

    return rate_with_rests_bpm(at_beats(100, steepness)[2], 100)


@pytest.mark.parametrize("height", [4, -4])
@pytest.mark.parametrize("bpm", [3, 4, 5, 6])
def test_it_counts_breaths_of_either_sign(bpm, height):
    assert found_bpm(np.arange(96, 0, -60 / bpm), height) == pytest.approx(bpm, rel=0.05)


@pytest.mark.parametrize(
    "peaks_s",
    [[], [60, 80], [40, 50, 75, 90], [40, 50, 60, 70], np.arange(0, 100, 5)],
    ids=["noise", "two sighs", "uneven sighs", "breaths that have stopped", "ordinary breaths"],
)
def test_it_finds_nothing_in(peaks_s):
    assert np.isnan(found_bpm(peaks_s))


def test_an_odd_beat_at_even_intervals_is_no_breath():
    beats = at_beats(100, lambda times_s: 8.0 * (np.arange(len(times_s)) % 15 == 0))[2]
    assert np.isnan(rate_with_rests_bpm(beats, 100))
