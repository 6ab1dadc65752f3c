"""Listens to the recorder on a thread of its own, and finds it again whenever it comes back."""

import threading
from pathlib import Path

from appliance.live.client import RecorderSilentError, snapshots
from appliance.live.messages import Snapshot

_RETRY_S = 0.25


class Link:
    """`heard` is the latest snapshot however old, or why there is none, or None before the first attempt."""

    def __init__(self, data_dir: Path) -> None:
        self.heard: Snapshot | str | None = None
        self._data_dir = data_dir
        self._closed = threading.Event()

    def open(self) -> None:
        threading.Thread(target=self._listen, name="link", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _listen(self) -> None:
        while not self._closed.is_set():
            before = self.heard
            try:
                for snapshot in snapshots(self._data_dir):
                    self.heard = snapshot
                    if self._closed.is_set():
                        return
            except RecorderSilentError as error:
                # The recorder drops a screen that was suspended: only a second failure means that it is gone.
                if self.heard is before:
                    self.heard = str(error)
                self._closed.wait(_RETRY_S)
