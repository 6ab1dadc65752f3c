"""A text file's lines, a batch at a time, and their cells."""

import csv
import re
from collections.abc import Generator, Sequence
from pathlib import Path

from drivers.errors import InputError

SPACES, ONE_COLUMN = " ", ""  # beside the separators that are a character
BATCH_CHARACTERS = 1 << 18
_LONGEST_LINE = 1 << 16
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|NV\b|[A-Z/0]+[!?])|//|%)")  # but not a spreadsheet's #N/A or #DIV/0!
_STRAY = {"\0": "", "\x1a": "", "\ufeff": "", "\u200b": "", "\u2212": "-", "\uff0e": "."}
_DATE_THEN_TIME = re.compile(r"(?<=\d[-./]\d\d) (?=\d\d?:\d)|(?<=[-./]\d{4}) (?=\d\d?:\d)")


def batches(path: Path, encoding: str) -> Generator[list[str], None, None]:
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(BATCH_CHARACTERS):
            rest = file.readline(_LONGEST_LINE)
            text += rest
            for stray, plain in _STRAY.items():
                text = text.replace(stray, plain)
            lines = text.removesuffix("\n").split("\n")
            if max(map(len, lines)) >= _LONGEST_LINE:
                raise InputError(
                    f"It has a line of over {_LONGEST_LINE} characters. Write one sample or interval a line."
                )
            yield lines


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(lines: Sequence[str], separator: str) -> list[list[str]]:
    """One row a line, so that a stray quote cannot swallow the lines after it."""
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
