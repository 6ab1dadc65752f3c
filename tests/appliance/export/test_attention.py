"""Whatever happened, what needs attention takes three lines at most, and nothing is left out."""

from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from appliance.analysis.findings import Event, Kind
from appliance.export.report.attention import Concern, attention, concerns
from appliance.export.report.document import WIDTH_PT
from appliance.export.report.style import ATTENTION
from appliance.export.words import HIGH_ALARM_NAMES, MEDIUM_ALARM_NAMES
from appliance.history import Measure, Rise
from tests.appliance.export.nights import summary_at, write_night

ALARMS = [
    *(Event(0, 9, Kind.ALARM, code=code, priority="high") for code in HIGH_ALARM_NAMES),
    *(Event(0, 9, Kind.ALARM, code=code, priority="medium") for code in MEDIUM_ALARM_NAMES),
]
IRREGULAR = Concern(
    "The pulse was irregular nearly all night, 95.0 % of the 7 h 10 min that could be judged (usually 2 %).",
    "Irregular pulse nearly all night.",
    "Irregular pulse.",
)
sides = st.fixed_dictionaries({"under": st.sampled_from([0, 600]), "over": st.sampled_from([0, 600])})
BOTH = {"under": 600, "over": 600}


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    return summary_at(write_night(tmp_path_factory.mktemp("night"), "..."))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(ALARMS)),
    st.sampled_from([0, 1, 5000]),
    sides,
    sides,
    st.booleans(),
    st.lists(st.sampled_from(Measure), unique=True),
)
@example(ALARMS * 999, 500_000, BOTH, BOTH, True, list(Measure))
def test_three_lines_hold_every_concern(calm, alarms, pauses, breathing, heart, irregular, measures):
    night = replace(
        calm,
        heart_pauses=pauses,
        longest_heart_pause_s=4000.0,
        breathing_rate_beyond_min=breathing,
        heart_rate_beyond_min=heart,
    )
    rises = [Rise(measure, [night] * 30, 10, 100) for measure in measures]
    events = [(alarm, "at 25 Oct 02:30 CEST") for alarm in alarms]
    topics = concerns([night], events, IRREGULAR if irregular else None, rises)
    beyond = any([*breathing.values(), *heart.values()])
    priorities = {alarm.priority for alarm in alarms}
    assert sum(map(len, topics)) == len(priorities) + bool(pauses) + beyond + irregular + bool(rises)
    for block in attention(topics):
        assert block.wrap(WIDTH_PT, 999)[1] <= 3 * ATTENTION.leading + 0.01
        words = " ".join(" ".join(line.getPlainText() for line in block._cellvalues[0][0]).split())
        assert all(any(wording in words for wording in concern) for topic in topics for concern in topic)
        assert all(HIGH_ALARM_NAMES[alarm.code] in words for alarm in alarms if alarm.priority == "high")


def test_a_technical_alarm_or_a_note_needs_no_attention(calm):
    events = [Event(0, 9, Kind.ALARM, code="contact_lost", priority="technical"), Event(0, 0, Kind.NOTE)]
    assert attention(concerns([calm], [(event, "at 22:00") for event in events], None, [])) == []
