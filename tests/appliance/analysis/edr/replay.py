"""Runs the EDR stage on what the real ECG stage makes of a simulated sleeper."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.interpolate import CubicSpline

from appliance.analysis.buffers import EventBuffer, SignalBuffer
from appliance.analysis.ecg import EcgStage
from appliance.analysis.edr import EdrStage
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import BEAT, ECG_HZ, EcgSignals, Inputs, quality_buffer
from drivers import blocks
from drivers.sensors import LEADS
from simulator.bed import SimulatedBed

BUFFERS = ("waveform", "rate_bpm", "minute_rate_bpm", "lead")
_AFTER_S = 20  # of missing samples, which end a recording


def sleeper(duration_s, *script, scenario="healthy", seed=0, leads=LEADS, change=None, breather=None):
    """the ECG signals and the truth. `change(sensor, samples)` alters a lead before it is analysed."""
    bed = SimulatedBed(scenario, seed, duration_s, sensors=leads, script=script, breather=breather)
    block, channels = blocks.joined(bed.blocks()), bed.channels
    if change:
        block = replace(block, samples={s: change(s, x.copy()) for s, x in block.samples.items()})
        channels = [replace(channel, step=None, limits=None) for channel in channels]
    inputs = Inputs(channels)
    ecg_signals = EcgStage(inputs, AnalysisOptions())
    end = blocks.missing(channels, duration_s, duration_s + _AFTER_S)
    for part in (*blocks.cut_every(block, channels, 120), end):
        inputs.push(part)
        ecg_signals.advance()
    return ecg_signals.signals, bed.truth()


def beats_alone(times_s):
    beats = np.zeros(len(times_s), BEAT)
    beats["time_s"], beats["interval_s"] = times_s, np.diff(times_s, prepend=np.nan)
    ecg_signals = EcgSignals({}, {}, {})
    ecg_signals.beats.append(beats, times_s[-1] + _AFTER_S)
    return ecg_signals


def at_beats(duration_s, wave_at, interval_s=0.8):
    """The inputs of EdrRate, for a waveform that is `wave_at(times_s)` at the beats of a steady pulse."""
    intervals_s = np.random.default_rng(0).normal(interval_s, 0.02, round(1.1 * duration_s / interval_s))
    rows = np.zeros(len(intervals_s), [(name, "f8") for name in ("time_s", "interval_s", "steepness")])
    times_s = rows["time_s"] = intervals_s.cumsum()
    values = wave_at(times_s)
    rows["interval_s"], rows["steepness"] = intervals_s, 1 + 0.03 * values
    beats, waveform, measured = EventBuffer(rows.dtype), SignalBuffer(4), SignalBuffer(4, bool, False)
    beats.append(rows, duration_s)
    waveform.append(CubicSpline(times_s, values)(np.arange(4 * duration_s) / 4))
    measured.append(np.isin(np.arange(4 * duration_s), np.round(4 * times_s)))
    return waveform, SimpleNamespace(measured=measured, normal_beats=[beats]), beats


def noise_at_beats(duration_s):
    return at_beats(duration_s, lambda times_s: np.random.default_rng(1).normal(size=len(times_s)))


def derive(ecg_signals, method="fused", cuts_s=(), only=None):
    """Every buffer of the stage, when the ECG signals reach it in parts that end at `cuts_s`."""
    fed = EcgSignals(
        {sensor: SignalBuffer(ECG_HZ) for sensor in ecg_signals.notched},
        {sensor: SignalBuffer(ECG_HZ) for sensor in ecg_signals.notched},
        {sensor: quality_buffer() for sensor in ecg_signals.notched},
    )
    stage = EdrStage(fed, AnalysisOptions(method=method), only)
    behind_s = 0
    for end_s in [*sorted(cuts_s), ecg_signals.beats.until_s]:
        fed.beats.append(ecg_signals.beats.by_time(fed.beats.until_s, end_s), end_s)
        for kind in ("notched", "clean", "lead_quality"):
            for sensor, buffer in getattr(fed, kind).items():
                whole = getattr(ecg_signals, kind)[sensor]
                buffer.append(
                    whole.by_index(buffer.count, min(whole.count, int((end_s + 1) * buffer.rate_hz)))
                )
        stage.advance()
        behind_s = max(behind_s, end_s - stage.signals.waveform.until_s)
    buffers = {name: getattr(stage.signals, name) for name in BUFFERS}
    return SimpleNamespace(behind_s=behind_s, **{name: t.by_index(0, t.count) for name, t in buffers.items()})


def during(values, start_s, end_s, rate_hz=4):
    return values[round(start_s * rate_hz) : round(end_s * rate_hz)]


def rates_during(found, start_s, end_s):
    """The current rates that were given after `start_s`, up to `end_s`."""
    return during(found.rate_bpm, start_s, end_s, 1 / 5)


def correlation(found, truth, start_s, end_s):
    return np.corrcoef(during(found.waveform, start_s, end_s), during(truth.waveform, start_s, end_s))[0, 1]
