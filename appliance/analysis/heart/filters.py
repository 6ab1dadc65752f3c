"""Takes the mains hum, and then the baseline, out of one lead."""

import numpy as np
from scipy import fft, ndimage, signal

from appliance.analysis.heart.resample import Resampler
from appliance.analysis.heart.windows import KEEP_S, SECOND, bridged, ratio, windows
from appliance.analysis.signals import ECG_HZ
from appliance.analysis.tape import Tape
from drivers.source import Floats

MARGIN = SECOND // 2  # the notch's reach each way
FRAME = SECOND + 2 * MARGIN
OVERHANG = 95  # a step ends 0.38 s into the next second, which covers the reach of the later filters
HERTZ = fft.rfftfreq(FRAME, 1 / ECG_HZ)
TAPER = signal.get_window("hann", FRAME)

HARMONICS = (1, 2, 3)
LOWEST_NOTCH_HZ = 35.0  # a notch on an alias below this would cut into the QRS complex
DRIFT = 0.025  # the chip's clock is off by up to 2 %, and the mains by 0.5 %
SKIRT_HZ = 1.5  # half the notch's transition band
HUM_MEMORY_S = 8
PROMINENCE = (2.0, 4.0)  # a line's power over its flanks' at which its notch begins, and is complete
BASELINE = 139  # 0.556 s


class Filters:
    """`hum` is the power that was taken out of each second."""

    def __init__(self, source: Tape, mains_hz: int | None) -> None:
        self.ecg, self.clean, self.hum = Tape(ECG_HZ), Tape(ECG_HZ), Tape(1, keep_s=KEEP_S)
        self._resampler = Resampler(source)
        self._lines = [
            _Line(hertz, harmonic, source.rate_hz, certain=mains_hz is not None and harmonic == 1)
            for mains in ([mains_hz] if mains_hz else [50, 60])
            for harmonic in HARMONICS
            if LOWEST_NOTCH_HZ < (hertz := _alias(mains * harmonic, source.rate_hz)) < ECG_HZ / 2
        ]
        self._steps = 0

    def advance(self) -> None:
        steps = (self._resampler.count - OVERHANG - MARGIN) // SECOND + 1
        if steps <= self._steps:
            return
        start, end = (self._steps - 1) * SECOND + OVERHANG, (steps - 1) * SECOND + OVERHANG
        frames = windows(self._resampler.span(start - MARGIN, end + MARGIN), FRAME, SECOND)
        hum = self._hum_in(frames)
        self.ecg.append((frames[:, MARGIN:-MARGIN] - hum).ravel()[max(0, -start) :])
        self.hum.append((hum**2).mean(axis=1)[int(self._steps == 0) :])
        self._steps = steps
        reach = BASELINE // 2
        self.clean.append(_without_baseline(self.ecg.span(self.clean.count - reach, self.ecg.count)))

    def _hum_in(self, frames: Floats) -> Floats:
        frames = frames.copy()
        for row in np.flatnonzero(np.isnan(frames).any(axis=1)):
            frames[row] = bridged(frames[row])
        frames -= frames[:, MARGIN, None].copy()
        power = np.abs(fft.rfft(frames * TAPER)) ** 2
        response = np.zeros(power.shape)
        for line in self._lines:
            response += (1 - response) * line.response(power)
        return fft.irfft(fft.rfft(frames) * response)[:, MARGIN:-MARGIN]


class _Line:
    """One frequency at which hum may stand. Its notch fades in with the hum, so it cannot flap."""

    def __init__(self, hertz: float, harmonic: int, rate_hz: float, certain: bool) -> None:
        half_width_hz = DRIFT * 60 * harmonic
        distance = np.abs(HERTZ - hertz)
        self._band = np.flatnonzero(distance <= half_width_hz)
        self._flanks = np.flatnonzero((distance > half_width_hz + 1) & (distance <= half_width_hz + 4))
        self._shape = _band_pass(hertz, half_width_hz + SKIRT_HZ, rate_hz)
        self._certain = certain
        self._prominence = np.zeros(HUM_MEMORY_S - 1)

    def response(self, power: Floats) -> Floats:
        """How much of each frequency of each frame is hum."""
        if self._certain:
            return self._shape
        band, flanks = (power.take(bins, axis=1).mean(axis=1) for bins in (self._band, self._flanks))
        history = np.concatenate([self._prominence, ratio(band, flanks)])
        self._prominence = history[1 - HUM_MEMORY_S :]
        prominence = windows(history, HUM_MEMORY_S).copy().mean(axis=1)
        return np.interp(prominence, PROMINENCE, (0, 1))[:, None] * self._shape


def _alias(hertz: float, rate_hz: float) -> float:
    return abs(hertz - rate_hz * round(hertz / rate_hz))


def _band_pass(hertz: float, half_width_hz: float, rate_hz: float) -> Floats:
    """The response of a zero-phase FIR. Above a slow source's Nyquist frequency it takes the line's image too."""
    low, high = hertz - half_width_hz, hertz + half_width_hz
    if hertz > 0.38 * rate_hz:
        high = rate_hz - low
    edges = [low, high] if high < ECG_HZ / 2 else [low]
    taps = signal.firwin(2 * MARGIN + 1, edges, window=("kaiser", 4.6), pass_zero=False, fs=ECG_HZ)
    return fft.rfft(np.roll(np.pad(taps, (0, FRAME - len(taps))), -MARGIN)).real


def _without_baseline(samples: Floats) -> Floats:
    """Less the running median, and shorter by its reach at each end. Each run between gaps is mirrored."""
    baseline = np.full(len(samples), np.nan)
    edges = np.flatnonzero(np.diff(np.isnan(samples), prepend=True, append=True))
    reach = BASELINE // 2
    for start, end in edges.reshape(-1, 2):
        if end - start > reach:
            baseline[start:end] = ndimage.median_filter(samples[start:end], BASELINE, mode="reflect")
    return (samples - baseline)[reach:-reach]
