import copy
import functools
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Findings, Kind, Quality
from drivers.blocks import cut_every, joined, part
from drivers.sensors import LEADS, Channel, Sensor
from drivers.source import Block
from simulator.bed import SimulatedBed
from simulator.events import Episode, LooseElectrode, OutOfBed, Pause, Turn
from tests.appliance.analysis.ecg.bench import ecg, times
from tests.appliance.analysis.rounding import (
    BEAT_ROUNDING_S,
    WAVEFORM_ROUNDING,
    assert_same_rows_but_for_rounding,
)

EVENTFUL = [Episode(30, 420, 60), Turn(470, 8), Pause(540, 25), LooseElectrode(590, 30), OutOfBed(650, 50)]


@functools.cache
def eventful():
    bed = SimulatedBed("night", 1, 727.3, script=EVENTFUL)
    whole = joined(bed.blocks())
    return bed.channels, whole, analysed(bed.channels, [whole])


def analysed(channels, blocks):
    analyzer, findings = Analyzer(channels), Findings()
    for block in blocks:
        findings.extend(analyzer.push(block))
    findings.extend(analyzer.finish())
    findings.events.sort(key=lambda event: event.identity)
    return findings


def assert_same(one, other):
    np.testing.assert_allclose(one.beats, other.beats, rtol=1e-9, atol=BEAT_ROUNDING_S)
    np.testing.assert_allclose(one.breathing, other.breathing, rtol=1e-6, atol=1e-9 + WAVEFORM_ROUNDING)
    assert_same_rows_but_for_rounding(one.minutes, other.minutes)
    assert_same_rows_but_for_rounding(one.events, other.events)


def steady(duration_s=300, **options):
    return SimulatedBed("healthy", 2, duration_s, **{"script": []} | options)


@settings(max_examples=10)
@given(st.sets(st.floats(0.001, 727), max_size=40), st.sampled_from([0.7, 13, 1000]))
def test_findings_do_not_depend_on_how_the_samples_are_cut(cuts_s, step_s):
    channels, whole, expected = eventful()
    parts = [part(whole, channels, *span) for span in pairwise([0, *sorted(cuts_s), whole.end_s])]
    assert_same(
        analysed(channels, (p for block in parts for p in cut_every(block, channels, step_s))), expected
    )


def test_the_eventful_night_has_its_events_and_all_of_its_minutes():
    _, whole, findings = eventful()
    assert {event.kind for event in findings.events} == {Kind.PERIODIC, Kind.PAUSE, Kind.NO_CONTACT}
    assert [minute.start_s for minute in findings.minutes] == list(range(0, 721, 60))
    assert findings.minutes[-1].recorded_s == 8
    assert max(findings.beats[-1][0], findings.breathing[-1][0]) < whole.end_s


def test_finishing_a_copy_leaves_the_analyzer_as_it_was():
    channels, whole, expected = eventful()
    analyzer = Analyzer(channels)
    findings = analyzer.push(part(whole, channels, 0, 333))
    copy.deepcopy(analyzer).finish()
    findings.extend(analyzer.push(part(whole, channels, 333, whole.end_s)))
    findings.extend(analyzer.finish())
    findings.events.sort(key=lambda event: event.identity)
    assert_same(findings, expected)


def test_a_minute_is_final_three_minutes_after_its_end_and_an_episode_is_logged_while_it_lasts():
    channels, whole, _ = eventful()
    findings = Analyzer(channels).push(part(whole, channels, 0, 480))
    assert len(findings.minutes) >= 5
    [episode] = findings.events
    assert episode.duration_s == 60 * sum(bool(minute.periodic) for minute in findings.minutes) > 0


@pytest.mark.parametrize("sensors", [list(Sensor), LEADS, LEADS[:1], LEADS[1:], [Sensor.BELT]], ids=str)
def test_any_subset_of_sensors_gives_what_it_can(sensors):
    bed = steady(sensors=sensors, breather="belly" if sensors == LEADS[1:] else "chest")
    minute, truth = analysed(bed.channels, bed.blocks()).minutes[3], bed.truth()
    assert minute.breathing_source == ("belt" if Sensor.BELT in sensors else "ecg")
    assert minute.breathing_rate_bpm == pytest.approx(truth.breathing_rate_bpm[3], abs=1.5)
    has_ecg = sensors != [Sensor.BELT]
    assert minute.heart_rate_bpm == (pytest.approx(truth.heart_rate_bpm[3], abs=0.5) if has_ecg else None)
    assert (minute.quality, minute.periodic) == ("good", False)


@pytest.mark.parametrize("slide_s", [0.004, 0.02], ids=["samples", "means"])
@pytest.mark.parametrize("bpm", [60, 75])
def test_a_paced_pulse_that_slides_over_a_grid_every_45_s_is_not_periodic_breathing(bpm, slide_s):
    heart = ecg(np.arange(0.5, 900, 60 / bpm * (1 + slide_s / 45)), 900, noise=0)
    breaths, noise = 1 + 0.05 * np.sin(np.pi / 2 * times(900)), np.random.default_rng(0).normal
    samples = {lead: heart * breaths + noise(0, 0.003, len(heart)) for lead in LEADS}
    minutes = analysed([Channel(lead, "", 250) for lead in LEADS], [Block(0, 900, samples)]).minutes
    assert {minute.periodic for minute in minutes} == {False}


def test_live_the_ecg_never_holds_up_the_judging_of_the_belt():
    bed = steady(40)
    analyzer = Analyzer(bed.channels)
    for block in cut_every(joined(bed.blocks()), bed.channels, 0.25):
        analyzer.push(block)
        assert analyzer.readout.pauses.pause_s.until_s == analyzer.readout.belt.quality.until_s
    assert analyzer.readout.pauses.pause_s.until_s >= 37


def test_the_default_analysis_does_without_the_slowest_imports():
    script = """
import sys, ui.commands.analyze, appliance.recorder.loop, appliance.analysis.analyzer, simulator.bed
bed = simulator.bed.SimulatedBed("periodic", 0, 300)
analyzer = appliance.analysis.analyzer.Analyzer(bed.channels)
assert [minute for block in bed.blocks() for minute in analyzer.push(block).minutes]
print(*sys.modules)
"""
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "pandas", "reportlab"} & set(imported.stdout.split())


def test_beat_times_alone_give_a_heart_rate():
    truth = steady().truth()
    minute = analysed([], [Block(0, 300, beat_times_s=truth.beats_s)]).minutes[3]
    assert minute.heart_rate_bpm == pytest.approx(truth.heart_rate_bpm[3], abs=0.5)
    assert (minute.recorded_s, minute.quality) == (60, "good")


@pytest.mark.parametrize(("scale", "offset"), [(1e-3, 0), (2e4, 8e6), (-1, 0), (1e-12, 0), (1e12, 0)])
def test_scale_and_offset_do_not_matter(scale, offset):
    bed = steady()
    whole = joined(bed.blocks())
    scaled = replace(
        whole, samples={sensor: values * scale + offset for sensor, values in whole.samples.items()}
    )
    channels = [replace(channel, unit="", step=None, limits=None) for channel in bed.channels]
    got, expected = analysed(channels, [scaled]).minutes[3], analysed(bed.channels, [whole]).minutes[3]
    for rate in ("heart_rate_bpm", "breathing_rate_ecg_bpm", "breathing_rate_belt_bpm"):
        assert getattr(got, rate) == pytest.approx(getattr(expected, rate), abs=0.5)


@pytest.mark.parametrize(
    "value", [np.nan, np.inf, 1e29, 0.0, 400.0], ids=["missing", "infinite", "absurd", "flat", "clipped"]
)
def test_dead_samples_give_unknown_and_analysis_recovers(value):
    bed = steady(600)
    whole = joined(bed.blocks())
    for samples in whole.samples.values():
        samples[180 * 250 : 360 * 250] = value
    analyzer = Analyzer(bed.channels)
    analyzer.push(part(whole, bed.channels, 0, 195))
    now = analyzer.vitals()
    assert (now.heart_rate_bpm, now.breathing_rate_bpm, now.still_s) == (None, None, None)
    assert min(now.sensors.values()) >= Quality.NO_CONTACT

    findings = analysed(bed.channels, [whole])
    for minute in findings.minutes[3:6]:
        assert (minute.heart_rate_bpm, minute.breathing_rate_bpm, minute.periodic) == (None, None, None)
    assert findings.minutes[8].breathing_rate_ecg_bpm == pytest.approx(
        bed.truth().breathing_rate_bpm[8], abs=1.5
    )
    [event] = findings.events
    measured = value < 1000
    assert event.kind == (Kind.NO_CONTACT if measured else Kind.GAP)
    assert (event.start_s, event.end_s) == pytest.approx((180, 360), abs=15 if measured else 0)
