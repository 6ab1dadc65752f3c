"""Reads text files of samples. One pass checks them and finds their rate, and another delivers them."""

import math
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.choice import choose
from drivers.recordings.file_signals import (
    FileSignal,
    ReadOptions,
    SampleChunk,
    SampledFile,
    chunks_at,
    sampled_recording,
)
from drivers.recordings.lost_samples import Clock, Counter
from drivers.recordings.recording import Recording
from drivers.recordings.text.layout import NO_TABLE
from drivers.recordings.text.rows import Rows
from drivers.recordings.text.sampling_fit import SamplingFit
from drivers.recordings.text.table import Column, Table
from drivers.recordings.text.timestamps import UNITS_S, epoch_date, epoch_unit_s
from drivers.sensors import Sensor
from drivers.source import Floats, Indices

_GIVE_RATE = "Give it with --fs HZ."
# A time column without a unit is read in the unit that gives a rate above about 2 Hz.
_LONGEST_STEP_S, _LONGEST_STEP_MS = 0.49, 490
_SHORTEST_STEP_MS = 1.02  # steps of about 1 may only number the rows
_EARLIEST_SPREADSHEET_DAY = 1e4  # in 1927; a smaller number is no date
_MANY_GAPS = 50
_MOST_LOST_SHARE = 0.8  # where more would be lost, it is the times that are wrong


def read_signals(table: Table, options: ReadOptions, warnings: list[str]) -> Recording:
    columns = {column.index + 1: column for column in table.columns}
    # The choice is made again once the rate is known, and can then only narrow.
    wanted = choose([_signal(column, math.inf) for column in table.columns], options, []).values()
    if table.time is None and not (options.rate_hz or table.stated_hz):
        why = "it has no column of plain times"
        if isinstance(table.losses, Counter):
            why = f"column {table.losses.index + 1} only numbers its rows"
        raise InputError(f"Its sampling rate is unknown: {why}. {_GIVE_RATE}")
    rows = Rows(table, [columns[signal.number] for signal in wanted])
    sampling = SamplingFit(table.time.unit_s if table.time else None)
    filled = _scan(table, rows, sampling, options.rate_hz)
    first_time, unit_s = sampling.first_time, sampling.unit_s
    if options.rate_hz and (clock := _clock_of_losses(table, sampling, options.rate_hz)):
        table, rate_hz, sampling = replace(table, losses=clock), options.rate_hz, SamplingFit(None)
        rows = Rows(table, [columns[signal.number] for signal in wanted])
        _scan(table, rows, None, rate_hz)
    else:
        rate_hz, unit_s = _rate_hz(table, sampling, options.rate_hz, warnings)
    warnings += rows.warnings() + rows.losses.warnings(rows.count)
    signals = choose([_signal(column, rate_hz) for column in table.columns], options, warnings)
    strides = {sensor: _stride(columns[signal.number].head) for sensor, signal in signals.items()}
    lost = np.round(np.cumsum([0.0, *sampling.gap_lengths]) / (sampling.step if sampling.gap_lengths else 1))
    duration_s = (rows.count + rows.losses.samples + lost[-1]) / rate_hz
    if lost[-1]:
        warnings.append(
            f"It has gaps: {len(lost) - 1}, of {lost[-1] / rate_hz:.6g} s in all. "
            "They count as missing signal."
        )
    for signal, count in zip(wanted, filled, strict=True):
        if count and (empty := rows.count // _stride(columns[signal.number].head) - count) > 0:
            warnings.append(f"Samples of {signal.name!r} that have no value count as missing: {empty}.")
    if options.rate_hz:  # it is the rate of the rows, whatever the first channel's share of them
        options = replace(options, rate_hz=options.rate_hz / strides[min(strides, key=list(Sensor).index)])
    dated = epoch_date(first_time * unit_s) if unit_s else None
    sampled = SampledFile(
        {sensor: replace(signal, rate_hz=rate_hz / strides[sensor]) for sensor, signal in signals.items()},
        float(duration_s),
        rows.timestamps.started_at or table.started_at or dated,
        lambda: _chunks(table, {s: columns[t.number] for s, t in signals.items()}, strides, sampling, lost),
    )
    return sampled_recording(table.file.path.name, sampled, options.rate_hz, warnings)


def _signal(column: Column, rate_hz: float) -> FileSignal:
    clips_at = (0, 2**column.bits - 1) if column.bits else None
    signal = FileSignal(column.index + 1, column.heading, rate_hz, column.unit, meaning=column.meaning)
    return replace(signal, counts=bool(clips_at), clips_at=clips_at)


def _stride(head: Floats) -> int:
    """Returns n if a slower sensor fills only every nth row, and otherwise 1."""
    steps = np.diff(np.flatnonzero(np.isfinite(head)))
    return int(usual) if len(steps) >= 3 and np.mean(steps == (usual := np.median(steps))) > 0.9 else 1


def _scan(table: Table, rows: Rows, sampling: SamplingFit | None, given_hz: float | None) -> Indices:
    """Feeds every row to any sampling fit, and returns how many values each column has."""
    filled = np.zeros(1, np.intp)
    with closing(rows.batches()) as batches:
        for batch in batches:
            step_s = 1 / rate_hz if (rate_hz := given_hz or table.stated_hz) else 0
            if sampling:
                sampling.add(batch)
                step_s = step_s or sampling.step * (sampling.unit_s or 0)
            filled = filled + np.isfinite(batch.values).sum(axis=1)
            estimate_s = table.file.estimated_lines * step_s
            if estimate_s > 1.5 * limits.LONGEST_S:  # more than the estimate can be off
                limits.check_not_too_long(estimate_s)
    if not rows.count:
        raise InputError(NO_TABLE)
    return filled


def _clock_of_losses(table: Table, sampling: SamplingFit, given_hz: float) -> Clock | None:
    """Returns the clock if it is a real one, and shows fewer rows than the given rate makes samples."""
    if table.time is None or not sampling.fit():
        return None
    dated = table.time.kind == "stamp" or epoch_unit_s(sampling.first_time)
    if not (sampling.scatters() or (dated and table.stated_hz == given_hz)):
        return None
    steps = [1 / (unit_s * given_hz) for unit_s in ([sampling.unit_s] if sampling.unit_s else UNITS_S)]
    # Among many gaps some were too small to be found, which lowered the fitted rate.
    least = 0 if len(sampling.gap_lengths) > _MANY_GAPS else limits.CLOCK_ERROR
    fitting = (step for step in steps if least < 1 - step / sampling.step < _MOST_LOST_SHARE)
    return next(map(Clock, fitting), None)


def _rate_hz(
    table: Table, sampling: SamplingFit, given_hz: float | None, warnings: list[str]
) -> tuple[float, float | None]:
    """Returns the file's rate, or else the user's, and the unit of the time column if that is known."""
    known_hz = table.stated_hz or given_hz
    if table.time is None or not sampling.fit():
        if not known_hz:
            raise InputError(
                f"Its sampling rate is unknown: it is too short, or its times do not advance. {_GIVE_RATE}"
            )
        return known_hz, None
    unit_s = sampling.unit_s or _unit_s(sampling, known_hz, warnings)
    if unit_s is None:
        if not known_hz:
            raise InputError(
                f"Its sampling rate is unknown: column {table.time.indices[0] + 1} does not say its unit. "
                "Give it with --fs HZ, or head a column of times time_s or time_ms."
            )
        sampling.rate_hz(1 / (sampling.step * known_hz), warnings)  # for its checks
        return known_hz, None
    rate_hz = sampling.rate_hz(unit_s, warnings)
    stated_hz = table.stated_hz or rate_hz
    if not (given_hz or math.isclose(rate_hz, stated_hz, rel_tol=limits.CLOCK_ERROR)):
        lost = f", as if {1 - rate_hz / stated_hz:.0%} of its samples were lost" * (rate_hz < stated_hz)
        raise InputError(
            f"Its header gives {stated_hz:g} Hz, but its times give {rate_hz:.6g} Hz{lost}. "
            "Give the true rate with --fs HZ."
        )
    return rate_hz, unit_s


def _unit_s(sampling: SamplingFit, known_hz: float | None, warnings: list[str]) -> float | None:
    """A step of 0.004 can only be seconds, and one of 4 milliseconds; 1 may be either, or count the rows."""
    step = sampling.step
    if known_hz and (fitting := [u for u in UNITS_S if math.isclose(step * u * known_hz, 1, rel_tol=0.1)]):
        return fitting[0]
    if (
        step < 1 / limits.FASTEST_HZ and sampling.first_time > _EARLIEST_SPREADSHEET_DAY
    ):  # a spreadsheet's dates count days
        return limits.DAY_S
    if step < _LONGEST_STEP_S:
        return 1.0
    if _SHORTEST_STEP_MS < step < _LONGEST_STEP_MS and not known_hz:
        warnings.append(
            f"Its times have no unit and are read as milliseconds, which gives {1000 / step:.6g} Hz. "
            "If that is wrong, give --fs HZ."
        )
        return 1e-3
    return None


def _chunks(
    table: Table,
    columns: Mapping[Sensor, Column],
    strides: Mapping[Sensor, int],
    sampling: SamplingFit,
    lost: Floats,
) -> Generator[SampleChunk, None, None]:
    gap_ordinals = np.array(sampling.gap_ordinals)
    with closing(Rows(table, list(columns.values())).batches()) as batches:
        for batch in batches:
            gaps_passed = np.searchsorted(gap_ordinals, batch.ordinals, "right")
            places = batch.ordinals + lost[gaps_passed].astype(np.intp)
            for sensor, values in zip(columns, batch.values, strict=True):
                yield from chunks_at(sensor, places // strides[sensor], values)
