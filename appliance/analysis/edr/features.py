"""Turns an EDR method's measures into uniformly sampled, detrended waveforms, called features.

Method: measures at the normal beats are resampled to 4 Hz by a local cubic Hermite spline. They are divided
by the lead's QRS amplitude, and detrended by a second-order Butterworth high-pass at 0.06 Hz.
Source: Park, Noh, Park and Yoon, Med Biol Eng Comput 46:147-158, 2008, resample by a spline and detrend.
Departure: both steps are local here, because neither can wait for the night to end.
Units: a share of the QRS amplitude or of the RR interval, or radians for the arctangent.
Latency: LOOK_AHEAD_S, which is 3 s, behind the beats.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal

from appliance.analysis.buffers import EventBuffer, Rows, SignalBuffer
from appliance.analysis.edr.beat_rejection import BeatRejection
from appliance.analysis.edr.methods import LOOK_AHEAD_S, EcgLead, EdrMethod
from appliance.analysis.findings import Lead, Quality
from appliance.analysis.signals import BREATHING_HZ, EcgSignals
from drivers.sensors import LEADS, Sensor
from drivers.source import Flags, Floats, Indices

_HISTORY_S = 300  # longer than any window that reads the features
_HIGH_PASS_HZ = 0.06  # just under 4 breaths a minute
_NUMERATOR, _DENOMINATOR = signal.butter(2, _HIGH_PASS_HZ, "highpass", fs=BREATHING_HZ)
_NUMERATOR_FOR_STEPS = np.cumsum(_NUMERATOR)[:2]  # the same filter, when it is fed the input's differences

_RR_JUMP = 0.2  # an RR interval that differs from the one before by a greater share is not of sinus rhythm
_LONGEST_RR_S = 5  # an interval is not compared with one that ended longer ago

_LONGEST_KNOT_GAP_S = 4.0  # a spline across more would bridge a whole breath
_HOLD_S = 1.5  # a knot with no other in reach after it is held for this long
_KNOT_LOOK_AHEAD_S = LOOK_AHEAD_S - 0.1  # a beat's centre can lie a little before its detected time
_KNOT_LOOK_BACK_S = 3 * _LONGEST_KNOT_GAP_S


class EdrFeatures:
    """Holds a row for each sample: each lead's features in turn (or the RR interval), then the arctangent."""

    def __init__(self, ecg: EcgSignals, method: EdrMethod) -> None:
        self._series: list[_LeadSeries | _RrSeries] = []
        self.lead_columns: dict[Lead, int] = {}  # the column by which Hilbert selection judges each
        for sensor in LEADS:
            if method.from_lead and sensor in ecg.notched:
                self.lead_columns[Lead(sensor.value)] = len(self._series) * method.features
                self._series.append(_LeadSeries(ecg, sensor, method.from_lead, method))
        self.normal_beats = [s.rejection.normal_beats for s in self._series if isinstance(s, _LeadSeries)]
        if method.from_rr and not self.lead_columns:
            self._series.append(_RrSeries(ecg.beats, method.from_rr, method))
        self._per_series = method.features if self.lead_columns else 1
        self.count = len(self._series) * self._per_series  # of the columns before the arctangent
        if method.arctangent and len(self.lead_columns) == 2:
            self.lead_columns[Lead.ARCTANGENT] = self.count
        self._width = max(1, self.count + (Lead.ARCTANGENT in self.lead_columns))
        self._table = SignalBuffer(BREATHING_HZ * self._width, history_s=_HISTORY_S)
        self.measured = SignalBuffer(BREATHING_HZ, np.bool_, False, _HISTORY_S)  # the rows nearest to a beat
        self._last_row = np.full((1, self._width), np.nan)
        self._high_pass_state = np.zeros((2, self._width))
        self.until_s = 0

    def by_time(self, start_s: int, end_s: int) -> Floats:
        return self._table.by_second(start_s, end_s).reshape(-1, self._width)

    def extend(self, end_s: int) -> None:
        """Computes the rows up to `end_s`."""
        start_s, self.until_s = self.until_s, end_s
        values = np.full(((end_s - start_s) * BREATHING_HZ, self._width), np.nan)
        scales = np.ones_like(values)
        measured = np.zeros(len(values), bool)
        # The leads' beats can fall on neighbouring samples, so those of the first known lead are marked.
        for index, series in reversed(list(enumerate(self._series))):
            columns = slice(index * self._per_series, (index + 1) * self._per_series)
            resampled = series.next(start_s, end_s)
            values[:, columns], scales[:, columns] = resampled.values, resampled.scale[:, None]
            measured = np.where(np.isnan(resampled.values[:, 0]), measured, resampled.measured)
        self.measured.append(measured)
        self._table.append(self._detrended(self._steps(values) / scales).ravel())

    def _steps(self, values: Floats) -> Floats:
        """Fills in the arctangent, and returns each row less the one before."""
        if Lead.ARCTANGENT in self.lead_columns:
            values[:, -1] = np.arctan2(values[:, self._per_series], values[:, 0])
        steps = values - np.concatenate([self._last_row, values[:-1]])
        self._last_row = values[-1:]
        if Lead.ARCTANGENT in self.lead_columns:
            steps[:, -1] -= np.pi * np.round(steps[:, -1] / np.pi)
        return steps

    def _detrended(self, steps: Floats) -> Floats:
        """An unknown step counts as none, so that a gap, or a new level after one, causes no ringing."""
        unknown = np.isnan(steps)
        filtered, self._high_pass_state = signal.lfilter(
            _NUMERATOR_FOR_STEPS, _DENOMINATOR, np.where(unknown, 0, steps), axis=0, zi=self._high_pass_state
        )
        return np.where(unknown, np.nan, filtered)


class _Resampled(NamedTuple):
    values: Floats  # a row for each sample
    measured: Flags  # the samples that lie nearest to a beat
    scale: Floats  # what each row is to be divided by


class _LeadSeries:
    """Resamples the measures of one lead."""

    def __init__(
        self, ecg: EcgSignals, sensor: Sensor, measure: Callable[[EcgLead, Floats], Floats], method: EdrMethod
    ) -> None:
        self._measure = measure
        self._lead = EcgLead(ecg.notched[sensor], ecg.clean[sensor], ecg.beats)
        self._quality = ecg.lead_quality[sensor]
        self.rejection = BeatRejection(self._lead, sensor)
        self._spline = _LocalSpline(method.features, method.moving_average) if method.at_beats else None

    def next(self, start_s: int, end_s: int) -> _Resampled:
        beats_s = self.rejection.normal_beats_s(end_s + LOOK_AHEAD_S)
        amplitude = self.rejection.qrs_amplitude.by_index(start_s + LOOK_AHEAD_S, end_s + LOOK_AHEAD_S)
        scale, times_s = np.repeat(amplitude, BREATHING_HZ), _sample_times_s(start_s, end_s)
        if self._spline is None:
            good = np.repeat(self._quality.by_index(start_s, end_s) == Quality.GOOD, BREATHING_HZ)
            values = self._measure(self._lead, times_s).reshape(len(good), -1)
            # Neighbouring samples are much alike, so only one a beat counts as measured, as in any method.
            all_beats_s = self._lead.beats.by_time(start_s, end_s)["time_s"]
            at_beat = np.zeros(len(good), bool)
            at_beat[(all_beats_s * BREATHING_HZ).astype(int) - start_s * BREATHING_HZ] = True
            return _Resampled(np.where(good[:, None], values, np.nan), at_beat, scale)
        values = self._measure(self._lead, beats_s) if len(beats_s) else np.empty(0)
        self._spline.add(beats_s, values, end_s + LOOK_AHEAD_S)
        return _Resampled(*self._spline.at(times_s), scale)


class _RrSeries:
    """Resamples a measure of the RR intervals that are of sinus rhythm."""

    def __init__(self, beats: EventBuffer, measure: Callable[[Rows], Floats], method: EdrMethod) -> None:
        self._beats, self._measure = beats, measure
        self._spline = _LocalSpline(1, method.moving_average)
        self._until_s = 0

    def next(self, start_s: int, end_s: int) -> _Resampled:
        from_s, self._until_s = self._until_s, end_s + LOOK_AHEAD_S
        beats = sinus_beats(self._beats, from_s, self._until_s)
        self._spline.add(beats["time_s"], self._measure(beats), self._until_s)
        values, measured = self._spline.at(_sample_times_s(start_s, end_s))
        return _Resampled(values, measured, np.ones(len(values)))


def sinus_beats(all_beats: EventBuffer, start_s: int, end_s: int) -> Rows:
    """Returns the beats whose RR interval is much like the one before."""
    beats = all_beats.by_time(start_s - _LONGEST_RR_S, end_s)
    rr_s, times_s = beats["interval_s"], beats["time_s"]
    sinus = abs(np.diff(rr_s)) < _RR_JUMP * rr_s[:-1]
    return beats[1:][sinus & (np.diff(times_s) < _LONGEST_RR_S) & (times_s[1:] >= start_s)]


class _LocalSpline:
    """A cubic Hermite spline whose slopes come from the neighbouring knots, so its look-ahead is bounded."""

    def __init__(self, width: int, moving_average: bool) -> None:
        self._knot = np.dtype([("time_s", "f8"), ("values", "f8", (width,))])
        self._knots = EventBuffer(self._knot, LOOK_AHEAD_S + _KNOT_LOOK_BACK_S)
        self._moving_average = moving_average

    def add(self, times_s: Floats, values: Floats, until_s: float) -> None:
        rows = np.empty(len(times_s), self._knot)
        rows["time_s"], rows["values"] = times_s, values.reshape(rows["values"].shape)
        self._knots.append(rows[np.isfinite(rows["values"]).all(axis=1)], until_s)

    def at(self, times_s: Floats) -> tuple[Floats, Flags]:
        """Returns a row for each of consecutive samples, NaN in a gap, and which lie nearest to a knot."""
        rows = self._knots.by_time(times_s[0] - _KNOT_LOOK_BACK_S, times_s[-1] + _KNOT_LOOK_AHEAD_S)
        knots_s, values, known_at_s = rows["time_s"], rows["values"], rows["time_s"]
        if self._moving_average:
            near = np.diff(knots_s) <= _LONGEST_KNOT_GAP_S
            known_at_s = knots_s[1:][near]
            knots_s, values = ((series[1:] + series[:-1])[near] / 2 for series in (knots_s, values))
        if len(knots_s) == 0:
            return np.full((len(times_s), values.shape[1]), np.nan), np.zeros(len(times_s), bool)
        last = np.searchsorted(known_at_s, times_s + _KNOT_LOOK_AHEAD_S) - 1
        half_s = 0.5 / BREATHING_HZ
        before, after = np.searchsorted(knots_s, (times_s - half_s, times_s + half_s))
        return _hermite(knots_s, values, times_s, last), before < np.minimum(after, last + 1)


def _hermite(knots_s: Floats, values: Floats, times_s: Floats, last: Indices) -> Floats:
    """Evaluates the spline. `last` is the last knot that each time may use."""

    def neighbour(knot: Indices, step: int) -> Indices:
        other = np.maximum(np.minimum(knot + step, last), 0)
        return np.where(abs(knots_s[other] - knots_s[knot]) <= _LONGEST_KNOT_GAP_S, other, knot)

    def slope(first: Indices, second: Indices) -> Floats:
        apart_s = np.where(second > first, knots_s[second] - knots_s[first], 1)
        return (values[second] - values[first]) / apart_s[:, None]

    left = np.maximum(np.minimum(np.searchsorted(knots_s, times_s, "right") - 1, last), 0)
    right = neighbour(left, 1)
    since_s, span_s = times_s - knots_s[left], knots_s[right] - knots_s[left]
    x = (since_s / np.where(right > left, span_s, np.inf))[:, None]
    bend = (1 - x) * slope(neighbour(left, -1), right) - x * slope(left, neighbour(right, 1))
    rise = values[right] - values[left]
    curve = values[left] + x * x * (3 - 2 * x) * rise + x * (1 - x) * span_s[:, None] * bend
    curve[(last < 0) | (since_s < 0) | ((right == left) & (since_s > _HOLD_S))] = np.nan
    return curve


def _sample_times_s(start_s: int, end_s: int) -> Floats:
    return np.arange(start_s * BREATHING_HZ, end_s * BREATHING_HZ) / BREATHING_HZ
