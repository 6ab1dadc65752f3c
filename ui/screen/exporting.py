"""Exports a night in a process of its own, which neither slows the screen nor ends with it."""

import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from appliance.config import Config
from appliance.store.folder import date_of, night_paths
from drivers.errors import BedsideError


def last_night(data_dir: Path, today: date) -> str:
    """The night that began yesterday evening: still running at breakfast, and closed by the afternoon."""
    nights = [night for path in night_paths(data_dir) if (night := date_of(path))]
    if not nights:
        raise BedsideError("No night has been recorded yet.")
    return str(max((night for night in nights if night <= today - timedelta(days=1)), default=nights[0]))


def export(night: str, config: Config, config_path: Path | None) -> Path:
    """Returns the folder that holds it."""
    folder = config.export_folder / night
    arguments = [
        *("export", night, f"--out={folder}", f"--format={','.join(config.export.formats)}"),
        f"--data-dir={config.data_dir}",
        *([f"--config={config_path}"] if config_path else []),
    ]
    with tempfile.TemporaryFile("w+", errors="replace") as said:
        # -P: a folder called ui where the screen was started is not ours.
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
