"""Follows breathing in the EDR while the belt is lost, and marks an EDR rate that may be an alias.

Method: when the EDR's rate goes missing with no movement, edr_cross_check.py compares the EDR with how it was
while it had one. An alias is suspected after fast breathing, unless a rate was seen to come down.
Source: our own design.
Units: seconds, and breaths a minute.
Latency: 6 s behind the belt. A quiet EDR is seen about 25 s after the last breath.
"""

import math

from appliance.analysis.buffers import EventBuffer
from appliance.analysis.pauses.edr_cross_check import WINDOW_S, EdrCrossCheck, EdrVote
from appliance.analysis.signals import OVER_RANGE, RATE_STEP_S, EdrSignals

# The cross-check cannot tell breaths this slow from drift, so once their rate is lost they count as stopped.
_SLOW_BPM = 8.0
_FAST_BPM = 30.0  # the default limit of the alarm
_FAST_FOR_S = 60  # dreams and movements quicken the breaths for less, and not beyond the range
_FASTEST_BPM = 76.0  # no adult keeps up more than 70, and both rates are a little off
_UNSEEN_S = 15  # without a rate for this long, the breaths may have passed half the heart rate


class EdrSilence:
    """Tells at each step whether the EDR still shows breathing, or for how long it has been quiet."""

    def __init__(self, edr: EdrSignals, beats: EventBuffer) -> None:
        self._edr, self._beats = edr, beats
        self._last_rate: tuple[int, float] | None = None  # its time and value, unless the sleeper has moved
        self._cross_check: EdrCrossCheck | None = None
        self.breathing = False
        self.quiet_s = 0

    def step(self, end_s: int, edr_bpm: float, ecg_good: bool, belt_lost: bool) -> None:
        vote = EdrVote.UNSURE
        if not ecg_good:
            self._last_rate = self._cross_check = None  # in another posture, the EDR has another size
        elif not math.isnan(edr_bpm):
            self._last_rate, self._cross_check, vote = (end_s, edr_bpm), None, EdrVote.BREATHING
        elif belt_lost and self._last_rate and not self._edr.narrowband:
            vote = self._vote(end_s, *self._last_rate)
        else:
            self._last_rate = None
        self.breathing = vote is EdrVote.BREATHING
        if self.breathing or self._last_rate is None:
            self.quiet_s = 0
        elif vote is EdrVote.QUIET:
            self.quiet_s = max(WINDOW_S, self.quiet_s + RATE_STEP_S)

    def _vote(self, end_s: int, last_s: int, last_bpm: float) -> EdrVote:
        if last_bpm < _SLOW_BPM:
            return EdrVote.QUIET if end_s - last_s >= WINDOW_S else EdrVote.UNSURE
        if self._cross_check is None:
            self._cross_check = EdrCrossCheck(self._edr.waveform, self._beats, last_s, last_bpm)
        return self._cross_check.vote(end_s)


class AliasGuard:
    """The beats sample the breaths, so 48 a minute at a pulse of 64 look like 16 in the EDR."""

    def __init__(self) -> None:
        self._fast_s = 0
        self._unseen_s = 0
        self._lost_track = False

    def step(self, belt_bpm: float, edr_bpm: float, heart_bpm: float) -> bool:
        """Tells whether a rate of the EDR that is not fast may now be the alias of one that is."""
        from_belt = not math.isnan(belt_bpm)
        bpm = belt_bpm if from_belt else edr_bpm
        self._unseen_s = self._unseen_s + RATE_STEP_S if math.isnan(bpm) else 0
        was_fast = self._fast_s >= _FAST_FOR_S
        if from_belt or self._unseen_s >= _UNSEEN_S:
            self._lost_track = was_fast
        if bpm > _FAST_BPM:
            self._fast_s += _FAST_FOR_S if belt_bpm == OVER_RANGE else RATE_STEP_S
            return False
        if math.isnan(bpm):
            return self._lost_track
        if from_belt or not self._lost_track or heart_bpm - bpm > _FASTEST_BPM:
            self._fast_s, self._lost_track = 0, False
        return self._lost_track
