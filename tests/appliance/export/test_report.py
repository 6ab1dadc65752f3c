import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.findings import Event, Kind
from appliance.config import ExportSettings, SleeperSettings
from appliance.export.contents import Contents
from appliance.export.period import write_period
from appliance.export.report.chart import ticks_for
from appliance.export.report.clock import ReportClock
from appliance.export.report.overview import by_minute
from appliance.export.report.trend import NightDigest
from appliance.export.report.trend_findings import trend_findings
from appliance.store.night import Night
from drivers.sensors import Sensor
from drivers.source import Block
from tests.appliance.export.nights import (
    CONFIG,
    EVENING,
    NAME,
    OSLO,
    bundle,
    minute_of,
    pages_of,
    summary_at,
    write_night,
)


def report(folder, letters, config=CONFIG, **options):
    [path] = bundle(write_night(folder, letters, **options), folder, "pdf", config=config)
    return pages_of(path)


def test_page_one_stands_alone_and_the_evidence_follows(tmp_path):
    note = "<b>Cough</b> &amp; =1+1"
    events = [
        Event(3700, 31, Kind.PAUSE),
        Event(3730, 9, Kind.ALARM, "high: No breathing"),
        Event(99, 0, Kind.NOTE, note),
    ]
    waves = [(index / 4, np.sin(index / 3), np.cos(index / 3)) for index in range(4 * 3600, 4 * 4500)]
    block = Block(4400, 4700, dict.fromkeys((Sensor.TYPE_I, Sensor.BELT), np.zeros(300 * 250)))
    first, *rest = report(
        tmp_path, "." * 60 + "P" * 30 + "mm" + "." * 60, events=events, breathing=waves, blocks=[block]
    )
    for words in (
        NAME,
        "Night of Sat 14 March 2026",
        "14 Mar 22:00 to 15 Mar 00:32 · Europe/Oslo, UTC+01:00",
        "periodic for 30 min, 20.0 % of the 2 h 30 min that could be analysed, in 1 episode",
        "In the 2 h 30 min with a working belt there was 1 pause, of 31 s.",
        "of 2 h 32 min monitored",
        "Movement 2 min",
        "Local time 22:00",
        "Not a medical device",
    ):
        assert words in first
    assert "too short" not in first
    assert "SIMULATED" not in first
    for words in (
        "The clearest episode: 23:00 to 23:30, cycle 62 s",
        "The longest pause: 31 s, from 23:01:40",
        "25 mm/s",
        "100.0 % of the time",
        "high: No breathing",
        note,
        "No breathing for 30 s (60 s in periodic breathing)",
        "What this device cannot tell",
    ):
        assert words in " ".join(rest)


@pytest.mark.parametrize("letters", ["", " " * 100, "m" * 200, ".", "P" * 119])
def test_a_short_night_says_so_first(tmp_path, letters):
    assert "Source: ADS1298 This night is too short to judge" in report(tmp_path, letters)[0]


@pytest.mark.parametrize(
    ("letters", "options", "words"),
    [
        ("." * 130 + " " * 300 + "." * 70, {}, "60 % of the monitored time was lost"),
        ("e" * 130, {}, "Pauses could not be seen"),
        ("e" * 130, {"channels": ()}, "inferred from heartbeats' timing"),
        ("." * 130, {"finished": False}, "as it stood at 00:10"),
        (
            "." * 130,
            {"source": "simulator (night, seed 0)"},
            "SIMULATED. These signals were made by a program",
        ),
        ("." * 130, {"start": None, "name": "x", "recorded": False}, "does not say when it began"),
        ("." * 60 + " " * 420 + "." * 130, {"start": EVENING.replace(hour=14)}, "2 stays in bed"),
        (("." * 500 + " " * 940) * 7, {"recorded": False}, "7 stays in bed"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_page_one_says_what_weakens_it(tmp_path, letters, options, words):
    assert words in report(tmp_path, letters, **options)[0]


def test_the_fullest_first_page_fits_letter_paper(tmp_path):
    source, evening = "simulator (night, seed 0)", datetime(2026, 3, 28, 14, tzinfo=OSLO)
    for days in range(1, 8):
        letters, rate = ("P" * 120, 20) if days < 3 else ("." * 120, 15)
        write_night(
            tmp_path, letters, start=evening - timedelta(days=days), breathing_bpm=rate, source=source
        )
    config = replace(
        CONFIG, sleeper=SleeperSettings("Wilhelmina " * 9), export=ExportSettings(paper="letter")
    )
    events = [Event(60, 20, kind) for kind in (Kind.PAUSE, Kind.ALARM, Kind.NOTE)]
    letters = "WO" * 30 + " " * 420 + "e" * 100 + "mx ?" * 60 + "P" * 30
    first, *rest = report(
        tmp_path,
        letters,
        config,
        start=evening,
        source=source,
        breathing_bpm=20,
        events=events,
        finished=False,
        pulse="i" * 5 + "r" * 55,
    )
    assert (
        "faster than usual on 3 nights in a row (26 Mar to 28 Mar): a median of 20.0 a minute, against 15.0"
        in first
    )
    assert "more periodic breathing than usual" in first
    assert "not clinically validated" in first
    assert "Rule: on 3 or more" in " ".join(rest)
    assert "These are patterns, not diagnoses" in first
    assert "median of 7 earlier nights" in " ".join(rest)
    assert re.search(rb"MediaBox \[ 0 0 612 792 \]", next(tmp_path.glob("*.pdf")).read_bytes())


@pytest.mark.parametrize(
    ("start", "ticks", "at_two_hours", "change_h"),
    [
        (datetime(2026, 3, 29, 0, 30, tzinfo=OSLO), "01 03 04 05 06 07 08 09", "03:30", 1),
        (datetime(2026, 10, 25, 0, 30, tzinfo=OSLO), "01 02 02 03 04 05 06 07", "02:30 CEST", -1),
    ],
)
def test_daylight_saving(tmp_path, start, ticks, at_two_hours, change_h):
    with Night(write_night(tmp_path, "." * 480, start=start)) as night:
        clock = ReportClock(night, 0, 8 * 3600)
    expected = [(1800 + 3600 * index, f"{hour}:00") for index, hour in enumerate(ticks.split())]
    assert clock.axis([(0, 8 * 3600)]).ticks == expected
    assert (clock.at(7200), clock.change_h) == (at_two_hours, change_h)


def test_an_entry_of_the_monitor_at_the_very_start_is_listed(tmp_path):
    words = "2026-03-14.sqlite was damaged"
    assert words in " ".join(report(tmp_path, "." * 20, events=[Event(0, 0, Kind.SYSTEM, words)]))


def test_the_map_of_the_trend_keeps_a_stay_that_ends_after_noon(tmp_path):
    start = datetime(2026, 3, 15, 9, 0, 30, tzinfo=OSLO)
    with Night(write_night(tmp_path, "P" * 180, start=start, end_s=180 * 60 - 30)) as night:
        bars_h = NightDigest.of(Contents.read(night, "", anonymous=False)).bars_h
    assert bars_h == [[pytest.approx((21, 24), abs=0.01)]] * 3


@pytest.mark.parametrize(
    ("rated", "words"),
    [
        (range(8), "Neither it nor the breathing rate rose"),
        (range(5), "too seldom known"),
        (range(5, 8), "too seldom known"),
    ],
)
def test_the_trend_says_nothing_of_a_breathing_rate_that_it_does_not_know(tmp_path, rated, words):
    night = summary_at(write_night(tmp_path, "." * 120))
    unrated = replace(night, breathing_rate_bpm=None)
    nights = [replace(night if day in rated else unrated, night=f"2026-03-1{day}") for day in range(8)]
    assert words in trend_findings(nights, nights, 8, [])[0].getPlainText()


def test_the_trend_counts_two_files_of_one_date_as_one_night(tmp_path):
    paths = [
        write_night(tmp_path, "." * 130, breathing_bpm=14),
        write_night(tmp_path, "." * 120, breathing_bpm=30, name="2026-03-14_2"),
        write_night(tmp_path, "." * 120, breathing_bpm=16, start=EVENING + timedelta(days=1)),
    ]
    [pdf] = write_period(paths, tmp_path / "out", ["pdf"], CONFIG, pytest.fail)
    page = pages_of(pdf)[0]
    assert page.count("median of 2 nights") == 5
    assert "14.0–16.0" in page


def test_a_line_is_not_drawn_across_a_gap():
    minutes = [minute_of(index, letter, 15) for index, letter in ((0, "."), (1, " "), (2, "."), (90, "."))]
    assert [rate for _, rate in by_minute(minutes, lambda m: m.breathing_rate_bpm)] == [
        14,
        None,
        16,
        None,
        14,
    ]


@given(
    st.lists(st.floats(-1e4, 1e4, allow_subnormal=False), min_size=1), st.integers(1, 40), st.integers(2, 5)
)
def test_a_scale_holds_every_value(values, span, most):
    ticks = ticks_for(values, span, most)
    assert ticks[0] <= min(values) <= max(values) <= ticks[-1]
    assert 2 <= len(ticks) <= most + 1
