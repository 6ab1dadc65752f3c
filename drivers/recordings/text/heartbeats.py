"""Reads text files of beat times or RR intervals."""

from datetime import datetime

import numpy as np

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.beats import LATEST_STAMP_S, USUAL_INTERVAL_S, beats_recording, is_pulse, with_gaps
from drivers.recordings.file_signals import ReadOptions
from drivers.recordings.recording import Recording
from drivers.recordings.text import names
from drivers.recordings.text.layout import NO_TABLE
from drivers.recordings.text.rows import Rows
from drivers.recordings.text.table import Column, Table
from drivers.recordings.text.timestamps import UNITS_S, epoch_date
from drivers.source import Floats, Indices

_MOST_BEATS = limits.LONGEST_S / USUAL_INTERVAL_S[0]
# To take a column without a heading for beats:
_FEWEST_GUESSED_ROWS = 10
_LEAST_PLAUSIBLE_SHARE = 0.98  # of RR intervals; a strap reports a few false, short ones
# A sampled waveform differs from RR intervals in that each value follows from the one before:
_SMALL_STEP_SHARE = 0.04  # its median step is under this share of its range,
_STEP_AUTOCORRELATION = 0.1  # and its steps keep their direction,
_LEVEL_AUTOCORRELATION = 0.98  # or its values hardly change
_LEAST_INTERVAL_MS = 100  # a median above this cannot be in seconds


def read_beats(table: Table, options: ReadOptions, warnings: list[str]) -> Recording | None:
    """Returns the table as a recording of beats, or None if it is not one."""
    if options.ecg or (options.belt or "none").casefold() != "none":
        return None
    if any(
        names.is_sensor(column.heading) and not names.is_interval(column.heading) for column in table.columns
    ):
        return None
    for column in table.columns:
        if names.is_beat_time(column.heading):
            return _from_times(table, column, options.rate_hz, warnings)
    for column in table.columns:
        if names.is_interval(column.heading):
            return _from_intervals(table, column, warnings)
    if len(table.columns) != 1 or options.rate_hz or table.stated_hz:
        return None
    column = table.columns[0]
    head = column.head[np.isfinite(column.head)]
    if table.time is None and len(head) > _FEWEST_GUESSED_ROWS and _look_like_intervals(np.diff(head), 1.0):
        warnings.append("Its one column is read as the times of heartbeats. Head it beat_time_s to say so.")
        return _from_times(table, column, None, warnings)
    if (
        len(head) > _FEWEST_GUESSED_ROWS
        and not _is_fast(table)
        and _look_like_intervals(head, _LEAST_PLAUSIBLE_SHARE)
    ):
        warnings.append(
            "Its one column is read as RR intervals. If it holds samples, give their rate with --fs HZ."
        )
        return _from_intervals(table, column, warnings)
    return None


def _is_fast(table: Table) -> bool:
    """Tells whether the rows follow each other faster than any pulse."""
    if table.time is None:
        return False
    batch = next(Rows(table, table.columns).batches(), None)
    times = batch.times[np.isfinite(batch.times)] if batch else np.empty(0)
    step = np.ptp(times) / len(times) if len(times) else 0
    return not any(
        is_pulse(step * unit_s) for unit_s in ([table.time.unit_s] if table.time.unit_s else (1, 1e-3))
    )


def _look_like_intervals(values: Floats, share: float) -> bool:
    """Converter counts can lie in the same range, but a waveform moves smoothly and a pulse does not."""
    seconds = values * _unit_s(values)
    if not is_pulse(np.median(seconds)) or np.mean(seconds > USUAL_INTERVAL_S[0] / 2) < share:
        return False
    steps, centred = np.diff(seconds), seconds - seconds.mean()
    small_steps = np.median(np.abs(steps)) < _SMALL_STEP_SHARE * np.ptp(np.percentile(seconds, [0.5, 99.5]))
    keeps_direction = steps[1:] @ steps[:-1] > _STEP_AUTOCORRELATION * (steps @ steps)
    keeps_level = centred[1:] @ centred[:-1] >= _LEVEL_AUTOCORRELATION * (centred @ centred)
    return bool(steps.any()) and not (keeps_level or (small_steps and keeps_direction))


def _unit_s(intervals: Floats) -> float:
    return 1e-3 if len(intervals) and np.median(intervals) > _LEAST_INTERVAL_MS else 1.0


def _whole(
    table: Table, column: Column, warnings: list[str]
) -> tuple[Indices, Floats, Floats, datetime | None]:
    """Returns the line, time and value of every row, and the date of the first."""
    rows = Rows(table, [column])
    parts = []
    for batch in rows.batches():
        parts.append((batch.lines, batch.times, batch.values[0]))
        if max(rows.count, table.file.estimated_lines / 2) > _MOST_BEATS:
            raise InputError(
                f"It has more rows than {limits.LONGEST_S // limits.DAY_S} days have beats. Split it."
            )
    if not parts:
        raise InputError(NO_TABLE)
    warnings += rows.warnings()
    lines, times, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    return lines, times, values, rows.timestamps.started_at or table.started_at


def _check_order(lines: Indices, times_s: Floats, slack_s: float = 0) -> None:
    if (back := np.diff(times_s) < -slack_s).any():
        raise InputError(
            f"Its time goes backwards at line {lines[back.argmax() + 1]}. "
            "Sort the rows by time or, if another recording begins there, split the file."
        )


def _from_times(table: Table, column: Column, rate_hz: float | None, warnings: list[str]) -> Recording:
    lines, _, times, _ = _whole(table, column, warnings)
    lines, times = lines[np.isfinite(times)], times[np.isfinite(times)]
    _check_order(lines, times)
    unit_s = names.seconds_per(column.heading) or (1 / rate_hz if rate_hz else None)
    if unit_s is None and (unit_s := _unit_s(np.diff(times))) != 1:
        raise InputError(
            "Its beat times may be milliseconds or sample numbers. Head them beat_time_ms, or give --fs HZ."
        )
    times_s = times * unit_s
    first_s = times_s[0] if len(times_s) else 0.0
    started_at = epoch_date(first_s)
    return beats_recording(
        table.file.path.name, times_s - (first_s if started_at or first_s < 0 else 0), started_at, warnings
    )


def _from_intervals(table: Table, column: Column, warnings: list[str]) -> Recording:
    lines, times, intervals, started_at = _whole(table, column, warnings)
    known = intervals > 0
    intervals_s = intervals[known] * (names.seconds_per(column.heading) or _unit_s(intervals[known]))
    times_s = np.cumsum([0, *intervals_s])
    stamped = np.isfinite(times[known])
    if table.time and np.count_nonzero(stamped) > 2:
        stamps = times[known][stamped]
        ratio = np.median(intervals_s) * len(intervals_s) / (np.ptp(stamps) or 1)
        unit_s = table.time.unit_s or min(
            (limits.DAY_S, *UNITS_S), key=lambda unit_s: abs(np.log(ratio / unit_s))
        )
        _check_order(lines[known][stamped], stamps * unit_s, LATEST_STAMP_S)
        started_at = started_at or epoch_date(stamps[0] * unit_s)
        times_s = with_gaps(times_s, np.flatnonzero(stamped) + 1, (stamps - stamps[0]) * unit_s, warnings)
    if not known.all():
        warnings.append(
            f"Rows without an interval above 0 are skipped: {np.count_nonzero(~known)} "
            f"(the first is line {lines[np.argmin(known)]})."
        )
    return beats_recording(table.file.path.name, times_s, started_at, warnings)
