"""One lead's quadratic-spline wavelet transform, and the size of each scale over time."""

import numpy as np
import pywt

from appliance.analysis.heart.windows import KEEP_S, SECOND
from appliance.analysis.signals import ECG_HZ
from appliance.analysis.tape import Tape
from drivers.source import Floats

SCALES = 3  # 2², 2³ and 2⁴ samples: about 18 to 58, 8 to 27 and 4 to 14 Hz
BIN = 5  # samples
BINS = SECOND // BIN  # in a second
SMOOTHING = np.array([1, 3, 4, 3, 1]) / (12 * BIN)  # over bins: about as long as a QRS complex
REACH = 14  # samples before a coefficient that it depends on; one more after
SPLINE = np.trim_zeros(np.array(pywt.Wavelet("bior3.1").rec_lo)) / np.sqrt(2)


class Transform:
    """`slope` is the middle scale, where QRS complexes stand out best. `sizes` are root mean squares."""

    def __init__(self, ecg: Tape) -> None:
        self.slope = Tape(ECG_HZ, keep_s=KEEP_S)
        self.sizes = [Tape(BINS, keep_s=KEEP_S) for _ in range(SCALES)]
        self._ecg = ecg

    def advance(self) -> None:
        spread = len(SMOOTHING) // 2
        start, end = self.sizes[0].count, (self._ecg.count - REACH - 1) // BIN - spread
        if end <= start:
            return
        first, last = (start - spread) * BIN, (end + spread) * BIN
        details = _details(self._ecg.span(first - REACH, last + REACH + 1))
        self.slope.append(details[1][self.slope.count - first :])
        for detail, tape in zip(details, self.sizes, strict=True):
            power = detail**2
            energy = sum((power[phase::BIN] for phase in range(1, BIN)), power[::BIN])
            tape.append(np.sqrt(np.convolve(energy, SMOOTHING, "valid")))


def _details(samples: Floats) -> list[Floats]:
    """Each undecimated scale, less the reach at both ends. Output n belongs to time n + ½."""
    count, smooth, details = len(samples) - 2 * REACH - 1, samples, []
    for level in range(SCALES):
        smooth, apart = _smoothed(smooth, 2**level), 2 ** (level + 1)
        first = (len(smooth) - apart - count) // 2
        details.append(smooth[first + apart :][:count] - smooth[first:][:count])
    return details


def _smoothed(samples: Floats, apart: int) -> Floats:
    """By the spline, whose four taps are symmetric and lie `apart` samples from each other."""
    outer = samples[: -3 * apart] + samples[3 * apart :]
    inner = samples[apart : -2 * apart] + samples[2 * apart : -apart]
    outer *= SPLINE[0]
    inner *= SPLINE[1]
    return np.add(outer, inner, out=outer)
