"""Sends a test through MQTT, each push service and the heartbeat."""

from collections.abc import Callable, Iterator
from functools import partial

from appliance.config import Config
from appliance.remote.heartbeat import call
from appliance.remote.push import Message, sender
from drivers.errors import BedsideError
from ui.doctor.result import CheckOutcome, CheckResult
from ui.extras import needing_remote


def send_tests(config: Config) -> Iterator[CheckResult]:
    """Yields a result for each way out, in words that quote no secret."""
    mqtt, notify = config.mqtt, config.notify
    if mqtt.host:
        yield _check("MQTT", partial(_mqtt, config), "A message came back from the broker.", "[mqtt]")
    else:
        yield CheckResult("MQTT", CheckOutcome.SKIPPED, "mqtt.host is not set.")
    for number, url in enumerate(notify.urls, 1):
        taken = "The service took a message. See that it arrives, and sounds on a silenced phone."
        yield _check(f"Push {number}", partial(_push, url, number, mqtt.bed_name), taken, "notify.urls")
    if not notify.urls:
        yield CheckResult("Push", CheckOutcome.SKIPPED, "notify.urls is not set.")
    if url := notify.heartbeat_url:
        yield _check("Heartbeat", partial(call, url), "The service answered.", "notify.heartbeat_url")
    else:
        yield CheckResult("Heartbeat", CheckOutcome.SKIPPED, "notify.heartbeat_url is not set.")


def _check(check: str, attempt: Callable[[], str | None], success: str, setting: str) -> CheckResult:
    try:
        with needing_remote():
            problem = attempt()
    except BedsideError as error:
        return CheckResult(check, CheckOutcome.FAILED, str(error))
    if problem:
        remedy = f"Check {setting} and the network."
        return CheckResult(check, CheckOutcome.FAILED, f"The test failed: {problem.rstrip('.')}.", remedy)
    return CheckResult(check, CheckOutcome.OK, success)


def _mqtt(config: Config) -> str | None:
    from appliance.remote.mqtt import send_test

    return send_test(config.mqtt)


def _push(url: str, number: int, bed: str) -> str | None:
    message = Message(f"{bed}: test", "This is a test from bedside. It is no alarm.", "failure")
    return None if sender(url, number)(message) else "the service refused it, or cannot be reached"
