"""A made-up ECG whose beats are known exactly, and the ECG stage run over samples."""

from dataclasses import dataclass

import numpy as np

from appliance.analysis.ecg import EcgStage
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import LONGEST_BLOCK_S, Inputs
from drivers.blocks import joined, missing, part
from drivers.sensors import LEADS, Channel
from drivers.source import Block, samples_before
from tests.appliance.analysis.rounding import assert_same_but_for_rounding

# Each wave's time after the R wave, width and height, in seconds and millivolts.
NORMAL = (
    (-0.17, 0.025, 0.12),
    (-0.025, 0.009, -0.12),
    (0, 0.011, 1),
    (0.027, 0.01, -0.2),
    (0.25, 0.05, 0.25),
)
WIDE = ((0, 0.03, -1.3), (0.07, 0.025, 0.3), (0.28, 0.06, 0.45))
PACED = ((-0.06, 0.003, 1.5), *WIDE)
RUN_OUT_S = 75


def steady(duration_s, bpm=71):
    return np.arange(0.4, duration_s - 0.3, 60 / bpm)


def times(duration_s, rate_hz=250):
    return np.arange(samples_before(duration_s, rate_hz)) / rate_hz


def ecg(beats_s, duration_s, rate_hz=250, waves=NORMAL, noise=0.01, seed=0):
    time_s = times(duration_s, rate_hz)
    samples = np.random.default_rng(seed).normal(0, noise, len(time_s))
    for beat_s in beats_s:
        near = slice(*np.searchsorted(time_s, (beat_s - 0.4, beat_s + 0.6)))
        for after_s, width_s, height in waves:
            samples[near] += height * np.exp(-0.5 * ((time_s[near] - beat_s - after_s) / width_s) ** 2)
    return samples


def hum(duration_s, hertz, rate_hz=250):
    return np.sin(2 * np.pi * hertz * times(duration_s, rate_hz) + 1)


@dataclass
class EcgResult:
    """What the stage wrote, up to the end of the samples."""

    notched: list
    clean: list
    lead_quality: list
    quality: np.ndarray
    beats: np.ndarray
    rate_bpm: np.ndarray
    minute_rate_bpm: np.ndarray
    minute_irregular: np.ndarray

    def beats_s(self, start_s=0, end_s=np.inf):
        return within(self.beats["time_s"], start_s, end_s)

    def assert_same_as(self, other):
        for own, others in zip(self._arrays(), other._arrays(), strict=True):
            assert_same_but_for_rounding(own, others)

    def _arrays(self):
        arrays = [
            *self.notched,
            *self.clean,
            *self.lead_quality,
            self.quality,
            self.rate_bpm,
            self.minute_rate_bpm,
            self.minute_irregular,
        ]
        return arrays + [self.beats[name] for name in self.beats.dtype.names]


def within(times_s, start_s, end_s):
    return times_s[(times_s >= start_s) & (times_s < end_s)]


def run(*leads, rate_hz=250, lead_off=(), limits=None, lengths_s=(LONGEST_BLOCK_S,), **options):
    rates_hz = np.broadcast_to(rate_hz, len(leads)).tolist()
    channels = [Channel(s, "", hz, limits=limits) for s, hz in zip(LEADS, rates_hz, strict=False)]
    duration_s = int(len(leads[0]) / rates_hz[0])
    samples = {
        c.sensor: lead[: samples_before(duration_s, c.rate_hz)]
        for c, lead in zip(channels, leads, strict=True)
    }
    block = Block(0, duration_s, samples, dict(zip(LEADS, lead_off, strict=False)))
    return run_block(channels, block, lengths_s, **options)


def run_block(channels, block, lengths_s=(LONGEST_BLOCK_S,), **options):
    """In blocks of these lengths, over and over. The buffers keep 20 minutes, so no run may be longer."""
    inputs = Inputs(channels)
    stage = EcgStage(inputs, AnalysisOptions(**options))
    whole = joined([block, missing(channels, block.end_s, block.end_s + RUN_OUT_S)])
    start_s = 0
    while start_s < whole.end_s:
        for length_s in lengths_s:
            end_s = min(start_s + length_s, whole.end_s)
            inputs.push(part(whole, channels, start_s, end_s))
            stage.advance()
            start_s = end_s
    signals, span = stage.signals, (0, block.end_s)
    return EcgResult(
        *(
            [buffer.by_time(*span) for buffer in d.values()]
            for d in (signals.notched, signals.clean, signals.lead_quality)
        ),
        *(
            s.by_time(*span)
            for s in (signals.quality, signals.beats, signals.rate_bpm, signals.minute_rate_bpm)
        ),
        signals.minute_irregular.by_index(0, int(block.end_s // 60)),
    )


def assert_beats(found, true_s, start_s=4, end_s=np.inf, tolerance_s=0.02):
    np.testing.assert_allclose(
        found.beats_s(start_s, end_s), within(true_s, start_s, end_s), atol=tolerance_s
    )
