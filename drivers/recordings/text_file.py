"""Reads a text file's lines in batches. A device's reader can rewrite them, and they keep their numbers."""

import io
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.stored_file import StoredFile
from drivers.source import Indices

BATCH_CHARACTERS = 1 << 18
HEADER_LINES = 40  # within which a format announces itself
_LONGEST_ANNOUNCEMENT = 500
_REWRITTEN_BATCH_LINES = 5000
_LONGEST_LINE = 1 << 16
_STRAY = {"\0": "", "\x1a": "", "\ufeff": "", "\u200b": "", "\u2212": "-", "\uff0e": "."}

Lines = Iterator[tuple[int, str]]  # each with its number in the file, from 1
Batches = Generator[tuple[Indices, list[str]], None, None]  # likewise


@dataclass(frozen=True)
class TextFile:
    """Gives a file's lines from the start at each call of `batches`."""

    path: Path
    batches: Callable[[], Batches]
    estimated_lines: float = 0

    @cached_property
    def head(self) -> list[str]:
        """The lines of the first batch."""
        with closing(self.batches()) as batches:
            return next(batches, (None, []))[1]

    def find(self, pattern: str) -> int | None:
        """Returns the index of the first line near the top that has the pattern, in any letter case."""
        tops = (line[:_LONGEST_ANNOUNCEMENT] for line in self.head[:HEADER_LINES])
        return next((i for i, line in enumerate(tops) if re.search(pattern, line, re.IGNORECASE)), None)

    def rewritten(self, rewrite: Callable[[Lines], Lines]) -> "TextFile":
        def batches() -> Batches:
            with closing(self.batches()) as given:
                lines = rewrite(
                    line for numbers, texts in given for line in zip(numbers.tolist(), texts, strict=True)
                )
                while batch := list(islice(lines, _REWRITTEN_BATCH_LINES)):
                    yield np.array([number for number, _ in batch]), [text for _, text in batch]

        return replace(self, batches=batches)


def text_file(stored: StoredFile, encoding: str) -> TextFile:
    if stored.size > limits.LARGEST_TEXT_GB * 1e9:
        raise InputError(
            f"Text files are read up to {limits.LARGEST_TEXT_GB} GB. Split it, or export it as EDF."
        )
    file = TextFile(stored.path, lambda: _batches(stored, encoding))
    head_bytes = len("\r\n".join(file.head).encode(encoding, "replace")) + 1
    return replace(file, estimated_lines=stored.size * len(file.head) / head_bytes)


def _batches(stored: StoredFile, encoding: str) -> Batches:
    first = 1
    with stored.open() as content, io.TextIOWrapper(content, encoding, "replace") as file:
        while text := file.read(BATCH_CHARACTERS):
            text += file.readline(_LONGEST_LINE)
            for stray, plain in _STRAY.items():
                text = text.replace(stray, plain)
            lines = text.removesuffix("\n").split("\n")
            if max(map(len, lines)) >= _LONGEST_LINE:
                raise InputError(
                    f"It has a line of over {_LONGEST_LINE} characters. Write one sample or interval a line."
                )
            yield np.arange(first, first + len(lines)), lines
            first += len(lines)
