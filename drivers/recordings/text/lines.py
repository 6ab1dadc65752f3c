"""Detects a text file's encoding, and splits its lines into cells."""

import codecs
import csv
import re
from collections.abc import Sequence

_MARKS = {  # UTF-32 first, since its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1e]")

SPACES, ONE_COLUMN = " ", ""  # beside the separators that are a character
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|NV\b|[A-Z/0]+[!?])|//|%)")  # but not a spreadsheet's #N/A or #DIV/0!
_DATE_THEN_TIME = re.compile(r"(?<=\d[-./]\d\d) (?=\d\d?:\d)|(?<=[-./]\d{4}) (?=\d\d?:\d)")
_LEAST_UTF16_SHARE = 0.4  # ASCII characters per byte: plain UTF-16 has 0.5
_BYTES_PER_CONTROL = 100  # a file with control characters as often as this is binary


def encoding_of(head: bytes) -> str | None:
    """Returns the encoding of a file that begins with these bytes, or None if it is not text.

    Every legacy code page is read as Windows-1252. They agree on digits, so only a name can come out wrong.
    """
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "ignore")
        if len(re.findall(r"[ -~\t\r\n]", text)) > _LEAST_UTF16_SHARE * len(head) and not _CONTROL.search(
            text
        ):
            return encoding
    head = head.rstrip(b"\0")  # what a power cut leaves at the end of a file
    if len(_CONTROL.findall(head.decode("latin-1"))) >= len(head) / _BYTES_PER_CONTROL:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(lines: Sequence[str], separator: str) -> list[list[str]]:
    """Splits each line into one row, so that a stray quote cannot swallow the lines after it."""
    if separator == ONE_COLUMN:
        return [[line] for line in lines]
    if separator == SPACES:
        return [(_DATE_THEN_TIME.sub("T", line) if ":" in line else line).split() for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) == len(lines):
        return rows
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
