"""Reads EDF, EDF+ and BDF in chunks, so that memory does not grow with the length of the file.

edfio memory-maps plain EDF and can read a slice of it, but it loads a BDF file whole, and joins the records
of a discontinuous file (EDF+D) without their gaps. This reader also accepts the faulty headers that devices
write, such as those with decimal commas.
"""

import heapq
import re
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta
from typing import IO

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.choice import choose
from drivers.recordings.edf_header import (
    EdfHeader,
    EdfSignalHeader,
    calibrated,
    decoded,
    read_header,
    uncalibrated_signals,
)
from drivers.recordings.export_names import ALL_MISSING, lead_off_text, missing_text
from drivers.recordings.file_signals import (
    FileSignal,
    ReadOptions,
    SampleChunk,
    SampledFile,
    Spans,
    sampled_recording,
)
from drivers.recordings.recording import Recording
from drivers.recordings.stored_file import StoredFile
from drivers.sensors import Sensor
from drivers.simulated import marked_as_simulated
from drivers.source import Floats

_READ_BYTES = 3 << 17  # a whole number of samples of either width
_ONSET_ERROR_S = 0.002  # writers round the times of records to the millisecond
_ONSET = re.compile(rb"[+-]\d+(?:\.\d*)?(?=\x14)")
_WITH_DURATION = re.compile(rb"([+-]\d+(?:\.\d*)?)\x15(\d+(?:\.\d*)?)\x14([^\0]*)")


@dataclass
class _RecordRun:
    """A run is a range of data records that follow each other without a gap."""

    start_s: float
    records: range


def read_edf(stored: StoredFile, options: ReadOptions) -> Recording:
    """Checks an EDF or BDF file, and returns its chosen signals as a recording."""
    warnings: list[str] = []
    with stored.open() as file:
        header = read_header(file)
        chosen = choose(uncalibrated_signals(header), options, warnings)
        signals = {sensor: calibrated(signal, header, warnings) for sensor, signal in chosen.items()}
        count = _record_count(header, stored.size, warnings)
        origin_s, runs = _runs(file, header, count, warnings)
        marked = _marked_spans(file, header, count)

    def chunks() -> Generator[SampleChunk, None, None]:
        with (
            ExitStack() as stack
        ):  # each signal has its own handle, since a compressed file seeks back slowly
            each = [
                _chunks(stack.enter_context(stored.open()), header, runs, sensor, signal)
                for sensor, signal in signals.items()
            ]
            yield from heapq.merge(*each, key=lambda chunk: chunk.first / signals[chunk.sensor].rate_hz)

    def spans(found: dict[Sensor, list[tuple[float, float]]]) -> dict[Sensor, Spans]:
        return {sensor: np.array(pairs) - origin_s for sensor, pairs in found.items() if pairs}

    first = next(iter(signals.values()))
    last_run_s = len(runs[-1].records) * header.signals[first.number - 1].per_record / first.rate_hz
    sampled = SampledFile(
        signals,
        runs[-1].start_s + last_run_s,
        header.started_at and header.started_at + timedelta(seconds=origin_s),
        chunks,
        spans({s: marked[ALL_MISSING] + marked[missing_text(t.label)] for s, t in signals.items()}),
        spans({s: marked[lead_off_text(t.label)] for s, t in signals.items()}),
    )
    name = marked_as_simulated(stored.path.name) if header.simulated else stored.path.name
    return sampled_recording(name, sampled, options.rate_hz, warnings)


def _record_count(header: EdfHeader, file_bytes: int, warnings: list[str]) -> int:
    stated = header.stated_records
    count = (file_bytes - header.header_bytes) // header.record_bytes
    limits.check_not_too_long(max(count, stated) * header.record_s)
    if count == 0:
        raise InputError("It has a header but not one whole data record. Copy or export the file again.")
    if stated <= 0:
        warnings.append(
            f"Its header gives no length, as when a recording is not closed. "
            f"The {count} records in it are read."
        )
    elif count < stated:
        warnings.append(f"It is cut short: only {count} of its {stated} records are there. Those are read.")
    elif count > stated:
        warnings.append(f"It holds {count} records, though its header says {stated}. All are read.")
    return count


def _bytes_of(
    file: IO[bytes], header: EdfHeader, signal_header: EdfSignalHeader, records: range
) -> Iterator[NDArray[np.uint8]]:
    """Yields a signal's bytes, one row a record. A very long record comes as several arrays of one row."""

    def read(record: int, skip: int, size: int) -> NDArray[np.uint8]:
        file.seek(header.header_bytes + record * header.record_bytes + skip)
        raw = file.read(size)
        if len(raw) < size:
            raise InputError("It became shorter while it was being read. Try again when it is complete.")
        return np.frombuffer(raw, np.uint8)

    start, end = (
        signal_header.first_byte,
        signal_header.first_byte + signal_header.per_record * header.sample_bytes,
    )
    records_per_read = _READ_BYTES // header.record_bytes
    for record in records[:: records_per_read or 1]:
        if records_per_read:
            count = min(records_per_read, records.stop - record)
            yield read(record, 0, count * header.record_bytes).reshape(count, -1)[:, start:end]
        else:
            for skip in range(start, end, _READ_BYTES):
                yield read(record, skip, min(_READ_BYTES, end - skip))[None]


def _counts(raw: NDArray[np.uint8], sample_bytes: int) -> Floats:
    flat = np.ascontiguousarray(raw).ravel()
    if sample_bytes == 2:
        return flat.view("<i2").astype(float)
    return flat[0::3] + 256.0 * flat[1::3] + 65536.0 * flat[2::3].view(np.int8)


def _chunks(
    file: IO[bytes], header: EdfHeader, runs: list[_RecordRun], sensor: Sensor, signal: FileSignal
) -> Iterator[SampleChunk]:
    first = 0
    for run in runs:
        first = max(first, round(run.start_s * signal.rate_hz))
        for raw in _bytes_of(file, header, header.signals[signal.number - 1], run.records):
            values = _counts(raw, header.sample_bytes)
            yield SampleChunk(sensor, first, values)
            first += len(values)


def _onsets(file: IO[bytes], header: EdfHeader, records: range) -> Iterator[float | None]:
    """Yields the time that each record states in its first annotation."""
    timekeeping = next((s for s in header.signals if s.is_annotations and s.per_record), None)
    if timekeeping is None:
        yield None
        return
    for raw in _bytes_of(file, header, timekeeping, records):
        for row in raw:
            match = _ONSET.match(row.tobytes())
            yield float(match[0]) if match else None


def _runs(
    file: IO[bytes], header: EdfHeader, count: int, warnings: list[str]
) -> tuple[float, list[_RecordRun]]:
    """Returns the first record's onset after the header's start, and the runs from then on."""
    origin_s = next(_onsets(file, header, range(1))) or 0.0
    limits.check_not_too_long(abs(origin_s))
    runs = [_RecordRun(0.0, range(count))]
    last_s = next(_onsets(file, header, range(count - 1, count))) or 0.0
    # Some files that call themselves continuous have gaps all the same.
    if not header.discontinuous and last_s - origin_s < count * header.record_s - _ONSET_ERROR_S:
        return origin_s, runs
    due_s, lost_s = origin_s, 0.0
    for record, onset_s in enumerate(_onsets(file, header, range(count))):
        if onset_s is None or onset_s < due_s - max(_ONSET_ERROR_S, header.record_s / 100):
            raise InputError(
                f"It is discontinuous, and the time of record {record + 1} is "
                f"{'missing' if onset_s is None else 'before the end of the one before'}. "
                "Export the file again."
            )
        limits.check_not_too_long(onset_s - origin_s)
        if onset_s > due_s + _ONSET_ERROR_S:
            runs[-1].records = range(runs[-1].records.start, record)
            runs.append(_RecordRun(onset_s - origin_s, range(record, count)))
            lost_s += onset_s - due_s
        due_s = onset_s + header.record_s
    if lost_s:
        warnings.append(
            f"It has gaps: {len(runs) - 1}, of {lost_s:.6g} s in all. They count as missing signal."
        )
    return origin_s, runs


def _marked_spans(file: IO[bytes], header: EdfHeader, count: int) -> dict[str, list[tuple[float, float]]]:
    """Returns the starts and ends of the annotations that have a duration, by their text."""
    spans = defaultdict(list)
    for signal_header in header.signals:
        if signal_header.is_annotations:
            for raw in _bytes_of(file, header, signal_header, range(count)):
                for onset, duration, texts in _WITH_DURATION.findall(raw.tobytes()):
                    for text in filter(None, texts.split(b"\x14")):
                        spans[decoded(text)].append((float(onset), float(onset) + float(duration)))
    return spans
