"""The wavelet transform of one lead, and the position and shape of a deflection in it.

Method: the undecimated quadratic-spline wavelet (bior3.1) at three scales. Each scale is a smoothed slope of
the ECG, and its RMS envelope peaks at each QRS complex, whatever the polarity. A deflection is timed by the
centre of its slope energy, which stands in for the R peak, and is compared with others by template matching.
Source: Park, Noh, Park and Yoon, Med Biol Eng Comput 46:147-158, 2008, name the wavelet. The rest is ours.
Units: slopes and envelopes are in the lead's units for each 2, 4 or 8 samples, by scale. Positions are in
samples at ECG_HZ, or in bins.
Latency: 0.1 s for the envelopes, and 0.26 s more for a deflection's shape.
"""

import numpy as np

from appliance.analysis.buffers import SHORT_HISTORY_S, Rows, SignalBuffer
from appliance.analysis.dsp import EcgSamples, ratio, windows, zero_filled
from appliance.analysis.signals import ECG_HZ
from drivers.source import Floats, Indices, Singles

SCALES = 3  # of 2², 2³ and 2⁴ samples: about 18 to 58, 8 to 27 and 4 to 14 Hz
FINE, MIDDLE, COARSE = range(SCALES)
BIN_SAMPLES = 5  # an envelope has one value for each bin of 20 ms
BINS_HZ = ECG_HZ // BIN_SAMPLES
_ENVELOPE_KERNEL = np.array([1, 3, 4, 3, 1], np.float32) / (12 * BIN_SAMPLES)  # about as long as a QRS
ENVELOPE_MARGIN_BINS = len(_ENVELOPE_KERNEL) // 2
_SUPPORT_SAMPLES = 14  # a coefficient depends on this many samples before it, and one more after it
_OUTER_TAP, _INNER_TAP = 1 / 8, 3 / 8  # of the spline's symmetric low-pass

_CENTRE_HALF_WIDTH_SAMPLES = 30  # a centre is sought over 120 ms each way, so a wide complex has only one
_CENTRE_OFFSETS = np.arange(-_CENTRE_HALF_WIDTH_SAMPLES, _CENTRE_HALF_WIDTH_SAMPLES + 1, dtype=np.float32)
LONGEST_SHIFT_SAMPLES = 19  # under half the distance between two QRS candidates, which keeps them in order
_SHAPE_STRIDE = 3  # a shape is the slope every 12 ms
_SHAPE_OFFSETS = np.arange(-45, 46, _SHAPE_STRIDE)  # up to 180 ms each way
SHAPE_REACH_SAMPLES = LONGEST_SHIFT_SAMPLES + int(_SHAPE_OFFSETS[-1]) + 1
_SAME_DEFLECTION_SAMPLES = 50  # two shapes this close are one deflection, seen twice
_LEAST_MISMATCH = 0.01  # added before the logarithm, so that a perfect match scores 4.6 and not infinity
NARROW_QRS_S, WIDE_QRS_S = 0.06, 0.1  # half the length of a normal QRS complex, and of a paced one

NOISE_RANK = BINS_HZ * 2 // 5  # among a second's bins; QRS complexes do not reach it, even at 180 a minute

# A template has its position in samples, the differences of its shape, and their sum of squares.
TEMPLATE = np.dtype([("position", "f8"), ("detail", "f4", len(_SHAPE_OFFSETS) - 1), ("energy", "f4")])


class WaveletTransform:
    """Writes the RMS envelope of each scale, and as `slope` the middle scale, which shows the QRS best."""

    def __init__(self, ecg: EcgSamples) -> None:
        self.slope = SignalBuffer(ECG_HZ, np.float32, history_s=SHORT_HISTORY_S)
        self.envelopes = [SignalBuffer(BINS_HZ, np.float32, history_s=SHORT_HISTORY_S) for _ in range(SCALES)]
        self.buffers = (self.slope, *self.envelopes)
        self._ecg = ecg

    def advance(self, ecg_count: int) -> None:
        """Transforms as much as so many samples of ECG allow."""
        end = (ecg_count - _SUPPORT_SAMPLES - 1) // BIN_SAMPLES - ENVELOPE_MARGIN_BINS
        if end > self.envelopes[0].count:
            for buffer, values in zip(self.buffers, self.next_values(end), strict=True):
                buffer.append(values)

    def next_values(self, end_bin: int) -> list[Singles]:
        """Returns what each of `buffers` lacks up to this bin. The slope goes on through its margin."""
        first = (self.envelopes[0].count - ENVELOPE_MARGIN_BINS) * BIN_SAMPLES
        last = (end_bin + ENVELOPE_MARGIN_BINS) * BIN_SAMPLES
        details = _details(self._ecg.by_index(first - _SUPPORT_SAMPLES, last + _SUPPORT_SAMPLES + 1))
        return [details[MIDDLE][self.slope.count - first :], *map(envelope_of, details)]


def envelope_of(detail: Singles | Floats) -> Singles:
    """Returns the RMS around each bin of a scale, but for ENVELOPE_MARGIN_BINS at each end."""
    power = detail**2
    energy = sum((power[phase::BIN_SAMPLES] for phase in range(1, BIN_SAMPLES)), power[::BIN_SAMPLES])
    return np.sqrt(np.convolve(energy, _ENVELOPE_KERNEL, "valid"))


def _details(samples: Floats) -> list[Singles]:
    """Returns each scale's coefficients, without the support at both ends. Output n belongs to time n + ½."""
    detail = np.diff(samples).astype(np.float32)  # differenced first, so that an offset costs no precision
    count, details = len(samples) - 2 * _SUPPORT_SAMPLES - 1, []
    for level in range(SCALES):
        spacing = 2**level
        detail = _low_passed(detail[:-spacing] + detail[spacing:], spacing)
        details.append(detail[(len(detail) - count) // 2 :][:count])
    return details


def _low_passed(samples: Singles, spacing: int) -> Singles:
    """Applies the spline's four taps, which lie `spacing` samples apart."""
    outer = samples[: -3 * spacing] + samples[3 * spacing :]
    inner = samples[spacing : -2 * spacing] + samples[2 * spacing : -spacing]
    outer *= _OUTER_TAP
    inner *= _INNER_TAP
    return np.add(outer, inner, out=outer)


def energy_centres(slope: Singles, bins: Indices) -> Floats:
    """Returns the centre of slope energy near each bin, in samples after the bin's start."""
    firsts = bins * BIN_SAMPLES + BIN_SAMPLES // 2 - _CENTRE_HALF_WIDTH_SAMPLES
    energy = windows(slope, len(_CENTRE_OFFSETS))[firsts] ** 2
    offsets, shift = _CENTRE_OFFSETS / _CENTRE_HALF_WIDTH_SAMPLES, np.zeros(1)
    for _ in range(2):  # the second pass centres its window on the first result
        distance = offsets - (shift / _CENTRE_HALF_WIDTH_SAMPLES).astype(np.float32)[:, None]
        weighted = energy * np.maximum(0, 1 - (distance**2) ** 2)
        shift = ratio(np.einsum("ij,j->i", weighted, _CENTRE_OFFSETS), np.einsum("ij->i", weighted))
    return BIN_SAMPLES // 2 + np.clip(shift, -LONGEST_SHIFT_SAMPLES, LONGEST_SHIFT_SAMPLES)


def shapes_at(slope: Singles, bins: Indices, centres: Floats) -> Singles:
    """Returns the slope around each of `energy_centres`, with zeros where it is missing."""
    whole = np.floor(centres)
    firsts = bins * BIN_SAMPLES + whole.astype(int) + _SHAPE_OFFSETS[0]
    around = windows(slope, _SHAPE_OFFSETS[-1] - _SHAPE_OFFSETS[0] + 2)
    before, after = around[firsts, ::_SHAPE_STRIDE], around[firsts, 1::_SHAPE_STRIDE]
    return zero_filled(before + (centres - whole).astype(np.float32)[:, None] * (after - before))


def templates_of(shapes: Singles, positions: Floats) -> Rows:
    """Differences the shapes, since a moving electrode's slow swings repeat, but their detail does not."""
    rows = np.empty(len(positions), TEMPLATE)
    detail = shapes[:, 1:] - shapes[:, :-1]
    rows["position"], rows["detail"], rows["energy"] = (
        positions,
        detail,
        np.einsum("ij,ij->i", detail, detail),
    )
    return rows


def template_match(own: Rows, others: Rows) -> Floats:
    """Scores how well each template repeats the closest of its `others`, in size and form.

    Polarity is ignored. The score is minus the logarithm of the mismatch, and runs from 0 to 4.6.
    """
    shared = np.einsum("ik,ijk->ij", own["detail"], others["detail"])
    match = ratio(2 * np.abs(shared), own["energy"][:, None] + others["energy"])
    distinct = np.abs(others["position"] - own["position"][:, None]) > _SAME_DEFLECTION_SAMPLES
    best = np.minimum((match * distinct).max(axis=1), 1)  # squares that underflow can make it more than 1
    return -np.log(1 + _LEAST_MISMATCH - best)


def step_ratio(shapes: Singles, half_width_s: float) -> Floats:
    """Returns net over absolute slope: 0 for a spike that ends where it began, like a QRS; 1 for a step."""
    core = _core(shapes, half_width_s)
    return ratio(np.abs(core.sum(axis=1)), np.abs(core).sum(axis=1), 1)


def step_ratio_on_slope(slope: Singles, bins: Indices, centres: Floats) -> Floats:
    """Returns the step ratio of narrow deflections, less the slope of the slow wave on which each rides."""
    shapes = shapes_at(slope, bins, centres)
    return step_ratio(shapes - np.median(_core(shapes, WIDE_QRS_S), axis=1, keepdims=True), NARROW_QRS_S)


def _core(shapes: Singles, half_width_s: float) -> Singles:
    return shapes.compress(np.abs(_SHAPE_OFFSETS) <= half_width_s * ECG_HZ, axis=1)
