"""A method's measures as even waveforms without trend, each as a share of its lead's QRS."""

import numpy as np
from scipy.signal import butter, lfilter

from appliance.analysis.derived.method import AHEAD_S, Ecg, Method
from appliance.analysis.derived.screening import Screening
from appliance.analysis.derived.spline import Spline
from appliance.analysis.findings import WAVEFORM_HZ, Lead, Quality
from appliance.analysis.signals import HeartSignals
from appliance.analysis.tape import Tape
from drivers.sensors import LEADS, Sensor
from drivers.source import Floats

HZ = int(WAVEFORM_HZ)
_TREND_HZ = 0.06  # just under 4 breaths a minute
_KEEP_S = 400  # the longest block and the longest window of fusion, with room to spare
_PREMATURE = 0.2  # an interval that differs from the last by more than this share is not of sinus rhythm

_ZEROS, _POLES = butter(2, _TREND_HZ, "highpass", fs=WAVEFORM_HZ)


class _LeadSeries:
    def __init__(self, heart: HeartSignals, sensor: Sensor, method: Method) -> None:
        assert method.of_lead is not None
        self._measure, self._at_beats = method.of_lead, method.at_beats
        self._ecg = Ecg(heart.ecg[sensor], heart.clean[sensor], heart.beats)
        self._quality = heart.lead_quality[sensor]
        self._screening = Screening(self._ecg, sensor)
        self._spline = Spline(method.width, method.moving_average)

    def values(self, start_s: int, end_s: int) -> Floats:
        beats_s = self._screening.usual_beats_s(end_s + AHEAD_S)
        if self._at_beats:
            measured = self._measure(self._ecg, beats_s) if len(beats_s) else np.empty(0)
            self._spline.add(beats_s, measured, end_s + AHEAD_S)
            return self._spline.at(_grid_s(start_s, end_s))
        good = np.repeat(self._quality.span(start_s, end_s) == Quality.GOOD, HZ)
        measured = self._measure(self._ecg, _grid_s(start_s, end_s))
        return np.where(good[:, None], measured.reshape(len(good), -1), np.nan)

    def sizes(self, start_s: int, end_s: int) -> Floats:
        return np.repeat(self._screening.size.span(start_s + AHEAD_S, end_s + AHEAD_S), HZ)


class _RhythmSeries:
    def __init__(self, heart: HeartSignals, method: Method) -> None:
        assert method.of_rhythm is not None
        self._measure, self._beats = method.of_rhythm, heart.beats
        self._spline = Spline(1, method.moving_average)

    def values(self, start_s: int, end_s: int) -> Floats:
        from_s = start_s + AHEAD_S if start_s else 0
        beats = self._beats.between(from_s - 10, end_s + AHEAD_S)
        intervals_s = beats["interval_s"]
        regular = abs(np.diff(intervals_s)) <= _PREMATURE * intervals_s[:-1]
        beats = beats[1:][regular & (beats["time_s"][1:] >= from_s)]
        measured = self._measure(beats) if len(beats) else np.empty(0)
        self._spline.add(beats["time_s"], measured, end_s + AHEAD_S)
        return self._spline.at(_grid_s(start_s, end_s))

    def sizes(self, start_s: int, end_s: int) -> Floats:
        return np.ones((end_s - start_s) * HZ)


class Candidates:
    """A table with a row for each sample: each lead's measures in turn (or the rhythm's), then the arctangent."""

    def __init__(self, heart: HeartSignals, method: Method) -> None:
        sensors = [sensor for sensor in LEADS if sensor in heart.ecg and method.of_lead]
        self._series: list[_LeadSeries | _RhythmSeries] = [_LeadSeries(heart, s, method) for s in sensors]
        self._each = method.width if sensors else 1
        if not sensors and method.of_rhythm:
            self._series.append(_RhythmSeries(heart, method))
        self.measures = len(self._series) * self._each  # how many columns come before the arctangent
        self.leads = {Lead(sensor.value): i * self._each for i, sensor in enumerate(sensors)}  # to columns
        if method.arctangent and len(sensors) == 2:
            self.leads[Lead.ARCTANGENT] = self.measures
        self._width = max(1, self.measures + (Lead.ARCTANGENT in self.leads))
        self._table = Tape(WAVEFORM_HZ * self._width, keep_s=_KEEP_S)
        self._last = np.full((1, self._width), np.nan)
        self._state = np.zeros((2, self._width))
        self.until_s = 0

    def between(self, start_s: int, end_s: int) -> Floats:
        second = HZ * self._width
        return self._table.span(start_s * second, end_s * second).reshape(-1, self._width)

    def extend(self, end_s: int) -> None:
        start_s, self.until_s = self.until_s, end_s
        values = np.full(((end_s - start_s) * HZ, self._width), np.nan)
        sizes = np.ones_like(values)
        for i, series in enumerate(self._series):
            columns = slice(i * self._each, (i + 1) * self._each)
            values[:, columns] = series.values(start_s, end_s)
            sizes[:, columns] = series.sizes(start_s, end_s)[:, None]
        if Lead.ARCTANGENT in self.leads:
            values[:, -1] = np.arctan2(values[:, self._each], values[:, 0])
        # The filter is given the steps between samples, so that neither a gap nor a new level after it rings.
        steps = (values - np.concatenate([self._last, values[:-1]])) / sizes
        self._last = values[-1:]
        if Lead.ARCTANGENT in self.leads:
            steps[:, -1] -= np.pi * np.round(steps[:, -1] / np.pi)
        unknown = np.isnan(steps)
        steps[unknown] = 0
        level, self._state = lfilter(np.cumsum(_ZEROS)[:2], _POLES, steps, axis=0, zi=self._state)
        level[unknown] = np.nan
        self._table.append(level.ravel())


def _grid_s(start_s: int, end_s: int) -> Floats:
    return np.arange(start_s * HZ, end_s * HZ) / WAVEFORM_HZ
