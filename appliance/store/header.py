"""What a night file says about itself and about each run of the recorder in it."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from appliance.analysis.options import AnalysisOptions
from drivers.sensors import Channel


@dataclass(frozen=True)
class Header:
    source: str
    channels: tuple[Channel, ...]
    started_at: datetime | None  # of time 0. None, or without a zone, for a recording that does not say


@dataclass(frozen=True)
class Anchor:
    """What the clocks said at the start of a run."""

    utc_s: float
    monotonic_s: float
    boot_id: str | None  # the monotonic clock counts from this boot; None for simulated time
    confirmed: bool  # the wall clock had been set from the network

    @property
    def ahead_s(self) -> float:
        """Changes only when the wall clock is stepped."""
        return self.utc_s - self.monotonic_s

    def later(self, by_s: float) -> "Anchor":
        return replace(self, utc_s=self.utc_s + by_s, monotonic_s=self.monotonic_s + by_s)


@dataclass(frozen=True)
class Run:
    """An unbroken stretch, which one analyzer saw from its first sample."""

    start_s: float
    end_s: float
    version: str
    settings: dict[str, Any] = field(
        default_factory=dict
    )  # tables of the configuration, as they were in force
    anchor: Anchor | None = None
    finished: bool = False  # its last findings were written
    chip_rate_hz: float | None = None

    @property
    def options(self) -> AnalysisOptions:
        return AnalysisOptions(**self.settings["analysis"])
