"""`bedside export`."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click

from appliance.config import Config
from appliance.export.bundle import write_bundle
from appliance.history import summary_of
from appliance.store.connection import DamagedNightError, NightError
from appliance.store.folder import find_nights, night_paths, set_aside_paths
from appliance.store.night import Night
from ui.options import Formats, with_config
from ui.printing import print_summary, print_written, printable, warn

_LAST = "last"


@click.command("export")
@click.argument("which", metavar="[DATE|last]", required=False)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--format", "formats", type=Formats(), help="What to write; all by default.")
@click.option("--anonymous", is_flag=True, help="Leave out names and notes.")
@with_config
def command(
    config: Config,
    which: str | None,
    out: Path,
    formats: tuple[str, ...] | None,
    anonymous: bool,
) -> None:
    """Write the clinician's bundle of a night, named as `bedside nights` lists it; by default the last."""
    formats = formats or config.export.formats
    main, *others = _chosen(config.data_dir, which or _LAST)
    for path, folder in {main: out, **{other: out / other.stem for other in others}}.items():
        with Night(path) as night:
            click.echo(printable(f"{'Night':20}{night.name}, from {night.header.source}"))
            print_summary(summary_of(night))
            print_written(write_bundle(night, folder, formats, config, anonymous=anonymous), folder, formats)


def _chosen(data_dir: Path, which: str) -> list[Path]:
    return find_nights(data_dir, which)
