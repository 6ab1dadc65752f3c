"""Implements `bedside listen`, which runs the receiver."""

import asyncio
import dataclasses
import sys
from contextlib import ExitStack
from pathlib import Path

import click

from appliance.config import Config
from appliance.remote.settings import NO_SPEAKER
from drivers.annunciator import Annunciator
from drivers.errors import BedsideError, InputError
from drivers.speaker import Speaker
from ui.extras import needing_remote
from ui.options import with_remote_config
from ui.receiver.pairings import MOST_BEDS, read_pairings, write_pairings
from ui.receiver.sounder import Sounder
from ui.words import printable


@click.command("listen")
@click.argument("links", metavar="[LINK]...", nargs=-1)
@click.option("--device", metavar="NAME|none", help="ALSA's device, as `aplay -L` lists it.")
@click.option("--list", "listing", is_flag=True, help="List the beds that are remembered, and exit.")
@click.option("--forget", metavar="BED", help="Forget a bed, by its name or address, and exit.")
@with_remote_config
def command(
    config: Config, links: tuple[str, ...], device: str | None, listing: bool, forget: str | None
) -> None:
    """Sound the alarms of beds in other rooms, until stopped.

    Each LINK comes from `bedside pair` at a bed, and is needed only once.
    """
    if sys.platform != "linux":
        raise BedsideError("The receiver needs Linux. Open the link in a browser instead.")
    with needing_remote():
        from ui.receiver.receiver import Receiver
    _pair(links, config.data_dir)
    if forget is not None:
        _forget(forget, config.data_dir)
    if not (pairings := read_pairings(config.data_dir)) and forget is None:
        raise InputError(
            "No bed is paired. Run `bedside pair` at the bed, and give its link to this command."
        )
    if listing or forget is not None:
        for pairing in pairings:
            click.echo(printable(f"{pairing.address}  {pairing.bed}"))
        return
    device, has_buzzer = device or config.listen.device, config.annunciator.buzzer_pin is not None
    with ExitStack() as stack:
        pins = dataclasses.asdict(config.annunciator)
        annunciator = stack.enter_context(Annunciator(**pins, gpio_chip=config.chip.gpio_chip))
        speaker = None if device == NO_SPEAKER else stack.enter_context(Speaker(device))
        sounder = Sounder(speaker, annunciator, has_buzzer=has_buzzer)
        if not sounder.audible and (speaker or has_buzzer):
            choice = ["Choose one of `aplay -L` with --device."] * bool(speaker)
            remembered = "The beds are remembered, so leave out the links."
            raise BedsideError(" ".join([*sounder.troubles, *choice, remembered]))
        receiver = Receiver(pairings, sounder)
        if sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty():
            from ui.receiver.desk import run_desk as run
        else:
            from ui.receiver.headless import run_headless as run
        sys.exit(asyncio.run(run(receiver)))


def _pair(links: tuple[str, ...], data_dir: Path) -> None:
    """Saves each pairing at once, since its link cannot be used again."""
    from ui.receiver.link import pair, split_link

    for link, (address, _) in zip(links, list(map(split_link, links)), strict=True):
        known = read_pairings(data_dir)
        others = [pairing for pairing in known if pairing.address != address]
        if len(others) >= MOST_BEDS:
            raise InputError(f"A receiver follows at most {MOST_BEDS} beds. --forget one first.")
        write_pairings(data_dir, known)  # so that no link is used up where nothing can be saved
        try:
            write_pairings(data_dir, [*others, paired := asyncio.run(pair(link))])
        except BedsideError as error:
            if others == known:
                raise
            click.echo(f"{error} The earlier pairing is kept.", err=True)  # the same command, run again
            continue
        for twin in (other for other in others if other.bed == paired.bed):
            advice = "Set sleeper.name at each bed, or --forget an address that is out of use."
            click.echo(printable(f"The bed at {twin.address} is {twin.bed} too. {advice}"), err=True)


def _forget(which: str, data_dir: Path) -> None:
    known = read_pairings(data_dir)
    others = [pairing for pairing in known if which not in (pairing.bed, pairing.address)]
    if len(known) - len(others) != 1:
        raise InputError(f"{which!r} is not one bed's name or address. `bedside listen --list` shows them.")
    write_pairings(data_dir, others)
    click.echo(printable(f"{which} is forgotten."))
