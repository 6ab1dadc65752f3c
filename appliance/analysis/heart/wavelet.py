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


def _kernels() -> list[Floats]:
    """The undecimated transform as plain filters, whose output n belongs to time n + ½."""
    spline = np.trim_zeros(np.array(pywt.Wavelet("bior3.1").rec_lo)) / np.sqrt(2)
    smooth, kernels = np.ones(1), []
    for level in range(SCALES):
        smooth = np.convolve(smooth, _dilated(spline, 2**level))
        kernels.append(np.convolve(smooth, _dilated(np.array([1.0, -1.0]), 2 ** (level + 1))))
    return kernels


def _dilated(taps: Floats, factor: int) -> Floats:
    return np.kron(taps, np.eye(factor)[0])[: 1 - factor or None]


KERNELS = _kernels()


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
        for scale, (kernel, tape) in enumerate(zip(KERNELS, self.sizes, strict=True)):
            half = len(kernel) // 2
            detail = np.convolve(self._ecg.span(first - half + 1, last + half), kernel, "valid")
            energy = sum(detail[phase::BIN] ** 2 for phase in range(1, BIN)) + detail[::BIN] ** 2
            tape.append(np.sqrt(np.convolve(energy, SMOOTHING, "valid")))
            if scale == 1:
                self.slope.append(detail[self.slope.count - first :])
