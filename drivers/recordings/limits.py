"""Sets and checks the limits on a recording's length, channel count and sampling rates."""

from drivers.errors import InputError
from drivers.sensors import Sensor

DAY_S = 86_400
LONGEST_S = 32 * DAY_S  # the longest ambulatory monitors run for 30 days
SHORTEST_S = 10  # a standard resting ECG, and two or three breaths
MOST_CHANNELS = 1024  # high-density EEG has 256, with some more beside it
FASTEST_HZ = 50_000  # above a sound card's 48 kHz
FASTEST_ANALYSED_HZ = 2000  # faster channels are averaged down
LARGEST_TEXT_GB = 32  # a week of three leads at 1000 Hz, with dates
MOST_PACKED = 100  # times; signals pack to about a quarter, and wide tables of idle channels to a twentieth
FREELY_PACKED_MB = 64  # on top of that, for a flat beginning
CLOCK_ERROR = 0.02  # a nominal 100 Hz may measure as 98 Hz


def slowest_hz(sensor: Sensor) -> int:
    return 1 if sensor is Sensor.BELT else 100


def fast_enough(sensor: Sensor, rate_hz: float) -> bool:
    return rate_hz >= slowest_hz(sensor) * (1 - CLOCK_ERROR)


def check_not_too_long(duration_s: float) -> None:
    if not duration_s <= LONGEST_S:
        raise InputError(
            f"It spans {duration_s / DAY_S:.4g} days, and the limit is {LONGEST_S // DAY_S}. "
            "Split it into shorter files, or correct the length, times or rate that it states."
        )


def check_duration(duration_s: float) -> None:
    check_not_too_long(duration_s)
    if duration_s < SHORTEST_S:
        raise InputError(
            f"It is too short: {duration_s:.3g} s. Give at least {SHORTEST_S} s, "
            "and ten minutes or more to look for periodic breathing."
        )


def check_channel_count(count: int) -> None:
    if count > MOST_CHANNELS:
        raise InputError(
            f"It has {count} channels, and the limit is {MOST_CHANNELS}. "
            "Export only the ECG and the belt (in a text file, one row a sample)."
        )


def check_unpacked_size(size: int, packed_size: int) -> None:
    """Checks the bytes unpacked so far, so that a small file that unpacks to a huge one is refused early."""
    if size > min(LARGEST_TEXT_GB * 1e9, FREELY_PACKED_MB * 1e6 + MOST_PACKED * packed_size):
        raise InputError(
            f"It unpacks past the limit, which is {MOST_PACKED} times its size and "
            f"{LARGEST_TEXT_GB} GB at most. If it is a recording, unpack it first."
        )


def check_rate(sensor: Sensor, label: str, rate_hz: float) -> None:
    if not (fast_enough(sensor, rate_hz) and rate_hz <= FASTEST_HZ):
        raise InputError(
            f"Channel {label!r} is sampled at {rate_hz:.6g} Hz, and "
            f"{'a belt' if sensor is Sensor.BELT else 'an ECG'} needs "
            f"{slowest_hz(sensor)} to {FASTEST_HZ} Hz. "
            "Export it at such a rate or, if that rate is wrong, give the true one with --fs HZ."
        )
