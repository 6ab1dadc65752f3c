"""Gives gpiozero's devices the pins of one GPIO chip, through gpiod.

gpiozero's own factories look only at gpiochip0 and gpiochip4, and the header of a Pi 5 can be gpiochip15.
This one does digital inputs and outputs, and no more.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace
from typing import Any

import gpiod
import gpiozero
from gpiod.line import Bias, Direction, Edge, Value

from drivers.gpio_chip import find_gpio_chip, gpio_paths

_BIASES = {"floating": Bias.DISABLED, "up": Bias.PULL_UP, "down": Bias.PULL_DOWN}
_EDGES = {"none": Edge.NONE, "both": Edge.BOTH, "rising": Edge.RISING, "falling": Edge.FALLING}
_WAIT_S = 0.2  # for an edge, and so the longest that closing takes


class GpiodFactory(gpiozero.Factory):  # type: ignore[misc]
    """Makes pins on the chip with this label. It reserves none, since the kernel gives a line one holder."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self._path = find_gpio_chip(gpiod, gpio_paths(), label)

    def pin(self, name: int) -> "GpiodPin":
        return GpiodPin(self._path, name)

    def reserve_pins(self, requester: object, *names: object) -> None:
        pass

    def release_pins(self, reserver: object, *names: object) -> None:
        pass

    def ticks(self) -> float:
        return time.monotonic()

    def ticks_diff(self, later: float, earlier: float) -> float:
        return later - earlier


class GpiodPin(gpiozero.Pin):  # type: ignore[misc]
    """Holds one line. Threads write it and wait for its edges, so the next read raises their errors."""

    def __init__(self, path: str, number: int) -> None:
        self._number, self._settings = number, gpiod.LineSettings()
        self._request = gpiod.request_lines(path, {number: self._settings}, consumer="bedside")
        self._error: OSError | None = None
        self._closing = threading.Event()
        self._watcher: threading.Thread | None = None

    def close(self) -> None:
        self._closing.set()
        if self._watcher:
            self._watcher.join()
        if self._settings.direction is Direction.OUTPUT:
            self._set_state(False)  # a Pi keeps the level of a line that is released
        self._request.release()

    def output_with_state(self, state: bool) -> None:
        self._configure(direction=Direction.OUTPUT, output_value=Value(int(state)))

    def _get_info(self) -> SimpleNamespace:
        return SimpleNamespace(name=f"GPIO{self._number}")

    def _set_function(self, value: str) -> None:
        self._configure(direction=Direction[value.upper()])

    def _get_state(self) -> bool:
        if self._error:
            raise self._error
        return self._request.get_value(self._number) is Value.ACTIVE

    def _set_state(self, value: bool) -> None:
        try:
            self._request.set_value(self._number, Value(int(value)))
        except OSError as error:
            self._error = error

    def _set_pull(self, value: str) -> None:
        self._configure(bias=_BIASES[value])

    def _set_bounce(self, value: float | None) -> None:
        self._configure(debounce_period=timedelta(seconds=value or 0))

    def _set_edges(self, value: str) -> None:
        self._configure(edge_detection=_EDGES[value])

    def _set_when_changed(self, value: Callable[[float, bool], None]) -> None:
        self._watcher = threading.Thread(target=self._watch, args=[value], daemon=True)
        self._watcher.start()

    def _configure(self, **changes: Any) -> None:
        self._settings = replace(self._settings, **changes)
        self._request.reconfigure_lines({self._number: self._settings})

    def _watch(self, changed: Callable[[float, bool], None]) -> None:
        try:
            while not self._closing.is_set():
                if self._request.wait_edge_events(_WAIT_S):
                    for edge in self._request.read_edge_events():
                        changed(edge.timestamp_ns / 1e9, edge.event_type is gpiod.EdgeEvent.Type.RISING_EDGE)
        except OSError as error:
            self._error = error
