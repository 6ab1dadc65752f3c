"""Parses what the headers of several formats have in common."""

import re
from collections.abc import Iterable
from datetime import datetime

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.text import names
from drivers.recordings.text.timestamps import date_of


class UnfitHeaderError(InputError):
    """Says that the rows are not those that the header describes, as when columns were deleted."""


def rate_of(interval: str, unit: str) -> float:
    """Returns the rate that belongs to a time between samples, such as "3,33333" and "msec"."""
    interval_s = float(interval.replace(",", ".")) * (names.seconds_per(unit) or 0)
    if not 1e-9 < interval_s < limits.DAY_S:
        raise InputError(f"Its header puts its samples {interval} {unit} apart. Export the file again.")
    rate_hz = 1 / interval_s
    return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < 1e-5 * rate_hz else rate_hz


def labelled(name: str, unit: str) -> str:
    """Returns a heading from which the table takes the unit."""
    return f"{name} ({unit})" if unit else name


def first_date(lines: Iterable[str]) -> datetime | None:
    """Returns the first date and time that follows a key in the lines, unless it is ambiguous."""
    values = (re.sub(r"^\D*?[:=,;\t]+\s*", "", line).strip(" \t,;") for line in lines)
    return next(filter(None, (date_of([value]) for value in values)), None)
