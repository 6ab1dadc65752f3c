"""Remembers the gateways that this receiver is paired with."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from appliance.remote.folder import remote_folder, write_whole
from drivers.errors import InputError

MOST_BEDS = 100


@dataclass(frozen=True)
class Pairing:
    """Holds what it takes to ask one gateway."""

    address: str  # such as http://192.168.1.20:8423
    bed: str  # its name when it was paired
    cookie: str = field(repr=False)


def read_pairings(data_dir: Path) -> list[Pairing]:
    """Returns the pairings, oldest first."""
    path = _path(data_dir)
    try:
        return [Pairing(**fields) for fields in json.loads(path.read_bytes())]
    except FileNotFoundError:
        return []
    except (TypeError, ValueError):
        raise InputError(f"{path} is damaged. Delete it, and pair each bed again.") from None


def write_pairings(data_dir: Path, pairings: list[Pairing]) -> None:
    """Replaces the pairings."""
    write_whole(_path(data_dir), json.dumps(pairings, default=vars, indent=2))


def _path(data_dir: Path) -> Path:
    return remote_folder(data_dir) / "beds.json"
