"""The summary, the tables and the reports tell of high alarms, pauses of the heart and extreme rates."""

import csv
import json
from dataclasses import replace
from datetime import timedelta

import pyedflib
import pytest

from appliance.alarms.settings import AlarmSettings
from appliance.analysis.findings import Event, Findings, Kind
from appliance.api import analyze
from appliance.config import ExportSettings
from appliance.export.contents import Contents
from appliance.export.period import write_period
from appliance.export.rates import HEART_RATE
from appliance.export.report import ecg
from appliance.export.report.night import clock_of
from appliance.export.words import HIGH_ALARM_NAMES
from appliance.history import cached_summary
from appliance.store.header import Run
from appliance.store.night import Night
from appliance.store.writer import NightWriter
from drivers.blocks import joined
from drivers.sensors import Sensor
from simulator.bed import SimulatedBed
from simulator.events import Asystole, Pulse
from tests.appliance.export.nights import (
    CHANNELS,
    CONFIG,
    EVENING,
    bundle,
    minute_of,
    pages_of,
    summary_at,
    write_night,
)
from ui.printing import print_summary

PAUSES = [Event(70, 3.24, Kind.HEART_PAUSE), Event(200, 5.56, Kind.HEART_PAUSE)]
OLD_SETTINGS = dict(list(vars(AlarmSettings()).items())[:12])


def high(start_s, code):
    return Event(start_s, 5, Kind.ALARM, "words that may change", code=code, priority="high")


def report(folder, letters, **options):
    [path] = bundle(write_night(folder, letters, **options), folder, "pdf")
    return pages_of(path)


def samples(*script):
    bed = SimulatedBed("healthy", 1, 360, sensors=[channel.sensor for channel in CHANNELS], script=script)
    return list(bed.blocks())


def test_a_pulse_that_was_counted_beyond_the_range_is_time_beyond_it():
    bed = SimulatedBed("healthy", 1, 240, script=[Pulse(55, 130, 190)])
    result = analyze(ecg=joined(bed.blocks()).samples[Sensor.TYPE_I], rate_hz=250)
    assert result.minutes["heart_rate_bpm"][1] == pytest.approx(190, abs=2)
    assert result.summary.heart_rate_beyond_min == {"under": 0, "over": 2}


@pytest.mark.parametrize(("fast", "median"), [(4, "70.0"), (5, "over 180"), (6, "over 180")])
def test_a_counted_pulse_beyond_the_range_counts_once_for_the_median(tmp_path, fast, median):
    path = write_night(tmp_path, "." * 10)
    minutes = [replace(minute_of(i, ".", 15), heart_rate_bpm=190 if i < fast else 70) for i in range(10)]
    with NightWriter(path) as writer:
        writer.add(Findings(minutes=minutes))
    assert HEART_RATE.median_text(summary_at(path)) == median


def test_the_summary_the_table_and_the_terminal_count_them(tmp_path, capsys):
    path = write_night(tmp_path, "." * 9 + "bBBHHHm", events=PAUSES)
    summary = summary_at(path)
    assert (summary.heart_pauses, summary.longest_heart_pause_s, summary.pauses) == (2, 5.6, 0)
    assert summary.breathing_rate_beyond_min == {"under": 1, "over": 2}
    assert summary.heart_rate_beyond_min == {"under": 0, "over": 3}
    bundle(path, tmp_path, "csv")
    [row] = csv.DictReader((tmp_path / "nights.csv").read_text().splitlines())
    assert list(row)[23] == "heart_rate_p95_bpm"
    assert list(row.items())[24:31] == [
        ("heart_pauses", "2"),
        ("longest_heart_pause_s", "5.6"),
        ("heart_pauses_visible_min", "15"),
        ("breathing_rate_under_min", "1"),
        ("breathing_rate_over_min", "2"),
        ("heart_rate_under_min", "0"),
        ("heart_rate_over_min", "3"),
    ]
    print_summary(summary)
    printed = capsys.readouterr().out
    assert "Heart pauses        2 in 15 min with a good ECG, the longest 5.6 s\n" in printed
    assert "16.0), and under 4 for 1 min, and over 42 for 2 min\n" in printed


@pytest.mark.parametrize(
    ("letters", "version", "count"),
    [("...", "0.2.0", 0), ("...", "0.10.0", 0), ("...", "0.1.1", None), ("mmm", "0.2.0", None)],
)
def test_no_pauses_are_zero_only_where_they_could_have_been_seen(tmp_path, letters, version, count):
    summary = summary_at(write_night(tmp_path, letters, version=version))
    assert (summary.heart_pauses, summary.longest_heart_pause_s) == (count, None)
    assert summary.heart_rate_beyond_min == (None if count is None else {"under": 0, "over": 0})


def test_a_night_with_an_upgrade_counts_only_the_time_after_it(tmp_path):
    path = write_night(tmp_path, "." * 10, version="0.1.1")
    with NightWriter(path) as writer:
        writer.write(
            Run(600, 780, "0.2.0"), [], Findings(minutes=[minute_of(i, ".", 15) for i in (10, 11, 12)])
        )
    assert (summary_at(path).heart_pauses, summary_at(path).heart_pauses_visible_min) == (0, 3)


def test_a_summary_that_an_older_release_cached_is_still_used(tmp_path):
    path = write_night(tmp_path, "." * 5, version="0.1.1")
    fields = list(json.loads(summary_at(path).to_json()).items())
    released = fields[: [name for name, _ in fields].index("version")]
    with NightWriter(path) as writer:
        writer.put_summary(json.dumps(dict(released, version="0.1.1")))
    with Night(path) as night:
        assert cached_summary(night) == summary_at(path)


def test_page_one_begins_with_them_and_the_strips_follow(tmp_path):
    alarms = [high(65, "no_breathing"), high(130, "no_heartbeat"), high(250, "no_organised_heartbeat")]
    events = [*PAUSES, Event(115, 30, Kind.HEART_PAUSE), *alarms, high(3000, "no_heartbeat")]
    first, *rest = report(tmp_path, "." * 130 + "bBBH", events=events, blocks=samples())
    assert (
        "Source: ADS1298 4 high alarms: no heartbeat 2 times, first at 22:02; no organised heartbeat at "
        "22:04; no breathing at 22:01. 3 heart pauses, up to 30.0 s. Breathing rate under 4 and over 42. "
        "Heart rate over 180. No periodic"
    ) in first
    assert "Heart pauses" in first
    later = " ".join(rest)
    for words in (
        "alarm at 22:02:10: no heartbeat Beats found",
        "alarm at 22:04:10: no organised heartbeat Beats found",
        "alarm at 22:50:00: no heartbeat The raw samples of this moment are not kept.",
        "pause of the heart: 5.6 s, from 22:03:20 Beats found",
        "22:01:55 30.0 s",
    ):
        assert words in later
    assert later.count("ECG of a pause") == 2  # the alarm's strip shows the third


def test_page_one_keeps_its_timeline_on_letter_paper_with_every_emergency(tmp_path):
    alarms = [high(60.0 * index, code) for index, code in enumerate([*HIGH_ALARM_NAMES] * 2)]
    events = [*PAUSES, *alarms, Event(9, 20, Kind.PAUSE), Event(9, 0, Kind.NOTE)]
    path = write_night(tmp_path, "P" * 130 + "bBhH" + " " * 100 + ".", events=events, finished=False)
    [pdf] = bundle(path, tmp_path, "pdf", config=replace(CONFIG, export=ExportSettings(paper="letter")))
    assert "These are patterns, not diagnoses" in pages_of(pdf)[0]


def test_a_calm_night_says_nothing_urgent(tmp_path):
    first, *rest = report(tmp_path, "." * 130, blocks=samples())
    assert "Source: ADS1298 No periodic breathing" in first
    assert "Pauses ≥ 3 s 0" in first
    assert "12.5 mm/s" not in " ".join(rest)


@pytest.mark.parametrize("delay_s", [10, 60])
def test_the_strip_of_an_alarm_holds_its_onset_whatever_the_delay(tmp_path, monkeypatch, delay_s):
    path = write_night(
        tmp_path,
        "." * 6,
        events=[high(100 + delay_s + 5, "no_heartbeat")],
        blocks=samples(Asystole(100, 90)),
        alarm_settings=vars(AlarmSettings(no_heartbeat_delay_s=delay_s)),
    )
    spans_s = []
    monkeypatch.setattr(
        ecg, "strip", lambda _, paper, at_s, __, rows, ___: spans_s.append((at_s, rows * paper.row_s)) or []
    )
    with Night(path) as night:
        contents = Contents.read(night, "", anonymous=False)
        ecg.heart_strips(contents, clock_of(contents))
    assert spans_s == [(79, pytest.approx(36.7, abs=0.1))]


def test_thousands_of_pauses_and_no_raw_samples(tmp_path):
    pauses = [Event(5.0 * index, 3 + index / 5000, Kind.HEART_PAUSE) for index in range(5000)]
    pages = report(tmp_path, "." * 480, events=pauses)
    assert "5000 pauses of the heart of 3 s or more, the longest 4.0 s" in pages[0]
    assert "There are no strips, since this night's raw samples are no longer kept." in pages[1]
    assert "The 10 longest of 5000 pauses" in " ".join(pages)
    assert len(pages) <= 4


def test_a_rate_that_is_always_beyond_its_range_is_not_unknown(tmp_path, capsys):
    first = report(tmp_path, "B" * 130, pulse="r" * 130)[0]
    assert "Breathing rate over 42 a minute, median Over 42 2 h 10 min" in first
    assert "not measured" not in first
    print_summary(summary_at(next(tmp_path.glob("*.sqlite"))))
    assert "Breathing rate      over 42 for 2 h 10 min\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (vars(AlarmSettings(no_heartbeat_delay_s=7)), "No heartbeat while contact holds, for 7 s."),
        (vars(AlarmSettings(no_organised_heartbeat=False)), "No organised heartbeat: turned off."),
        (OLD_SETTINGS, "That version did not yet have the alarms for the heartbeat."),
    ],
)
def test_the_methods_state_the_alarms_that_were_in_force(tmp_path, settings, words):
    methods = " ".join(report(tmp_path, "...", alarm_settings=settings))
    assert words in methods
    assert "No breathing for 30 s (60 s in periodic breathing)" in methods


def test_no_flood_of_other_alarms_hides_a_high_one(tmp_path):
    flood = [Event(60.0 * index, 50, Kind.ALARM, priority="technical") for index in range(120)]
    paths = [
        write_night(tmp_path, "." * 130, events=[*flood, high(99, "no_heartbeat"), *PAUSES]),
        write_night(tmp_path, "H" * 130, start=EVENING + timedelta(days=1)),
    ]
    [night] = bundle(paths[0], tmp_path, "pdf")
    [trend] = write_period(paths, tmp_path / "out", ["pdf"], CONFIG, pytest.fail)
    assert "words that may change" in " ".join(pages_of(night))
    first, *rest = pages_of(trend)
    assert "1 high alarm: no heartbeat on 14 Mar. The ECG showed 2 pauses" in first
    assert "The heart rate was over 180 a minute for 2 h 10 min." in first
    assert "words that may change" in " ".join(rest)
    assert "15.0 over 180 – 0 0" in " ".join(rest)


def test_the_edf_file_marks_them(tmp_path):
    [path] = bundle(write_night(tmp_path, "." * 6, events=PAUSES, blocks=samples()), tmp_path, "edf")
    with pyedflib.EdfReader(str(path)) as reader:
        annotations = list(zip(*reader.readAnnotations(), strict=True))
    assert annotations[-2:] == [(70, 3.24, "Heart pause"), (200, 5.56, "Heart pause")]
