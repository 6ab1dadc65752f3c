"""Decides, second by second, whether a flat belt is a pause in breathing, a slipped belt or an empty bed.

Method: a state machine. A flat belt on someone in bed opens a PauseCandidate, which is judged by two things.
One is its onset: a belt slips when the sleeper moves, and periodic breathing fades out in a decrescendo. The
other is the majority of the EDR's votes on whether breathing goes on. Without a heartbeat the bed is empty,
unless the pause began calmly, since nobody leaves the bed without moving the belt.
docs/methods/belt-and-pauses.md has the decision table.
Source: our own design.
Units: seconds.
Latency: that of the belt, or up to 12 s with the OMP detector, which the recorder therefore refuses. A pause
is seen 6 s after it begins, and is logged when it has ended.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from appliance.analysis.dsp import append_columns, breath_peaks
from appliance.analysis.findings import SHORTEST_PAUSE_S, Code, Quality
from appliance.analysis.pauses.candidate import PauseCandidate
from appliance.analysis.pauses.edr_cross_check import BEFORE_S, WINDOW_S, EdrCrossCheck
from appliance.analysis.pauses.edr_watch import AliasGuard, EdrSilence
from appliance.analysis.pauses.onset import LEAST_BREATH, onset_at
from appliance.analysis.pauses.overall_rate import OverallRate
from appliance.analysis.pauses.pulse_check import REACH_S, PulseCheck
from appliance.analysis.signals import (
    EXCURSION_WINDOW_S,
    FASTEST_BREATHING_BPM,
    RATE_STEP_S,
    SHALLOW_WINDOW_S,
    BeltSignals,
    EcgSignals,
    EdrSignals,
    Effort,
    PauseSignals,
)

# The slower stages are read this far back, so that an alarm need not wait for them.
_ECG_LAG_S = 2
_EDR_LAG_S = 6
_RATES_LAG_STEPS = math.ceil(_EDR_LAG_S / RATE_STEP_S)

_VOTE_EVERY_S = 2
_LOST_S = 10  # a candidate outlasts a shorter loss of the belt's signal or of the ECG
_BREATH_S = EXCURSION_WINDOW_S - 1  # any breath shows as effort for this long; a twitch in a pause, for less
_REFITTED_S = 15  # a slipped belt that shows effort for less was only jostled
_REFITTED_BREATHS = 3  # or it shows this many single breaths, with no movement between
_SLOWEST_BREATH_S = 90  # jostles that are further apart are not taken for breaths
_SLOW_BREATH_S, _LEAST_SLOW_BREATH = 25, 0.2  # drift does not rise and fall by this much of a breath so soon
_SAME_PAUSE_S = 30  # after a twitch or a gasp, the EDR is still compared with the breaths before the pause
_FIRST_BREATHS_S = 25  # before them, a worn belt cannot be told from one that lies on the bed


class _Second(NamedTuple):
    """What the earlier stages say of one second."""

    effort: int
    breaths: float
    excursion: float
    reference: float
    quality: int
    ecg_quality: int
    disconnected: bool
    in_bed: bool
    calm: bool  # the belt is good, and neither sensor shows a movement


class PauseStage:
    """Writes PauseSignals."""

    def __init__(self, ecg: EcgSignals, edr: EdrSignals, belt: BeltSignals) -> None:
        self.signals = PauseSignals()
        self._ecg, self._edr, self._belt = ecg, edr, belt
        self._has_ecg = bool(ecg.notched)
        self._candidate: PauseCandidate | None = None
        self._cross_check: EdrCrossCheck | None = None
        self._last_pause_end_s = -math.inf
        self._pause_ended = False  # in the present second
        self._worn = True  # the belt has shown breaths since it was last slipped, disconnected or left behind
        self._effort_s = self._belt_unknown_s = self._no_heartbeat_s = 0  # each in a row, up to now
        self._calm_breaths_s: deque[int] = deque(maxlen=_REFITTED_BREATHS)
        self._pulse, self._overall = PulseCheck(ecg, belt), OverallRate()
        self._edr_silence, self._alias_guard = EdrSilence(edr, ecg.beats), AliasGuard()

    def advance(self) -> None:
        belt, signals = self._belt, self.signals
        start_s = signals.pause_s.count
        edr_s = int(self._edr.waveform.until_s)
        end_s = min(belt.quality.count, self._ecg.quality.count + _ECG_LAG_S, edr_s + _EDR_LAG_S)
        if end_s <= start_s:
            return
        quality = belt.quality.by_index(start_s, end_s)
        never_breathed = np.isnan(belt.reference_amplitude.by_index(start_s, end_s))
        disconnected = (quality == Quality.NO_CONTACT) | ((quality == Quality.NOISE) & never_breathed)
        ecg_quality = self._ecg.quality.by_index(start_s - _ECG_LAG_S, end_s - _ECG_LAG_S)
        in_bed = (ecg_quality == Quality.GOOD) | (not self._has_ecg)  # for all that a belt alone can tell
        calm = (quality == Quality.GOOD) & (ecg_quality != Quality.MOVING)
        buffers = belt.effort, belt.breaths, belt.excursion, belt.reference_amplitude
        columns = [buffer.by_index(start_s, end_s) for buffer in buffers]
        columns += quality, ecg_quality, disconnected, in_bed, calm
        seconds, steps, rates = [], [], self._step_rates(start_s, end_s)
        ended = []
        for now_s, second in enumerate(map(_Second, *(column.tolist() for column in columns)), start_s + 1):
            seconds.append(row := self._second(now_s, second))
            if now_s % RATE_STEP_S == 0:
                steps.append(self._step(now_s, second, *next(rates), slipped=row[2]))
            ended.append(self._pause_ended)
            self._pause_ended = False
        signals.pause_ended.append(ended)
        flags = signals.decrescendo, signals.belt_slipped, signals.bed_empty, signals.only_pulse
        append_columns(seconds, signals.pause_s, *flags)
        append_columns(
            steps, signals.overall_bpm, signals.edr_breathing, signals.edr_quiet_s, signals.edr_may_alias
        )

    def _step_rates(self, start_s: int, end_s: int) -> Iterator[tuple[float, float, float]]:
        """Returns the rates of the belt, the EDR and the heart for each step that ends in these seconds."""
        start, end = start_s // RATE_STEP_S, end_s // RATE_STEP_S
        lagged = start - _RATES_LAG_STEPS, end - _RATES_LAG_STEPS
        return zip(
            self._belt.rate_bpm.by_index(start, end).tolist(),
            self._edr.rate_bpm.by_index(*lagged).tolist(),
            self._ecg.rate_bpm.by_index(*lagged).tolist(),
            strict=True,
        )

    def _step(
        self, now_s: int, second: _Second, belt_bpm: float, edr_bpm: float, heart_bpm: float, slipped: bool
    ) -> tuple[float, bool, int, bool]:
        """Returns overall_bpm, edr_breathing, edr_quiet_s and edr_may_alias for the step that ends now."""
        self._pulse.step(now_s, second.effort == Effort.ABSENT, second.excursion, second.reference, belt_bpm)
        candidate = self._candidate
        if candidate and not candidate.slipped and candidate.length_s >= SHORTEST_PAUSE_S:
            self._look_closer(candidate, now_s, second.reference)
        lost = slipped or second.quality >= Quality.NOISE
        if lost or self._pulse.only_pulse:
            belt_bpm = math.nan
        may_alias = self._alias_guard.step(belt_bpm, edr_bpm, heart_bpm)
        silence = self._edr_silence
        silence.step(now_s - _EDR_LAG_S, edr_bpm, second.ecg_quality == Quality.GOOD, lost)
        overall_bpm = math.nan if lost else self._overall.bpm
        return overall_bpm, silence.breathing, silence.quiet_s, may_alias

    def _look_closer(self, candidate: PauseCandidate, now_s: int, reference: float) -> None:
        """A flat belt may hide a breath that is too slow for the excursion, or the pulse of a still chest."""
        start_s = max(candidate.start_s - EXCURSION_WINDOW_S, now_s - _SLOW_BREATH_S)
        wave = self._belt.waveform.by_time(start_s, now_s)
        peaks = breath_peaks(wave, start_s, _LEAST_SLOW_BREATH * reference)
        breathed = peaks and peaks[-1].time_s > candidate.start_s and not self._pulse.only_pulse
        if breathed and (self._belt.quality.by_index(start_s, now_s) == Quality.GOOD).all():
            candidate.end_s = min(candidate.end_s, int(peaks[-1].time_s))
            self._close(breaths_resumed=True)
        elif candidate.onset is Code.AFTER_MOVEMENT and candidate.length_s >= REACH_S:
            candidate.add_pulse(self._pulse.shakes_belt(now_s, reference))

    def _second(self, now_s: int, second: _Second) -> tuple[float, bool, bool, bool, bool]:
        """Returns pause_s, decrescendo, belt_slipped, bed_empty and only_pulse for one second."""
        effort, breaths = second.effort, second.breaths
        if effort == Effort.PRESENT and self._worn and not (self._candidate or self._pulse.only_pulse):
            self._on_effort(now_s, effort)  # most seconds of a night take this short way
            self._overall.add(breaths)
            return 0.0, False, False, False, False
        self._pulse.notice_breath(second.excursion)
        if only_pulse := self._pulse.only_pulse and effort != Effort.UNKNOWN:
            effort, breaths = Effort.ABSENT, 0.0
            if math.isnan(second.reference):
                self._worn = False  # the pulse is all that it has ever shown
        if not second.calm or (self._worn and not (self._candidate and self._candidate.slipped)):
            self._calm_breaths_s.clear()
        elif breaths >= 1 and second.excursion >= LEAST_BREATH * second.reference:
            self._on_calm_breath(now_s)
        pause_s, waned, slipped, empty = self._judge(now_s, effort, second.disconnected, second.in_bed)
        if slipped or empty or second.disconnected:
            self._overall.restart()
        else:
            self._overall.add(breaths, undecided=math.isnan(pause_s))
        return pause_s, waned, slipped, empty, only_pulse

    def _on_calm_breath(self, now_s: int) -> None:
        """Slow breaths never show effort for _REFITTED_S in a row, and yet prove that the belt is worn."""
        times_s = self._calm_breaths_s
        if times_s and now_s - times_s[-1] > _SLOWEST_BREATH_S:
            times_s.clear()
        times_s.append(now_s)
        if len(times_s) == _REFITTED_BREATHS and now_s - times_s[0] > _REFITTED_S:
            self._close(breaths_resumed=True)
            self._worn = True
            times_s.clear()

    def _judge(
        self, now_s: int, effort: int, disconnected: bool, in_bed: bool
    ) -> tuple[float, bool, bool, bool]:
        """Runs the state machine for a second, and returns the first four values of `_second`."""
        if effort <= Effort.SHALLOW:
            self._on_effort(now_s, effort)
            if self._candidate is None:
                return 0.0, False, False, False
        else:
            self._on_flat_belt(now_s, effort, disconnected, in_bed)
        candidate = self._candidate
        if candidate and candidate.is_pause and (in_bed or candidate.outlasts_ecg):
            return candidate.length_s, candidate.onset is Code.WANING, False, False
        slipped = candidate is not None and candidate.slipped
        empty = not (in_bed or slipped or self._effort_s) and (disconnected or now_s > _FIRST_BREATHS_S)
        return math.nan, False, slipped, empty

    def _on_effort(self, now_s: int, effort: int) -> None:
        self._effort_s += 1
        self._belt_unknown_s = self._no_heartbeat_s = 0
        if candidate := self._candidate:
            if shallow := effort == Effort.SHALLOW:
                candidate.end_s = min(candidate.end_s, now_s - SHALLOW_WINDOW_S)  # when these breaths began
            enough_s = _REFITTED_S if candidate.slipped else _BREATH_S
            if shallow or self._effort_s >= enough_s or candidate.length_s < SHORTEST_PAUSE_S:
                self._close(breaths_resumed=True)
        elif not self._worn and self._effort_s >= _REFITTED_S:
            self._worn = not math.isnan(self._belt_bpm(now_s, _REFITTED_S))

    def _on_flat_belt(self, now_s: int, effort: int, disconnected: bool, in_bed: bool) -> None:
        known_flat = effort != Effort.UNKNOWN
        self._effort_s = 0
        self._belt_unknown_s = 0 if known_flat else self._belt_unknown_s + 1
        self._no_heartbeat_s = 0 if in_bed else self._no_heartbeat_s + 1
        left_bed = self._no_heartbeat_s >= _LOST_S and not (self._candidate and self._candidate.outlasts_ecg)
        if left_bed or (self._worn and disconnected and self._belt_unknown_s >= _LOST_S):
            self._close()
            self._worn = False
        elif not disconnected and self._belt_unknown_s > _LOST_S + EXCURSION_WINDOW_S:
            self._close()
        if (known_flat or (disconnected and not self._worn)) and not left_bed:
            self._candidate = self._candidate or self._open(now_s, disconnected)
            if not self._pulse.only_pulse:  # which shows that the belt is worn, whatever the EDR says
                self._ask_edr(self._candidate, now_s)
            self._candidate.extend(now_s, in_bed, loose=effort == Effort.LOOSE)

    def _open(self, now_s: int, disconnected: bool) -> PauseCandidate:
        flat_s = self._belt_unknown_s if disconnected else EXCURSION_WINDOW_S
        start_s = max(0, now_s - flat_s, now_s - _LOST_S)
        since_pause_s = start_s - self._last_pause_end_s
        onset = onset_at(start_s, self._ecg, self._belt, since_pause_s) if self._worn else Code.UNWORN
        if since_pause_s > _SAME_PAUSE_S:
            self._cross_check = None
        # Where the ECG was lost before a calm onset, the belt has just shown the sleeper in bed without it.
        calm = onset in (Code.SUDDEN, Code.WANING)
        ecg_lost = calm and Quality.GOOD not in self._ecg.quality.by_index(start_s - _LOST_S, start_s)
        return PauseCandidate(
            start_s, onset, has_ecg=self._has_ecg and not ecg_lost, disconnected=disconnected
        )

    def _ask_edr(self, candidate: PauseCandidate, now_s: int) -> None:
        end_s = now_s - _EDR_LAG_S
        can_tell = self._has_ecg and not (self._edr.narrowband or candidate.settled)
        if can_tell and end_s - WINDOW_S > candidate.start_s and now_s % _VOTE_EVERY_S == 0:
            if self._cross_check is None:
                belt_bpm = self._belt_bpm(candidate.start_s, BEFORE_S)
                self._cross_check = EdrCrossCheck(
                    self._edr.waveform, self._ecg.beats, candidate.start_s, belt_bpm
                )
            candidate.add_vote(self._cross_check.vote(end_s))

    def _close(self, breaths_resumed: bool = False) -> None:
        candidate, self._candidate = self._candidate, None
        if (
            candidate
            and candidate.length_s >= SHORTEST_PAUSE_S
            and (event := candidate.event(breaths_resumed))
        ):
            self.signals.events.append(event)
            if candidate.slipped:
                self._worn = False
            else:
                self._last_pause_end_s = candidate.end_s
                self._pause_ended = True

    def _belt_bpm(self, end_s: int, length_s: int) -> float:
        rates_bpm = self._belt.rate_bpm.by_time(end_s - length_s, end_s - EXCURSION_WINDOW_S)
        known = np.minimum(rates_bpm[~np.isnan(rates_bpm)], FASTEST_BREATHING_BPM)
        return float(np.median(known)) if len(known) else math.nan
