"""Sounds through the receiver's speaker and buzzer, and knows whether either can be heard."""

import math
import time

from appliance.alarms.state import Priority
from drivers.annunciator import Annunciator
from drivers.speaker import Speaker
from drivers.tones import LOST

_TEST_S = 1.0  # of the buzzer and the LED


class Sounder:
    """Begins with a test of the buzzer, as the speaker does with its tone."""

    def __init__(self, speaker: Speaker | None, annunciator: Annunciator, *, has_buzzer: bool) -> None:
        self._speaker, self._annunciator, self._has_buzzer = speaker, annunciator, has_buzzer
        self._pin_faults = annunciator.faults()
        self._test_asked, self._test_until_s = True, -math.inf

    @property
    def faults(self) -> dict[str, str]:
        """This has the cause for each part that does not work, by the part's name."""
        speaker = self._speaker and self._speaker.fault
        return ({"speaker": speaker} if speaker else {}) | self._pin_faults

    @property
    def audible(self) -> bool:
        """Only a receiver that can be heard counts as listening."""
        fitted = {"speaker": self._speaker is not None, "buzzer": self._has_buzzer}
        return any(there and part not in self.faults for part, there in fitted.items())

    @property
    def troubles(self) -> list[str]:
        """These sentences say what is wrong with the sound, the gravest first."""
        mute = ["Nothing here can sound, so this does not count as listening."] * (not self.audible)
        return mute + [f"The {part} does not work: {why.rstrip('.')}." for part, why in self.faults.items()]

    def play(self, sound: str | None) -> None:
        """Repeats a pattern of drivers.tones, or none. Call it often, since it also checks the pins."""
        if self._test_asked:
            self._test_asked, self._test_until_s = False, time.monotonic() + _TEST_S
        testing = Priority.TECHNICAL if time.monotonic() < self._test_until_s else None
        priority = Priority.MEDIUM if sound == LOST else sound or testing
        self._annunciator.show(priority, priority)
        self._pin_faults = self._annunciator.faults()
        if self._speaker:
            self._speaker.play(sound)

    def test(self) -> None:
        """Sounds each part once."""
        self._test_asked = True
        if self._speaker:
            self._speaker.test()

    def was_pressed(self) -> bool:
        """Tells whether the button has been pressed since the last call."""
        return self._annunciator.was_pressed()
