"""Which night the key for exporting means."""

from datetime import date, timedelta
from pathlib import Path

from appliance.store.folder import date_of, night_paths
from drivers.errors import BedsideError


def last_night(data_dir: Path, today: date) -> str:
    """The night that began yesterday evening: still running at breakfast, and closed by the afternoon."""
    nights = [night for path in night_paths(data_dir) if (night := date_of(path))]
    if not nights:
        raise BedsideError("No night has been recorded yet.")
    return str(max((night for night in nights if night <= today - timedelta(days=1)), default=nights[0]))
