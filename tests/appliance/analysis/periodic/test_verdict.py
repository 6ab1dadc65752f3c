import functools
import itertools
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Findings, Kind
from appliance.analysis.options import AnalysisOptions
from drivers.blocks import cut_every, joined, part
from drivers.sensors import LEADS, Channel, Sensor
from drivers.source import Block
from simulator.bed import SimulatedBed
from simulator.events import BreathingRate, Episode, Movement, OutOfBed, Pause, SlippedBelt
from tests.appliance.analysis.rounding import assert_same_rows_but_for_rounding
from tests.validation.case import Case, analyse
from tests.validation.periodic_suites import CHEYNE_STOKES, belt_case, heart_failure_case
from tests.validation.recordings import apnea_beats_s, apnea_labels, channel, one_lead_record

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EPISODE = Episode(180, 480, cycle_s=60, depth=0.85)


def analysed(channels, blocks, rule="fused"):
    analyzer, findings = Analyzer(channels, AnalysisOptions(periodic=rule)), Findings()
    for block in blocks:
        findings.extend(analyzer.push(block))
    findings.extend(analyzer.finish())
    return findings


def simulated(script, duration_s=900, scenario="periodic", rule="fused", sensors=tuple(Sensor)):
    bed = SimulatedBed(scenario, 1, duration_s, sensors=sensors, script=script)
    return analysed(bed.channels, bed.blocks(), rule)


def of_beats(interval_at, duration_s=900, rule="fused"):
    times_s = [0.0]
    while times_s[-1] < duration_s:
        times_s.append(times_s[-1] + interval_at(times_s[-1]))
    return analysed([], [Block(0, duration_s, beat_times_s=np.array(times_s[:-1]))], rule)


def verdicts(findings):
    return "".join({True: "#", False: ".", None: "?"}[minute.periodic] for minute in findings.minutes)


def pauses(findings):
    marks = {True: "P", False: "w", None: "-"}
    return "".join(marks[minute.periodic_with_pauses] for minute in findings.minutes)


def episodes(findings):
    return list({e.identity: e for e in findings.events if e.kind == Kind.PERIODIC}.values())


@pytest.mark.parametrize(
    ("scenario", "sensors"),
    [
        ("periodic", tuple(Sensor)),
        ("periodic", LEADS),
        ("periodic", (Sensor.BELT,)),
        ("fibrillation", tuple(Sensor)),
        ("fibrillation", LEADS),
    ],
)
def test_an_episode_is_found_to_the_minute_with_its_cycle_and_depth(scenario, sensors):
    findings = simulated([EPISODE], scenario=scenario, sensors=sensors)
    (episode,) = episodes(findings)
    slack_s = 0 if Sensor.BELT in sensors else 60
    assert (episode.start_s, episode.end_s) == pytest.approx((180, 660), abs=slack_s)
    assert episode.cycle_s == pytest.approx(60, rel=0.1)
    assert episode.depth == pytest.approx(0.85, abs=0.1 if Sensor.BELT in sensors else 0.3)
    assert episode.detail == f"cycle {episode.cycle_s:.0f} s, depth {100 * episode.depth:.0f} %"
    assert "?" not in verdicts(findings)
    for minute in findings.minutes:
        assert (minute.cycle_s is not None) == minute.periodic
        assert minute.periodic or minute.periodic_depth is None


def test_episodes_are_exactly_the_flagged_minutes_even_at_the_ends_and_around_an_empty_bed():
    findings = simulated([Episode(0, 420, 60), OutOfBed(420, 300), Episode(720, 480, 60)], 1195)
    assert verdicts(findings) == "#######?????########"
    assert [(e.start_s, e.end_s) for e in episodes(findings)] == [(0, 420), (720, 1195)]


@pytest.mark.parametrize("sensors", [tuple(Sensor), LEADS])
def test_recurring_movement_is_not_periodic_breathing(sensors):
    jolts = [Movement(start_s, 12, strength=0.8) for start_s in range(120, 800, 60)]
    assert "#" not in verdicts(simulated(jolts, scenario="healthy", sensors=sensors))


@pytest.mark.parametrize("bpm", [1.5, 2.4])
def test_single_slow_breaths_are_not_periodic_breathing(bpm):
    assert "#" not in verdicts(simulated([BreathingRate(180, 600, bpm)]))


def test_a_slipped_belt_neither_makes_an_episode_nor_hides_one():
    assert verdicts(simulated([SlippedBelt(200, 400)], scenario="healthy")) == "." * 15
    assert verdicts(simulated([SlippedBelt(120, 900), Episode(360, 480, 60)]))[7:13] == "######"


def test_every_minute_of_a_cycle_with_pauses_has_them_even_between_two_pauses():
    findings = simulated([Episode(120, 720, cycle_s=120, depth=1, pause_s=20)])
    logged = [event for event in findings.events if event.kind == Kind.PAUSE]
    assert len(logged) == 6
    assert verdicts(findings).count("#") >= 10
    assert pauses(findings) == verdicts(findings).replace("#", "P").replace(".", "-")


def test_waxing_and_waning_has_no_pauses_though_one_follows_later():
    assert pauses(simulated([EPISODE, Pause(800, 20)])) == "---wwwwwwww----"


@pytest.mark.parametrize(("sensors", "mishaps"), [(LEADS, []), (tuple(Sensor), [SlippedBelt(100, 900)])])
def test_without_a_worn_belt_nothing_is_said_of_pauses(sensors, mishaps):
    findings = simulated([*mishaps, Episode(360, 480, 60, depth=1, pause_s=20)], sensors=sensors)
    assert verdicts(findings)[7:13] == "######"
    assert pauses(findings) == "-" * 15


@pytest.mark.parametrize("rule", ["fused", "hrv", "mca"])
@pytest.mark.parametrize("kind", ["flat", "missing", "noise"])
def test_signals_without_a_sleeper_give_no_verdict(kind, rule):
    channels = [Channel(sensor, sensor.value, 125) for sensor in (Sensor.TYPE_I, Sensor.BELT)]
    rng, count = np.random.default_rng(0), 125 * 420
    fill = {"flat": np.ones, "missing": lambda count: np.full(count, np.nan), "noise": rng.standard_normal}
    findings = analysed(channels, [Block(0, 420, {c.sensor: fill[kind](count) for c in channels})], rule)
    assert verdicts(findings) == "?" * 7


def test_two_minutes_are_too_few_for_a_verdict():
    assert verdicts(simulated([], 120)) == "??"


def test_beats_alone_give_no_verdict_in_fibrillation():
    rng = np.random.default_rng(0)
    assert verdicts(of_beats(lambda _: 0.3 + rng.gamma(8) / 16)) == "?" * 15


def test_a_paced_pulse_says_nothing_of_breathing():
    assert verdicts(of_beats(lambda _: 60 / 70)) == "?" * 15


@pytest.mark.parametrize("cycle_s", [22, 50, 120])
def test_a_shallow_smooth_cycle_of_the_pulse_is_found_among_ectopic_beats(cycle_s):
    rng = np.random.default_rng(0)
    times_s = 0.8 * np.arange(1, 1125)
    times_s += 0.01 * cycle_s / (2 * np.pi) * np.sin(2 * np.pi * times_s / cycle_s)  # swings by 1 %
    times_s += rng.normal(0, 0.002, len(times_s)) - 0.25 * (rng.random(len(times_s)) < 0.1)
    findings = analysed([], [Block(0, 900, beat_times_s=times_s)])
    assert verdicts(findings)[2:-1] == "#" * 12
    assert episodes(findings)[0].cycle_s == pytest.approx(cycle_s, rel=0.05)
    assert pauses(findings) == "-" * 15


@pytest.mark.parametrize("interval_s", [0.49, 0.99])
def test_alternating_intervals_do_not_alias_into_a_cycle(interval_s):
    rng, signs = np.random.default_rng(0), itertools.cycle([-1, 1])
    assert "#" not in verdicts(
        of_beats(lambda _: interval_s * (1 + 0.05 * next(signs)) + rng.normal(0, 0.005))
    )


def test_strong_sinus_arrhythmia_and_missed_beats_are_not_taken_for_fibrillation():
    random = np.random.default_rng(0)

    def interval_at(time_s):
        missed = random.random() < 1 / 9
        return (1 + 0.12 * np.sin(2 * np.pi * time_s / 4.6)) * (1 + missed)

    assert verdicts(of_beats(interval_at)) == "." * 15


@pytest.mark.parametrize(
    ("swing_s", "cycle_s", "periodic"), [(0.04, 60, True), (0.015, 60, False), (0.04, 25, False)]
)
def test_the_published_rule_on_the_beat_interval(swing_s, cycle_s, periodic):
    findings = of_beats(lambda t: 0.8 + swing_s * np.sin(2 * np.pi * t / cycle_s), 600, "hrv")
    for minute in findings.minutes[2:-2]:
        assert minute.periodic == periodic
        assert minute.oscillation_index == minute.hrv_index == pytest.approx(swing_s, rel=0.05)
        assert minute.cycle_s == (pytest.approx(cycle_s, rel=0.02) if periodic else None)
        assert minute.rwa_index is minute.mca_index is None


@pytest.mark.parametrize("rule", ["rwa", "mca"])
def test_the_published_rule_on_the_size_of_the_qrs(rule):
    bed = SimulatedBed("healthy", 1, 720, sensors=[Sensor.TYPE_I], script=[])
    ecg = joined(bed.blocks()).samples[Sensor.TYPE_I]
    times_s = np.arange(len(ecg)) / 250
    swaying = (ecg - ecg.mean()) * (1 + 0.08 * np.sin(2 * np.pi * times_s / 50) * (times_s > 350))
    findings = analysed(bed.channels, [Block(0, 720, {Sensor.TYPE_I: swaying})], rule)
    assert (verdicts(findings)[1:4], verdicts(findings)[7:10]) == ("...", "###")
    assert getattr(findings.minutes[8], f"{rule}_index") == pytest.approx(0.08, rel=0.25)


def test_a_verdict_is_final_within_three_minutes_and_the_banner_follows_it():
    bed = SimulatedBed("periodic", 1, 960, script=[EPISODE])
    analyzer, minutes = Analyzer(bed.channels), []
    for block in cut_every(joined(bed.blocks()), bed.channels, 10):
        minutes += analyzer.push(block).minutes
        assert len(minutes) >= (block.end_s - 180) // 60
        signals = analyzer.readout.periodic
        assert signals.episode_start_s == (180 if 180 < signals.verdicts.until_s <= 660 else None)


@functools.cache
def uncut(sensors):
    bed = SimulatedBed("periodic", 1, 500, sensors=sensors, script=[Episode(60, 360, 45)])
    whole = joined(bed.blocks())
    return bed.channels, whole, analysed(bed.channels, [whole])


@settings(max_examples=6)
@given(st.sampled_from([LEADS, (Sensor.BELT,)]), st.sets(st.floats(0.01, 499), min_size=5, max_size=60))
def test_verdicts_do_not_depend_on_how_the_samples_are_cut(sensors, cuts_s):
    channels, whole, expected = uncut(sensors)
    found = analysed(channels, [part(whole, channels, *span) for span in pairwise([0, *sorted(cuts_s), 500])])
    assert "#" in verdicts(expected)
    assert_same_rows_but_for_rounding(found.minutes, expected.minutes)
    assert_same_rows_but_for_rounding(episodes(found), episodes(expected))


@pytest.mark.parametrize("labels", [["ECG"], ["ECG", "RESP"]])
def test_real_cheyne_stokes_breathing_in_fibrillation(recordings, labels):
    record = one_lead_record(recordings, CHEYNE_STOKES)
    result = analyse(Case({}, record.fs, {label: channel(record, label) for label in labels}))
    assert (result.by_minute("periodic", 20) == 1).sum() >= 16
    assert np.nanmedian(result.by_minute("cycle_s", 20)) == pytest.approx(100, abs=5)


def test_a_healthy_belt_with_sighs_and_movement_is_not_periodic(recordings):
    record = one_lead_record(recordings, "f1o01")
    periodic = analyse(Case({}, record.fs, {"RESP": channel(record, "RESP")})).by_minute("periodic", 66)
    assert (periodic == 0).sum() > 60
    assert not (periodic == 1).any()


def test_real_pauses_count_though_they_follow_gasps_as_large_as_movements(recordings):
    case = belt_case(recordings, "a03")
    result = analyse(Case({}, 1, {"Resp chest": case.signals["Resp chest"][95 * 60 : 115 * 60]}))
    assert (result.by_minute("periodic_with_pauses", 20)[10:18] == 1).all()


def test_a_real_heart_failure_pulse_is_found_from_an_ecg_whose_beats_do_not_change(recordings):
    beats_s = heart_failure_case(recordings, "chf203").beats_s - 1800
    times_s = np.arange(720 * 125) / 125
    from_beat_s = times_s - beats_s[np.searchsorted(beats_s, times_s - 0.4)]
    ecg = np.exp(-((from_beat_s / 0.015) ** 2)) + 0.2 * np.exp(-(((from_beat_s - 0.25) / 0.05) ** 2))
    result = analyse(Case({}, 125, {"ECG": ecg + np.random.default_rng(0).normal(0, 0.02, len(ecg))}))
    assert (result.by_minute("periodic", 12)[3:11] == 1).all()
    assert np.nanmedian(result.by_minute("cycle_s", 12)) == pytest.approx(100, abs=5)


def test_real_beats_alone_give_a_cycle_and_no_depth(recordings):
    beats_s = apnea_beats_s(recordings, "a03")
    findings = analysed([], [Block(0, 7200, beat_times_s=beats_s[beats_s < 7200])])
    flagged = np.array([bool(minute.periodic) for minute in findings.minutes])
    apnea = apnea_labels(recordings, "a03")[:120]
    assert flagged[apnea].mean() > 0.95
    assert flagged[~apnea].mean() < 0.5  # dozing off, and the minutes after an episode, are taken for it
    longest = max(episodes(findings), key=lambda episode: episode.duration_s)
    assert (longest.cycle_s, longest.depth) == (pytest.approx(48, abs=5), None)  # as its belt shows
