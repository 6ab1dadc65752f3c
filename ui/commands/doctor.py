"""Implements `bedside doctor`, which runs the checks of ui.doctor and prints their results."""

import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator

import click

from appliance.config import SYSTEM_DATA_DIR, Config
from appliance.recorder.lock import recorder_is_running
from drivers.power import read_power
from ui.doctor.annunciator import examine_annunciator
from ui.doctor.machine import check_machine, check_power
from ui.doctor.remote import send_tests
from ui.doctor.result import CheckOutcome, CheckResult
from ui.options import with_remote_config

_COLOURS = {
    CheckOutcome.OK: "green",
    CheckOutcome.WARNING: "yellow",
    CheckOutcome.FAILED: "red",
    CheckOutcome.SKIPPED: None,
}
_OUTCOME_WIDTH, _CHECK_WIDTH = 9, 18
_NARROWEST_TEXT_WIDTH = 40  # on a narrower terminal the lines overflow, rather than hold a word each
_CHIP_IN_USE = CheckResult(
    "Chip",
    CheckOutcome.SKIPPED,
    "The recorder is running, and only one program can hold the chip and the buzzer.",
    "`bedside status` shows what it sees. To test them and the electrodes, run `sudo systemctl stop "
    "bedside`, then this, then `sudo systemctl start bedside`. Nobody is watched in between.",
)


@click.command("doctor")
@click.option(
    "--source",
    type=click.Choice(["ads1298", "emulator", "simulator"]),
    default="ads1298",
    help="What to examine; the chip by default.",
)
@click.option("--send-test", is_flag=True, help="Only send a test through MQTT, push and the heartbeat.")
@with_remote_config
def command(config: Config, source: str, send_test: bool) -> None:
    """Check the installation, the chip and the electrodes. Exits with 1 if a check fails.

    It takes about half a minute, in which someone should lie still on the bed, wearing the belt. It sounds
    the buzzer, and waits for the button.
    """
    counts: Counter[CheckOutcome] = Counter()
    for result in send_tests(config) if send_test else _results(config, source):
        _show(result)
        counts[result.outcome] += 1
    click.echo("\n" + ", ".join(f"{counts[v]} {v.lower()}" for v in CheckOutcome if counts[v]) + ".")
    if source != "ads1298":
        click.echo(f"That was the {source}: it says nothing of a real chip or real electrodes.")
    sys.exit(1 if counts[CheckOutcome.FAILED] else 0)


def _results(config: Config, source: str) -> Iterator[CheckResult]:
    yield from check_machine(config, real_chip=source == "ads1298")
    yield from check_power(read_power())
    if not any(map(recorder_is_running, (config.data_dir, SYSTEM_DATA_DIR))):
        yield from examine_annunciator(config, click.echo)
    elif source == "ads1298":
        yield _CHIP_IN_USE
        return
    try:
        yield from _examine(config, source)
    except ImportError as error:
        yield CheckResult(
            "Chip", CheckOutcome.FAILED, f"The checks cannot load: {error}.", "Mend the packages first."
        )


def _examine(config: Config, source: str) -> Iterator[CheckResult]:
    from drivers.ads1298.source import ChipSource
    from simulator.ads1298.source import EmulatedSource
    from simulator.bed import SimulatedBed
    from ui.doctor.chip import examine_chip
    from ui.doctor.sensors import examine_sensors

    chip = config.chip
    if source == "ads1298":
        return examine_chip(lambda signal: ChipSource(chip, signal), chip)
    bed = SimulatedBed("healthy", rate_hz=chip.rate_hz, sensors=[e.sensor for e in chip.inputs], script=[])
    if source == "simulator":
        return examine_sensors(bed)
    return examine_chip(lambda signal: EmulatedSource(chip, bed, None, signal=signal), chip)


def _show(result: CheckResult) -> None:
    indent = _OUTCOME_WIDTH + _CHECK_WIDTH
    width = max(shutil.get_terminal_size().columns - indent - 1, _NARROWEST_TEXT_WIDTH)
    paragraphs = (result.finding, result.remedy)
    lines = [
        line
        for text in paragraphs
        for line in textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)
    ]
    outcome = click.style(result.outcome.ljust(_OUTCOME_WIDTH), fg=_COLOURS[result.outcome])
    click.echo(outcome + result.check.ljust(_CHECK_WIDTH) + f"\n{'':{indent}}".join(lines))
