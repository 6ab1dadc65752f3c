"""Follows the power supply in a thread of its own, since a fuel gauge's bus can stall."""

import threading
from typing import Self

from appliance.alarms.state import MonitorFault
from drivers.power import Power, read_power

READ_EVERY_S = 1.0  # the undervoltage flag stays up for 2 s
LOW_PERCENT = 20
NEARLY_EMPTY_PERCENT = 10  # about an hour of a battery that lasts the night


class PowerWatch:
    """Holds the latest reading while it is entered, and otherwise knows of no fault."""

    def __init__(self) -> None:
        self._power = Power()
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._follow, name="power", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()

    def faults(self) -> dict[MonitorFault, str]:
        """Returns the message of each fault that the latest reading shows."""
        power, faults = self._power, {}
        if power.undervoltage:
            faults[MonitorFault.UNDERVOLTAGE] = "The supply voltage has fallen too low"
        for fault, limit in (
            (MonitorFault.BATTERY_LOW, LOW_PERCENT),
            (MonitorFault.BATTERY_NEARLY_EMPTY, NEARLY_EMPTY_PERCENT),
        ):
            if power.battery_percent is not None and power.battery_percent <= limit:
                faults[fault] = f"The battery is down to {power.battery_percent} %"
        return faults

    def _follow(self) -> None:
        while not self._stopping.is_set():
            self._power = read_power()
            self._stopping.wait(READ_EVERY_S)
