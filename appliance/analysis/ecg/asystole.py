"""Tells a heart that has paused or stopped (asystole) from electrodes that have lost the sleeper.

Method: while a beat is overdue, each second is compared with lead_reference.py. It is silent (no QRS, and all
else as it was), disturbed (by movement or lost contact), or neither. Getting up shakes the leads first. So
silence that begins without a movement is asystole, and a later convulsion does not undo that. Silence after
a movement is asystole only if the chip's lead-off flags show contact.
Source: our own design.
Units: seconds.
Latency: none beyond the QRS detector's. Asystole is reported from 3 s after the last beat.
"""

import math
from collections.abc import Sequence

from appliance.analysis.ecg.lead_reference import LeadReference, shows_qrs
from appliance.analysis.findings import SHORTEST_HEART_PAUSE_S, Heartbeat

T_WAVE_S, QRS_ONSET_S = 0.6, 0.12  # a beat reaches this far after its time, and this far before
STEADY_S, LEAST_STEADY_S = 10, 7  # small beats are believed if this many of the last seconds hold one

# The seconds up to the last beat hold a movement if the last or enough of them are shaken, or most are noisy.
BEFORE_S, LEAST_SHAKEN_S = 4, 2
TACHYCARDIA_BEATS = 9  # in those seconds. So many raise the noise by themselves, and often end in asystole

LEAST_SILENT_SHARE = 0.8  # of the seconds since the last beat
ESTABLISHED_S = 4  # after this much silence, a movement is more likely a convulsion than the cause
UNEXPLAINED_S = 15  # beats that stay away for this long, with no shake of the leads, need explaining too
SETTLED_S = 3  # this much silence must follow a disturbance
SURE_AFTER_MOVEMENT_S = 10  # a shorter silence is not logged as a pause, since small beats take time to find
SURE_UNDER_ARTEFACT_S = 6  # nor is a shorter one there, since beats can fade into the noise for a breath
LONGEST_CONVULSION_S = 120  # a silence that begins later than this after a movement is not asystole
LONGEST_LEAD_OFF_S = 20  # the flags may flicker in a convulsion; after this long the sleeper has left
LONGEST_LOST_S = 600  # by then someone has come, or another alarm has taken over


def follows_movement(references: Sequence[LeadReference], beats_s: Sequence[float]) -> bool:
    """Tells whether the sleeper was moving at the last of these beats."""
    last = int(beats_s[-1])
    seconds = range(max(0, last + 1 - BEFORE_S), last + 1)
    shaken = [any(each.is_shaken(second) for each in references) for second in seconds]
    noisy = any(each.shows_gentle_movement(last + 1 - BEFORE_S, last + 1) for each in references)
    fast = len(beats_s) >= TACHYCARDIA_BEATS and beats_s[-1] - beats_s[-TACHYCARDIA_BEATS] < BEFORE_S
    return shaken[-1] or sum(shaken) >= LEAST_SHAKEN_S or (noisy and not fast)


class MissingBeat:
    """Follows the time from one beat until the next, and says what its silence means."""

    def __init__(
        self,
        references: Sequence[LeadReference],
        last_beat_s: float,
        *,
        moved: bool,
        established: bool = False,
        turned: bool = False,
    ) -> None:
        """`turned` says that the sleeper has moved since the references were taken."""
        self._references, self._last_beat_s, self._turned = references, last_beat_s, turned
        self.established = established  # the heart has failed for so long that no movement can explain it
        self._moved = self._shaken = moved  # a disturbance came before that; and it was more than noise
        self._disturbed = moved or established  # at any time
        self._next_second = int(last_beat_s) + 1
        self._seconds = self._silent_s = self._silent_run_s = self._lead_off_run_s = 0
        self._silent_from_s = self._silent_until_s = last_beat_s

    @property
    def is_silent(self) -> bool:
        """The last second was silent."""
        return self._silent_run_s > 0

    @property
    def may_have_turned(self) -> bool:
        """The QRS may no longer have the shape that the references hold."""
        return self._disturbed or self._turned

    @property
    def pause_s(self) -> tuple[float, float] | None:
        """The heart was seen to pause from the one time to the other. It is None if that is in doubt."""
        sure = self._silent_s >= SURE_AFTER_MOVEMENT_S if self._moved else self.established or self._is_calm
        if all(each.filtered for each in self._references):
            sure &= self._silent_s >= SURE_UNDER_ARTEFACT_S
        return (self._silent_from_s, self._silent_until_s) if sure else None

    @property
    def is_abandoned(self) -> bool:
        """The signal has been lost for so long that a later silence would say nothing about the heart."""
        unseen_s = self._next_second - self._silent_until_s
        if self.established:
            return unseen_s > LONGEST_LOST_S
        return unseen_s > LONGEST_CONVULSION_S or self._lead_off_run_s > LONGEST_LEAD_OFF_S

    @property
    def _is_calm(self) -> bool:
        return not self._disturbed and self._silent_s >= LEAST_SILENT_SHARE * self._seconds

    def state(self) -> tuple[Heartbeat, float]:
        """Returns the state at the end of the last second, and for how long no beat has come."""
        for_s, settled = self._next_second - self._last_beat_s, self._silent_run_s >= SETTLED_S
        if self._moved:  # the movement may have hidden beats, so only the silence counts
            return (Heartbeat.ABSENT_AFTER_MOVEMENT, self._silent_s) if settled else (Heartbeat.UNKNOWN, 0)
        if self._is_calm or (self.established and settled):
            return (Heartbeat.ABSENT, for_s) if for_s >= SHORTEST_HEART_PAUSE_S else (Heartbeat.PRESENT, 0)
        return (Heartbeat.UNEXPLAINED, for_s) if self.established else (Heartbeat.UNKNOWN, 0)

    def has_small_beats(self, second: int, last_s: int = STEADY_S, least: int = LEAST_STEADY_S) -> bool:
        """Tells whether enough of the last seconds hold a shrunken QRS. Only a turn can change its shape."""
        if self.may_have_turned:
            return any(each.count_qrs(second, last_s) >= least for each in self._references)
        return all(each.count_same_shape(second, last_s) >= least for each in self._references)

    def advance(self, last_second: int, next_beat_s: float = math.inf) -> None:
        """Looks at the seconds up to and including this one, but not at the beats on either side."""
        for second in range(self._next_second, last_second + 1):
            until_s = min(second + 1, next_beat_s)
            watching = self._watching(second)
            self._count(second, until_s, bool(watching) and self._is_silent(watching, second, until_s))
        self._next_second = last_second + 1

    def _watching(self, second: int) -> list[LeadReference]:
        """Notes any disturbance, and returns the leads on which a silence in this second would count."""
        connected = [each for each in self._references if each.is_connected(second)]
        self._lead_off_run_s = 0 if connected else self._lead_off_run_s + 1
        undisturbed = [each for each in connected if not each.is_disturbed(second)]
        if len(undisturbed) < len(self._references):
            self._moved, self._disturbed = not self.established, True
            self._shaken |= any(each.is_shaken(second) for each in self._references)
        if self._moved:
            return [each for each in undisturbed if each.lead.senses_lead_off(second)]
        return connected  # once it is established, a wandering baseline hides no beat

    def _is_silent(self, watching: Sequence[LeadReference], second: int, until_s: float) -> bool:
        # The span is shifted back, so that a beat early in the next second stays out of it.
        start_s = max(second - QRS_ONSET_S, self._last_beat_s + T_WAVE_S)
        if shows_qrs(watching, start_s, until_s - QRS_ONSET_S):
            return False
        # A second's tallest deflection is no small beat if it belongs to the beat before or after.
        holds_neighbour = start_s > second or until_s < second + 1
        at_end = all(each.tallest_s(second) > second + 1 - QRS_ONSET_S for each in watching)
        at_end &= not self._moved  # then no exact length is claimed, and any small beat must count
        return holds_neighbour or at_end or not self.has_small_beats(second, 1, 1)

    def _count(self, second: int, until_s: float, silent: bool) -> None:
        if silent and not self._silent_s and (self._disturbed or self._seconds):
            self._silent_from_s = second  # what came before may have hidden beats
        self._seconds += 1
        self._silent_s += silent
        self._silent_run_s = self._silent_run_s + 1 if silent else 0
        self._silent_until_s = until_s if silent else self._silent_until_s
        unexplained = not self._shaken and self._seconds >= UNEXPLAINED_S  # such as a rhythm of another shape
        if unexplained or (self._is_calm and self._silent_s >= ESTABLISHED_S):
            self.established, self._moved = True, False
