"""Signal-processing helpers that the stages share. NaN marks an unknown value.

None of them keeps any state, so a result does not depend on where a block of samples begins or ends.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, signal

from appliance.analysis.buffers import Rows, SignalBuffer
from appliance.analysis.signals import BREATHING_HZ, ECG_HZ, SLOWEST_BREATHING_BPM
from drivers.flags import runs_of
from drivers.source import Floats, Indices

# Arrays with unknown values


def zero_filled(values: NDArray[Any]) -> NDArray[Any]:
    """Replaces NaN by 0, at a fraction of the cost of `nan_to_num`. Without NaN, it makes no copy."""
    unknown = np.isnan(values)
    return np.where(unknown, 0, values) if unknown.any() else values


def interpolate_gaps(samples: Floats) -> Floats:
    """Draws a straight line through each gap. If no sample is known, it returns zeros."""
    known = np.flatnonzero(~np.isnan(samples))
    return np.interp(np.arange(len(samples)), known, samples[known]) if len(known) else np.zeros(len(samples))


def ratio(numerator: NDArray[Any], denominator: NDArray[Any], otherwise: float = 0.0) -> Floats:
    """Divides, and gives `otherwise` where the denominator is not positive or either value is unknown."""
    defined = (denominator > 0) & ~np.isnan(numerator)
    return np.divide(numerator, denominator, out=np.full(defined.shape, otherwise, float), where=defined)


def log_ratio(numerator: NDArray[Any], denominator: NDArray[Any]) -> Floats:
    """Returns ln of the ratio, limited softly to 1000 either way. It is 0 where the ratio is undefined."""
    share = np.float64(1e-3)  # of a tiny value in single precision, this share would be 0
    return np.log(ratio(numerator + share * denominator, denominator + share * numerator, 1))


# Rows into buffers


def append_columns(rows: Sequence[tuple[float, ...]], *buffers: SignalBuffer) -> None:
    """Appends each column of the rows to its buffer."""
    if rows:
        for buffer, column in zip(buffers, zip(*rows, strict=True), strict=True):
            buffer.append(column)


# Windows and their statistics


def windows(values: NDArray[Any], length: int, step: int = 1) -> NDArray[Any]:
    """Returns a read-only view of every `step`th sliding window along the last axis."""
    return sliding_window_view(values, length, axis=-1)[..., ::step, :]


def detrended(rows: Floats) -> Floats:
    """Takes out the straight line that fits best along the last axis."""
    ramp = np.arange(rows.shape[-1]) - (rows.shape[-1] - 1) / 2
    rows = rows - rows.mean(axis=-1, keepdims=True)
    return rows - ramp * ((rows * ramp).sum(axis=-1, keepdims=True) / (ramp @ ramp))


def second_edges(start_s: int, end_s: int, rate_hz: float) -> Indices:
    """Returns the index of the first sample of each whole second, up to and including `end_s`."""
    return np.ceil(np.arange(start_s, end_s + 1) * rate_hz - 1e-6).astype(np.intp)


def cut_at_multiples(start_s: int, end_s: int, step_s: int) -> Iterator[tuple[int, int]]:
    """Cuts a span of time at the multiples of `step_s`, and yields the start and end of each part."""
    return pairwise([start_s, *range((start_s // step_s + 1) * step_s, end_s, step_s), end_s])


def quantile(rows: NDArray[Any], share: float) -> Floats:
    """Returns the quantile of the known values along the last axis, without interpolation."""
    ordered = np.sort(rows, axis=-1)  # NaN sorts last
    known = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    return np.take_along_axis(ordered, (known * share).astype(int), axis=-1)[..., 0]


def weighted_median(values: Floats, weights: Floats) -> Floats:
    """Returns the weighted median along the last axis."""
    order = np.argsort(values, axis=-1, kind="stable")
    running = np.take_along_axis(np.broadcast_to(weights, values.shape), order, axis=-1).cumsum(axis=-1)
    middle = (running >= running[..., -1:] / 2).argmax(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, axis=-1), axis=-1)[..., 0]


def running_median(values: Floats, half_width: int) -> Floats:
    """Filters each run between gaps, mirrored at its ends. A run too short to mirror becomes unknown."""
    medians = np.full(len(values), np.nan)
    for start, end in runs_of(~np.isnan(values)):
        if end - start > half_width:
            medians[start:end] = ndimage.median_filter(values[start:end], 2 * half_width + 1, mode="reflect")
    return medians


# Logistic additive models

# For each feature, a piecewise-linear curve: the feature's values at the knots, and the log-odds at each.
AdditiveModel = Mapping[str, tuple[Sequence[float], Sequence[float]]]


def log_odds(model: AdditiveModel, features: Rows) -> Floats:
    """Sums the features' curves. Each is level beyond its end knots, so no feature can outvote the rest."""
    terms = (np.interp(features[name], *curve) for name, curve in model.items())
    return sum(terms, np.zeros(len(features)))


# The ECG around given times

BEAT_CENTRE = 70  # the column of the beat's time in a row of `beat_windows`, which reaches 0.28 s each way
_BASELINE_GROUP_SAMPLES = 5

# Cubic Lagrange interpolation: from the powers of a fractional position to the weights of the four samples
# around it. A straight line would clip the R peak by more than a breath changes it.
_CUBIC = np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class EcgSamples(Protocol):
    """Anything that gives ECG at ECG_HZ by index, such as a SignalBuffer."""

    def by_index(self, start: int, end: int) -> Floats: ...


def ecg_around(ecg: EcgSamples, times_s: Floats, before_s: float, after_s: float, stride: int = 1) -> Floats:
    """Returns a row of ECG for each of the ascending times, interpolated so that a sample falls on it."""
    before, after = round(before_s * ECG_HZ), round(after_s * ECG_HZ)
    position = times_s * ECG_HZ
    whole = np.floor(position).astype(int)
    samples = ecg.by_index(whole[0] - before - 1, whole[-1] + after + 3)
    rows = sliding_window_view(samples, before + after + 1)[:, ::stride]
    weights = np.vander(position - whole, 4, increasing=True)[:, None] @ _CUBIC
    return (weights @ rows[(whole - whole[0])[:, None] + np.arange(4)])[:, 0]


def beat_windows(ecg: EcgSamples, times_s: Floats) -> tuple[Floats, Floats]:
    """Returns a row of ECG for each beat, and the beat's baseline: the median of the row's 20 ms means.

    The baseline is measured in step with the beat. A very regular pulse slides slowly over the fixed grid of
    the preprocessor's baseline, and the error of that baseline would pass for breathing.
    """
    beats = ecg_around(ecg, times_s, BEAT_CENTRE / ECG_HZ, BEAT_CENTRE / ECG_HZ)
    groups = beats[:, 3:-3].reshape(len(beats), -1, _BASELINE_GROUP_SAMPLES)  # 27, so that one is the median
    sums = np.sort(np.einsum("ijk->ij", groups))
    medians = sums[:, sums.shape[1] // 2] / _BASELINE_GROUP_SAMPLES
    return beats, np.where(np.isnan(sums[:, -1]), np.nan, medians)


def fir_span(kernel: Floats, times_s: Floats) -> tuple[int, int]:
    """Returns the indices of the ECG that `fir_at` needs for these times."""
    return int(times_s[0] * ECG_HZ) - len(kernel) // 2, int(times_s[-1] * ECG_HZ) + len(kernel) // 2 + 1


def fir_at(samples: Floats, kernel: Floats, times_s: Floats) -> Floats:
    """Convolves the samples of `fir_span` with a centred kernel of odd length, at the given times alone."""
    index = (times_s * ECG_HZ).astype(int)
    return np.vecdot(sliding_window_view(samples, len(kernel))[index - index[0]], kernel[::-1].copy())


def filtered_beats(
    ecg: EcgSamples, times_s: Floats, sections: Floats, settling_s: float, half_width_s: float
) -> Floats:
    """Returns a row of ECG around each time, through a causal IIR filter that starts `settling_s` earlier."""
    rows = ecg_around(ecg, times_s, settling_s + half_width_s, half_width_s)
    return signal.sosfilt(sections, rows - rows[:, :1])[:, -2 * round(half_width_s * ECG_HZ) - 1 :]


# The peaks of a breathing waveform

LONGEST_BREATH_S = 60 / SLOWEST_BREATHING_BPM
SINE_HEIGHT = 8**0.5  # from trough to peak, in standard deviations
_LEAST_PEAK_SHARE = 0.3  # of the upper quartile of the peaks' heights; a lower peak is a ripple on a breath


class BreathPeak(NamedTuple):
    """A peak that may be a breath."""

    time_s: float
    height: float  # its prominence
    missing_s: float  # how much of the window before it has no samples


def breath_peaks(wave: Floats, start_s: float = 0.0, least_height: float = 0.0) -> list[BreathPeak]:
    """Finds the prominent peaks in a window of waveform at BREATHING_HZ, which may have gaps."""
    missing = np.isnan(wave)
    if has_gaps := missing.any():
        wave = interpolate_gaps(wave)
    slopes = wave[1:] - wave[:-1]
    # find_peaks takes three times as long, and is needed only for flat tops.
    found = (
        ((slopes[:-1] > 0) & (slopes[1:] < 0)).nonzero()[0] + 1
        if slopes.all()
        else signal.find_peaks(wave)[0]
    )
    heights = signal.peak_prominences(wave, found)[0].tolist()
    if not (tall := sorted(height for height in heights if height >= least_height)):
        return []
    least = max(least_height, _least_breath_height(tall, len(wave) / BREATHING_HZ))
    samples, missing_count = wave.tolist(), missing.cumsum().tolist() if has_gaps else [0] * len(wave)
    peaks = []
    for index, height in zip(found.tolist(), heights, strict=True):
        if height >= least:
            # The top of a parabola gives the time, since a fast breath is only six samples long.
            rise, fall = samples[index] - samples[index - 1], samples[index] - samples[index + 1]
            shift = (rise - fall) / (2 * (rise + fall or 1))
            time_s = start_s + (index + shift) / BREATHING_HZ
            peaks.append(BreathPeak(time_s, height, missing_count[index] / BREATHING_HZ))
    return peaks


def _least_breath_height(ascending_heights: list[float], length_s: float) -> float:
    """Ripples outnumber slow breaths, so the quartile is taken again without them, until it settles."""
    count = len(ascending_heights)
    highest = count - max(1, int(length_s / LONGEST_BREATH_S))  # any fewer peaks could be movements
    first = 0
    while True:
        least = _LEAST_PEAK_SHARE * ascending_heights[max(first, min((first + 3 * count) // 4, highest))]
        if (above := bisect_left(ascending_heights, least)) <= first:
            return least
        first = above
