"""Opens the screen on this terminal."""

import os
import signal
from contextlib import closing
from pathlib import Path

from appliance.config import Config
from ui.screen.app import Monitor
from ui.screen.link import Link
from ui.screen.themes import look_for


def run_screen(config: Config, config_path: Path | None) -> int:
    """Returns the exit status."""
    with closing(Link(config.data_dir)) as link:
        link.open()
        monitor = Monitor(config, config_path, look_for(os.environ), link)
        # Dying on the spot would leave the last picture on the console, looking alive.
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: monitor.exit())
        monitor.run()
    return monitor.return_code or 0
