"""Follows every paired bed, and plays the most urgent of their sounds."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass

from appliance.remote.state import BedState
from appliance.watchdog import Watchdog
from drivers.annunciator import Annunciator
from drivers.speaker import Speaker
from drivers.tones import LOST, PATTERNS
from ui.receiver.link import Link, new_session, now_s
from ui.receiver.pairings import Pairing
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

    def __init__(
        self, pairings: Sequence[Pairing], speaker: Speaker | None, buzzer: Annunciator, *, has_buzzer: bool
    ) -> None:
        self.speaker, self._buzzer, self._has_buzzer = speaker, buzzer, has_buzzer
        self.sound: str | None = None
        self._pairings = pairings
        self._links: list[Link] = []
        self._following: list[asyncio.Task[None]] = []
        self._signing_off = False

    @property
    def audible(self) -> bool:
        """Only a receiver that can be heard counts as listening."""
        return self._has_buzzer or (self.speaker is not None and self.speaker.fault is None)

    @property
    def trouble(self) -> str | None:
        """These words say what is wrong with the sound."""
        if self.speaker and self.speaker.fault:
            return f"The speaker has failed: {self.speaker.fault}"
        return None if self.audible else "There is no speaker and no buzzer: this does not count as listening"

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
        """Silences the beds that sound now, for a while."""
        for bed in self.beds():
            if bed.sound:
                bed.watch.silence(now_s())

    def _listening(self) -> bool | None:
        return False if self._signing_off else self.audible or None

    async def _keep_sounding(self) -> None:
        watchdog = Watchdog()
        watchdog.ready()
        while True:
            if self._buzzer.was_pressed():
                self.silence()
            sounds = {link.watch.sound(now_s()) for link in self._links}
            self.sound = next((name for name in PATTERNS if name in sounds), None)
            priority = Level.MEDIUM if self.sound == LOST else self.sound
            self._buzzer.show(priority, priority)
            if self.speaker:
                self.speaker.play(self.sound)
            watchdog.progress()
            await asyncio.sleep(_TICK_S)


def _urgency(bed: Bed, at_s: float) -> tuple[float, bool]:
    """A bed that was lost during an alarm keeps that alarm's place."""
    levels = {bed.state.level, bed.watch.wanted_sound(at_s)}
    rank = min(rank for rank, level in enumerate(_ORDER) if level in levels)
    return math.inf if bed.watch.set_aside else rank, bed.sound is None
