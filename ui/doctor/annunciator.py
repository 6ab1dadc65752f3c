"""Sounds the buzzer, lights the LED and waits for the button."""

import dataclasses
import time
from collections.abc import Callable, Iterator

from appliance.config import Config
from drivers.annunciator import Annunciator
from ui.doctor.result import CheckOutcome, CheckResult, failure, pass_or_fail

TONE_S = 1.0
BUTTON_WAIT_S = 10.0
_POLL_S = 0.05
_NO_BUZZER = CheckResult(
    "Buzzer",
    CheckOutcome.SKIPPED,
    "None is configured, so a Pi sounds no alarm at the bed.",
    "If one is fitted, set buzzer_pin under [annunciator].",
)


def examine_annunciator(config: Config, ask: Callable[[str], None]) -> Iterator[CheckResult]:
    """Yields a result for the buzzer and each other part that is set. `ask` tells a person what to do."""
    pins = config.annunciator
    if pins.buzzer_pin is None:
        yield _NO_BUZZER
    with Annunciator(**dataclasses.asdict(pins), gpio_chip=config.chip.gpio_chip) as annunciator:
        if (pins.buzzer_pin, pins.led_pin) != (None, None):
            annunciator.hold_on(TONE_S)
        faults = annunciator.faults()
        for name, check, pin, sense in (
            ("buzzer", "Buzzer", pins.buzzer_pin, "hear"),
            ("LED", "LED", pins.led_pin, "see"),
        ):
            if name in faults:
                yield failure(check, faults[name])
            elif pin is not None:
                finding = f"GPIO {pin} was on for {TONE_S:g} s. If you did not {sense} that, check the wires."
                yield CheckResult(check, CheckOutcome.OK, finding)
        if "button" in faults:
            yield failure("Button", faults["button"])
        elif pins.button_pin is not None:
            ask(f"Press the button within {BUTTON_WAIT_S:g} s.")
            yield _wait_for_button(annunciator, pins.button_pin)


def _wait_for_button(annunciator: Annunciator, pin: int) -> CheckResult:
    deadline_s = time.monotonic() + BUTTON_WAIT_S
    while not (pressed := annunciator.was_pressed()) and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    return pass_or_fail(
        "Button",
        pressed,
        "It was pressed." if pressed else "No press was seen.",
        f"If you did press it, check that it joins GPIO {pin} to ground, and only while it is pressed.",
        CheckOutcome.WARNING,
    )
