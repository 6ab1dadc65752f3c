"""What the readers of all formats have in common."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from drivers.sensors import Sensor
from drivers.source import Floats

# "æV" is "µV" in the DOS code pages, read as Windows-1252.
_MILLIVOLTS = {
    "v": 1e3,
    "mv": 1.0,
    "uv": 1e-3,
    "μv": 1e-3,
    "æv": 1e-3,
    "microv": 1e-3,
    "milliv": 1.0,
    "nv": 1e-6,
}


def millivolts_per(unit: str) -> float | None:
    """None for a unit that is not a voltage."""
    plain = unicodedata.normalize("NFKC", unit).strip().casefold()
    return _MILLIVOLTS.get(plain.removesuffix("s").removesuffix("olt"))


def printable(text: str) -> str:
    """A file's text without the control characters that would act on a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


@dataclass(frozen=True)
class Request:
    """What the user said about the file: --ecg, --belt and --fs."""

    ecg: Sequence[str] = ()
    belt: str | None = None
    rate_hz: float | None = None


@dataclass(frozen=True)
class Trace:
    """One of a file's signals. A stored number n stands for n * gain + offset, in `unit`."""

    number: int  # its place in the file, from 1
    label: str  # "" where the file gives none
    rate_hz: float
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    counts: bool = False  # the stored numbers are whole
    clips_at: tuple[int, int] | None = None  # as stored numbers

    @property
    def name(self) -> str:
        return self.label or f"column {self.number}"


class Piece(NamedTuple):
    """Consecutive stored numbers of one trace. What no piece covers is a gap."""

    sensor: Sensor
    first: int
    values: Floats
