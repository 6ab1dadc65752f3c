"""Turns QRS detections, or a recording's own beat times, into beats, RR intervals and a heart rate.

Method: a detection with positive log-odds is a beat. An RR interval is unknown if a beat may have been missed
or invented in it. The rate is 60 over the mean of the known intervals, and is withheld if the unknown ones
could change it by TOLERANCE_BPM. Where the heart was seen to pause, the beats are counted over the elapsed
time instead. A pulse too slow or too fast to count is UNDER_RANGE or OVER_RANGE.
Source: our own design.
Units: times and intervals are in seconds, and rates in beats a minute.
Latency: none beyond the detector's. The current rate covers the last 15 s, and is updated every 5 s.
"""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from appliance.analysis.buffers import SHORT_HISTORY_S, EventBuffer, Rows
from appliance.analysis.ecg.rapid_rhythm import Rapid, RapidRhythmDetector
from appliance.analysis.ecg.signal_quality import LeadProcessor
from appliance.analysis.findings import HEART_RANGE_BPM, Heartbeat, Quality
from appliance.analysis.signals import BEAT, OVER_RANGE, RATE_STEP_S, UNDER_RANGE, EcgSignals
from drivers.sensors import LEADS
from drivers.source import Flags, Floats, Indices

DETECTION = np.dtype([("time_s", "f8"), ("log_odds", "f8")])  # the least that a QRS detector writes

REFRACTORY_S = 0.2  # no heart beats again sooner
LONGEST_RR_S = 3.0  # after longer, beats were more likely lost than absent
IGNORED_LOG_ODDS, SURE_LOG_ODDS = -2.0, 1.0  # a detection between these spoils the RR intervals beside it
QRS_HALF_WIDTH_S = 0.1  # a beat is readable on a lead whose signal is good this far on each side

CURRENT_WINDOW_S = 15
LEAST_COVERAGE = 0.5  # the share of the time that known RR intervals must cover
LEAST_RECORDED_S = 15  # a minute with fewer samples is judged as if it had this many
LEAST_VARIATION = 0.05  # even a regular pulse changes by this share while it cannot be seen
IRREGULAR_VARIATION = 0.3  # as in fibrillation. The bias from lost intervals falls off quickly below this
MISSED_BEAT_RATIO = 1.75  # of the mean interval
TOLERANCE_BPM = 4.0
PAUSING_WINDOW_S, LEAST_PAUSING_BEATS = 30, 4  # with pauses, the window grows this far to hold so many beats
SAME_RATE = 0.1  # in a fast rhythm, the beats' rate is believed within this share of the ECG's own period
_SEEN = (Heartbeat.PRESENT, Heartbeat.ABSENT)


class DetectedBeats:
    """Writes `beats`, which are the accepted detections with their RR intervals."""

    def __init__(self, detections: EventBuffer, leads: Sequence[LeadProcessor]) -> None:
        self.beats = EventBuffer(BEAT, SHORT_HISTORY_S)
        self._detections, self._leads = detections, leads
        self._last_beat_s = -math.inf
        self._unbroken = False  # no beat can have been missed since the last

    def advance(self) -> None:
        start_s, end_s = int(self.beats.until_s), math.floor(self._detections.until_s)
        if end_s <= start_s:
            return
        state = np.stack([lead.state.by_index(start_s, end_s + 2) for lead in self._leads])
        present = state["confidence"] > 0
        # What comes just before a heartbeat is given up is noise, so it must last for two more seconds.
        lasting = present[:, 1:-1] & present[:, 2:]
        detections = self._detections.by_time(start_s, end_s)
        seconds = detections["time_s"].astype(int) - start_s
        detections = detections[lasting[:, seconds].any(axis=0) & (detections["log_odds"] > IGNORED_LOG_ODDS)]
        shown = lasting & (state["gapless"] & ~state["swamped"])[:, :-2]
        blind_s = start_s + np.flatnonzero(~shown.any(axis=0))
        beats = self._with_rr_intervals(detections, blind_s)
        for lead in self._leads:
            beats["readable"][:, LEADS.index(lead.sensor)] = _readable(lead, beats["time_s"], start_s, end_s)
        self.beats.append(beats, end_s)

    def _with_rr_intervals(self, detections: Rows, blind_s: Indices) -> Rows:
        """Returns rows of BEAT. A second that no lead shows counts as doubtful detections all through it."""
        events = list(zip(detections["time_s"].tolist(), detections["log_odds"].tolist(), strict=True))
        events += [(second + offset_s, 0.0) for second in blind_s.tolist() for offset_s in (0, 0.5, 0.999)]
        times_s, rr_s = [], []
        for time_s, log_odds in sorted(events):
            sure = log_odds > SURE_LOG_ODDS
            if log_odds <= 0:
                self._unbroken = False
            elif time_s - self._last_beat_s >= REFRACTORY_S:
                times_s.append(time_s)
                rr_s.append(time_s - self._last_beat_s if self._unbroken and sure else math.nan)
                self._last_beat_s, self._unbroken = time_s, sure
        beats = np.zeros(len(times_s), BEAT)
        beats["time_s"], beats["interval_s"] = times_s, rr_s
        return beats


def _readable(lead: LeadProcessor, times_s: Floats, start_s: int, end_s: int) -> Flags:
    good = lead.quality.by_index(start_s - 1, end_s + 1) == Quality.GOOD
    good &= lead.state.by_index(start_s - 1, end_s + 1)["gapless"]
    # A beat that shows only through the artefact filter has a time, but its shape is lost in the artefact.
    hidden = lead.sqi.plain.seconds.by_index(start_s - 1, end_s + 1)["log_odds"] < 0
    good &= ~(hidden & lead.sqi.seconds.by_index(start_s - 1, end_s + 1)["filtered"])
    seconds = np.floor(times_s[:, None] + (-QRS_HALF_WIDTH_S, QRS_HALF_WIDTH_S)).astype(int)
    return np.logical_and.reduce(good[seconds - start_s + 1], axis=1)


class AnnotatedBeats:
    """Writes the beats of a source that holds only their times. A second far from any beat is missing."""

    def __init__(self, beat_times: EventBuffer, ecg: EcgSignals) -> None:
        self._beat_times, self._ecg = beat_times, ecg
        self._last_beat_s = -math.inf

    def advance(self) -> None:
        reach_s = LONGEST_RR_S / 2
        start_s, end_s = self._ecg.quality.count, math.floor(self._beat_times.until_s - reach_s)
        if end_s <= start_s:
            return
        near_s = self._beat_times.by_time(start_s - reach_s, end_s + reach_s)["time_s"]
        middles_s = np.arange(start_s, end_s) + 0.5
        first, last = np.searchsorted(near_s, (middles_s - reach_s, middles_s + reach_s))
        self._ecg.quality.append(np.where(last > first, Quality.GOOD, Quality.MISSING))

        times_s = self._beat_times.by_time(start_s, end_s)["time_s"]
        rr_s = np.diff(times_s, prepend=self._last_beat_s)
        plausible = (rr_s >= REFRACTORY_S) & (rr_s <= LONGEST_RR_S)
        beats = np.zeros(len(times_s), BEAT)
        beats["time_s"], beats["interval_s"] = times_s, np.where(plausible, rr_s, np.nan)
        self._ecg.beats.append(beats[rr_s > 0], end_s)
        if len(times_s):
            self._last_beat_s = times_s[-1]


class HeartRate:
    """Writes the current heart rate and that of each minute. `rapid` is None for a source without leads."""

    def __init__(self, ecg: EcgSignals, rapid: RapidRhythmDetector | None) -> None:
        self._ecg, self._rapid = ecg, rapid

    def advance(self) -> None:
        ecg = self._ecg
        ends_s = range((ecg.rate_bpm.count + 1) * RATE_STEP_S, int(ecg.beats.until_s) + 1, RATE_STEP_S)
        if not ends_s:
            return
        rapid, span_s = self._rapid, (ends_s[0] - 60, ends_s[-1])
        # Nearly every span is free of pauses and rapid rhythms, and needs no correction.
        if rapid and not (
            rapid.states.by_index(*span_s).any() or ecg.heartbeat_for_s.by_index(*span_s).any()
        ):
            rapid = None
        ecg.rate_bpm.append([self._current_bpm(end_s, rapid) for end_s in ends_s])
        ecg.minute_rate_bpm.append([self._minute_bpm(end_s, rapid) for end_s in ends_s if end_s % 60 == 0])

    def _current_bpm(self, end_s: int, rapid: RapidRhythmDetector | None) -> float:
        beats = self._ecg.beats.by_time(end_s - CURRENT_WINDOW_S, end_s)
        fresh = len(beats) and beats["time_s"][-1] >= end_s - RATE_STEP_S
        bpm = rate_bpm(beats, min(CURRENT_WINDOW_S, end_s)) if fresh else math.nan
        if rapid:
            bpm = self._with_rapid_rhythm(bpm, rapid, end_s - RATE_STEP_S, end_s)
            bpm = self._with_pauses(bpm, end_s, CURRENT_WINDOW_S, PAUSING_WINDOW_S)
        return bpm

    def _minute_bpm(self, end_s: int, rapid: RapidRhythmDetector | None) -> float:
        recorded_s = int(np.count_nonzero(self._ecg.quality.by_time(end_s - 60, end_s) != Quality.MISSING))
        bpm = rate_bpm(self._ecg.beats.by_time(end_s - 60, end_s), max(recorded_s, LEAST_RECORDED_S))
        if rapid:
            bpm = self._with_pauses(self._with_rapid_rhythm(bpm, rapid, end_s - 60, end_s), end_s, 60, 60)
        return bpm

    def _with_rapid_rhythm(self, bpm: float, rapid: RapidRhythmDetector, start_s: int, end_s: int) -> float:
        """Fibrillation has no rate, and in a very fast rhythm the QRS detector may have missed beats."""
        states = self._ecg.heartbeat.by_index(start_s, end_s)
        if (states == Heartbeat.DISORGANISED).mean() >= LEAST_COVERAGE:
            return math.nan
        fast = (rapid.states.by_index(start_s, end_s) == Rapid.FAST) & (states == Heartbeat.PRESENT)
        if fast.mean() < LEAST_COVERAGE:
            return bpm
        periodic_bpm = float(np.median(rapid.rates_bpm.by_index(start_s, end_s)[fast]))
        if abs(bpm - periodic_bpm) < SAME_RATE * periodic_bpm:
            return bpm
        return OVER_RANGE if periodic_bpm > HEART_RANGE_BPM[1] else periodic_bpm

    def _with_pauses(self, bpm: float, end_s: int, shortest_s: int, longest_s: int) -> float:
        """Counts the beats over elapsed time, if the heart was seen to pause and has been seen ever since."""
        states = self._ecg.heartbeat.by_index(end_s - longest_s, end_s).tolist()
        while states and states[-1] not in _SEEN and len(states) > longest_s - RATE_STEP_S:
            states.pop()  # a moment's disturbance, or the end of the recording
            end_s -= 1
        seen = list(takewhile(_SEEN.__contains__, reversed(states)))
        if Heartbeat.ABSENT not in seen or len(seen) < LEAST_COVERAGE * longest_s:
            return bpm
        start_s = end_s - len(seen)
        times_s = self._ecg.beats.by_time(start_s, end_s)["time_s"]
        if len(times_s) > LEAST_PAUSING_BEATS:  # a shorter span will do, and shows a change sooner
            start_s = max(start_s, min(end_s - shortest_s, times_s[-LEAST_PAUSING_BEATS]))
        return elapsed_rate_bpm(times_s[times_s >= start_s], start_s, end_s)


def elapsed_rate_bpm(times_s: Floats, start_s: float, end_s: float) -> float:
    """Returns the rate over a span in which no beat can have been missed, with the pauses at its ends."""
    if len(times_s) < 2:
        return UNDER_RANGE
    rr_s = np.diff(times_s)
    overdue_s = sum(max(0, edge_s - rr_s.max()) for edge_s in (times_s[0] - start_s, end_s - times_s[-1]))
    bpm = 60 * len(rr_s) / (rr_s.sum() + overdue_s)
    return UNDER_RANGE if bpm < HEART_RANGE_BPM[0] else float(bpm)


def rate_bpm(beats: Rows, duration_s: float) -> float:
    """Returns 60 over the mean RR interval, or NaN if the time that is not covered could change that much.

    In an irregular pulse, the intervals that get lost are no fair sample: they are those around ectopic
    beats. A long interval is in doubt too, since an electrode that lifts for a moment looks the same.
    """
    rr_s = _believed_rr_s(beats["interval_s"].tolist())
    coverage = sum(rr_s) / duration_s
    if coverage < LEAST_COVERAGE:
        return math.nan
    mean_s = sum(rr_s) / len(rr_s)
    # The fourth power makes a few ectopic beats count for more than the even swing of sinus arrhythmia.
    variation = (sum((interval_s / mean_s - 1) ** 4 for interval_s in rr_s) / len(rr_s)) ** 0.25
    bias = variation * min(variation / IRREGULAR_VARIATION, 1) ** 2
    paused_s = sum(interval_s - mean_s for interval_s in rr_s if interval_s > LONGEST_RR_S)
    relative_error = (1 - coverage) * (bias + LEAST_VARIATION) + paused_s / duration_s
    return 60 / mean_s if relative_error * 60 / mean_s < TOLERANCE_BPM else math.nan


def _believed_rr_s(intervals_s: list[float]) -> list[float]:
    """Returns the known intervals but the first. A long one beside an unknown one likely hides a beat."""
    rr_s = [interval_s for interval_s in intervals_s[1:] if interval_s > 0]
    if 0 < len(rr_s) < len(intervals_s) - 1:
        longest_s = MISSED_BEAT_RATIO * sum(rr_s) / len(rr_s)
        for before_s, own_s, after_s in zip(intervals_s, intervals_s[1:], intervals_s[2:], strict=False):
            if own_s > longest_s and math.isnan(before_s + after_s):
                rr_s.remove(own_s)
    return rr_s
