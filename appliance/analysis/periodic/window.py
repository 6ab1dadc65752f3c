"""The window of 512 s from which one minute is judged, how it is read, and the tools for series that span it.

Inside a window, times are in seconds from the middle of its minute.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from appliance.analysis.buffers import EventBuffer, Rows, SignalBuffer
from appliance.analysis.dsp import BEAT_CENTRE, beat_windows
from appliance.analysis.findings import Quality
from appliance.analysis.signals import ECG_HZ, BeltSignals, EcgSignals, EdrSignals, Effort, PauseSignals
from drivers.sensors import LEADS, Sensor
from drivers.source import Flags, Floats

AFTER_S = 220  # from the minute's start: 160 s past its end, which leaves 20 s for the stages before
BEFORE_S = 292  # so that the window holds four of the longest cycles, and its length is a power of two
LENGTH_S = BEFORE_S + AFTER_S
MINUTE = slice(BEFORE_S, BEFORE_S + 60)
TIMES_S: Floats = np.arange(LENGTH_S, dtype=float) - (BEFORE_S + 29.5)  # the middle of each second

SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 20, 130  # 22 to 120 s, and room for irregular cycles
BAND_SHORTEST_S = 22  # where a band-pass for such cycles falls to half
TIMING_NOISE = 0.001  # as a share of the RR interval: beats are timed to about a millisecond
TINY = 1e-100  # keeps a flat signal from dividing by zero, whatever its unit

_LONGEST_GAP_S = 6.0  # a few lost beats do not change a series as slow as these
_LEAST_IN_MINUTE_S, _LEAST_IN_WINDOW_S = 30, 150  # half of the minute, and time for three short cycles
_BAND_PASS_POWER = 6  # the response is that of a third-order Butterworth filter, run forwards and backwards
_FIRST_PEAK_SHARE = 0.6  # an autocorrelation peaks at two cycles and three too; the first this high is taken
_BREATH_NEAR_S = 120  # a sensor that shows no breath this near the minute's middle may be unable to


class Evidence(NamedTuple):
    """How strongly something shows that the minute is periodic, and with which cycle and depth."""

    strength: float  # 0 is none, and 1 is enough to begin an episode
    cycle_s: float = np.nan
    depth: float = np.nan  # the share of the deepest breaths that is lost in a trough


@dataclass(frozen=True)
class Series:
    """Has a value for each second of the window, interpolated across the seconds that are not known."""

    values: Floats
    known: Flags

    @classmethod
    def interpolated(cls, times_s: Floats, values: Floats) -> "Series":
        if len(times_s) < 2:
            return cls(np.zeros(LENGTH_S), np.zeros(LENGTH_S, bool))
        short_gap = np.concatenate([[False], times_s[1:] - times_s[:-1] <= _LONGEST_GAP_S, [False]])
        return cls(np.interp(TIMES_S, times_s, values), short_gap[times_s.searchsorted(TIMES_S)])

    @classmethod
    def anti_aliased(cls, times_s: Floats, values: Floats) -> "Series":
        """Averages values half a second apart, which cancels a pattern of beats that repeats at about 1 Hz.

        Sampled once a second, such a pattern would look like a slow cycle.
        """
        early, late = cls.interpolated(times_s - 0.25, values), cls.interpolated(times_s + 0.25, values)
        return cls((early.values + late.values) / 2, early.known & late.known)

    @property
    def supports_verdict(self) -> bool:
        return bool(self.known[MINUTE].sum() >= _LEAST_IN_MINUTE_S and self.known.sum() >= _LEAST_IN_WINDOW_S)


def gaussian_weights(deviation_s: float) -> Floats:
    """Returns a weight for each second, which falls with the distance from the minute."""
    return np.exp(-0.5 * (TIMES_S / deviation_s) ** 2)


def band_pass(values: Floats, shortest_s: float, longest_s: float) -> Floats:
    """Keeps the periods between two limits. It uses the DCT, which mirrors the window at its ends."""
    return fft.idct(fft.dct(values) * _band_pass_gain(shortest_s, longest_s))


def band_passes(values: Floats, *bands_s: tuple[float, float]) -> Floats:
    """Does as `band_pass` to one series, and returns a row for each band."""
    return fft.idct(fft.dct(values) * [_band_pass_gain(*band_s) for band_s in bands_s])


@cache
def _band_pass_gain(shortest_s: float, longest_s: float) -> Floats:
    hertz = np.arange(LENGTH_S) / (2 * LENGTH_S)
    rise = (hertz * longest_s) ** _BAND_PASS_POWER
    return rise / (1 + rise) / (1 + (hertz * shortest_s) ** _BAND_PASS_POWER)


def autocorrelation(values: Floats, weights: Floats) -> Floats:
    """Returns the weighted autocorrelation at each lag in seconds, up to about the longest cycle."""
    lags = LENGTH_S // 4
    power = abs(fft.rfft(values * np.sqrt(weights), LENGTH_S + lags)) ** 2
    products = fft.irfft(power)[..., :lags]
    return products / (products[..., :1] + TINY)


def autocorrelation_peak(correlation: Floats) -> tuple[float, float]:
    """Returns how far an autocorrelation rises again after its first fall (0 to 2), and at which lag."""
    rise = (correlation - np.minimum.accumulate(correlation))[SHORTEST_CYCLE_S:]
    peaks = (rise >= rise.max() * _FIRST_PEAK_SHARE) & (rise >= np.append(rise[1:], 0))
    return float(rise.max()), float(SHORTEST_CYCLE_S + peaks.argmax())


@dataclass(frozen=True)
class EpochWindow:
    """Holds what the earlier stages found around one minute, without what cannot be believed."""

    beats: Rows  # of BEAT
    leads: list[Rows]  # of BEAT_MEASURES, for each lead
    edr: Floats
    edr_has_rate: bool  # near the minute
    ecg_usable: Flags  # for each second
    belt: Floats
    belt_usable: Flags
    belt_breaths: Floats  # how many end in each second
    pause_ended: Flags


class EpochReader:
    """Reads each minute's EpochWindow from the signals of the earlier stages."""

    def __init__(self, ecg: EcgSignals, edr: EdrSignals, belt: BeltSignals, pauses: PauseSignals) -> None:
        self._ecg, self._edr, self._belt, self._pauses = ecg, edr, belt, pauses
        self._leads = [_BeatMeasures(ecg, sensor) for sensor in ecg.notched]
        self._sources: list[SignalBuffer | EventBuffer] = [ecg.beats, ecg.quality, *ecg.notched.values()]
        self._sources += [edr.waveform, edr.rate_bpm, belt.waveform, belt.quality, belt.effort]
        self._sources += [belt.breaths, pauses.pause_ended, pauses.belt_slipped, pauses.bed_empty]

    def can_read(self, start_s: int) -> bool:
        return self._until_s() >= start_s + AFTER_S

    def _until_s(self) -> int:
        return int(min(source.until_s for source in self._sources)) - _BEAT_REACH_S

    def read(self, start_s: int) -> EpochWindow:
        """Returns the window of the minute that begins at `start_s`. Minutes must be read in order."""
        span_s, middle_s = (start_s - BEFORE_S, start_s + AFTER_S), start_s + 30
        in_bed = ~self._pauses.bed_empty.by_time(*span_s)
        ecg_usable = in_bed & (self._ecg.quality.by_time(*span_s) == Quality.GOOD)
        belt_usable = in_bed & (self._belt.quality.by_time(*span_s) == Quality.GOOD)
        belt_usable &= ~self._pauses.belt_slipped.by_time(*span_s)
        near_s = middle_s - _BREATH_NEAR_S, middle_s + _BREATH_NEAR_S
        belt_usable &= (self._belt.effort.by_time(*near_s) <= Effort.SHALLOW).any()

        def usable_rows(buffer: EventBuffer) -> Rows:
            rows = buffer.by_time(*span_s)
            rows = rows.compress(ecg_usable[rows["time_s"].astype(int) - span_s[0]])  # a copy
            rows["time_s"] -= middle_s
            return rows

        for lead in self._leads:
            if lead.rows.until_s < span_s[1]:
                lead.measure_until(self._until_s())  # many minutes at once cost little more than one
        return EpochWindow(
            beats=usable_rows(self._ecg.beats),
            leads=[usable_rows(lead.rows) for lead in self._leads],
            edr=self._edr.waveform.by_time(*span_s),
            edr_has_rate=bool(np.isfinite(self._edr.rate_bpm.by_time(*near_s)).any()),
            ecg_usable=ecg_usable,
            belt=self._belt.waveform.by_time(*span_s),
            belt_usable=belt_usable,
            belt_breaths=self._belt.breaths.by_time(*span_s),
            pause_ended=self._pauses.pause_ended.by_time(*span_s),
        )


BEAT_MEASURES = np.dtype(
    [(name, "f8") for name in ("time_s", "height", "area", "net_area", "t_wave", "baseline", "emg")]
)
_BEAT_REACH_S = 1  # a beat's measures read the ECG no further past it
_QRS = slice(BEAT_CENTRE - 10, BEAT_CENTRE + 11)  # 80 ms, as in Guyot's paper
_T_WAVE = slice(BEAT_CENTRE + 40, BEAT_CENTRE + 71)  # 160 to 280 ms after the beat
_EMG_OFFSETS = np.arange(30, 71)  # samples after the beat: from 120 ms on, the heart adds nothing fast


class _BeatMeasures:
    """Writes a row of BEAT_MEASURES for each readable beat of one lead.

    Every measure is in step with the beat, since a paced pulse slides over any fixed grid in a slow, perfect
    cycle that would pass for periodic breathing.
    """

    def __init__(self, ecg: EcgSignals, sensor: Sensor) -> None:
        self.rows = EventBuffer(BEAT_MEASURES)
        self._beats, self._notched, self._column = ecg.beats, ecg.notched[sensor], LEADS.index(sensor)

    def measure_until(self, end_s: float) -> None:
        beats = self._beats.by_time(self.rows.until_s, end_s)
        times_s = beats["time_s"][beats["readable"][:, self._column]]
        self.rows.append(self._measured(times_s) if len(times_s) else np.empty(0, BEAT_MEASURES), end_s)

    def _measured(self, times_s: Floats) -> Rows:
        beats, baselines = beat_windows(self._notched, times_s)
        qrs = beats[:, _QRS] - baselines[:, None]
        rows = np.empty(len(times_s), BEAT_MEASURES)
        rows["time_s"], rows["baseline"], rows["emg"] = times_s, baselines, self._emg(times_s)
        rows["height"], rows["area"] = abs(qrs).max(axis=1), abs(qrs).mean(axis=1)
        rows["net_area"], rows["t_wave"] = qrs.mean(axis=1), beats[:, _T_WAVE].mean(axis=1) - baselines
        return rows.compress(np.isfinite(rows["t_wave"] + rows["emg"]))

    def _emg(self, times_s: Floats) -> Floats:
        """Measures muscle noise on the samples as they are, since interpolation would smooth it unevenly."""
        nearest = np.rint(times_s * ECG_HZ).astype(int)
        samples = self._notched.by_index(nearest[0], nearest[-1] + _EMG_OFFSETS[-1] + 1)
        return abs(np.diff(samples.take((nearest - nearest[0])[:, None] + _EMG_OFFSETS), 2)).mean(axis=1)
