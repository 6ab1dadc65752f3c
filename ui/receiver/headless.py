"""Runs the receiver without a terminal, as its service does, and prints each change."""

import asyncio
from collections.abc import Callable

import click

from ui.receiver.receiver import Receiver
from ui.words import printable

_TICK_S = 0.25


async def print_changes(receiver: Receiver, stopped: Callable[[], bool]) -> None:
    """Prints a line when a bed's large word changes or the speaker fails, until it is stopped."""
    printed: dict[object, str | None] = {}
    while not stopped():
        lines = {bed.watch: f"{bed.watch.bed}: {bed.state.label}" for bed in receiver.beds()}
        for subject, line in [*lines.items(), (receiver, receiver.trouble)]:
            if line != printed.get(subject):
                printed[subject] = line
                click.echo(printable(line or "The sound works again."))
        await asyncio.sleep(_TICK_S)
