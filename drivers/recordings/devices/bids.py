"""Reads the physiological recordings of BIDS: a table without a header, which a JSON sidecar describes."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.recordings import labels, limits
from drivers.recordings.devices.header import UnfitHeaderError
from drivers.recordings.file_signals import without_controls
from drivers.recordings.stored_file import unpacked_path
from drivers.recordings.text.layout import find_layout
from drivers.recordings.text.lines import ONE_COLUMN
from drivers.recordings.text.table import Column, Table, described_by_its_head, table_of
from drivers.recordings.text_file import TextFile

_LARGEST_SIDECAR_BYTES = 1 << 20
_FOLDERS = 4  # from the file's own up to the dataset's: sub-01/ses-1/func
_PULSE_WAVE = re.compile(r"ppg|pleth|oxi|pulse.?ox|finger", re.IGNORECASE)


def table_beside(path: Path) -> Path | None:
    """Returns the table that a sidecar describes, for a user who gave the sidecar."""
    tables = [path.with_suffix(suffix) for suffix in (".tsv.gz", ".tsv")] if path.suffix == ".json" else []
    return next(filter(Path.is_file, tables), None)


def missing_sidecar(path: Path) -> str | None:
    """Returns the name of the sidecar that a BIDS table lacks."""
    table = unpacked_path(path)
    lacks = table.name.endswith("_physio.tsv") and not _sidecars(table)
    return table.with_suffix(".json").name if lacks else None


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    path = unpacked_path(file.path)
    if path.suffix != ".tsv":
        return None
    is_bids = path.stem.endswith("_physio")
    sidecar: dict[str, Any] = {}
    for each in _sidecars(path):
        sidecar |= _read(each, strict=is_bids)
    if "Columns" not in sidecar:
        return None
    headings, rate_hz = _columns_and_rate(sidecar)
    layout = find_layout(file.head, [])
    if len(headings) == 1 and "\t" not in file.head[-1].strip():
        layout = replace(layout, separator=ONE_COLUMN, kinds=["number"])
    if len(layout.kinds) != len(headings):
        raise UnfitHeaderError(
            f"Its sidecar names {len(headings)} columns, but its rows have {len(layout.kinds)} cells. "
            "Correct Columns in the sidecar."
        )
    table = described_by_its_head(table_of(file, replace(layout, headings=headings)), warnings)
    has_ecg = any(map(labels.is_ecg, headings))
    columns = [_described(column, sidecar.get(column.heading), has_ecg, warnings) for column in table.columns]
    return replace(table, columns=columns, stated_hz=rate_hz)


def _sidecars(table: Path) -> list[Path]:
    """Returns the sidecars that apply, the most general first. A name may leave out parts of the table's."""
    if not table.stem.endswith("_physio"):
        return list(filter(Path.is_file, [table.with_suffix(".json")]))
    parts, found = set(table.stem.split("_")), list[Path]()
    for folder in table.absolute().parents[:_FOLDERS]:
        fitting = [path for path in folder.glob("*physio.json") if set(path.stem.split("_")) <= parts]
        found = sorted(fitting, key=lambda path: len(path.name)) + found
        if not re.match(r"sub-|ses-", folder.name) and not re.match(r"sub-|ses-", folder.parent.name):
            break
    return found


def _read(path: Path, strict: bool) -> dict[str, Any]:
    with path.open("rb") as file:
        content = file.read(_LARGEST_SIDECAR_BYTES)
    try:
        try:
            return dict(json.loads(content))
        except UnicodeDecodeError:
            return dict(json.loads(content.decode("cp1252", "replace")))
    except (ValueError, TypeError, RecursionError) as error:
        if strict:
            name = without_controls(path.name)
            raise InputError(f"Its sidecar {name} is no JSON object ({error}). Correct it.") from None
        return {}


def _columns_and_rate(sidecar: dict[str, Any]) -> tuple[list[str], float | None]:
    columns, rate = sidecar["Columns"], sidecar.get("SamplingFrequency")
    if not isinstance(columns, list):
        raise InputError("In its sidecar, Columns is no list of names. Correct it.")
    if rate is not None and not (
        re.fullmatch(r"\d+\.?\d*", str(rate)) and 0 < float(rate) <= limits.FASTEST_HZ
    ):
        raise InputError(f"In its sidecar, SamplingFrequency is {rate!r:.40}. Give samples a second there.")
    return [without_controls(str(name)) for name in columns], rate and float(rate)


def _described(column: Column, entry: object, has_ecg: bool, warnings: list[str]) -> Column:
    """The standard's name "cardiac" stands for an ECG as well as for a finger's pulse wave."""
    fields = entry if isinstance(entry, dict) else {}
    column = replace(column, unit=without_controls(str(fields.get("Units", column.unit))))
    about = " ".join(map(str, fields.values()))
    if labels.words(column.heading) != ["cardiac"] or has_ecg:
        return column
    if not re.search(r"e[ck]g|electrocardio", about, re.IGNORECASE):
        if _PULSE_WAVE.search(about):
            return column
        warnings.append(
            f"Its sidecar does not say whether {column.heading!r} is an ECG or a pulse wave. "
            "If it is a pulse wave, disregard what is found in it."
        )
    return replace(column, meaning="ECG")
