"""Defines what the gateway passes on. It is worded once, on the Pi, so that every room shows the same."""

from dataclasses import dataclass
from typing import NamedTuple

from appliance.live.messages import STALE_AFTER_S

# From the last fresh data until anyone is woken for its loss. It outlasts a blip of the Wi-Fi, and leaves
# 2 s of the 10 s that are promised.
RING_AFTER_S = 8.0


class Rate(NamedTuple):
    """Holds a rate as the screen shows it."""

    figure: str  # such as "14", "over 42" or "--"
    remark: str  # its source, or why there is none
    per_minute: float | None = None


_NO_RATE = Rate("--", "no data")


class Notice(NamedTuple):
    """Holds a line that stands under the large word."""

    text: str
    level: str


@dataclass(frozen=True)
class BedState:
    """Holds the present state of one bed. Without a fresh snapshot, it has no figure."""

    level: str  # these four are the banner's
    label: str
    headline: str
    advice: str
    monotonic_s: float | None = None  # of the snapshot, or None if the recorder is silent
    clock: str = ""
    source: str | None = None  # "Simulation" or "Replay"; None for a person in the bed
    breathing: Rate = _NO_RATE
    heart: Rate = _NO_RATE
    periodic: bool | None = None
    alarm: bool = False  # one sounds, or a high or medium one stands
    sounding: str | None = None  # the priority that sounds at the bedside
    causes: tuple[str, ...] = ()  # of that sound: a new one ends a silence, and is pushed
    notices: tuple[Notice, ...] = ()
    listening: int | None = None
    lost_listeners: tuple[str, ...] = ()

    def is_fresh(self, now_s: float) -> bool:
        """Tells whether the state may be passed on as the present."""
        return self.monotonic_s is not None and now_s - self.monotonic_s <= STALE_AFTER_S
