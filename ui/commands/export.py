"""Implements `bedside export`, which writes the files of one night or of a range of nights."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import partial
from pathlib import Path

import click

from appliance.config import Config
from appliance.export.bundle import despite_damage, write_contents
from appliance.export.contents import Contents
from appliance.export.period import write_period
from appliance.export.words import counted
from appliance.history import summary_of
from appliance.store.connection import NightError
from appliance.store.folder import date_of, find_nights, night_paths, quarantined_paths
from appliance.store.night import Night
from drivers.errors import InputError
from ui.options import Formats, with_config
from ui.printing import print_summary, print_written, warn
from ui.words import printable

_LAST = "last"
_DATE = click.DateTime(["%Y-%m-%d"])


@click.command("export")
@click.argument("which", metavar="[DATE|last]", required=False)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--format", "formats", type=Formats(), help="What to write; all but fhir by default.")
@click.option("--from", "first", type=_DATE, metavar="DATE", help="The first night of a trend report.")
@click.option("--to", "last", type=_DATE, metavar="DATE", help="Its last night; by default the latest.")
@click.option("--anonymous", is_flag=True, help="Leave out names and notes.")
@with_config
def command(
    config: Config,
    which: str | None,
    out: Path,
    formats: tuple[str, ...] | None,
    first: datetime | None,
    last: datetime | None,
    anonymous: bool,
) -> None:
    """Write the clinician's bundle of a night, named as `bedside nights` lists it; by default the last."""
    formats = formats or config.export.formats
    if first or last:
        if which:
            raise InputError(f"Give either a night ({which!r}) or --from and --to, not both.")
        paths = _between(
            config.data_dir, first.date() if first else date.min, last.date() if last else date.max
        )
        _print_period(write_period(paths, out, formats, config, warn, anonymous=anonymous), out)
        return
    main, *others = (
        [_latest(config.data_dir)] if which in (None, _LAST) else _of_date(config.data_dir, str(which))
    )
    for path, folder in [(main, out), *((other, out / other.stem) for other in others)]:
        with Night(path) as night:
            _export(night, folder, formats, config, anonymous)


def _export(night: Night, out: Path, formats: Sequence[str], config: Config, anonymous: bool) -> None:
    contents = Contents.read(night, config.sleeper.name, anonymous=anonymous)
    written, formats = despite_damage(partial(write_contents, contents, out, config), formats, warn)
    click.echo(printable(f"{'Night':20}{night.name}, from {night.header.source}"))
    print_summary(contents.summary)
    print_written(written, out, formats)


def _latest(data_dir: Path) -> Path:
    """Returns the latest night that can be read, unless it is still waiting for someone to go to bed."""
    [newest] = find_nights(data_dir, _LAST)
    _warn_of_quarantined(data_dir, date_of(newest) or date.min, date.max)
    waiting = None
    for path in reversed(night_paths(data_dir)):
        try:
            with Night(path) as night:
                running = path == newest and not (night.runs and night.runs[-1].finished)
                if summary_of(night).monitored_min or not running:
                    if waiting:
                        warn(f"Nobody has been in bed in {waiting.stem} yet, so this is the night before.")
                    return path
                waiting = path
        except NightError as error:
            warn(str(error))
    if waiting is None:
        raise InputError(f"No night in {data_dir} can be read. The warnings above say why.")
    return waiting


def _of_date(data_dir: Path, which: str) -> list[Path]:
    """Returns the date's readable files: real before simulated, then the longest first."""
    if day := date_of(Path(f"{which}.sqlite")):
        _warn_of_quarantined(data_dir, day, day)
    paths, ranks = find_nights(data_dir, which), {}
    for path in paths:
        try:
            with Night(path) as night:
                summary = summary_of(night)
            ranks[path] = summary.simulated, -summary.monitored_min
        except NightError as error:
            if path == paths[-1] and not ranks:
                raise
            warn(str(error))
    return sorted(ranks, key=ranks.__getitem__)


def _between(data_dir: Path, first: date, last: date) -> list[Path]:
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    _warn_of_quarantined(data_dir, first, last)
    paths = [path for path in night_paths(data_dir) if first <= (date_of(path) or first) <= last]
    if not paths:
        raise InputError(f"There is no night between these dates in {data_dir}. `bedside nights` lists them.")
    return paths


def _warn_of_quarantined(data_dir: Path, first: date, last: date) -> None:
    for path in quarantined_paths(data_dir):
        if first <= (date_of(path.with_suffix("")) or first) <= last:
            warn(f"{path} was damaged, and has been set aside.")


def _print_period(written: list[Path], out: Path) -> None:
    folders = [path for path in written if path.is_dir()]
    names = [path.name for path in written if path not in folders]
    names += [f"a folder for each of {counted(len(folders), 'night')}"] * bool(folders)
    click.echo(printable(f"Wrote {', '.join(names) or 'nothing'} to {out}"))
