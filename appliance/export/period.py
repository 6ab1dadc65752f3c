"""The bundle of several nights: one trend report, a table of the nights, and a folder for each."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from appliance.config import Config
from appliance.export import tables
from appliance.export.bundle import NIGHTS_TABLE, file_name, night_writers
from appliance.export.contents import Contents, nights_before
from appliance.export.files import Writer, write_files
from appliance.store.connection import NightError
from appliance.store.night import Night
from appliance.summary import Summary
from drivers.errors import InputError


def write_period(
    paths: Sequence[Path],
    out: Path,
    formats: Sequence[str],
    config: Config,
    warn: Callable[[str], None],
    *,
    anonymous: bool = False,
) -> list[Path]:
    """Returns what it wrote directly in `out`. A night that cannot be read is named, and passed over."""
    from appliance.export.report.trend import Glimpse, write_trend

    written, glimpses, origins = [], [], {}
    for path in paths:
        try:
            with Night(path) as night:
                contents = Contents.read(night, config.sleeper.name, anonymous=anonymous)
                glimpses.append(Glimpse.of(contents))
                origins[path.stem] = contents.origin
                if writers := night_writers(contents, [name for name in formats if name != "pdf"], config):
                    write_files(out / path.stem, writers)
                    written.append(out / path.stem)
        except NightError as error:
            warn(str(error))
    if not glimpses:
        raise InputError("None of these nights can be read. `bedside nights` lists those that can.")

    nights = [glimpse.summary for glimpse in glimpses]
    whole: dict[str, Writer] = (
        {NIGHTS_TABLE: partial(tables.write_nights, nights)} if "csv" in formats else {}
    )
    if "pdf" in formats:
        origin = _main_origin(nights, origins)
        shown = [glimpse for glimpse in glimpses if origins[glimpse.summary.night] == origin]
        history = nights_before(shown[0].summary, paths[0].parent, origin, anonymous) + [
            g.summary for g in shown
        ]
        left_out = [path.stem for path in paths if origins.get(path.stem) != origin]
        name = file_name(f"{shown[0].evening}-to-{shown[-1].evening}", "pdf")
        sleeper = "" if anonymous else config.sleeper.name
        whole[name] = partial(write_trend, shown, history, left_out, sleeper, config.export.paper)
    return write_files(out, whole) + written


def _main_origin(nights: list[Summary], origins: dict[str, str]) -> str:
    """One report must not mix two sleepers, or a sleeper and a simulation."""
    real = [night for night in nights if not night.simulated] or nights
    return Counter(origins[night.night] for night in real).most_common(1)[0][0]
