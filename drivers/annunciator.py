"""Drives an active buzzer, an LED and an acknowledge button on GPIO pins. Each is optional.

Nothing here raises. A part that fails is reported by `faults` and opened again later, and the others go on.
"""

import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import Any, Self

from drivers.errors import BedsideError

TICK_S = 0.1  # each character of a pattern lasts this long, and "#" is on

# After patient monitors: ten quick beeps for the highest priority, three slower ones, then one.
BEEPS = {
    "high": ("##.##.##...##.##......" * 2).ljust(70, "."),
    "medium": "###..###..###".ljust(150, "."),
    "technical": "####".ljust(300, "."),
}
# An advisory has no light: it can last for hours in a dark room.
FLASHES = {"high": "###..", "medium": "#" * 10 + "." * 10, "technical": "#"}

OPEN_AGAIN_S = 5.0
_BOUNCE_S = 0.05  # a spike on a long wire must not acknowledge an alarm


class Annunciator:
    """The buzzer and the LED are on while their pins are high. The button connects its pin to ground."""

    def __init__(
        self,
        buzzer_pin: int | None = None,
        led_pin: int | None = None,
        button_pin: int | None = None,
        gpio_chip: str = "",
    ) -> None:
        self._buzzer = _Player("buzzer", buzzer_pin, gpio_chip)
        self._led = _Player("LED", led_pin, gpio_chip)
        self._button = _Button("button", button_pin, gpio_chip)
        self._parts = (self._buzzer, self._led, self._button)
        self.faults()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.show(None, None)
        for part in self._parts:
            part.close()

    def show(self, top: str | None, sounding: str | None) -> None:
        """Flashes for the priority `top` and beeps for the priority `sounding`, without blocking."""
        self._led.play(FLASHES.get(top or ""))
        self._buzzer.play(BEEPS.get(sounding or ""))

    def hold_on(self, duration_s: float) -> None:
        """Sounds one steady tone and lights the LED, and returns when that is over."""
        self._led.play("#")
        self._buzzer.play("#")
        time.sleep(duration_s)
        self.show(None, None)

    def was_pressed(self) -> bool:
        """Tells whether the button has been pressed since the last call."""
        if pressed := self._button.pressed.is_set():
            self._button.pressed.clear()
        return pressed

    def faults(self) -> dict[str, str]:
        """Checks each part, and returns the cause and the remedy for each that does not work, by its name."""
        for part in self._parts:
            part.check()
        return {part.name: part.fault for part in self._parts if part.fault}


class _Part:
    """Keeps one of gpiozero's devices open, or knows why it cannot."""

    def __init__(self, name: str, pin: int | None, gpio_chip: str) -> None:
        self.name, self._pin, self._gpio_chip = name, pin, gpio_chip
        self.fault: str | None = None
        self._device: Any = None
        self._failed_s = -math.inf

    def check(self) -> None:
        """Reads the pin, after opening it if that is due."""
        if self._pin is not None and time.monotonic() - self._failed_s >= OPEN_AGAIN_S:
            with self._noting_faults():
                if self._device is None:
                    import gpiozero

                    self._open(gpiozero, _pin_factory(gpiozero, self._gpio_chip))
                _ = self._device.value
                self.fault = None

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(Exception):
                device.close()

    def _open(self, gpiozero: Any, pin_factory: Any) -> None:
        raise NotImplementedError

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each pin library has errors of its own, with no common base
            self.fault, self._failed_s = self._explain(error), time.monotonic()
            self.close()

    def _explain(self, error: Exception) -> str:
        key = f"annunciator.{self.name.lower()}_pin"
        if isinstance(error, ImportError):
            return f"{key} is set, but a package is missing ({error}). Install bedside-monitor[pi]."
        if isinstance(error, BedsideError):
            return f"{error} If there is no {self.name}, remove {key}."
        return f"Cannot use GPIO {self._pin} as {key}: {error}. Choose a free pin, or remove the key."


class _Player(_Part):
    """Repeats a pattern in gpiozero's own thread, so that it keeps time however busy the recorder is."""

    _pattern: str | None = None

    def play(self, pattern: str | None) -> None:
        if pattern != self._pattern:
            self._pattern = pattern
            if self._device is not None:
                with self._noting_faults():
                    self._start()

    def _open(self, gpiozero: Any, pin_factory: Any) -> None:
        self._device = gpiozero.DigitalOutputDevice(self._pin, pin_factory=pin_factory)
        self._start()

    def _start(self) -> None:
        self._device.source = None
        self._device.off()
        if self._pattern:
            self._device.source_delay = TICK_S
            self._device.source = cycle([mark == "#" for mark in self._pattern])


class _Button(_Part):
    def __init__(self, name: str, pin: int | None, gpio_chip: str) -> None:
        super().__init__(name, pin, gpio_chip)
        self.pressed = threading.Event()

    def _open(self, gpiozero: Any, pin_factory: Any) -> None:
        self._device = gpiozero.Button(self._pin, bounce_time=_BOUNCE_S, pin_factory=pin_factory)
        self._device.when_pressed = self.pressed.set


def _pin_factory(gpiozero: Any, gpio_chip: str) -> Any:
    """Returns None, which leaves it to gpiozero, if the user has chosen a factory in one of its own ways."""
    if gpiozero.Device.pin_factory or os.environ.get("GPIOZERO_PIN_FACTORY"):
        return None
    from drivers.pin_factory import GpiodFactory

    return GpiodFactory(gpio_chip)
