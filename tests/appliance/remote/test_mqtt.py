"""MQTT against a real Mosquitto."""

import itertools
import signal
import subprocess
import time
from contextlib import closing
from dataclasses import replace

import pytest

from appliance.history import summary_of
from appliance.remote.home_assistant import EXPIRE_AFTER_S, Topics, discovery_payload, state_payload
from appliance.remote.mqtt import PUBLISH_EVERY_S, MqttPublisher, send_test
from appliance.remote.settings import MqttSettings
from appliance.store.night import Night
from drivers.errors import InputError
from tests.broker import Broker
from tests.remote import Gateway, certificate, program, state_of, until
from tests.ui.examples import EXAMPLES, snapshot
from tests.ui.fake_recorder import recorder
from tests.ui.screen.nights import write_night


def test_discovery_state_a_restart_of_the_broker_a_frozen_recorder_and_the_will(tmp_path):
    write_night(tmp_path)
    example, frozen = ["normal"], snapshot()
    with (
        Broker(tmp_path) as broker,
        recorder(tmp_path, lambda: EXAMPLES[example[0]]() if example[0] else frozen),
        Gateway(tmp_path, broker.settings) as gateway,
    ):
        with broker.subscriber() as home:
            described = home.next("config")
            assert described.topic == "homeassistant/device/bedside_attic/config"
            state = home.next("state", lambda state: state["last_night"] and state["state"] == "BREATHING")
            assert state.topic == described.payload["state_topic"]
            expected = {"breathing_rate": 14, "heart_rate": 68, "alarm": False, "last_night_periodic": 13.5}
            assert expected.items() <= state.payload.items()
            home.client.publish("homeassistant/status", "online")
            home.next("config")
            example[0] = "no-breathing"
            alarm = home.next("state", lambda state: state["alarm"]).payload
            assert (alarm["sounding"], alarm["breathing_rate"]) == ("high", None)
        broker.kill()
        broker.start()
        with broker.subscriber() as home:
            home.next("config")
            home.next("availability", "online".__eq__)
            example[0] = None
            silent = home.next("state", lambda state: state["state"] == "NOT RUNNING").payload
            assert (silent["alarm"], silent["heart_rate"]) == (None, None)
            assert home.next("availability").payload == "offline"
            example[0] = "normal"
            home.next("availability", "online".__eq__)
            gateway.kill()
            home.next("availability", "offline".__eq__)
        with broker.subscriber() as late:
            late.client.publish("end", "end")
            late.next("end")
            assert [message.leaf for message in late.messages if message.retained] == ["config"]


def test_a_gateway_that_is_stopped_says_offline(tmp_path):
    with (
        Broker(tmp_path) as broker,
        broker.subscriber() as home,
        recorder(tmp_path, lambda: replace(snapshot(), monotonic_s=time.monotonic() + 1e6)),
        Gateway(tmp_path, broker.settings) as gateway,
    ):
        home.next("availability", "online".__eq__)
        gateway.process.send_signal(signal.SIGTERM)
        home.next("availability", "offline".__eq__)
        assert gateway.process.wait() == 0


def test_a_state_that_has_gone_stale_is_never_published(tmp_path):
    """As when the gateway's own loop hangs. The clock is the test's."""
    state = replace(state_of(snapshot()), monotonic_s=0)
    with (
        Broker(tmp_path) as broker,
        broker.subscriber() as home,
        closing(MqttPublisher(MqttSettings("127.0.0.1", broker.port), lambda: None, 0)) as publisher,
    ):
        home.next("config")
        publisher.update(state, 4.1)
        assert home.next("availability").payload == "offline"
        assert [message.leaf for message in home.messages] == ["config", "availability"]
        broker.kill()
        later_s = itertools.count(100, 100)
        assert (
            until(lambda: publisher.update(state, next(later_s)) or publisher.fault)
            == "MQTT is not connected"
        )


def test_a_password_and_tls(tmp_path, monkeypatch):
    public, key = certificate(tmp_path)
    users, password = tmp_path / "users", tmp_path / "password"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "pi", "pä ss"], check=True)
    with Broker(tmp_path, f"password_file {users}\ncertfile {public}\nkeyfile {key}") as broker:
        settings = MqttSettings("127.0.0.1", broker.port, "pi", password, tls=True)
        with pytest.raises(InputError, match=r"Cannot read .* mqtt\.password_file"):
            send_test(settings)
        password.write_text("pä ss\n")
        assert "CERTIFICATE_VERIFY_FAILED" in send_test(settings)
        monkeypatch.setenv("SSL_CERT_FILE", str(public))
        assert send_test(settings) is None
        password.write_text("wrong")
        assert send_test(settings) == "the broker refuses: Not authorized"


def test_every_entity_expires_and_has_its_key_in_the_state():
    components = discovery_payload(Topics("Attic"))["components"]
    assert components.keys() <= state_payload(state_of("gone"), None).keys()
    assert {component["expire_after"] for component in components.values()} == {EXPIRE_AFTER_S}
    assert 3 * PUBLISH_EVERY_S < EXPIRE_AFTER_S < 30


def test_a_night_that_was_mostly_beyond_the_range_has_no_calm_median(tmp_path):
    with Night(write_night(tmp_path, waveforms=False)) as night:
        summary = replace(summary_of(night), breathing_rate_median_beyond="over")
    payload = state_payload(state_of("gone"), summary)
    assert (payload["last_night_breathing_rate"], payload["last_night_breathing_rate_text"]) == (
        None,
        "over 42",
    )
    assert payload["last_night_heart_rate"] == summary.heart_rate_bpm.median


def test_any_name_gives_its_own_plain_topic():
    ids = [Topics(bed).bed_id for bed in ("Room 1/#+", "寝室", "居間", "Rum å", "Rum ä", "+")]
    assert (ids[0], len(set(ids))) == ("room_1", 6)
    assert all(each.isascii() and each.replace("_", "").isalnum() for each in ids)
