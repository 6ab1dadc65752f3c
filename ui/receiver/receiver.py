"""Follows every paired bed, and plays the most urgent of their sounds."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass

from appliance.remote.state import BedState
from appliance.watchdog import Watchdog
from drivers.tones import PATTERNS
from ui.receiver.link import Link, new_session, now_s
from ui.receiver.pairings import Pairing
from ui.receiver.sounder import Sounder
from ui.receiver.watch import Watch
from ui.status.levels import Level

_TICK_S = 0.1
_SIGN_OFF_S = 3.0
# Unlike at one bedside, a sleeper's alarm comes before a silent monitor.
_ORDER = (
    Level.HIGH,
    Level.MEDIUM,
    Level.SILENT,
    Level.TECHNICAL,
    Level.ADVISORY,
    Level.UNKNOWN,
    Level.NORMAL,
)


@dataclass(frozen=True)
class Bed:
    """Holds what is shown of one bed at one moment."""

    watch: Watch
    state: BedState
    sound: str | None
    silenced_for_s: float


class Receiver:
    """Joins the links to the speaker and the buzzer."""

    def __init__(self, pairings: Sequence[Pairing], sounder: Sounder) -> None:
        self.sounder = sounder
        self.sound: str | None = None
        self._pairings = pairings
        self._links: list[Link] = []
        self._following: list[asyncio.Task[None]] = []
        self._signing_off = False
        self._silenced_faults: set[str] = set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Listens while the block runs. A fault in any part ends the block, rather than leave it deaf."""
        async with new_session() as session, asyncio.TaskGroup() as tasks:
            self._links = [Link(pairing, session) for pairing in self._pairings]
            sounding = tasks.create_task(self._keep_sounding())
            self._following = [tasks.create_task(link.follow(self._listening)) for link in self._links]
            yield
            for task in (sounding, *self._following):
                task.cancel()

    async def sign_off(self) -> None:
        """Tells each gateway that the listening ends on purpose."""
        self._signing_off = True
        await asyncio.wait(self._following, timeout=_SIGN_OFF_S)

    def beds(self) -> list[Bed]:
        """Returns the beds, the most urgent first, and otherwise in the order of their pairing."""
        at_s = now_s()
        watches = (link.watch for link in self._links)
        beds = (Bed(each, each.view(at_s), each.sound(at_s), each.silenced_for_s(at_s)) for each in watches)
        return sorted(beds, key=lambda bed: _urgency(bed, at_s))

    def silence(self) -> None:
        """Silences the beds that sound now for a while, and a broken part until it has worked again."""
        self._silenced_faults = set(self.sounder.faults)
        for bed in self.beds():
            if bed.sound:
                bed.watch.silence(now_s())

    def _listening(self) -> bool | None:
        return False if self._signing_off else self.sounder.audible or None

    async def _keep_sounding(self) -> None:
        watchdog = Watchdog()
        watchdog.ready()
        while True:
            if self.sounder.was_pressed():
                self.silence()
            sounds = {link.watch.sound(now_s()) for link in self._links}
            self._silenced_faults &= self.sounder.faults.keys()
            if self.sounder.faults.keys() - self._silenced_faults:  # without a screen, only a sound can tell
                sounds.add(Level.TECHNICAL)
            self.sound = next((name for name in PATTERNS if name in sounds), None)
            self.sounder.play(self.sound)
            watchdog.progress()
            await asyncio.sleep(_TICK_S)


def _urgency(bed: Bed, at_s: float) -> tuple[float, bool]:
    """A bed that was lost during an alarm keeps that alarm's place."""
    levels = {bed.state.level, bed.watch.wanted_sound(at_s)}
    rank = min(rank for rank, level in enumerate(_ORDER) if level in levels)
    return math.inf if bed.watch.set_aside else rank, bed.sound is None
