"""Describes an emulated board, and the faults that can be injected into it."""

from dataclasses import dataclass
from enum import Enum, auto


class FaultKind(Enum):
    """Lists the kinds of fault that can be injected."""

    MISSED_EDGES = auto()  # the chip converts, but the kernel sees no edge
    STRAY_EDGES = auto()  # interference adds an edge between each two real ones
    STUCK_DRDY = auto()  # conversions stop, until a reset after the fault has ended
    BAD_HEADERS = auto()
    BROWN_OUT = auto()  # no power, and then a chip as after power-up
    UPSET_REGISTER = auto()  # the first channel's gain changes, behind good headers
    DEAD_BUS = auto()
    FLOATING_BUS = auto()
    BUS_ERROR = auto()  # spidev raises OSError
    DRIVEN_LEG_OFF = auto()  # the heel strip has no contact, so the body drifts to a rail
    LATE_WAKE = auto()  # the reader is kept from running before it takes the edges
    LATE_READ = auto()  # the same, between taking an edge and reading its sample


@dataclass(frozen=True)
class InjectedFault:
    """Schedules one fault.

    Times are the feed's, which begin with the first conversion, or at power-up if a fault starts at 0.
    """

    kind: FaultKind
    start_s: float
    duration_s: float = 0.0

    @property
    def end_s(self) -> float:
        """Returns when the fault ends, in the feed's time."""
        return self.start_s + self.duration_s


@dataclass(frozen=True)
class Board:
    """Describes a board's chip, imperfections and faults. The defaults give a flawless ADS1298."""

    identity: int = 0x92
    faults: tuple[InjectedFault, ...] = ()
    clock_error: float = 0.0  # 0.02 is 2 % fast
    clock_drift_per_hour: float = 0.0
    jitter_s: float = 0.0  # the mean delay of the kernel's timestamps
    start_pin_high: bool = False
    reference_v: float = 2.4
    noise_uv: float = 0.6  # rms, with the inputs shorted. The feed brings its own
    drifts_up: bool = True  # a body that nothing holds: the lead-off sources are stronger than the sinks

    @property
    def channel_count(self) -> int:
        """Returns 4, 6 or 8, as the lowest bits of the chip's ID say."""
        return 4 + 2 * min(self.identity & 7, 2)


FLAWLESS = Board()
