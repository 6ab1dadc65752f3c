"""Reads either rate of a night with its minutes beyond the range, so that none passes for unknown."""

from dataclasses import dataclass

from appliance.analysis.findings import BREATHING_RANGE_BPM, HEART_RANGE_BPM, Beyond, Minute
from appliance.export.words import hours
from appliance.summary import Spread, Summary


@dataclass(frozen=True)
class Rate:
    """A rate is that of breathing or of the heart."""

    name: str
    field: str  # with which its fields in Minute and Summary begin
    range_bpm: tuple[int, int]

    def bpm(self, minute: Minute) -> float | None:
        """Returns a minute's figure, if it has one."""
        bpm: float | None = getattr(minute, f"{self.field}_bpm")
        return bpm

    def beyond(self, minute: Minute) -> str | None:
        """Returns the side of the range beyond which a minute lies, if any."""
        side: str | None = getattr(minute, f"{self.field}_beyond")
        return side

    def spread(self, night: Summary) -> Spread | None:
        """Returns the spread of the minutes that have a figure."""
        spread: Spread | None = getattr(night, f"{self.field}_bpm")
        return spread

    def beyond_min(self, night: Summary, side: Beyond) -> int | None:
        """Counts a night's minutes on one side of the range, or returns None if they are unknown."""
        minutes: dict[str, int] | None = getattr(night, f"{self.field}_beyond_min")
        return minutes[side] if minutes else None

    def time_beyond(self, *nights: Summary) -> list[tuple[str, str]]:
        """Words each side that these nights reached and their time there, such as "over 42" and "5 min"."""
        totals = {side: sum(self.beyond_min(night, side) or 0 for night in nights) for side in Beyond}
        return [(side.words(self.range_bpm), hours(minutes)) for side, minutes in totals.items() if minutes]

    def median_beyond(self, night: Summary) -> Beyond | None:
        """Returns the side of the range on which half of a night's minutes lay, if any."""
        side: str | None = getattr(night, f"{self.field}_median_beyond")
        return Beyond(side) if side else None

    def median_text(self, night: Summary) -> str | None:
        """Words a night's median, which may be a side of the range."""
        if side := self.median_beyond(night):
            return side.words(self.range_bpm)
        spread = self.spread(night)
        return f"{spread.median:.1f}" if spread else None


BREATHING_RATE = Rate("Breathing rate", "breathing_rate", BREATHING_RANGE_BPM)
HEART_RATE = Rate("Heart rate", "heart_rate", HEART_RANGE_BPM)
RATES = (BREATHING_RATE, HEART_RATE)
