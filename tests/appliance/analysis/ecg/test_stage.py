from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from appliance.analysis.ecg import EcgStage
from appliance.analysis.findings import Quality
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import LONGEST_BLOCK_S, Inputs
from drivers.blocks import cut_every, joined
from drivers.recordings import open_recording
from drivers.sensors import LEADS, Channel
from drivers.source import Block
from simulator.bed import SimulatedBed
from simulator.events import Turn
from tests.appliance.analysis.ecg.bench import assert_beats, ecg, hum, run, run_block, steady, times


@cache
def troubled(rates_hz, detector, lengths_s=(LONGEST_BLOCK_S,)):
    leads, flags = [], []
    for seed, rate_hz in enumerate(rates_hz):
        time_s = times(50, rate_hz)
        lead = ecg(steady(50), 50, rate_hz, noise=0.04, seed=seed) + hum(50, 50.2, rate_hz) * (time_s > 9)
        lead[np.abs(time_s - 14 - seed) < 0.8] = lead[np.abs(time_s - 21) < 0.006] = np.nan
        lead[(time_s > 17) & (time_s < 17.9) & (np.abs(time_s - 17.5) > 0.1)] = np.nan
        leads.append(np.minimum(lead + 9 * (np.abs(time_s - 27) < 0.3), 4))
        flags.append(np.abs(time_s - 36 - seed) < 2)
    return run(*leads, rate_hz=rates_hz, lead_off=flags, lengths_s=lengths_s, detector=detector)


@settings(max_examples=10)
@given(
    st.sampled_from([(250, 250), (100, 497.3), (360,)]),
    st.sampled_from(["wavelet", "omp"]),
    st.lists(st.floats(0.2, 30), min_size=1, max_size=6).map(tuple),
)
@example((250, 250), "wavelet", (0.23,))
def test_the_findings_do_not_depend_on_how_the_samples_are_cut(rates_hz, detector, lengths_s):
    whole = troubled(rates_hz, detector)
    assert len(whole.beats) > 30
    troubled(rates_hz, detector, lengths_s).assert_same_as(whole)


@pytest.mark.parametrize("rate_hz", [100, 250])
def test_beats_and_quality_are_at_most_5_s_behind(rate_hz):
    channels = [Channel(LEADS[0], "", rate_hz)]
    inputs = Inputs(channels)
    stage = EcgStage(inputs, AnalysisOptions())
    for block in cut_every(Block(0, 12, {LEADS[0]: ecg(steady(12), 12, rate_hz)}), channels, 0.2):
        inputs.push(block)
        stage.advance()
        assert block.end_s - min(stage.signals.beats.until_s, stage.signals.quality.until_s) <= 5


@pytest.mark.parametrize("duration_s", [0.3, 0.99, 1.95, 9.99])
def test_a_recording_may_end_anywhere(duration_s):
    block = Block(0, duration_s, {LEADS[0]: ecg(steady(duration_s), duration_s)})
    found = run_block([Channel(LEADS[0], "", 250)], block)
    assert_beats(found, steady(duration_s), 4, 9)


@pytest.mark.parametrize("scenario", ["healthy", "fibrillation"])
def test_a_simulated_sleeper_is_followed_through_a_turn(scenario):
    bed = SimulatedBed(scenario, 0, 180, sensors=LEADS, script=[Turn(65, 8, onto="front")])
    found, truth = run_block(bed.channels, joined(bed.blocks())), bed.truth()
    assert_beats(found, truth.beats_s, 5, 60, tolerance_s=0.05)
    assert_beats(found, truth.beats_s, 80, 179, tolerance_s=0.05)
    assert Quality.NO_CONTACT not in found.quality
    assert found.minute_rate_bpm[::2] == pytest.approx(truth.heart_rate_bpm[::2], abs=1)


def textile(recordings, name):
    recording = open_recording(recordings / "textile" / f"{name}.csv")
    block = joined(recording.blocks())
    return run_block(recording.channels, block), block.samples[LEADS[0]], recording.channels[0].rate_hz


@pytest.mark.parametrize(("person", "bpm"), [("01", 101), ("02", 137), ("03", 99), ("04", 100)])
def test_textile_electrodes_at_rest_give_a_steady_rate(recordings, person, bpm):
    found, *_ = textile(recordings, f"{person}_03_klud")
    assert found.rate_bpm[1:12] == pytest.approx(bpm, abs=8)
    assert (found.quality[4:60] == Quality.GOOD).all()


@pytest.mark.parametrize("person", ["02", "04"])
def test_clipped_stretches_of_textile_electrodes_are_not_good(recordings, person):
    found, counts, rate_hz = textile(recordings, f"{person}_03_ruky")
    seconds = (np.flatnonzero((counts < 40) | (counts > 4030)) / rate_hz).astype(int)
    clipped = np.flatnonzero(np.bincount(seconds)[:60] > 0.1 * rate_hz)
    assert len(clipped) > 10
    assert Quality.GOOD not in found.quality[clipped]
