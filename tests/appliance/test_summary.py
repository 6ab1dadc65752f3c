from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.findings import Event, Kind
from appliance.summary import Agreement, Spread, Summary
from tests.appliance.export.nights import OSLO, summary_at, write_night

NOON = datetime(2026, 3, 14, 12, tzinfo=OSLO)


def test_figures_of_a_known_night(tmp_path):
    letters = " " * 30 + "." * 60 + "P" * 30 + "mmm  x?" + "e" * 21 + "P" * 9 + " " * 50
    pauses = [Event(5500, 21.0, Kind.PAUSE), Event(2000, 14.0, Kind.PAUSE)]
    summary = summary_at(write_night(tmp_path, letters, events=pauses))
    assert (summary.start, summary.end) == ("2026-03-14T22:30:00+01:00", "2026-03-15T00:37:00+01:00")
    assert (summary.monitored_min, summary.analysable_min, summary.too_short) == (127, 120, False)
    assert summary.lost_min == {"moving": 3, "no contact": 2, "missing": 1, "no verdict": 1}
    assert (summary.periodic_min, summary.periodic_percent, summary.episodes) == (39, 32.5, 2)
    assert (summary.longest_episode_s, summary.cycle_s, summary.depth) == (1800, 62, 0.8)
    assert (summary.pauses, summary.pauses_in_episodes, summary.longest_pause_s) == (2, 1, 21)
    assert summary.pauses_visible_min == 99
    assert summary.breathing_rate_bpm == Spread(15, 14, 16, 120)
    assert summary.ecg_against_belt == Agreement(99, 0.5, 0.5, 100)
    assert (summary.alarms, summary.simulated) == (0, False)
    assert Summary.from_json(summary.to_json()) == summary


def test_an_unknown_is_never_a_zero(tmp_path):
    beltless = summary_at(write_night(tmp_path / "a", "e" * 30, recorded=False))
    assert (beltless.pauses, beltless.alarms, beltless.episodes) == (None, None, 0)
    restless = summary_at(write_night(tmp_path / "b", "m" * 30))
    assert (restless.periodic_min, restless.periodic_percent, restless.episodes) == (None, None, None)
    assert summary_at(write_night(tmp_path / "c", "." * 30)).pauses == 0


@pytest.mark.parametrize(
    ("letters", "stays_min", "lost_min"),
    [
        pytest.param(" " * 120 + "." * 60 + " " * 420 + "." * 480, [[120, 180], [600, 1080]], 0, id="nap"),
        pytest.param(
            " " * 600 + "." * 400 + "x" * 300 + "." * 40, [[600, 1000], [1300, 1340]], 0, id="morning nap"
        ),
        pytest.param(
            " " * 600 + "." * 90 + "x" * 300 + "." * 90, [[600, 1080]], 300, id="power cut at night"
        ),
        pytest.param("." * 30 + " " * 60 + "." * 30, [[0, 120]], 60, id="short break by day"),
        pytest.param("mm" + " " * 598 + "." * 480, [[600, 1080]], 0, id="making the bed"),
        pytest.param("." * 20 + " " * 580 + "m" * 480, [[0, 20], [600, 1080]], 480, id="a night of noise"),
        pytest.param(" " * 900, [], 0, id="empty"),
    ],
)
def test_monitored_time(tmp_path, letters, stays_min, lost_min):
    summary = summary_at(write_night(tmp_path, letters, start=NOON))
    assert summary.stays_s == [[60 * minute for minute in stay] for stay in stays_min]
    assert sum(summary.lost_min.values()) == lost_min


@settings(max_examples=20)
@given(st.lists(st.tuples(st.sampled_from(".Pe mx?"), st.integers(1, 90)), max_size=8))
def test_every_minute_is_accounted_for(tmp_path_factory, runs):
    letters = "".join(letter * count for letter, count in runs)
    summary = summary_at(write_night(tmp_path_factory.mktemp("night"), letters, start=NOON))
    assert summary.analysable_min == sum(map(letters.count, ".Pe"))
    assert summary.monitored_min == summary.analysable_min + sum(summary.lost_min.values())
    assert 60 * summary.monitored_min == sum(end_s - start_s for start_s, end_s in summary.stays_s)


@pytest.mark.parametrize(
    ("source", "simulated"),
    [
        ("simulator (night, seed 0)", True),
        ("emulated ADS1298, fed by simulator (night, seed 0)", True),
        ("simulator.edf", False),
    ],
)
def test_a_simulation_is_known_by_its_source(tmp_path, source, simulated):
    assert summary_at(write_night(tmp_path, ".", source=source)).simulated is simulated
