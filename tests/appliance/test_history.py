from dataclasses import replace
from datetime import date, timedelta

import pytest

from appliance import history
from appliance.history import Measure, baseline_before, read_history, rises_in
from appliance.store.writer import NightWriter
from appliance.summary import Spread
from tests.appliance.export.nights import EVENING, summary_at, write_night


@pytest.fixture(scope="module")
def nights_with(tmp_path_factory):
    usual = summary_at(write_night(tmp_path_factory.mktemp("night"), "." * 120))

    def nights(rates_bpm):
        """None is a night that is too short, and has a wild rate."""
        return [
            replace(
                usual,
                night=str(date(2026, 1, 1) + timedelta(days=index)),
                too_short=rate is None,
                breathing_rate_bpm=Spread(rate or 40, 0, 50, 120),
            )
            for index, rate in enumerate(rates_bpm)
        ]

    return nights


@pytest.mark.parametrize(
    ("rates_bpm", "lengths"),
    [
        ([15.1] * 5 + [18.1] * 3, [3]),
        ([15.1] * 5 + [18.0] * 3, []),
        ([15] * 4 + [19] * 3, []),
        ([15] * 9 + [19, 19, 15, 19, 19], []),
        ([15] * 9 + [19, None, 19, None], []),
        ([15] * 9 + [19, None, 19, 19], [3]),
        ([15] * 9 + [19] * 60, [60]),
        ([15] * 20 + [19] * 3 + [15] + [19] * 4, [3, 4]),
    ],
)
def test_a_rise_is_three_a_minute_on_three_judged_nights(nights_with, rates_bpm, lengths):
    rises = rises_in(nights_with(rates_bpm))
    assert [len(rise.nights) for rise in rises] == lengths
    assert all((rise.measure, rise.usual) == (Measure.BREATHING_RATE, rates_bpm[0]) for rise in rises)


def test_a_rise_of_periodic_breathing(nights_with):
    shares = [4, 5, 5, 6, 30, 2, 15, 16, 40]
    nights = [replace(n, periodic_percent=p) for n, p in zip(nights_with([15] * 9), shares, strict=True)]
    [rise] = rises_in(nights)
    assert (rise.measure, rise.usual, rise.median, rise.nights) == (Measure.PERIODIC_SHARE, 5, 16, nights[6:])


def test_a_rise_of_an_irregular_pulse_needs_a_baseline_and_enough_judged_time(nights_with):
    def rises(percents, visible_min=120):
        pairs = zip(nights_with([15] * 8), percents, strict=True)
        nights = [replace(n, irregular_percent=p, irregular_visible_min=visible_min) for n, p in pairs]
        return [(rise.measure, rise.usual, rise.median) for rise in rises_in(nights)]

    assert rises([1] * 5 + [21, 100, 90]) == [(Measure.IRREGULAR_SHARE, 1, 90)]
    assert rises([1] * 5 + [20.9, 100, 90]) == []
    assert rises([1] * 5 + [100] * 3, visible_min=119) == []
    assert rises([None] * 5 + [100] * 3) == []  # an upgrade is no change in the sleeper


@pytest.mark.parametrize(("without_min", "risen"), [(40, True), (10, False), (None, False)])
def test_pauses_that_come_into_periodic_breathing_are_a_rise_if_a_belt_could_tell_before(
    nights_with, without_min, risen
):
    nights = [replace(night, periodic_min=40, periodic_percent=33.3) for night in nights_with([15] * 8)]
    before = {"periodic_with_pauses_min": without_min and 0, "periodic_without_pauses_min": without_min}
    nights[:5] = [replace(night, **before) for night in nights[:5]]
    nights[5:] = [replace(night, periodic_with_pauses_min=40) for night in nights[5:]]
    assert [(r.measure, r.usual, r.median) for r in rises_in(nights)] == [
        (Measure.WITH_PAUSES_SHARE, 0, 33.3)
    ] * risen


def second_file(night, **figures):
    return replace(night, night=f"{night.night}_2", **figures)


def test_two_files_of_one_date_are_one_night_of_a_rise(nights_with):
    nights = nights_with([15] * 5 + [19] * 3)
    assert rises_in([*nights[:7], second_file(nights[6])]) == []
    longer, shorter = second_file(nights[6], analysable_min=300), second_file(nights[7], too_short=True)
    [rise] = rises_in([*nights[:7], longer, nights[7], shorter])
    assert rise.nights == [nights[5], longer, nights[7]]
    assert rise.includes(nights[6])
    assert rise.ends_with(shorter)
    assert not rise.ends_with(longer)
    assert not rise.includes(replace(longer, simulated=True))


def test_a_baseline_counts_each_earlier_date_once(nights_with):
    nights = nights_with([15] * 6)
    nights += map(second_file, nights[:])
    nights.sort(key=lambda night: night.night)
    assert baseline_before(nights[9], nights) is None
    assert baseline_before(nights[11], nights).nights == 5


def test_a_simulation_never_enters_a_baseline(nights_with):
    nights = nights_with([15] * 5 + [30] * 6 + [16])
    nights[5:11] = [replace(night, simulated=True) for night in nights[5:11]]
    assert baseline_before(nights[-1], nights).breathing_rate_bpm == 15
    assert baseline_before(nights[10], nights).breathing_rate_bpm == 30


def test_history_ends_where_asked_and_outlives_a_stale_cache(tmp_path):
    paths = [write_night(tmp_path, "." * 5, start=EVENING + timedelta(days=day)) for day in range(3)]
    with NightWriter(paths[0]) as writer:
        writer.put_summary('{"night": "2026-03-14"}')
    assert read_history(tmp_path, until=date(2026, 3, 15)).nights == list(map(summary_at, paths[:2]))


@pytest.mark.parametrize(
    ("version", "trusted"), [("0.1.0", True), ("0.1.1", True), ("0.0.9", False), ("99.0.0", False)]
)
def test_a_stored_summary_outlives_an_upgrade_that_changes_no_figure(tmp_path, monkeypatch, version, trusted):
    path = write_night(tmp_path, "." * 5)
    with NightWriter(path) as writer:
        writer.put_summary(replace(summary_at(path), version=version, alarms=7).to_json())
    monkeypatch.setattr(history, "VERSION", "later")
    [summary] = read_history(tmp_path).nights
    assert summary == (replace(summary_at(path), version="later", alarms=7) if trusted else summary_at(path))
