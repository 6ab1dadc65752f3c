"""Defines the options that several commands share."""

import dataclasses
import functools
import re
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from appliance.config import Format, load_config

Command = Callable[..., Any]
LONGEST_DURATION_S = 31 * 86400


def with_config(command: Command, *, remote: bool = False) -> Command:
    """Adds --config and --data-dir, and hands the command `config`."""

    @click.option("--config", "config_path", type=Path, metavar="FILE", help="The configuration file.")
    @click.option("--data-dir", type=Path, metavar="DIR", help="The folder of the night files.")
    @functools.wraps(command)
    def configured(config_path: Path | None, data_dir: Path | None, **arguments: Any) -> Any:
        config = load_config(config_path, remote=remote)
        if data_dir is not None:
            config = dataclasses.replace(config, data_dir=data_dir.absolute())
        click.get_current_context().meta["config_path"] = config_path
        return command(config=config, **arguments)

    return configured


def with_remote_config(command: Command) -> Command:
    """Does as `with_config`, and also reads the tables for other rooms."""
    return with_config(command, remote=True)


def with_channel_choice(command: Command) -> Command:
    """Adds --ecg, --belt and --fs, for reading a recording, as `ecg`, `belt` and `rate_hz`."""
    options = (
        click.option(
            "--ecg", multiple=True, metavar="NAME", help="An ECG channel, or two as A-B; up to twice."
        ),
        click.option("--belt", metavar="NAME|none", help="The file's belt channel."),
        click.option(
            "--fs", "rate_hz", type=float, metavar="HZ", help="If the file's rate is missing or wrong."
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


class Duration(click.ParamType[float]):
    """Parses the likes of 90s, 20m, 8h, 1h30m or 3d."""

    name = "duration"
    _UNIT_S: typing.ClassVar = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
    _PART = r"(\d+(?:\.\d+)?) ?(min|s|m|h|d) ?"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        """Returns whole seconds, or fails with a usage error."""
        text = str(value).lower()
        if not re.fullmatch(f"(?:{self._PART})+", text):
            self.fail(f"{value!r} needs a number and a unit, like 90s, 20m or 8h.", param, ctx)
        seconds = round(
            sum(float(count) * self._UNIT_S[unit] for count, unit in re.findall(self._PART, text)), 0
        )
        if not 1 <= seconds <= LONGEST_DURATION_S:
            self.fail(f"{value!r} must be from 1s to {LONGEST_DURATION_S // 86400}d.", param, ctx)
        return seconds


class Formats(click.ParamType[tuple[str, ...]]):
    """Parses a list of export formats, separated by commas."""

    name = "pdf,edf,csv,fhir"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, ...]:
        """Returns each format once, or fails with a usage error."""
        formats = tuple(dict.fromkeys(part.strip().lower() for part in value.split(",")))
        for name in formats:
            if name not in typing.get_args(Format):
                self.fail(f"{name!r} is none of {', '.join(typing.get_args(Format))}.", param, ctx)
        return formats
