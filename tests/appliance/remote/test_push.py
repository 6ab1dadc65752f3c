"""Push and the heartbeat on a controlled clock, and then through real Apprise to a service on loopback."""

import json
import logging
from dataclasses import replace

import pytest

from appliance.alarms.state import Priority
from appliance.live.messages import Listeners
from appliance.remote.heartbeat import Heartbeat
from appliance.remote.push import Message, Pusher, sender
from appliance.remote.settings import NotifySettings
from drivers.errors import InputError
from tests.remote import state_of, web_service
from tests.ui.examples import FAST_PULSE, NO_BREATHING, NO_HEARTBEAT, SLIPPED, snapshot


def lasting(example):
    return state_of(replace(example, monotonic_s=1e12))


CALM, SILENT = lasting(snapshot()), state_of("gone")
HIGH, OTHER_HIGH, MEDIUM, TECHNICAL = (
    lasting(snapshot(alarm, sounding=alarm.priority))
    for alarm in (NO_BREATHING, NO_HEARTBEAT, FAST_PULSE, SLIPPED)
)


class Night:
    def __init__(self):
        self.now_s, self.works, self.tries_s, self.sent = 0, True, [], []
        self.outlet = Pusher(self.send, 1, "Attic", 0)

    def send(self, message):
        self.tries_s.append(self.now_s)
        self.sent += [(self.now_s, message.title.removeprefix("Attic: "))] * self.works
        self.last = message
        return self.works

    def run(self, state, for_s, frozen=False):
        sampled_s = self.now_s
        for self.now_s in range(self.now_s, self.now_s + for_s):  # noqa: B020
            at_s = sampled_s if frozen else self.now_s
            self.outlet.update(state if state is SILENT else replace(state, monotonic_s=at_s), self.now_s)
        self.now_s += 1


@pytest.fixture
def night():
    return Night()


def test_a_calm_night_and_an_alarm_that_does_not_sound_push_nothing(night):
    night.run(CALM, 3600)
    night.run(lasting(snapshot(SLIPPED)), 3600)
    assert night.sent == []


def test_an_alarm_is_pushed_at_once_and_again_ever_more_seldom(night):
    night.run(HIGH, 8 * 3600)
    assert night.sent == [(60 * minute, "NO BREATHING") for minute in (0, 1, 3, 7, 15, 31)]
    body = "No breathing for 35 s. Go and check now. As of 03:12:45."
    assert night.last == Message("Attic: NO BREATHING", body, "failure")


def test_nothing_holds_back_a_new_emergency(night):
    for state in (TECHNICAL, MEDIUM, HIGH, OTHER_HIGH):
        night.run(state, 1)
    assert night.sent == list(enumerate(["CHECK BELT", "FAST PULSE", "NO BREATHING", "NO PULSE"]))


def test_an_emergency_that_comes_back_starts_afresh(night):
    night.run(HIGH, 3600)
    night.run(CALM, 5)
    night.run(HIGH, 1)
    assert night.sent[-1] == (3605, "NO BREATHING")


@pytest.mark.parametrize(("state", "most"), [(HIGH, 60), (MEDIUM, 12), (TECHNICAL, 6), (SILENT, 24)])
def test_a_cause_that_comes_and_goes_for_an_hour_is_no_flood(night, state, most):
    for _ in range(180):
        night.run(CALM, 5)
        night.run(state, 15)
    assert len(night.sent) == most


def test_a_failure_is_retried_with_the_present_and_shown(night):
    night.works = False
    night.run(MEDIUM, 100)
    assert (night.tries_s, night.outlet.fault) == ([0, 5, 15, 35, 65, 95], "Push 1 fails")
    night.works = True
    night.run(HIGH, 30)
    assert (night.sent, night.outlet.fault) == ([(125, "NO BREATHING")], None)


@pytest.mark.parametrize("frozen", [False, True])
def test_a_silent_recorder_is_pushed_and_so_is_its_return(night, frozen):
    night.run(CALM, 1)
    night.run(CALM if frozen else SILENT, 30, frozen)
    assert "normally" not in night.last.body
    night.run(CALM, 600)
    assert night.sent == [(8 + frozen, "NOT RUNNING"), (31, "running again")]


def test_a_blip_is_not_pushed_and_the_recorder_has_a_minute_to_boot(night):
    night.run(SILENT, 59)
    night.run(CALM, 1)
    night.run(SILENT, 6)
    night.run(CALM, 600)
    never = Night()
    never.run(SILENT, 61)
    assert (night.sent, never.sent) == ([], [(60, "NOT RUNNING")])


def test_a_listener_that_has_vanished_is_pushed_once(night):
    night.run(lasting(replace(snapshot(), listeners=Listeners(lost=("Anna",)))), 3600)
    assert night.sent == [(0, "Anna stopped listening")]


def test_a_simulated_alarm_says_so(night):
    simulated = replace(
        snapshot(NO_BREATHING, sounding=Priority.HIGH), from_bed=False, source="simulator (night, seed 0)"
    )
    night.run(lasting(simulated), 1)
    assert night.last.title == "Attic (simulation): NO BREATHING"


def test_apprise_posts_to_ntfy_and_logs_no_secret(caplog):
    caplog.set_level(logging.INFO)
    with web_service() as service:
        send = sender(f"ntfy://{service.host}/SECRET?mode=private&priority=max&image=no", 1)
        assert send(Message("Å: NO PULSE", "<b>Go", "failure"))
        service.status = 500
        assert not send(Message("a", "b", "failure"))
    request = service.requests[0]
    assert json.loads(request.body) == {"topic": "SECRET", "title": "Å: NO PULSE", "message": "<b>Go"}
    assert (request.headers["X-Priority"], "SECRET" in caplog.text) == ("max", False)
    with pytest.raises(InputError, match=r"^Apprise does not understand address 2 of notify.urls. See its"):
        sender("nonsense://SECRET", 2)


def test_the_heartbeat_is_called_only_while_the_recorder_is_fresh(night, caplog):
    with web_service() as service:
        night.outlet = Heartbeat(NotifySettings(heartbeat_url=f"http://{service.host}/SECRET"))
        night.run(SILENT, 600)
        assert service.requests == []
        night.run(CALM, 170)
        night.run(CALM, 600, frozen=True)
        assert [request.path for request in service.requests] == ["/SECRET"] * 3
        service.status = 404
        night.run(CALM, 31)
        assert (len(service.requests), night.outlet.fault) == (6, "The heartbeat call fails")
        service.status = 200
        night.run(CALM, 15)
    assert (night.outlet.fault, caplog.messages) == (
        None,
        ["The heartbeat call failed: the server answered 404."],
    )
