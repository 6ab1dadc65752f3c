"""Exports a night in a process of its own, which can be slow or fail without harm to whoever asked."""

import logging
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from appliance.config import Config
from drivers.errors import BedsideError

log = logging.getLogger(__name__)


def export(night: str, config: Config, config_path: Path | None) -> Path:
    """Returns the folder that holds it."""
    folder = config.export_folder / night
    arguments = [
        *("export", night, f"--out={folder}", f"--format={','.join(config.export.formats)}"),
        f"--data-dir={config.data_dir}",
        *([f"--config={config_path}"] if config_path else []),
    ]
    with tempfile.TemporaryFile("w+", errors="replace") as said:
        # -P: a folder called ui where we were started is not ours.
        code = subprocess.call(
            ["nice", sys.executable, "-P", "-m", "ui", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=said,
            start_new_session=True,
        )
        said.seek(0)
        if code:
            lines = said.read().splitlines() or [f"It ended with status {code}."]
            raise BedsideError(lines[-1].removeprefix("Error: "))
    return folder


class NightlyExport:
    """Is told of a night when it ends, and again at each start: the monitor may be off at noon."""

    def __init__(self, config: Config, config_path: Path | None) -> None:
        self._config, self._config_path = config, config_path
        self._begun: set[Path] = set()
        self._one_at_a_time = threading.Lock()

    def __call__(self, night: Path) -> None:
        if self._config.export.every_night and night not in self._begun:
            self._begun.add(night)
            threading.Thread(target=self._export, args=[night], name="export", daemon=True).start()

    def _export(self, night: Path) -> None:
        try:
            with self._one_at_a_time:
                written = (self._config.export_folder / night.stem).glob("[!.]*")
                if not any(file.stat().st_mtime > night.stat().st_mtime for file in written):
                    log.info(
                        "Exported %s to %s.", night.stem, export(night.stem, self._config, self._config_path)
                    )
        except (BedsideError, OSError) as error:
            log.error("Cannot export %s: %s", night.stem, error)
