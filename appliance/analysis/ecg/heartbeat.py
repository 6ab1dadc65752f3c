"""Gives the ECG stage's final word on each second: the beats, the signal quality and the state of the heart.

The QRS detector and the signal quality look for an ordinary heartbeat, and lose it just when the heart is in
trouble. Here asystole.py and rapid_rhythm.py overrule them, so that a stopped or fibrillating heart is a good
signal that shows an emergency, and not a lost contact.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from appliance.analysis.buffers import EventBuffer, SignalBuffer
from appliance.analysis.ecg.asystole import (
    LEAST_STEADY_S,
    QRS_ONSET_S,
    STEADY_S,
    MissingBeat,
    follows_movement,
)
from appliance.analysis.ecg.heart_rate import REFRACTORY_S
from appliance.analysis.ecg.lead_reference import LeadReference, clear_seconds, references_of, shows_qrs
from appliance.analysis.ecg.rapid_rhythm import Rapid
from appliance.analysis.ecg.signal_quality import LeadProcessor
from appliance.analysis.ecg.sqi import TEMPLATE_MEMORY_S
from appliance.analysis.findings import SHORTEST_HEART_PAUSE_S, Event, Heartbeat, Kind, Quality
from appliance.analysis.signals import BEAT, EcgSignals
from drivers.sensors import LEADS

_OVERDUE_S = 2.0  # from here on a missing beat is looked into, in time for the shortest pause
_SLOW_RR_S = 1.3  # and from here if P waves may have put the interval in doubt, as in heart block
_SURE_DISORGANISED_S = 10  # if the signal is lost after this much, the loss is no innocent one
_FLAT_S = 3  # this long without waves ends a rapid rhythm
_LOG_EVERY_S = 60  # a pause is logged while it lasts, in case of a power cut
_REMEMBERED_BEATS = 300  # a minute of the fastest pulse

_Beat = tuple[float, float, Sequence[bool]]  # a row of BEAT


class _Second(NamedTuple):
    """The verdict on a second that is not ordinary."""

    beats: list[_Beat]
    state: Heartbeat | None = None  # None leaves it to the signal quality
    for_s: float = 0.0


class HeartbeatMonitor:
    """Writes the beats, the quality, the state of the heartbeat and the pauses of the heart to EcgSignals."""

    def __init__(
        self, leads: Sequence[LeadProcessor], detected: EventBuffer, rapid: SignalBuffer, ecg: EcgSignals
    ) -> None:
        self._leads, self._detected, self._rapid, self._ecg = leads, detected, rapid, ecg
        self._beats_s: deque[float] = deque(maxlen=_REMEMBERED_BEATS)
        self._last_beat_s = self._last_overdue_s = -math.inf
        self._turned_s = -math.inf  # references from before this may hold an outdated shape of the QRS
        self._awaited = False  # a beat has come, and the next is not yet overdue
        self._last_was_clear = False
        self._references: list[LeadReference] = []  # empty while the beats come in good time
        self._missing: MissingBeat | None = None
        self._logged: Event | None = None
        self._rapid_s = self._disorganised_s = 0  # each in a row, up to now

    def advance(self) -> None:
        ecg = self._ecg
        start_s, end_s = ecg.quality.count, int(self._detected.until_s)
        if end_s <= start_s:
            return
        detected = self._detected.by_time(start_s, end_s)
        rows: list[_Beat] = list(
            zip(*(detected[name].tolist() for name in ("time_s", "interval_s", "readable")), strict=True)
        )
        edges = detected["time_s"].searchsorted(np.arange(start_s, end_s + 1)).tolist()
        qualities = np.array([lead.quality.by_index(start_s, end_s) for lead in self._leads])
        good = (qualities.min(axis=0) == Quality.GOOD).tolist()
        states = [Heartbeat.PRESENT if each else Heartbeat.UNKNOWN for each in good]
        durations_s, ordinary, vetted = np.zeros(len(states)), np.ones(len(detected), bool), []
        for index, rapid in enumerate(self._rapid.by_index(start_s, end_s).tolist()):
            second, beats = start_s + index, rows[edges[index] : edges[index + 1]]
            if not (rapid or self._rapid_s or self._references or self._is_overdue(second, beats)):
                self._note_beats(beats)
                continue
            ordinary[edges[index] : edges[index + 1]] = False
            verdict = self._judge(second, beats, rapid)
            vetted += verdict.beats
            if verdict.state:
                states[index], durations_s[index] = verdict.state, verdict.for_s
                qualities[self._leads_showing(second, verdict.state), index] = Quality.GOOD
        if not ordinary.all() or vetted:
            detected = np.concatenate([detected[ordinary], np.array(vetted, BEAT)])
        ecg.beats.append(detected[detected["time_s"].argsort()], end_s)
        ecg.heartbeat.append(np.array(states, object))
        ecg.heartbeat_for_s.append(durations_s)
        ecg.quality.append(qualities.min(axis=0))
        for lead, quality in zip(self._leads, qualities, strict=True):
            ecg.lead_quality[lead.sensor].append(quality)

    def _note_beats(self, beats: Sequence[_Beat]) -> None:
        for time_s, _, _ in beats:
            self._beats_s.append(time_s)
            self._last_beat_s, self._awaited = time_s, True

    def _is_overdue(self, second: int, beats: Sequence[_Beat]) -> bool:
        """Tells whether the time since the last beat must be looked into, given the beats of a second."""
        if not self._awaited:
            return False
        if not beats:
            return second + 1 - self._last_beat_s >= _OVERDUE_S
        time_s, rr_s, _ = beats[0]
        return time_s - self._last_beat_s >= (_SLOW_RR_S if math.isnan(rr_s) else _OVERDUE_S)

    def _judge(self, second: int, beats: list[_Beat], rapid: int) -> _Second:
        if rapid and not self._has_gone_flat(second):
            return self._rapid_second(second, beats, rapid)
        if self._rapid_s:
            self._end_rapid(second)
        beats = self._vetted(second, beats)
        if self._is_overdue(second, beats):
            self._awaited = False
            self._take_references(second)
            if references := self._references:
                moved = follows_movement(references, self._beats_s)
                turned = any(each.last_s < self._turned_s for each in references)
                self._missing = MissingBeat(references, self._last_beat_s, moved=moved, turned=turned)
        if beats:
            return self._beat_second(second, beats)
        if self._missing:
            return self._overdue_second(second, self._missing)
        return _Second([], Heartbeat.PRESENT if self._awaited and self._last_was_clear else None)

    def _has_gone_flat(self, second: int) -> bool:
        """Tells whether a rapid state is only being held, or rests on the small f waves of the atria."""
        if 0 < self._disorganised_s < _SURE_DISORGANISED_S:
            return False  # or fine fibrillation might never raise either alarm
        seconds = range(second + 1 - _FLAT_S, second + 1)
        flat = (each.is_flat(at) and each.is_connected(at) for each in self._references for at in seconds)
        return bool(self._references) and all(flat)

    def _take_references(self, second: int) -> None:
        """A very slow pulse gives too few beats for new references, so the old ones stay."""
        self._references = references_of(self._leads, self._beats_s, second) or self._references
        self._last_overdue_s, self._last_was_clear = second, False

    def _vetted(self, second: int, beats: list[_Beat]) -> list[_Beat]:
        """Drops what the QRS detector has made of noise or P waves, and adds a beat that it has missed."""
        references, missing = self._references, self._missing
        if not references:
            return beats
        believed = [b for b in beats if shows_qrs(references, b[0] - QRS_ONSET_S, b[0] + QRS_ONSET_S)]
        if self._other_lead_shows_beats(second, 1, 1):
            believed = beats
        if missing and missing.established and not any(each.shows_clear_beat(second) for each in references):
            believed = []  # a convulsion must not pass for the heart's return
        if beats and not believed and self._beats_have_changed(second):
            self._references, believed = [], beats
            self._beats_s.clear()
        if not believed and missing and missing.established and (time_s := self._missed_beat_s(second)):
            believed = [(time_s, math.nan, (False,) * len(LEADS))]
        return [beat for beat in believed if beat[0] - self._last_beat_s >= REFRACTORY_S]

    def _missed_beat_s(self, second: int) -> float | None:
        return next(filter(None, (each.same_beat_s(second) for each in self._references)), None)

    def _beats_have_changed(self, second: int) -> bool:
        """Tells whether a steady heartbeat shows on another lead, or at a much smaller size."""
        if self._other_lead_shows_beats(second, STEADY_S, LEAST_STEADY_S):
            return True
        return self._missing is not None and self._missing.has_small_beats(second)

    def _other_lead_shows_beats(self, second: int, last_s: int, least: int) -> bool:
        """Tells whether a lead without a reference shows a heartbeat, in enough of the last seconds."""
        watched = [each.lead for each in self._references]
        others = (lead for lead in self._leads if lead not in watched and lead.state.at(second)["confidence"])
        return any(len(clear_seconds(lead, second, last_s)) >= least for lead in others)

    def _beat_second(self, second: int, beats: list[_Beat]) -> _Second:
        if missing := self._missing:
            time_s, rr_s, readable = beats[0]
            missing.advance(second, time_s)
            self._log_pause(missing)
            if missing.may_have_turned:
                self._turned_s = time_s
            if missing.pause_s == (self._last_beat_s, time_s):
                rr_s = time_s - self._last_beat_s
            elif time_s - self._last_beat_s >= SHORTEST_HEART_PAUSE_S or not self._references:
                rr_s = math.nan
            beats[0], self._missing = (time_s, rr_s, readable), None
        self._note_beats(beats)
        if second - self._last_overdue_s > TEMPLATE_MEMORY_S:  # the QRS detector has recovered
            self._references = []
        clear = any(each.shows_clear_beat(second) for each in self._references)
        self._last_was_clear = clear or self._missed_beat_s(second) is not None
        return _Second(beats, Heartbeat.PRESENT if self._last_was_clear else None)

    def _overdue_second(self, second: int, missing: MissingBeat) -> _Second:
        self._last_overdue_s = second
        missing.advance(second)
        if not missing.is_silent or second % _LOG_EVERY_S == 0:
            self._log_pause(missing)
        if missing.is_abandoned:
            self._missing, self._references = None, []
        return _Second([], *missing.state())

    def _log_pause(self, missing: MissingBeat) -> None:
        """A pause that goes on is logged again, and the later event replaces the earlier."""
        if (span_s := missing.pause_s) and span_s[1] - span_s[0] >= SHORTEST_HEART_PAUSE_S:
            event = Event(span_s[0], span_s[1] - span_s[0], Kind.HEART_PAUSE, "no heartbeat in a good signal")
            if event != self._logged:
                self._ecg.events.append(event)
                self._logged = event

    def _rapid_second(self, second: int, beats: list[_Beat], rapid: int) -> _Second:
        if not self._rapid_s:
            self._take_references(second)
        self._rapid_s += 1
        if rapid == Rapid.FAST and not self._has_waves_alone(second):
            self._disorganised_s = 0
            return _Second(beats, Heartbeat.PRESENT)
        self._disorganised_s += 1
        return _Second([], Heartbeat.DISORGANISED, self._disorganised_s)

    def _has_waves_alone(self, second: int) -> bool:
        """Artefact hides the signs of fibrillation, but the filter shows that the QRS complexes have gone."""
        filtered = bool(self._references) and all(each.filtered for each in self._references)
        return filtered and not shows_qrs(self._references, second - 1, second + 1)

    def _end_rapid(self, second: int) -> None:
        """A rapid rhythm swings the baseline, but what follows it does not follow a movement."""
        if self._missing:
            self._log_pause(self._missing)
        established = self._missing is not None and self._missing.established
        established |= self._disorganised_s >= _SURE_DISORGANISED_S
        self._last_beat_s = self._last_overdue_s = second - 1
        self._missing = None
        if self._references:
            self._missing = MissingBeat(self._references, second - 1, moved=False, established=established)
        self._rapid_s = self._disorganised_s = 0
        self._awaited = False

    def _leads_showing(self, second: int, state: Heartbeat) -> list[bool]:
        """Tells for each lead whether it shows the state, and so has a good signal."""
        if self._rapid_s:
            showing = [each.lead for each in self._references] or self._leads
            return [lead in showing and bool(lead.sqi.seconds.at(second)["usable"]) for lead in self._leads]
        seen = state not in (Heartbeat.UNKNOWN, Heartbeat.UNEXPLAINED)
        showing = [each.lead for each in self._references if seen and not each.is_disturbed(second)]
        return [lead in showing for lead in self._leads]
