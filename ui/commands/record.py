"""Implements `bedside record`, which wires a source to the recorder."""

import logging
import os
from contextlib import closing
from datetime import datetime
from typing import Any

import click

from appliance.config import Config
from drivers.errors import InputError
from simulator.scenarios import SCENARIOS
from ui.options import Duration, with_channel_choice, with_config

_SPEEDS = (0.1, 1000)
_UMASK = 0o027  # health data: nothing for other users


def _speed(context: click.Context, parameter: click.Parameter, text: str) -> float | None:
    if text == "max":
        return None
    try:
        if _SPEEDS[0] <= float(text) <= _SPEEDS[1]:
            return float(text)
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is neither max nor a number from {_SPEEDS[0]} to {_SPEEDS[1]}.")


@click.command("record")
@click.option(
    "--source", default="ads1298", metavar="ads1298|emulator|simulator|FILE", help="The chip by default."
)
@click.option(
    "--scenario", type=click.Choice(list(SCENARIOS)), default="night", help="Of the simulated night."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Of the simulated night.")
@click.option(
    "--speed", default="1", callback=_speed, metavar="X|max", help="Times real time; not for the chip."
)
@click.option("--duration", "duration_s", type=Duration(), help="Stop after this much, like 20m or 8h.")
@click.option("--fast-forward", "fast_forward_s", type=Duration(), hidden=True)
@with_channel_choice
@with_config
def command(config: Config, **flags: Any) -> None:
    """Record, analyse and raise alarms, until stopped. `bedside watch` shows it."""
    from appliance.recorder.background_writer import BackgroundWriter
    from appliance.recorder.clock import SimulatedClock, WallClock
    from appliance.recorder.lock import exclusive
    from appliance.recorder.loop import Recorder
    from appliance.recorder.night_files import NightFileManager
    from appliance.recorder.recorder_io import RecorderIO
    from appliance.store.header import Header
    from ui.exporting import NightlyExport
    from ui.sources import CHIP, SourceOptions, blocks_of, open_source

    logging.basicConfig(format="%(message)s", level=logging.INFO)
    if config.analysis.detector == "omp":
        raise InputError('The detector "omp" lags too far for alarms. Set analysis.detector to "wavelet".')
    os.umask(_UMASK)
    options = SourceOptions(**flags)
    clock = WallClock() if options.real_time else SimulatedClock.last_evening(datetime.now(config.zone))
    with exclusive(config.data_dir):
        source = open_source(options, config)
        header = Header(source.name, source.channels, started_at=None)
        export = NightlyExport(config, click.get_current_context().meta["config_path"])
        night_files = NightFileManager(config, header, resume=not options.is_file, night_ended=export)
        with (
            RecorderIO(config, watch_power=options.real_time) as recorder_io,
            BackgroundWriter(night_files, background=options.real_time) as writer,
            closing(blocks_of(source, options)) as blocks,
        ):
            Recorder(config, header, clock, writer, recorder_io, from_bed=options.source == CHIP).run(blocks)
