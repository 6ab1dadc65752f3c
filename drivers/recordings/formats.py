"""Tells a file's format from its content, and hands it to that format's reader."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.devices import (
    acqknowledge,
    apple_watch,
    bids,
    labchart,
    openbci,
    opensignals,
    polar,
    shimmer,
    strap_log,
)
from drivers.recordings.devices.header import UnfitHeaderError
from drivers.recordings.differences import read_with_differences
from drivers.recordings.edf import read_edf
from drivers.recordings.edf_header import is_edf
from drivers.recordings.file_signals import ReadOptions, without_controls
from drivers.recordings.recording import Recording, naming
from drivers.recordings.stored_file import StoredFile, stored_file, unpacked_path
from drivers.recordings.text.heartbeats import read_beats
from drivers.recordings.text.lines import encoding_of
from drivers.recordings.text.signals import read_signals
from drivers.recordings.text.table import Table, read_table
from drivers.recordings.text_file import TextFile, text_file
from drivers.recordings.wfdb_beats import BEAT_SUFFIXES, read_wfdb_beats
from drivers.recordings.wfdb_signals import read_wfdb
from drivers.sensors import LEADS

_HEAD_BYTES = 1 << 16
_EXPORT = "Export the recording as EDF, WFDB or CSV."
_DEVICES = (opensignals, openbci, polar, labchart, acqknowledge, shimmer, apple_watch, bids, strap_log)
_FOREIGN = {
    rb"%PDF": f"It is a PDF document, which holds no samples. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8": f"It is a picture, which holds no samples. {_EXPORT}",
    rb"PK\x03\x04": "It is a spreadsheet or a ZIP of several files. Save the sheet as CSV, or unpack it.",
    rb"\xd0\xcf\x11\xe0": "It is an Office document. Save the sheet as CSV.",
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "It is compressed. Unpack it first.",
    rb"(?s).{257}ustar": "It is a tar archive. Unpack it first.",
    rb"SQLite format 3": f"It is an SQLite database. {_EXPORT}",
    rb"\x89HDF|MATLAB \d": f"It is an HDF5 or MATLAB file. {_EXPORT}",
    rb"(\xef\xbb\xbf)?\s*(<[?!a-zA-Z]|\{\s*\"|\[\s*[{\[])": f"It is XML, HTML or JSON. {_EXPORT}",
}


def open_recording(
    path: Path, *, ecg: Sequence[str] = (), belt: str | None = None, rate_hz: float | None = None
) -> Recording:
    """Checks the file and chooses its channels. `ecg`, `belt` and `rate_hz` are --ecg, --belt and --fs."""
    if len(ecg) > len(LEADS):
        raise InputError(f"--ecg is given {len(ecg)} times, and at most two leads are analysed. Name two.")
    if rate_hz is not None and not 0.5 <= rate_hz <= limits.FASTEST_HZ:
        raise InputError(
            f"--fs {rate_hz:g} is out of range. Give samples a second, 1 to {limits.FASTEST_HZ}."
        )
    with naming(without_controls(str(path))):
        recording = read_with_differences(
            partial(_open, bids.table_beside(path) or path), ReadOptions(ecg, belt, rate_hz)
        )
    # A name in an old code page, as on many a stick, is not text that can be stored.
    return replace(recording, name=recording.name.encode(errors="replace").decode())


def _open(path: Path, options: ReadOptions) -> Recording:
    if not path.is_file() and (header := Path(f"{path}.hea")).is_file():
        return read_wfdb(header, options)
    head = _head(path)
    if is_edf(head):
        return read_edf(StoredFile(path, path.stat().st_size), options)
    if path.suffix == ".hea":
        return read_wfdb(path, options)
    if owner := _header_naming(path):
        return read_wfdb(owner, options)
    if path.suffix in BEAT_SUFFIXES and _ends_as_annotations(path):
        return read_wfdb_beats(path, options)
    stored = stored_file(path, head)
    if stored.packing:
        with stored.open() as content:
            head = _filled(content.read(_HEAD_BYTES))
        if is_edf(head):
            return read_edf(stored, options)
    for signature, message in _FOREIGN.items():
        if re.match(signature, head):
            raise InputError(message)
    if unpacked_path(path).suffix.lower() in (".edf", ".bdf"):
        raise InputError("It does not begin as an EDF or BDF file does. Copy or export the file again.")
    if encoding := encoding_of(head):
        return _read_text(stored, encoding, options)
    if path.suffix in BEAT_SUFFIXES or path.with_suffix(".hea").is_file():
        return read_wfdb_beats(path, options)
    if path.suffix in (".dat", ".mat"):
        raise InputError(
            f"It is binary, with no WFDB header. Put {path.stem}.hea beside it, or export as EDF."
        )
    raise InputError(f"It is in a binary format that bedside does not read. {_EXPORT}")


def _head(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("It is a folder. Give one of the recordings in it.")
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    if not path.is_file():
        raise InputError("It is a pipe or a device, and a recording is read twice. Save it to a file first.")
    with path.open("rb") as file:
        return _filled(file.read(_HEAD_BYTES))


def _filled(head: bytes) -> bytes:
    if not head:
        raise InputError("It is empty. Copy or export the recording again.")
    return head


def _ends_as_annotations(path: Path) -> bool:
    """Tells whether the file ends in one zero word. The rest of an annotation file can pass for text."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 3))
        return bool(re.fullmatch(rb"[^\0]\0\0", file.read()))


def _header_naming(path: Path) -> Path | None:
    """Returns the WFDB header that lists this file as one of its signal files."""
    headers = [path.with_suffix(".hea")]
    if path.suffix == ".dat" and not headers[0].is_file():
        headers = sorted(path.parent.glob("*.hea"))
    line = re.compile(rb"^\s*" + re.escape(path.name.encode(errors="replace")) + rb"\s", re.MULTILINE)
    for header in filter(Path.is_file, headers):
        with header.open("rb") as file:
            if line.search(file.read(_HEAD_BYTES)):
                return header
    return None


def _read_text(stored: StoredFile, encoding: str, options: ReadOptions) -> Recording:
    file = text_file(stored, encoding)
    warnings: list[str] = []
    table = _device_table(file, options, warnings) or read_table(file, warnings)
    if not (any(table.layout.headings) or options.rate_hz) and (name := bids.missing_sidecar(stored.path)):
        raise InputError(f"Its sidecar, which names its columns and rate, is missing. Put {name} beside it.")
    return read_beats(table, options, warnings) or read_signals(table, options, warnings)


def _device_table(file: TextFile, options: ReadOptions, warnings: list[str]) -> Table | None:
    try:
        return next(filter(None, (device.describe(file, warnings) for device in _DEVICES)), None)
    except UnfitHeaderError:
        if not (options.ecg or options.belt):
            raise
    warnings.append("Its header does not fit its rows, so it is read as a plain table.")
    return None
