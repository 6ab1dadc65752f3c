"""Decides which files a night's bundle has. The EDF, PDF and FHIR writers are imported only when needed."""

import io
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from appliance.config import Config
from appliance.export import tables
from appliance.export.contents import Contents
from appliance.export.files import Writer, write_files
from appliance.store.connection import DamagedNightError
from appliance.store.night import Night

_TABLES = {
    "beats.csv": tables.write_beats,
    "breathing.csv": tables.write_breathing,
    "minutes.csv": tables.write_minutes,
    "events.csv": tables.write_events,
    "summary.json": tables.write_summary,
}
NIGHTS_TABLE = "nights.csv"
TABLE_NAMES = (*_TABLES, NIGHTS_TABLE)
_SUFFIXES = {"fhir": "fhir.json"}  # the others are the format's name
_LONGEST_STEM = 50  # characters, of up to four of the 255 bytes that a name may have


def write_bundle(
    night: Night, out: Path, formats: Sequence[str], config: Config, *, anonymous: bool = False
) -> list[Path]:
    """Writes a night in the given formats and returns the files. A night without signals has no EDF+ file."""
    return write_contents(
        Contents.read(night, config.sleeper.name, anonymous=anonymous), out, config, formats
    )


def write_contents(contents: Contents, out: Path, config: Config, formats: Sequence[str]) -> list[Path]:
    """Does the same as `write_bundle`, for a night that has already been read."""
    writers = night_writers(contents, formats, config)
    if "csv" in formats:
        writers[NIGHTS_TABLE] = partial(tables.write_nights, contents.nights)
    return write_files(out, writers)


def night_writers(contents: Contents, formats: Sequence[str], config: Config) -> dict[str, Writer]:
    """Returns a function that writes each of one night's files, by file name."""
    writers: dict[str, Writer] = {}
    if "csv" in formats:
        writers |= {name: partial(write, contents) for name, write in _TABLES.items()}
    report = cache(partial(_report, contents, config.export.paper))  # made once for both formats
    if "pdf" in formats:
        writers[file_name(contents.summary.night, "pdf")] = lambda file: file.writelines([report()])
    if "fhir" in formats:
        from appliance.export.fhir.writer import write_fhir

        writers[file_name(contents.summary.night, "fhir")] = partial(
            write_fhir, contents, config.sleeper.fhir_patient_id, report
        )
    if "edf" in formats and contents.night.header.channels and contents.spans_s:
        from appliance.export.edf.writer import write_edf

        writers[file_name(contents.summary.night, "edf")] = partial(write_edf, contents)
    return writers


def _report(contents: Contents, paper: str, **limits: int) -> bytes:
    from appliance.export.report.night import write_report

    pdf = io.BytesIO()
    write_report(contents, paper, pdf, **limits)
    return pdf.getvalue()


def despite_damage(
    write: Callable[[Sequence[str]], list[Path]], formats: Sequence[str], warn: Callable[[str], None]
) -> tuple[list[Path], Sequence[str]]:
    """Calls `write`, and again without EDF if the night is damaged. Returns the files and formats written.

    Most of a night file is raw samples, which only the EDF needs.
    """
    try:
        return write(formats), formats
    except DamagedNightError as error:
        rest = [name for name in formats if name != "edf"]
        if len(rest) in (0, len(formats)):
            raise
        written = write(rest)
        warn(f"There is no EDF+ file: {error}")
        return written, rest


def file_name(subject: str, suffix: str) -> str:
    """Returns a name that any USB stick accepts, and that differs from the analysed recording's."""
    stem = re.sub(r"[^\w.-]+", "_", subject)[:_LONGEST_STEM]
    return f"bedside-{stem}.{_SUFFIXES.get(suffix, suffix)}"
