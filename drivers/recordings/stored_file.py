"""Opens a file's content, which is unpacked as it is read if the file is compressed."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO

from drivers.errors import InputError
from drivers.recordings import limits

# By the names of their modules, which are imported when needed: a Python may be built without bz2 or lzma.
_PACKINGS = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh\d1AY", "lzma": rb"\xfd7zXZ", "zipfile": rb"PK\x03\x04"}
_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_READ_BYTES = 1 << 20


@dataclass(frozen=True)
class StoredFile:
    """Gives a file's content, be it compressed or not."""

    path: Path
    size: int  # of the content, in bytes
    packing: str | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") as raw, _content(raw, self.packing) as content:
            yield content


def unpacked_path(path: Path) -> Path:
    """Returns the path without a suffix such as .gz."""
    return path.with_suffix("") if path.suffix.lower() in _SUFFIXES else path


def stored_file(path: Path, head: bytes) -> StoredFile:
    """Returns the file that begins with `head`. A compressed one is read through, to check and measure it."""
    packing = next((name for name, signature in _PACKINGS.items() if re.match(signature, head)), None)
    if packing is None or (packing == "zipfile" and not _holds_one_file(path)):
        return StoredFile(path, path.stat().st_size)
    size = 0
    with path.open("rb") as raw:
        try:
            with _content(raw, packing) as content:
                while part := content.read(_READ_BYTES):
                    size += len(part)
                    limits.check_unpacked_size(size, raw.tell())
        except InputError:
            raise
        except Exception as error:  # each packing has errors of its own
            raise InputError(f"It cannot be unpacked ({error}). Copy it again, or unpack it first.") from None
    return StoredFile(path, size, packing)


def _content(raw: IO[bytes], packing: str | None) -> IO[bytes]:
    if packing == "zipfile":
        archive = zipfile.ZipFile(raw)
        return archive.open(_members(archive)[0])
    return import_module(packing).open(raw) if packing else raw


def _members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]


def _holds_one_file(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return len(_members(archive)) == 1
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False
