"""Resamples one ECG lead, and removes its powerline hum and its baseline wander.

Method: windowed-sinc resampling to ECG_HZ; zero-phase FIR notches at 50 and 60 Hz and their harmonics, each
of which fades in only while its line is seen; and subtraction of a running median of 0.56 s.
Source: Park, Noh, Park and Yoon, Med Biol Eng Comput 46:147-158, 2008, name the notch and the median.
Departures: the notch adapts, and the median is taken over 20 ms means, at a fifth of the cost.
Units: those of the lead. No step shifts the signal in time.
Latency: it works in steps of 1 s, and each step needs about 0.9 s of the samples that follow.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from appliance.analysis.buffers import SignalBuffer
from appliance.analysis.dsp import interpolate_gaps, ratio, running_median, windows, zero_filled
from appliance.analysis.signals import ECG_HZ
from drivers.sinc import sinc_kernels
from drivers.source import Floats, Indices, Singles

# Resampling
SINC_LOBES = 8  # on each side
SINC_KAISER_BETA = 5.6  # 60 dB in the stop band
SINC_PHASES = 1024  # a sample is placed to within 5 microseconds at 100 Hz
PASSBAND = 0.76  # the response is flat up to this share of the lower Nyquist frequency; above lies an image
SHORT_GAP_S = 0.04  # half a QRS complex: such a gap hides no beat, so it must not cost the beats around it
CHUNK_SAMPLES = 2500  # made at a time: at 2000 Hz, each takes 2 kB on the way

# The powerline notch
MARGIN_SAMPLES = ECG_HZ // 2  # half the length of the notch's FIR
FRAME_SAMPLES = ECG_HZ + 2 * MARGIN_SAMPLES
HARMONICS = (1, 2, 3)
LOWEST_NOTCH_HZ = 35.0  # a notch on an alias below this would cut into the QRS complex
LINE_HALF_WIDTH_HZ = 1.5  # 2.5 % of 60 Hz: the chip's clock is off by up to 2 %, and the mains by 0.5 %
SKIRT_HZ = 1.5  # half the notch's transition band
FLANK_HZ = (1.0, 4.0)  # the bands that a line is compared with lie this far beyond its edges
NOTCH_KAISER_BETA = 4.6  # 50 dB deep
LINE_MEMORY_S = 8  # a line's prominence is averaged over this time
PROMINENCE = (2.0, 4.0)  # a line's power over its flanks' at which its notch begins, and is complete

# The baseline
GROUP_SAMPLES = 5  # the baseline is the running median of the means of such groups
BASELINE_HALF_WIDTH_GROUPS = 14  # with the interpolation from one median to the next: 0.56 s in all
_GROUP_RAMP = (np.arange(GROUP_SAMPLES)[:, None] + 0.5) / GROUP_SAMPLES

# A step ends 0.38 s into the next second, which covers the look-ahead of the baseline and of the wavelet.
LOOK_AHEAD_SAMPLES = 95


class EcgPreprocessor:
    """Writes the lead without hum (`notched`), also without baseline (`clean`), and each second's hum."""

    def __init__(self, samples: SignalBuffer, mains_hz: int | None) -> None:
        self.notched, self.clean = SignalBuffer(ECG_HZ), SignalBuffer(ECG_HZ)
        self.hum_power = SignalBuffer(1)
        self._resampler = EcgResampler(samples)
        self._powerline = PowerlineFilter(samples.rate_hz, mains_hz)
        self._steps = 0

    def advance(self) -> None:
        steps = (self._resampler.count - LOOK_AHEAD_SAMPLES - MARGIN_SAMPLES) // ECG_HZ + 1
        if steps <= self._steps:
            return
        start, end = ((step - 1) * ECG_HZ + LOOK_AHEAD_SAMPLES for step in (self._steps, steps))
        resampled = self._resampler.by_index(start - MARGIN_SAMPLES, end + MARGIN_SAMPLES)
        frames = windows(resampled, FRAME_SAMPLES, ECG_HZ)
        hum = self._powerline.hum_in(frames)
        self.notched.append((frames[:, MARGIN_SAMPLES:-MARGIN_SAMPLES] - hum).ravel()[max(0, -start) :])
        self.hum_power.append(np.einsum("ij,ij->i", hum, hum)[int(self._steps == 0) :] / ECG_HZ)
        self._steps = steps
        first = self.clean.count - BASELINE_HALF_WIDTH_GROUPS * GROUP_SAMPLES
        self.clean.append(_without_baseline(self.notched.by_index(first, self.notched.count)))


class EcgResampler:
    """Interpolates a lead to ECG_HZ. Short gaps are filled, and a sample near a longer gap is missing."""

    def __init__(self, source: SignalBuffer) -> None:
        self._source = source
        self._stride = source.rate_hz / ECG_HZ
        decimation = max(1, self._stride)
        half_width = math.ceil(SINC_LOBES * decimation)
        self._half_width = 0 if self._stride == 1 else half_width
        self._short_gap = math.floor(SHORT_GAP_S * source.rate_hz)
        distances = np.arange(1 - half_width, half_width + 1) - np.linspace(0, 1, SINC_PHASES + 1)[:, None]
        self._kernels = sinc_kernels(distances, half_width, SINC_KAISER_BETA, 1 / decimation)

    @property
    def count(self) -> int:
        """The number of samples at ECG_HZ that can be read so far."""
        return math.floor((self._source.count - self._half_width - self._short_gap) / self._stride)

    def by_index(self, start: int, end: int) -> Floats:
        if self._stride == 1:
            return self._with_short_gaps_filled(start, end)
        firsts = range(start, end, CHUNK_SAMPLES)
        return np.concatenate([self._resampled(first, min(first + CHUNK_SAMPLES, end)) for first in firsts])

    def _resampled(self, start: int, end: int) -> Floats:
        positions = np.arange(start, end) * self._stride
        before = np.floor(positions).astype(int)
        phases = np.rint((positions - before) * SINC_PHASES).astype(int)
        first, last = before[0] - self._half_width + 1, before[-1] + self._half_width + 1
        near = windows(self._with_short_gaps_filled(first, last), 2 * self._half_width)[before - before[0]]
        return np.einsum("ij,ij->i", near, self._kernels[phases])

    def _with_short_gaps_filled(self, start: int, end: int) -> Floats:
        samples = self._source.by_index(start - self._short_gap, end + self._short_gap)
        lost = np.isnan(samples)
        if lost.any() and not lost.all():
            in_long_gap = ndimage.binary_opening(lost, np.ones(self._short_gap + 1))
            samples = np.where(in_long_gap, np.nan, interpolate_gaps(samples))
        return samples[self._short_gap : len(samples) - self._short_gap]


class PowerlineFilter:
    """Estimates the hum in frames of a lead. Each notch fades in with its line, so the choice cannot flap."""

    def __init__(self, rate_hz: float, mains_hz: int | None) -> None:
        """`rate_hz` is the source's own, at which hum may have aliased. A configured notch is always on."""
        lines = [
            (hertz, LINE_HALF_WIDTH_HZ * harmonic, mains_hz is not None and harmonic == 1)
            for mains in ([mains_hz] if mains_hz else [50, 60])
            for harmonic in HARMONICS
            if LOWEST_NOTCH_HZ < (hertz := _alias_hz(mains * harmonic, rate_hz)) < ECG_HZ / 2
        ]
        responses = [_band_pass_response(hertz, half + SKIRT_HZ, rate_hz) for hertz, half, _ in lines]
        self._responses = np.array(responses, np.float32)
        self._edges = np.array([_band_edges(hertz, half, rate_hz) for hertz, half, _ in lines])
        self._always_on = np.array([always for *_, always in lines])
        self._prominence = np.zeros((LINE_MEMORY_S - 1, len(lines)))

    def hum_in(self, frames: Floats) -> Singles:
        """Returns the hum in the middle second of each frame. Frames follow each other a second apart."""
        centred = np.subtract(frames, frames[:, MARGIN_SAMPLES, None], out=np.empty(frames.shape, np.float32))
        for row in np.flatnonzero(np.isnan(np.einsum("ij->i", centred))):
            filled = interpolate_gaps(frames[row])
            centred[row] = filled - filled[MARGIN_SAMPLES]
        spectra = fft.rfft(centred)
        depths = self._notch_depths(spectra).astype(np.float32)
        if not (on := depths.any(axis=0)).any():
            return np.zeros((len(frames), ECG_HZ), np.float32)
        spectra *= np.minimum(np.einsum("ij,jk->ik", depths[:, on], self._responses[on]), 1)
        return fft.irfft(spectra)[:, MARGIN_SAMPLES:-MARGIN_SAMPLES]

    def _notch_depths(self, spectra: NDArray[np.complex64]) -> Floats:
        """Returns how far each line's notch is on in each frame, from 0 to 1."""
        lowest = self._edges.min()
        near = spectra[:, lowest - 1 :]
        tapered = 2 * near[:, 1:-1]  # a Hann window, applied in the frequency domain
        tapered -= near[:, :-2]
        tapered -= near[:, 2:]
        power = np.zeros(near.shape, np.float32)  # none at the Nyquist frequency, where a flank may end
        np.add(tapered.real**2, tapered.imag**2, out=power[:, :-2])
        counts = np.diff(self._edges)[..., 0]
        sums = np.add.reduceat(power, self._edges.ravel() - lowest, axis=1)
        below, line, above = (sums[:, ::2].reshape(-1, *counts.shape) * (counts > 0)).transpose(2, 0, 1)
        flanks = (below + above) / (counts[:, 0] + counts[:, 2])
        history = np.concatenate([self._prominence, ratio(line / counts[:, 1], flanks)])
        self._prominence = history[1 - LINE_MEMORY_S :]
        prominence = sum(history[age : age + len(spectra)] for age in range(LINE_MEMORY_S)) / LINE_MEMORY_S
        return np.maximum(np.interp(prominence, PROMINENCE, (0, 1)), self._always_on)


def _alias_hz(hertz: float, rate_hz: float) -> float:
    return abs(hertz - rate_hz * round(hertz / rate_hz))


def _band_edges(hertz: float, half_width_hz: float, rate_hz: float) -> Indices:
    """Returns the FFT bins at which the lower flank, the line and the upper flank begin and end."""
    near, far = np.add(FLANK_HZ, half_width_hz)
    edges_hz = hertz + np.array([(-far, -near), (-half_width_hz, half_width_hz), (near, far)])
    return np.rint(np.minimum(edges_hz, min(rate_hz, ECG_HZ) / 2) * FRAME_SAMPLES / ECG_HZ).astype(np.intp)


def _band_pass_response(hertz: float, half_width_hz: float, rate_hz: float) -> Floats:
    """Designs a zero-phase FIR for a line. Near a slow source's Nyquist frequency it passes the image too."""
    low, high = hertz - half_width_hz, hertz + half_width_hz
    if hertz > PASSBAND * rate_hz / 2:
        high = rate_hz - low
    band = [low, high] if high < ECG_HZ / 2 else low
    length, kaiser = 2 * MARGIN_SAMPLES + 1, ("kaiser", NOTCH_KAISER_BETA)
    taps = signal.firwin(length, band, window=kaiser, pass_zero=False, fs=ECG_HZ)
    window = signal.get_window(kaiser, length, fftbins=False)
    taps -= taps.sum() * window / window.sum()  # or each frame's offset would leak in, as a step
    return fft.rfft(np.roll(np.pad(taps, (0, FRAME_SAMPLES - length)), -MARGIN_SAMPLES)).real


def _without_baseline(samples: Floats) -> Floats:
    """Subtracts the running median. The result is shorter by the median's half-width at each end."""
    inner = slice(BASELINE_HALF_WIDTH_GROUPS, -BASELINE_HALF_WIDTH_GROUPS)
    groups = samples.reshape(-1, GROUP_SAMPLES).T.copy()  # one in each column: numpy is slow on short rows
    medians = running_median(_group_means(groups), BASELINE_HALF_WIDTH_GROUPS - 1)
    own = medians[inner]
    # At each group's start and end, the baseline is halfway to the next median, if there is one.
    back, ahead = (zero_filled(np.roll(medians, by)[inner] - own) / 2 for by in (1, -1))
    return (groups[:, inner] - (own + back) - (ahead - back) * _GROUP_RAMP).T.ravel()


def _group_means(groups: Floats) -> Floats:
    """Returns the mean of the known samples in each column."""
    means = groups.sum(axis=0) / GROUP_SAMPLES
    if len(with_gaps := np.flatnonzero(np.isnan(means))):
        counts = np.isfinite(groups[:, with_gaps]).sum(axis=0)
        means[with_gaps] = ratio(zero_filled(groups[:, with_gaps]).sum(axis=0), counts, np.nan)
    return means
