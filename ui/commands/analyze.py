"""Implements `bedside analyze`, which analyses a recording or a night file and exports the results."""

import dataclasses
import shlex
import tempfile
import typing
from pathlib import Path

import click

from appliance import replay
from appliance.analysis.findings import Quality
from appliance.analysis.options import Detector, Method, PeriodicRule
from appliance.config import Config
from appliance.export.bundle import TABLE_NAMES, file_name, write_bundle
from appliance.export.contents import UNNAMED
from appliance.export.files import nearest_that_exists
from appliance.store.connection import is_database
from appliance.store.night import Night
from appliance.summary import Summary, summarize
from drivers.errors import InputError
from drivers.recordings import labels
from drivers.recordings.stored_file import unpacked_path
from drivers.sensors import LEADS
from ui.files import announce, open_and_announce, refuse_choice_for_a_night
from ui.options import Formats, with_channel_choice, with_config
from ui.printing import print_summary, print_written, warn
from ui.progress import progress_bar

_POSSIBLE_PULSE_BPM = (30, 180)  # as the median of a whole recording, of someone at rest
_SHORTEST_FOR_PULSE_S = 60  # the summary's heart rate comes from whole minutes


@click.command("analyze")
@click.argument("file", type=Path)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--format", "formats", type=Formats(), help="What to write; all by default.")
@click.option(
    "--method", type=click.Choice(typing.get_args(Method)), help="How to derive breathing from the ECG."
)
@click.option("--detector", type=click.Choice(typing.get_args(Detector)), help="How to find heartbeats.")
@click.option(
    "--periodic", type=click.Choice(typing.get_args(PeriodicRule)), help="How to find periodic breathing."
)
@with_channel_choice
@click.option("--anonymous", is_flag=True, help="Leave out names and notes.")
@with_config
def command(
    config: Config,
    file: Path,
    out: Path,
    formats: tuple[str, ...] | None,
    ecg: tuple[str, ...],
    belt: str | None,
    rate_hz: float | None,
    anonymous: bool,
    **choices: typing.Any,
) -> None:
    """Analyse FILE (EDF, BDF, WFDB, delimited text, beat times or a night file) and write its bundle."""
    formats = formats or config.export.formats
    chosen = {name: choice for name, choice in choices.items() if choice}
    keep_samples = set(formats) != {"csv"}
    _check_writable(out)
    _check_input_is_not_overwritten(file, out, formats, anonymous)
    with tempfile.TemporaryDirectory(prefix="bedside-") as scratch:
        path = Path(scratch, f"{unpacked_path(file).stem}.sqlite")
        if is_database(file):
            refuse_choice_for_a_night(ecg, belt, rate_hz)
            with Night(file) as night, progress_bar("Analysing", night.end_s) as progress:
                announce(night.header.channels)
                in_force = night.runs[-1].options if night.runs else config.analysis
                options = dataclasses.replace(in_force, **chosen)
                replay.analyse_night(night, path, options, progress, keep_samples=keep_samples)
        else:
            recording = open_and_announce(file, ecg, belt, rate_hz)
            options = dataclasses.replace(config.analysis, **chosen)
            with progress_bar("Analysing", recording.duration_s) as progress:
                replay.analyse_recording(recording, path, options, progress, keep_samples=keep_samples)
        with Night(path) as night:
            written = write_bundle(night, out, formats, config, anonymous=anonymous)
            summary = summarize(night)
            print_summary(summary)
            _warn_of_impossible_pulse(night, summary)
    print_written(written, out, formats)


def _check_writable(out: Path) -> None:
    """Refuses a folder that cannot be written to, before the analysis has taken minutes."""
    try:
        tempfile.TemporaryFile(dir=nearest_that_exists(out)).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Name another folder with --out."
        ) from None


def _check_input_is_not_overwritten(file: Path, out: Path, formats: tuple[str, ...], anonymous: bool) -> None:
    names = [
        file_name(UNNAMED if anonymous else unpacked_path(file).stem, suffix)
        for suffix in formats
        if suffix != "csv"
    ]
    names += TABLE_NAMES if "csv" in formats else ()
    if file.resolve() in [(out / name).resolve() for name in names]:
        raise InputError(f"The results would overwrite {file}. Name another folder with --out.")


def _warn_of_impossible_pulse(night: Night, summary: Summary) -> None:
    leads = [channel for channel in night.header.channels if channel.sensor in LEADS]
    pulse, (least, most) = summary.heart_rate_bpm, _POSSIBLE_PULSE_BPM
    if not leads or night.end_s < _SHORTEST_FOR_PULSE_S:
        return
    doubt = f"The sampling rate of {leads[0].rate_hz:g} Hz may be wrong"
    minutes = [minute for minute in night.minutes() if minute.recorded_s]
    if pulse is None and 2 * sum(minute.quality == Quality.MISSING.label for minute in minutes) > len(
        minutes
    ):
        warn("No pulse was found, since too many samples are missing.")
    elif pulse is None and len(leads) == 2 and not any(labels.lead(lead.label) for lead in leads):
        difference = shlex.quote("-".join(lead.label for lead in leads))
        warn(
            "No believable pulse was found in either ECG channel. If they are two electrodes, the lead is "
            f"their difference: give --ecg {difference}. If not, see --fs and --ecg."
        )
    elif pulse is None:
        warn(f"No believable pulse was found. {doubt}, or the channel is no ECG: see --fs and --ecg.")
    elif not least <= pulse.median <= most:
        warn(f"A pulse of {pulse.median:.0f} a minute throughout is hardly possible. {doubt}: see --fs.")
