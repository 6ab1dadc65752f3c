"""Takes the mains hum, and then the baseline, out of one lead."""

import numpy as np
from scipy import ndimage

from appliance.analysis.heart.mains import FRAME, MARGIN, Mains
from appliance.analysis.heart.resample import Resampler
from appliance.analysis.heart.windows import KEEP_S, SECOND, windows
from appliance.analysis.signals import ECG_HZ
from appliance.analysis.tape import Tape
from drivers.source import Floats

OVERHANG = 95  # a step ends 0.38 s into the next second, which covers the reach of the later filters
BASELINE = 139  # 0.556 s


class Filters:
    """`hum` is the power that was taken out of each second."""

    def __init__(self, source: Tape, mains_hz: int | None) -> None:
        self.ecg, self.clean, self.hum = Tape(ECG_HZ), Tape(ECG_HZ), Tape(1, keep_s=KEEP_S)
        self._resampler = Resampler(source)
        self._mains = Mains(source.rate_hz, mains_hz)
        self._steps = 0

    def advance(self) -> None:
        steps = (self._resampler.count - OVERHANG - MARGIN) // SECOND + 1
        if steps <= self._steps:
            return
        start, end = (self._steps - 1) * SECOND + OVERHANG, (steps - 1) * SECOND + OVERHANG
        frames = windows(self._resampler.span(start - MARGIN, end + MARGIN), FRAME, SECOND)
        hum = self._mains.hum_in(frames)
        self.ecg.append((frames[:, MARGIN:-MARGIN] - hum).ravel()[max(0, -start) :])
        self.hum.append(np.einsum("ij,ij->i", hum, hum)[int(self._steps == 0) :] / SECOND)
        self._steps = steps
        reach = BASELINE // 2
        self.clean.append(_without_baseline(self.ecg.span(self.clean.count - reach, self.ecg.count)))


def _without_baseline(samples: Floats) -> Floats:
    """Less the running median, and shorter by its reach at each end. Each run between gaps is mirrored."""
    clean = np.full(len(samples), np.nan)
    edges = np.flatnonzero(np.diff(np.isnan(samples), prepend=True, append=True))
    reach = BASELINE // 2
    for start, end in edges.reshape(-1, 2):
        if end - start > reach:
            run = samples[start:end]
            np.subtract(run, ndimage.median_filter(run, BASELINE, mode="reflect"), out=clean[start:end])
    return clean[reach:-reach]
