from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Kind, Quality
from drivers.blocks import joined
from drivers.sensors import LEADS, Channel
from drivers.source import Block
from simulator.bed import SimulatedBed
from simulator.events import OutOfBed
from tests.appliance.analysis.ecg.bench import (
    NORMAL,
    PACED,
    WIDE,
    assert_beats,
    ecg,
    run,
    run_block,
    steady,
    times,
    within,
)
from tests.appliance.analysis.ecg.test_rapid_rhythm import jolts, wandering
from tests.validation.bed_suites import bed_leads
from tests.validation.case import rate_by_minute

SINUS_SEED, FIBRILLATION_SEED = 2, 1  # of the scenario `clothed`


def artefact(duration_s, seed=0):
    """Waves of up to 5 Hz, several times as tall as the R wave."""
    return 1.5 * wandering(duration_s, 1, seed) + 0.3 * np.sin(2 * np.pi * 5 * times(duration_s)) ** 3


def clothed(seed, duration_s, script=()):
    bed = SimulatedBed("clothed", seed, duration_s, sensors=LEADS, script=script)
    return run_block(bed.channels, joined(bed.blocks())), bed


def test_beats_under_slow_artefact_are_found_on_time_but_few_shapes_are_measured():
    found = run(ecg(steady(60), 60) + artefact(60))
    assert_beats(found, steady(60), 12, 58, tolerance_s=0.012)
    assert set(found.quality[12:58]) == {Quality.GOOD}
    assert found.beats["readable"][:, 0].mean() < 1 / 3


@pytest.mark.parametrize("seed", [SINUS_SEED, FIBRILLATION_SEED])
def test_a_clothed_sleeper_has_a_heart_rate(seed):
    found, bed = clothed(seed, 180)
    assert bed.sleeper.fibrillation == (seed == FIBRILLATION_SEED)
    assert found.minute_rate_bpm[1:] == pytest.approx(rate_by_minute(bed.truth().beats_s, 3)[1:], abs=2)
    assert found.minute_irregular[1] == bed.sleeper.fibrillation


@pytest.mark.parametrize("open_input", ["floating", "clipped"])
def test_nothing_is_found_once_a_clothed_sleeper_has_left(open_input):
    found, _ = clothed(SINUS_SEED, 180, [OutOfBed(50, 200, input=open_input)])
    assert len(found.beats_s(20, 45)) > 20
    assert not len(found.beats_s(60))
    assert set(found.quality[85:]) == {Quality.NO_CONTACT}


@pytest.mark.parametrize("noise", [artefact(70, 3) + ecg([], 70), jolts(70)], ids=["artefact", "pops"])
def test_noise_is_no_heartbeat_whether_or_not_the_filter_was_on(noise):
    before = ecg(steady(30), 30) + artefact(30)
    assert not len(run(noise).beats)
    assert not (run(np.r_[before, noise]).rate_bpm[10:] > 0).any()


@pytest.mark.parametrize("waves", [NORMAL, WIDE, PACED])
def test_the_filter_goes_off_when_the_artefact_ends(waves):
    calm = ecg(steady(50), 50, waves=waves)
    found = run(np.r_[ecg(steady(30), 30) + artefact(30) * np.minimum(30 - times(30), 1), calm])
    late = found.beats[found.beats["time_s"] > 60]
    assert late["time_s"] == pytest.approx(within(run(calm).beats["time_s"] + 30, 60, 80), abs=1e-4)


@cache
def coming_and_going(lengths_s):
    size = np.interp(times(70), (8, 9, 30, 31, 55, 56), (0, 1, 1, 0, 0, 1))
    lead = ecg(steady(70), 70) + size * artefact(70)
    lead[5000:5100] = np.nan
    return run(lead, lengths_s=lengths_s)


@settings(max_examples=4)
@given(st.lists(st.floats(0.5, 30), min_size=1, max_size=4).map(tuple))
@example((2,))
def test_the_findings_do_not_depend_on_how_the_samples_are_cut(lengths_s):
    coming_and_going(lengths_s).assert_same_as(coming_and_going((600,)))


@pytest.mark.parametrize("record", [1, 16])
def test_real_beats_that_shrink_after_a_turn_are_no_pause_of_the_heart(recordings, record):
    lead = bed_leads(recordings, f"UnoViS_bed2013_{record}")[0]
    analyzer = Analyzer([Channel(LEADS[0], "", lead.rate_hz)])
    events = (
        analyzer.push(Block(0, len(lead.known), {LEADS[0]: lead.samples})).events + analyzer.finish().events
    )
    assert [event for event in events if event.kind == Kind.HEART_PAUSE] == []
