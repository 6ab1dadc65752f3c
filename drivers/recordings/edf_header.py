"""Parses the header of EDF, EDF+ and BDF (edfplus.info/specs), tolerantly where no value is in doubt."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from typing import IO

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.file_signals import FileSignal, without_controls

_FIXED_BYTES = 256  # and as many again for each signal
_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header size": 8, "kind": 44,
    "number of records": 8, "record duration": 8, "number of signals": 4,
}  # fmt: skip
_SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filter": 80, "samples per record": 8, "reserved": 32,
}  # fmt: skip
# What writers put when they have no date, or hide it.
_PLACEHOLDERS = ("1985-01-01", "1970-01-01", "2000-01-01 00:00:00")
_REMEDY = "Copy or export the file again."

Fields = dict[str, str]


@dataclass(frozen=True)
class EdfSignalHeader:
    """Holds one signal's header fields, and its place within a data record."""

    fields: Fields
    first_byte: int  # within a record
    per_record: int

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"].casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    """Holds what the header says of the whole file."""

    signals: list[EdfSignalHeader]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_s: float
    stated_records: int
    discontinuous: bool
    started_at: datetime | None
    simulated: bool  # as bedside's simulator and its exports of simulated nights say


def is_edf(head: bytes) -> bool:
    version = head[:8].replace(b"\0", b" ")
    return version == b"\xffBIOSEMI" or (version == b"0       " and not re.search(rb"[\r\n]", head[168:256]))


def read_header(file: IO[bytes]) -> EdfHeader:
    (fields,) = _read_fields(file, _FIELDS, 1)
    count = _whole(fields, "number of signals")
    limits.check_channel_count(count)
    header_bytes = _FIXED_BYTES * (count + 1)
    if _whole(fields, "header size") != header_bytes:
        raise InputError(f"Its EDF header's size does not fit its {count} signals. {_REMEDY}")
    described = _read_fields(file, _SIGNAL_FIELDS, count)
    sample_bytes = 3 if fields["version"].endswith("BIOSEMI") else 2
    sizes = [_whole(signal_header, "samples per record") for signal_header in described]
    starts = [0, *accumulate(size * sample_bytes for size in sizes)]
    return EdfHeader(
        [EdfSignalHeader(*parts) for parts in zip(described, starts, sizes, strict=False)],
        sample_bytes,
        header_bytes,
        starts[-1],
        _number(fields, "record duration"),
        int(_number(fields, "number of records")) if fields["number of records"] else -1,
        fields["kind"][3:5] == "+D",
        _started_at(fields),
        bool(re.search(r" bedside\S* simulat(or|ed)\b", fields["recording"])),
    )


def uncalibrated_signals(header: EdfHeader) -> list[FileSignal]:
    """Lists the signals without their scales, since a fault in an unused signal's scale does not matter."""
    ordinary = {n: s for n, s in enumerate(header.signals, 1) if s.per_record and not s.is_annotations}
    if ordinary and header.record_s <= 0:
        raise InputError(
            f"Its EDF header gives records of {header.record_s:g} s, so no sampling rate. {_REMEDY}"
        )
    return [
        FileSignal(
            number,
            signal_header.fields["label"],
            _rate_hz(signal_header.per_record, header.record_s),
            counts=True,
        )
        for number, signal_header in ordinary.items()
    ]


def _rate_hz(per_record: int, record_s: float) -> float:
    """Eight characters cannot hold a duration such as 1/3 s, so a rate that close to a whole one is whole."""
    rate_hz = per_record / record_s
    rounded = 1 <= rate_hz <= limits.FASTEST_HZ and abs(per_record / round(rate_hz) - record_s) < 1e-6
    return float(round(rate_hz)) if rounded and record_s >= 0.01 else rate_hz


def calibrated(signal: FileSignal, header: EdfHeader, warnings: list[str]) -> FileSignal:
    """Returns the signal with the unit, gain, offset and clipping points that the header gives it."""
    fields = header.signals[signal.number - 1].fields
    low, high, bottom, top = (
        _number(fields, f"{scale} {end}")
        for scale in ("digital", "physical")
        for end in ("minimum", "maximum")
    )
    if low == high or bottom == top:
        warnings.append(
            f"Channel {signal.name!r} has an empty range in the header, and is read as plain counts."
        )
        return signal
    gain = (top - bottom) / (high - low)
    # Many writers stretch the data's own extremes over the whole word. Only a narrower word is a converter's.
    bits = math.log2(abs(high - low) + 1)
    clips_at = (int(low), int(high)) if bits in range(8, 8 * header.sample_bytes) else None
    return FileSignal(
        signal.number, signal.label, signal.rate_hz, fields["unit"], gain, bottom - low * gain, True, clips_at
    )


def _read_fields(file: IO[bytes], widths: dict[str, int], count: int) -> list[Fields]:
    entries: list[Fields] = [{} for _ in range(count)]
    for name, width in widths.items():
        for entry in entries:
            raw = file.read(width)
            if len(raw) < width:
                raise InputError(f"It ends within its EDF header. {_REMEDY}")
            entry[name] = without_controls(decoded(raw))
    return entries


def decoded(raw: bytes) -> str:
    """Decodes UTF-8 or else Windows-1252. The specification says ASCII, but devices write accents and µ."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _damaged(fields: Fields, name: str) -> InputError:
    owner = f" of {fields['label']!r}" if "label" in fields else ""
    return InputError(f"Its EDF header is damaged: the {name}{owner} is {fields[name]!r}. {_REMEDY}")


def _number(fields: Fields, name: str) -> float:
    try:
        number = float(fields[name].replace(",", "."))
    except ValueError:
        raise _damaged(fields, name) from None
    if not (number == 0 or 1e-30 < abs(number) < 1e30):
        raise _damaged(fields, name)
    return number


def _whole(fields: Fields, name: str) -> int:
    number = _number(fields, name)
    if number < 0 or not number.is_integer():
        raise _damaged(fields, name)
    return int(number)


def _started_at(fields: Fields) -> datetime | None:
    long_date = re.match(r"Startdate (?:\d\d?-\w{3}-(\d{4}))?", fields["recording"])
    if long_date and not long_date[1]:
        return None
    try:
        day, month, short_year = re.findall(r"\d+|yy", fields["date"])
        hour, minute, second = map(int, re.findall(r"\d+", fields["time"]))
        year = int(long_date[1]) if long_date else 1985 + (int(short_year) - 85) % 100
        start = datetime(year, int(month), int(day), hour, minute, second)  # noqa: DTZ001 (EDF names no zone)
    except ValueError:
        return None
    return None if str(start).startswith(_PLACEHOLDERS) or not 1900 < year < 2300 else start
