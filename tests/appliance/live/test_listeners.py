import json
import time
from dataclasses import replace

import pytest

from appliance.analysis.findings import Code, Kind
from appliance.live import client
from appliance.live.listeners import LOST_AFTER_S, ListenerTracker
from appliance.live.messages import (
    LONGEST_LISTENER_NAME,
    MOST_LISTENERS,
    Action,
    Listeners,
    Request,
    decode_from_recorder,
    decode_request,
    encode,
)
from appliance.live.server import LONGEST_REQUEST_BYTES, MOST_REQUESTS, LiveServer
from appliance.remote.roll_call import RollCall
from tests.remote import PATIENCE_S
from tests.ui.examples import snapshot

ACKNOWLEDGE = Request(Action.ACKNOWLEDGE)


def report(*listening, signed_off=(), fault=""):
    return Request(Action.LISTENERS, fault, listening, signed_off)


class Bedside:
    def __init__(self):
        self.now_s, self.log = 0.0, []
        self.tracker = ListenerTracker(lambda: self.now_s)

    def run(self, for_s, request=None, step_s=0.5):
        for _ in range(round(for_s / step_s)):
            if request:
                self.tracker.take(request)
            self.now_s += step_s
            self.log += self.tracker.update(self.now_s)
        return self.tracker.state


@pytest.fixture
def bedside():
    return Bedside()


def test_without_a_gateway_there_is_nothing_to_say(bedside):
    assert (bedside.run(60), bedside.log) == (None, [])


def test_a_listener_that_vanishes_is_shown_and_logged_once_and_so_is_its_return(bedside):
    assert bedside.run(5, report("Anna", "Hall")) == Listeners(("Anna", "Hall"))
    assert bedside.run(LOST_AFTER_S - 1, report("Hall")) == Listeners(("Anna", "Hall"))
    assert bedside.run(60, report("Hall")) == Listeners(("Hall",), ("Anna",))
    assert bedside.run(5, report("Anna", "Hall")) == Listeners(("Hall", "Anna"))
    assert [(e.kind, e.code, e.detail[:4]) for e in bedside.log] == [
        (Kind.SYSTEM, Code.LISTENER_LOST, "Anna"),
        (Kind.SYSTEM, Code.LISTENER_BACK, "Anna"),
    ]


def test_signing_off_leaves_no_trace(bedside):
    bedside.run(5, report("Anna"))
    bedside.run(0.5, report(signed_off=("Anna",)))
    assert (bedside.run(60, report()), bedside.log) == (Listeners(), [])


def test_a_dead_gateway_loses_its_listeners_until_that_is_acknowledged(bedside):
    bedside.run(5, report("Anna"))
    assert bedside.run(60) == Listeners((), ("Anna",), "The gateway has stopped")
    assert [event.code for event in bedside.log] == [Code.LISTENER_LOST, Code.GATEWAY_FAULT]
    assert bedside.run(60, ACKNOWLEDGE) is None


def test_a_fault_that_lasts_is_logged_once_and_cannot_be_acknowledged_away(bedside):
    bedside.run(60, report(fault="Push 1 fails"))
    assert bedside.run(1, ACKNOWLEDGE).fault == "Push 1 fails"
    assert (bedside.run(1, report()).fault, len(bedside.log)) == ("", 1)


def test_a_recorder_that_was_frozen_blames_nobody(bedside):
    bedside.run(5, report("Anna"))
    assert (bedside.run(100, step_s=100), bedside.log) == (Listeners(("Anna",)), [])


def test_listeners_cross_the_socket_and_an_older_recorder_has_none():
    sent = replace(snapshot(), listeners=Listeners(("Å",), ("b",), "c"))
    fields = json.loads(encode(sent))
    assert decode_from_recorder(json.dumps(fields)) == sent
    del fields["listeners"]
    assert decode_from_recorder(json.dumps(fields)).listeners is None


def test_the_largest_report_fits_in_a_request():
    largest = report(*["😀" * LONGEST_LISTENER_NAME] * MOST_LISTENERS, fault="x" * 500)
    assert len(encode(largest)) < LONGEST_REQUEST_BYTES
    assert decode_request(encode(largest)) == largest


@pytest.mark.parametrize("names", ["Anna", [1], [""], ["\x1b[2J"], ["x" * 33], ["x"] * 17, None])
def test_bad_names_are_refused(names):
    with pytest.raises(ValueError, match="names"):
        decode_request(json.dumps({"action": "listeners", "listening": names}))


def test_reports_cannot_crowd_out_an_acknowledgement(tmp_path):
    with LiveServer(tmp_path) as server:
        for request in [report()] * MOST_REQUESTS + [ACKNOWLEDGE]:
            client.send(tmp_path, request, PATIENCE_S)
        assert list(server.requests())[-1] == ACKNOWLEDGE


def test_a_signing_off_waits_for_the_recorder_but_an_old_answer_does_not_count(tmp_path):
    roll_call = RollCall(tmp_path)
    roll_call.hear("Anna", False, 0)
    roll_call.hear("Old", True, 0)
    roll_call.report("", 1)
    roll_call.hear("Hall", True, 59)
    with LiveServer(tmp_path) as server:
        server.publish(replace(snapshot(), monotonic_s=time.monotonic() + 1e6))
        roll_call.report("", 60)
        roll_call.report("", 61)
        assert list(server.requests()) == [report("Hall", signed_off=("Anna",)), report()]
