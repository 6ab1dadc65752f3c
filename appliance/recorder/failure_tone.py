"""Sounds the buzzer when the recorder has failed. systemd runs this whenever the service has stopped.

Its arguments are configurations. The first that can be read is used, since a mistake in the current one may
be why the recorder has failed.
"""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from appliance.config import load_config
from drivers.annunciator import Annunciator
from drivers.errors import InputError

TONE_S = 2.0  # unlike any alarm's beeps. The restart waits for it


def sound_after_failure(result: str, config_paths: Iterable[Path]) -> None:
    """`result` is systemd's word for how the service has ended."""
    if result == "success":
        return
    for path in config_paths:
        try:
            config = load_config(path, remote=False)
        except InputError:
            continue
        pins = config.annunciator
        if (pins.buzzer_pin, pins.led_pin) != (None, None):
            with Annunciator(pins.buzzer_pin, pins.led_pin, gpio_chip=config.chip.gpio_chip) as annunciator:
                annunciator.hold_on(TONE_S)
        return


if __name__ == "__main__":
    sound_after_failure(os.environ.get("SERVICE_RESULT", ""), map(Path, sys.argv[1:]))
