"""Defines the `bedside` command. Each subcommand is a module of ui.commands, imported only when it is run."""

import gc
import importlib
import io
import os
import sys
from typing import Any

import click

from appliance import VERSION
from drivers.errors import BedsideError, InputError

COMMANDS = {
    "demo": "Show a simulated night on the live screen.",
    "record": "Record, analyse and raise alarms, until stopped.",
    "watch": "Show the live screen.",
    "status": "Say how things are now.",
    "serve": "Pass the alarms on to phones, receivers, MQTT and push.",
    "pair": "Let a phone or a receiver see this bed.",
    "listen": "Sound the alarms of beds in other rooms.",
    "nights": "List the recorded nights.",
    "export": "Write a night's report, EDF+ file and tables.",
    "analyze": "Write the same from a recording or a night file.",
    "compare": "Compare the ways of deriving breathing on a recording.",
    "simulate": "Write a simulated recording.",
    "doctor": "Check the installation, the chip and the electrodes.",
}
# By default the collector keeps searching all that scipy has imported, for garbage that is not there.
_GC_THRESHOLD_OBJECTS = 50_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"ui.commands.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("BEDSIDE_DEBUG"):
                raise
            click.echo(f"Error: {_sentence(error)}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)


def _sentence(error: Exception) -> str:
    if isinstance(error, BedsideError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path, its permissions and the free space."
    return f"{type(error).__name__}: {error}. This is a fault in bedside; BEDSIDE_DEBUG=1 shows where."


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="bedside")
def cli() -> None:
    """Watches a sleeper's breathing all night. It is not a medical device."""


def main() -> None:
    """Sets up the process and runs the command line."""
    # The matrices are tiny: more threads only spin, and take cores from the chip's reader.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_GC_THRESHOLD_OBJECTS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name must not fail a command in an ASCII locale
    cli(prog_name="bedside")
