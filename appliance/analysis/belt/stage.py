"""The belt's stage of analysis."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.analysis.belt import contact, rate, rhythm
from appliance.analysis.belt.resample import Resampler
from appliance.analysis.belt.usual import STILL, UsualDepth
from appliance.analysis.findings import WAVEFORM_HZ, Quality
from appliance.analysis.signals import RATE_STEP_S, BeltSignals, Inputs
from appliance.analysis.tape import Tape
from drivers.errors import InputError
from drivers.sensors import Sensor

SWING_S = 4  # even at 4 breaths a minute the chest moves by more than STILL in this time
_HZ = int(WAVEFORM_HZ)
_RHYTHM_S = 32
_RHYTHMIC = 15.0
_MOVING = 5.0
_CURRENT_S = 40
_MARGIN_S = 10


class Belt:
    def __init__(self, inputs: Inputs) -> None:
        self.signals = BeltSignals()
        self._inputs = inputs
        self._resampler = None
        if channel := inputs.channels.get(Sensor.BELT):
            if channel.rate_hz < 1:
                raise InputError(
                    f"The belt {channel.label!r} has {channel.rate_hz:g} samples a second, and breaths need "
                    "at least 1. Choose another channel as the belt, or none."
                )
            self._resampler = Resampler(inputs.samples[Sensor.BELT], inputs.lead_off[Sensor.BELT])
        self._usual = UsualDepth()
        self._rhythmic = Tape(1 / RATE_STEP_S, np.bool_, False)

    def advance(self) -> None:
        if self._resampler is None:
            self._keep_up()
            return
        fed_s = self._inputs.samples[Sensor.BELT].until_s
        start_s, end_s = (
            self.signals.quality.count,
            math.floor(min(self._resampler.until_s, fed_s - contact.REACH_S)),
        )
        if end_s > start_s:
            self._seconds(self._resampler, start_s, end_s)
            self._rates()

    def _keep_up(self) -> None:
        fed_s, signals = int(self._inputs.beats.until_s), self.signals
        if fed_s > signals.quality.count:
            signals.quality.append(np.full(fed_s - signals.quality.count, Quality.MISSING))
            for tape in (
                signals.waveform,
                signals.swing,
                signals.usual_depth,
                signals.rate_bpm,
                signals.minute_rate_bpm,
            ):
                tape.append(np.full(int(fed_s * tape.rate_hz + 1e-6) - tape.count, np.nan))

    def _seconds(self, resampler: Resampler, start_s: int, end_s: int) -> None:
        signals = self.signals
        quality = contact.contact(self._inputs, start_s, end_s)
        wave = resampler.values(start_s * _HZ, end_s * _HZ)
        signals.waveform.append(np.where(np.repeat(quality == Quality.GOOD, _HZ), wave, np.nan))
        recent = signals.waveform.span((start_s + 1 - SWING_S) * _HZ, end_s * _HZ)
        windows = sliding_window_view(recent, SWING_S * _HZ)[::_HZ]
        swing = np.fmax.reduce(windows, axis=1) - np.fmin.reduce(windows, axis=1)
        usual = np.full(end_s - start_s, self._usual.value)
        first, last = self._rhythmic.count + 1, end_s // RATE_STEP_S
        if last >= first:
            recent = signals.waveform.span((first * RATE_STEP_S - _RHYTHM_S) * _HZ, last * RATE_STEP_S * _HZ)
            windows = sliding_window_view(recent, _RHYTHM_S * _HZ)[:: RATE_STEP_S * _HZ]
            level = rhythm.levelled(windows)
            rhythmic = (rhythm.prominence(level, resampler.cutoff_hz) > _RHYTHMIC) & (
                np.isnan(windows).mean(axis=1) < 0.25
            )
            self._rhythmic.append(rhythmic)
            for step, depth, found in zip(range(first, last + 1), rhythm.depth(level), rhythmic, strict=True):
                self._usual.learn(depth, found)
                usual[step * RATE_STEP_S - 1 - start_s :] = self._usual.value
        quality[(quality == Quality.GOOD) & (swing > _MOVING * usual)] = Quality.MOVING
        signals.quality.append(quality)
        signals.swing.append(swing)
        signals.usual_depth.append(usual)

    def _rates(self) -> None:
        signals = self.signals
        while (end_s := (signals.rate_bpm.count + 1) * RATE_STEP_S) <= signals.quality.count:
            signals.rate_bpm.append(self._rate_bpm(end_s - _CURRENT_S, end_s, 0))
        while (end_s := (signals.minute_rate_bpm.count + 1) * 60) + _MARGIN_S <= signals.quality.count:
            signals.minute_rate_bpm.append(self._rate_bpm(end_s - 60, end_s, _MARGIN_S))

    def _rate_bpm(self, start_s: int, end_s: int, margin_s: int) -> float:
        if not self._rhythmic.between(start_s + 15, end_s + margin_s).any():
            return np.nan
        usual = self.signals.usual_depth.span(end_s + margin_s - 1, end_s + margin_s)[0]
        wave = self.signals.waveform.between(start_s - margin_s, end_s + margin_s)
        times_s = rate.breath_times_s(wave, STILL * usual) + start_s - margin_s
        return rate.rate_bpm(times_s[~((times_s < start_s) | (times_s >= end_s))])
