"""Runs the receiver without a terminal, as its service does."""

import asyncio
import signal

import click

from ui.receiver.receiver import Receiver
from ui.words import printable

_TICK_S = 0.25


async def run_headless(receiver: Receiver) -> int:
    """Listens until a signal comes, and prints each change. Only Ctrl-C, which is a person's, signs off."""
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, signals.append, number)
    printed: dict[object, str] = {receiver: ""}
    async with receiver.running():
        while not signals:
            lines = {bed.watch: f"{bed.watch.bed}: {bed.state.label}" for bed in receiver.beds()}
            for subject, line in [*lines.items(), (receiver, " ".join(receiver.sounder.troubles))]:
                if line != printed.get(subject):
                    printed[subject] = line
                    click.echo(printable(line or "The sound works again."))
            await asyncio.sleep(_TICK_S)
        if signal.SIGINT in signals:
            await receiver.sign_off()
    return 0
