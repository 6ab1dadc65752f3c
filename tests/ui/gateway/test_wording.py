import math
from dataclasses import replace

import pytest

from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Priority
from tests.remote import state_of
from tests.ui.examples import DISK, EXAMPLES, LATCHED, NO_BREATHING, snapshot
from ui.gateway.wording import breathing_trace
from ui.status.banner import status_of


def state(example):
    return state_of(replace(example, monotonic_s=math.inf))


@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() - {"not-running"}))
def test_other_rooms_get_the_screens_own_words_and_every_alarm(name):
    example = EXAMPLES[name]()
    worded = state(example)
    assert vars(status_of(example, AlarmSettings())).items() <= vars(worded).items()
    shown = " ".join([worded.headline, *(notice.text for notice in worded.notices)])
    assert all(alarm.message.split(":")[0] in shown for alarm in example.alarms.alarms)
    assert all(value is None or abs(value) <= 100 for value in breathing_trace(example)["values"])


@pytest.mark.parametrize(
    ("name", "heart", "periodic", "alarm"),
    [
        ("normal", ("68", "", 68), False, False),
        ("periodic", ("68", "", 68), True, False),
        ("no-heartbeat", ("--", "no heartbeat", None), False, True),
        ("over-range", ("over 180", "", None), False, True),
        ("no-contact", ("--", "no contact", None), None, False),
        ("belt-slipped-silent", ("68", "", 68), False, False),
    ],
)
def test_unknown_is_neither_a_figure_nor_a_no(name, heart, periodic, alarm):
    worded = state(EXAMPLES[name]())
    assert (worded.heart, worded.periodic, worded.alarm) == (heart, periodic, alarm)


def test_the_return_of_a_latched_alarm_is_a_new_cause_but_its_passing_is_not():
    latched, present = (
        state(snapshot(a, DISK, sounding=Priority.HIGH)).causes for a in (LATCHED, NO_BREATHING)
    )
    assert set() < set(latched) < set(present)


def test_stillness_is_not_magnified_and_a_loose_sensor_is_not_drawn():
    values = breathing_trace(EXAMPLES["no-breathing"]())["values"]
    assert (max(values[:80]) > 70, max(map(abs, values[-80:])) < 5) == (True, True)
    assert breathing_trace(EXAMPLES["belt-slipped"]())["caption"] == "from the ECG, 60 s"
    assert breathing_trace(EXAMPLES["no-contact"]()) == {"caption": "no contact", "values": []}
