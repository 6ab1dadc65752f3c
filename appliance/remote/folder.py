"""Keeps the small files of pairing, in the folder "remote" of the data folder."""

import os
from pathlib import Path

from appliance.disk import sync_folder
from drivers.errors import BedsideError

_FILE_MODE = 0o640  # on the Pi, a person writes what a service of the same group reads


def remote_folder(data_dir: Path) -> Path:
    """Returns the folder, which may not exist yet."""
    return data_dir / "remote"


def address_path(data_dir: Path) -> Path:
    """Returns the file in which the gateway leaves its address, for `bedside pair` to build links on."""
    return remote_folder(data_dir) / "address"


def write_whole(path: Path, text: str) -> None:
    """Replaces a file, so that neither a reader nor a power cut ever meets half of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8") as file:
            draft.chmod(_FILE_MODE)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        raise BedsideError(
            f"Cannot write to {path.parent}: {error.strerror}. Check the free space, and on a Pi that you "
            "are in the group bedside."
        ) from None
