"""Exports each finished night in a process of its own, which can be slow or fail without harm."""

import logging
import subprocess
import sys
import threading
from pathlib import Path

from appliance.config import Config

_LONGEST_S = 3600

log = logging.getLogger(__name__)


class NightlyExport:
    def __init__(self, config: Config, config_path: Path | None) -> None:
        self._config, self._config_path = config, config_path
        self._begun: set[Path] = set()
        self._one_at_a_time = threading.Lock()

    def __call__(self, night: Path) -> None:
        """It is also told of the last night at each start, since the monitor may be switched off at noon."""
        if self._config.export.every_night and night not in self._begun:
            self._begun.add(night)
            threading.Thread(target=self._export, args=[night], name="export", daemon=True).start()

    def _export(self, night: Path) -> None:
        out = self._config.export_folder / night.stem
        command = ["nice", sys.executable, "-P", "-m", "ui", "export", night.stem, f"--out={out}"]
        command += [f"--data-dir={night.parent}"] + (
            [f"--config={self._config_path}"] if self._config_path else []
        )
        try:
            with self._one_at_a_time:
                if any(file.stat().st_mtime > night.stat().st_mtime for file in out.glob("[!.]*")):
                    return
                subprocess.run(command, capture_output=True, text=True, check=True, timeout=_LONGEST_S)
            log.info("Exported %s to %s.", night.stem, out)
        except (OSError, subprocess.SubprocessError) as error:
            log.error("Cannot export %s: %s", night.stem, getattr(error, "stderr", None) or error)
