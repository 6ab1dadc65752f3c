"""Every output tells of an irregular pulse, and of periodic breathing with pauses and without."""

import csv
import json
from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from appliance.export.period import write_period
from appliance.history import cached_summary, summary_of
from appliance.store.night import Night
from appliance.store.writer import NightWriter
from drivers.sensors import Sensor
from drivers.source import Block
from tests.appliance.export.nights import CONFIG, EVENING, bundle, pages_of, summary_at, write_night
from tests.appliance.store.released import copy_of
from ui.cli import cli
from ui.printing import print_summary

MIXED = "." * 80 + "W" * 20 + "O" * 15 + "P" * 5


def first_page(folder, letters, **options):
    [path] = bundle(write_night(folder, letters, **options), folder, "pdf")
    return pages_of(path)[0]


def kinds_min(summary):
    return (
        summary.periodic_with_pauses_min,
        summary.periodic_without_pauses_min,
        summary.periodic_beltless_min,
    )


def test_the_flags_are_booleans_on_reading_and_digits_in_the_table(tmp_path):
    path = write_night(tmp_path, "WOP", pulse="ri")
    with Night(path) as night:
        flags = [(minute.irregular, minute.periodic_with_pauses) for minute in night.minutes()]
    assert repr(flags) == "[(False, True), (True, False), (None, None)]"
    bundle(path, tmp_path, "csv")
    ends = [line.split(",")[-2:] for line in (tmp_path / "minutes.csv").read_text().splitlines()]
    assert ends == [["irregular", "periodic_with_pauses"], ["0", "1"], ["1", "0"], ["", ""]]


@pytest.mark.parametrize(
    ("letters", "version", "expected"),
    [
        (MIXED, "0.3.0", (20, 15, 5)),
        ("..OO", "0.3.0", (0, 2, 0)),
        ("....", "0.3.0", (0, 0, 0)),
        ("eePP", "0.3.0", (None, None, 2)),
        ("mmmm", "0.3.0", (None, None, None)),
        ("..PP", "0.2.0", (None, None, None)),
        ("....", "0.2.0", (None, None, None)),
    ],
)
def test_the_kinds_are_zero_only_where_they_could_be_told(tmp_path, letters, version, expected):
    assert kinds_min(summary_at(write_night(tmp_path, letters, version=version))) == expected


@pytest.mark.parametrize(
    ("pulse", "expected"), [("irr ", (1, 33.3, 3)), ("rrrr", (0, 0, 4)), ("", (None, None, 0))]
)
def test_the_irregular_share_is_of_the_minutes_that_could_be_judged(tmp_path, pulse, expected):
    summary = summary_at(write_night(tmp_path, "..??", pulse=pulse))
    assert (summary.irregular_min, summary.irregular_percent, summary.irregular_visible_min) == expected


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_night_stays_unknown(tmp_path, version):
    with Night(copy_of(version, tmp_path)) as night:
        assert {(minute.irregular, minute.periodic_with_pauses) for minute in night.minutes()} == {
            (None, None)
        }
        summary = summary_of(night)
    assert (summary.irregular_min, summary.irregular_percent, *kinds_min(summary)) == (None,) * 5


@pytest.mark.parametrize(("letters", "trusted"), [("..PP", True), ("BBB.", False)])
def test_a_summary_of_release_0_2_is_used_unless_its_median_may_lie_beyond_the_range(
    tmp_path, letters, trusted
):
    path = write_night(tmp_path, letters, version="0.2.0")
    fields = json.loads(summary_at(path).to_json())
    released = list(fields)[: list(fields).index("irregular_min")]
    with NightWriter(path) as writer:
        writer.put_summary(json.dumps({name: fields[name] for name in released} | {"version": "0.2.0"}))
    with Night(path) as night:
        assert cached_summary(night) == (summary_at(path) if trusted else None)


def test_the_terminal_and_the_table_of_nights(tmp_path, capsys):
    old = write_night(tmp_path, "." * 100 + "P" * 20, start=EVENING - timedelta(days=1), version="0.2.0")
    new = write_night(tmp_path, MIXED, pulse="i" * 25 + "r" * 75)
    print_summary(summary_at(new))
    printed = capsys.readouterr().out
    assert "  20 min with pauses, 15 min without; for 5 min no belt could tell\n" in printed
    assert "Irregular pulse     25 min (25.0 % of the 1 h 40 min that could be judged)\n" in printed
    print_summary(summary_at(old))
    assert "Irregular pulse     -- (" in capsys.readouterr().out
    listed = CliRunner().invoke(cli, ["nights", f"--data-dir={tmp_path}"]).stdout.splitlines()
    assert [" ".join(line.split()[5:]) for line in listed[1:3]] == [
        "20 min 16.7 % -- -- 1 0 15.0 72.2 -- ADS1298",
        "40 min 33.3 % 20 min 15 min 1 0 15.0 72.2 25.0 % ADS1298",
    ]
    bundle(new, tmp_path, "csv")
    rows = csv.DictReader((tmp_path / "nights.csv").read_text().splitlines())
    assert [list(row.values())[31:37] for row in rows] == [
        ["", "", "0", "", "", ""],
        ["25", "25", "100", "20", "15", "5"],
    ]


@pytest.mark.parametrize(
    ("letters", "version", "words"),
    [
        (MIXED, "0.3.0", "62 s: 20 min with pauses, 15 min without; for 5 min no belt could tell."),
        (MIXED, "0.3.0", "Periodic with pauses without pauses no belt to tell"),
        ("e" * 100 + "P" * 20, "0.3.0", "62 s: no belt could tell whether it had pauses."),
        ("." * 100 + "P" * 20, "0.2.0", "were not told apart before bedside 0.3."),
        ("." * 100 + "P" * 20, "0.2.0", "With pauses – Without –"),
    ],
    ids=range(5),
)
def test_page_one_tells_the_kinds_apart_or_says_why_not(tmp_path, letters, version, words):
    assert words in first_page(tmp_path, letters, version=version)


@pytest.mark.parametrize(
    ("letters", "pulse", "words"),
    [
        ("." * 200, "i" * 190, "ADS1298 The pulse was irregular all night, 100.0 % of the 3 h 10 min"),
        ("?" * 200, "i" * 200, "ADS1298 The pulse was irregular all night"),
        ("." * 200, "i" * 190 + "r" * 10, "ADS1298 The pulse was irregular nearly all night, 95.0 %"),
        ("." * 400, "i" * 130, "ADS1298 The pulse was irregular for 2 h 10 min, 100.0 %"),
        ("." * 200, "i" * 20 + "r" * 180, "or more. The pulse was irregular for 20 min, 10.0 %"),
        ("." * 200, "iir", "or more. The pulse was irregular for 2 min, 66.7 % of the 3 min"),
        ("?" * 200, "i" * 200, "judged. Periodic breathing could not be judged for 3 h 20 min, in which the"),
        ("." * 200, "r" * 200, "No irregular pulse was found in the 3 h 20 min"),
        ("." * 200, "", "Irregular pulse not measured"),
    ],
    ids=range(9),
)
def test_page_one_leads_with_an_irregular_pulse_that_lasted(tmp_path, letters, pulse, words):
    page = first_page(tmp_path, letters, pulse=pulse)
    assert words in page
    assert "fibrillation" not in page


def test_a_pulse_that_is_always_irregular_is_said_to_be_but_needs_no_attention(tmp_path):
    for days in range(1, 6):
        write_night(tmp_path, "." * 120, pulse="i" * 120, start=EVENING - timedelta(days=days))
    page = first_page(tmp_path, "." * 120, pulse="i" * 120)
    assert "ADS1298 No periodic breathing" in page
    assert "irregular all night, 100.0 % of the 2 h 00 min that could be judged (usually 100 %)." in page


def test_the_ecg_strip_shows_an_irregular_pulse_however_briefly_it_lasted(tmp_path):
    block = Block(0, 60, dict.fromkeys((Sensor.TYPE_I, Sensor.BELT), np.zeros(15000)))
    [pdf] = bundle(write_night(tmp_path, "." * 20, pulse="i" + "r" * 19, blocks=[block]), tmp_path, "pdf")
    assert "ECG: from 22:00:30, in a minute with an irregular pulse" in pages_of(pdf)[1]


def test_the_trend(tmp_path):
    nights = [("." * 90 + "P" * 30, "", "0.2.0"), (MIXED, "r" * 120, "0.3.0"), (MIXED, "r" * 120, "0.3.0")]
    nights.append(("?" * 120, "i" * 120, "0.3.0"))
    paths = [
        write_night(tmp_path, letters, pulse=pulse, version=version, start=EVENING + timedelta(days=day))
        for day, (letters, pulse, version) in enumerate(nights)
    ]
    [pdf] = write_period(paths, tmp_path / "out", ["pdf"], CONFIG, pytest.fail)
    first, second, *_ = pages_of(pdf)
    for words in (
        "ADS1298 The pulse was irregular for much of 1 night, on 17 Mar.",
        "40 min with pauses, 30 min without pauses, 10 min with no belt to tell of pauses, 30 min not told",
        "The pulse was irregular for 33.3 % of the 6 h 00 min that could be judged.",
        "With pauses 16.7 % median of 2 nights",
        "Irregular pulse 33.3 % of judged time Nights judged 3 Highest 100.0 % Latest 100.0 %",
    ):
        assert words in first
    assert "2026-03-14 2 h 00 min 25.0 % – – 1 62 s 0 – 15.0 72.2 – 0 0" in second
    assert "2026-03-15 2 h 00 min 33.3 % 16.7 % 12.5 % 1 62 s 0 – 15.0 72.2 0.0 % 0 0" in second
