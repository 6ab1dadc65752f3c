"""The time that an emulated machine lives in."""

import math
import time


class RealClock:
    now_ns = staticmethod(time.monotonic_ns)

    def wait_until(self, time_ns: float) -> None:
        if (left_ns := time_ns - time.monotonic_ns()) > 0:
            time.sleep(left_ns / 1e9)

    def spend(self, duration_ns: float) -> None:
        """Time on the wire is too short to sleep through, and emulating it takes about as long."""


class VirtualClock:
    """Moves only when someone waits, so a night passes as fast as it can be computed."""

    def __init__(self) -> None:
        self._now_ns = 0

    def now_ns(self) -> int:
        return self._now_ns

    def wait_until(self, time_ns: float) -> None:
        if time_ns > self._now_ns:
            self._now_ns = math.ceil(time_ns)

    def spend(self, duration_ns: float) -> None:
        self._now_ns += int(duration_ns)


Clock = RealClock | VirtualClock
