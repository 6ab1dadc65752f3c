"""Unix time, in whichever unit."""

from datetime import UTC, datetime

UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_YEARS_S = (1e9, 4e9)  # 2001 to 2096. No recording is that long, so such a time can only be a date


def epoch_unit_s(time: float) -> float | None:
    return next((unit_s for unit_s in UNITS_S if _YEARS_S[0] <= time * unit_s < _YEARS_S[1]), None)


def epoch_date(time_s: float) -> datetime | None:
    return datetime.fromtimestamp(time_s, UTC) if epoch_unit_s(time_s) == 1 else None
