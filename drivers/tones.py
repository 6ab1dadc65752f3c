"""Makes the alarm sounds for other rooms, as 16-bit mono samples.

The tone is a square wave of 520 Hz, which wakes sleepers far better than the high pitch of a usual buzzer
does (Bruck and Thomas). Only its harmonics below 4 kHz are kept.
"""

import math
import re
import struct
from functools import cache

RATE_HZ = 16000
PITCH_HZ = 520
TICK_S = 0.1  # each character of a pattern lasts this long, and "#" is on
TICK_BYTES = 2 * round(TICK_S * RATE_HZ)

LOST, TEST = "lost", "test"
# The most urgent first. They repeat sooner than the bedside's buzzer does, since they must end a sleep.
PATTERNS = {
    "high": ("##.##.##...##.##......" * 2).ljust(60, "."),
    "medium": "###..###..###".ljust(60, "."),
    LOST: "##########...##########".ljust(60, "."),
    "technical": "####..####".ljust(150, "."),
    TEST: "########..",
}

_HARMONICS = (1, 3, 5, 7)
_RAMP_S = 0.01  # against clicks
_PEAK = 2**15 - 1  # the sum of these harmonics stays under 0.94


def samples(name: str) -> bytes:
    """Returns one round of a pattern, little-endian."""
    runs = re.findall(r"#+|\.+", PATTERNS[name])
    return b"".join(_pulse(len(run)) if run[0] == "#" else bytes(len(run) * TICK_BYTES) for run in runs)


@cache
def _pulse(ticks: int) -> bytes:
    count, ramp = ticks * TICK_BYTES // 2, _RAMP_S * RATE_HZ
    values = (
        min(1, index / ramp, (count - index) / ramp)
        * sum(math.sin(2 * math.pi * n * PITCH_HZ * index / RATE_HZ) / n for n in _HARMONICS)
        for index in range(count)
    )
    return struct.pack(f"<{count}h", *(round(_PEAK * value) for value in values))
