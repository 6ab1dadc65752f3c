from datetime import UTC, datetime

import pytest

from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Alarm, Name, Priority
from tests.ui.examples import NO_BREATHING, snapshot
from ui.screen.bell import Bell
from ui.screen.view_state import ViewStateBuilder


def view(latest):
    return ViewStateBuilder(AlarmSettings()).update(latest, datetime.now(UTC))


SILENT = view("gone")


def rings(bell, state, start_s, end_s):
    return [tick / 2 for tick in range(2 * start_s, 2 * end_s) if bell.due(state, tick / 2)]


@pytest.fixture
def bell():
    return Bell(has_buzzer=False, pause_s=120, now_s=0)


@pytest.mark.parametrize(
    ("sounding", "count"), [(Priority.HIGH, 60), (Priority.MEDIUM, 12), (Priority.TECHNICAL, 4), (None, 0)]
)
def test_its_interval_tells_the_priority(bell, sounding, count):
    assert len(rings(bell, view(snapshot(NO_BREATHING, sounding=sounding)), 0, 60)) == count


def test_it_rings_at_once_for_a_recorder_that_falls_silent_even_with_a_buzzer():
    bell = Bell(has_buzzer=True, pause_s=120, now_s=0)
    assert not rings(bell, view(snapshot(NO_BREATHING, sounding=Priority.HIGH)), 0, 5)
    assert rings(bell, SILENT, 5, 10) == [5, 8]


def test_it_stands_in_for_a_buzzer_that_does_not_work():
    broken = Alarm(Name.ANNUNCIATOR_FAULT, Priority.TECHNICAL, "The buzzer does not work", 0)
    bell = Bell(has_buzzer=True, pause_s=120, now_s=0)
    assert rings(bell, view(snapshot(NO_BREATHING, broken, sounding=Priority.HIGH)), 0, 2) == [0, 1]


def test_it_lets_the_recorder_boot_but_rings_if_it_never_comes(bell):
    assert rings(bell, SILENT, 0, 32) == [30]


def test_its_pause_counts_down_and_ends(bell):
    bell.pause(100)
    assert bell.paused_s(SILENT, 130) == 90
    assert rings(bell, SILENT, 100, 222) == [220]


@pytest.mark.parametrize("quieten", [Bell.acknowledge, lambda bell: bell.pause(40)])
def test_quietening_one_silence_quietens_neither_an_alarm_nor_the_next_silence(bell, quieten):
    quieten(bell)
    assert not rings(bell, SILENT, 40, 60)
    assert rings(bell, view(snapshot(NO_BREATHING, sounding=Priority.HIGH)), 60, 61)
    assert rings(bell, SILENT, 61, 65)


def test_a_silent_recorder_is_shown_with_its_last_alarm():
    builder = ViewStateBuilder(AlarmSettings())
    builder.update(snapshot(NO_BREATHING), SILENT.clock)
    assert builder.update("gone", SILENT.clock).last_heard.endswith("an alarm: No breathing for 35 s")
