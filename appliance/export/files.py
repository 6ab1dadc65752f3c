"""Writes a set of files whole, or not at all."""

import errno
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from appliance.disk import sync_folder
from drivers.errors import BedsideError, InputError

Writer = Callable[[BinaryIO], None]

_MODE = 0o640  # health data, like the night files
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_REFUSED = (errno.EACCES, errno.EPERM, errno.EEXIST, errno.ENOTDIR, errno.EISDIR, errno.ENAMETOOLONG)


def write_files(folder: Path, writers: Mapping[str, Writer]) -> list[Path]:
    """Writes the files. Older ones of the same names are replaced only once all new ones are on the disk."""
    drafts = {folder / name: folder / f".{name}.{os.getpid()}.partial" for name in writers}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for draft, write in zip(drafts.values(), writers.values(), strict=True):
            with open(draft, "wb", opener=lambda path, flags: os.open(path, flags, _MODE)) as file:
                write(file)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
        _sync(folder)
    except OSError as error:
        raise _explained(error, folder) from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return list(drafts)


def nearest_that_exists(path: Path) -> Path:
    """Returns the path or its nearest existing parent, which is on the disk where it would be made."""
    path = path.absolute()
    return next(each for each in (path, *path.parents) if os.path.exists(each))  # noqa: PTH110 (never raises)


def _sync(folder: Path) -> None:
    """Flushes the folder where the file system can, so that a stick may be pulled when the command ends."""
    with suppress(OSError):
        sync_folder(folder)


def _explained(error: OSError, folder: Path) -> BedsideError:
    cause = f"Cannot write to {folder}: {error.strerror or error}."
    if error.errno in _FULL:
        return BedsideError(f"{cause} Make room, or leave out the large EDF+ file with --format pdf,csv.")
    if error.errno in _REFUSED:
        return InputError(f"{cause} Name another folder with --out.")
    return BedsideError(f"{cause} Check that the disk or stick is in place and writable, and export again.")
