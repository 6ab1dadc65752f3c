"""Pairs devices with the gateway.

Each invitation and each paired device is one file, named by the hash of its token, so no secret is stored.
Pairing renames the invitation's file, which can succeed only once.
"""

import hashlib
import itertools
import json
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from appliance.disk import sync_folder
from appliance.live.messages import LONGEST_LISTENER_NAME, MOST_LISTENERS, is_listener_name
from appliance.remote.folder import remote_folder, write_whole
from drivers.errors import InputError

INVITATION_S = 600.0
_TOKEN_BYTES = 16
_INVITED, _PAIRED = ".invited", ".paired"


@dataclass(frozen=True)
class Device:
    """A device is a phone or a receiver that is paired, or has been invited."""

    name: str
    invited_utc_s: float
    path: Path

    @property
    def paired(self) -> bool:
        """It has used its invitation."""
        return self.path.suffix == _PAIRED


class Devices:
    """Reads and changes the devices of a data folder. Nothing is cached, so revoking takes effect at once."""

    def __init__(self, data_dir: Path, clock: Callable[[], float] = time.time) -> None:
        self._folder, self._clock = remote_folder(data_dir), clock

    def all(self) -> list[Device]:
        """Lists the paired devices and the open invitations, oldest first."""
        paths = self._folder.iterdir() if self._folder.exists() else ()
        devices = filter(None, (self._read(path) for path in paths if path.suffix in (_INVITED, _PAIRED)))
        return sorted(devices, key=lambda device: device.invited_utc_s)

    def invite(self, name: str | None = None) -> tuple[str, str]:
        """Returns a new device's name and its one-use token, which replaces any earlier one of that name."""
        others = [device for device in self.all() if device.paired or device.name != name]
        taken = {device.name for device in others}
        if name is None:
            name = next(each for n in itertools.count(1) if (each := f"Device {n}") not in taken)
        if not is_listener_name(name) or not name.strip():
            raise InputError(f"A name has 1 to {LONGEST_LISTENER_NAME} printable characters, not {name!r}.")
        if name in taken:
            raise InputError(f"{name!r} is paired already. Choose another name, or --revoke it first.")
        if len(others) >= MOST_LISTENERS:
            raise InputError(
                f"At most {MOST_LISTENERS} devices can be paired or invited. --revoke one first."
            )
        for path in set(self._folder.glob(f"*{_INVITED}")) - {device.path for device in others}:
            path.unlink(missing_ok=True)
        token = secrets.token_urlsafe(_TOKEN_BYTES)
        write_whole(self._path(token, _INVITED), json.dumps({"name": name, "invited_utc_s": self._clock()}))
        return name, token

    def pair(self, invitation: str) -> str | None:
        """Exchanges an invitation's token for a lasting one. It returns None if it is not open."""
        if not (device := self._read(self._path(invitation, _INVITED))):
            return None
        token = secrets.token_urlsafe(_TOKEN_BYTES)
        try:
            device.path.rename(self._path(token, _PAIRED))
        except FileNotFoundError:
            return None
        sync_folder(self._folder)
        return token

    def name_of(self, token: str) -> str | None:
        """Returns the name of the paired device that has this token, or None."""
        device = self._read(self._path(token, _PAIRED))
        return device.name if device else None

    def revoke(self, name: str) -> None:
        """Removes a device or its invitation."""
        if not (found := [device for device in self.all() if device.name == name]):
            raise InputError(f"There is no device {name!r}. `bedside pair --list` shows them.")
        for device in found:
            device.path.unlink(missing_ok=True)
        sync_folder(self._folder)

    def _path(self, token: str, suffix: str) -> Path:
        return self._folder / (hashlib.sha256(token.encode(errors="replace")).hexdigest() + suffix)

    def _read(self, path: Path) -> Device | None:
        """Returns None for a file that is absent or damaged, and for an invitation that has expired."""
        try:
            fields = json.loads(path.read_bytes())
            device = Device(fields["name"], float(fields["invited_utc_s"]), path)
        except (FileNotFoundError, KeyError, TypeError, ValueError):
            return None
        is_open = 0 <= self._clock() - device.invited_utc_s < INVITATION_S
        return device if is_listener_name(device.name) and (device.paired or is_open) else None
