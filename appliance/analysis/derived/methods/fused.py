"""The default method: QRS area, and all else in a beat that breathing moves, for fusion to weigh."""

import numpy as np

from appliance.analysis.derived.method import Ecg, Method, around
from appliance.analysis.derived.methods.filters import smoothed, span_for
from appliance.analysis.derived.methods.rsa import interval
from drivers.source import Floats

_REACH_S = 0.28
# Columns of a beat, 4 ms each, with the QRS's centre at 70.
_BASELINE = slice(40, 55)  # the PR segment
_QRS = slice(52, 88)
_AREA = slice(62, 79)  # as `qrs-area` has it
_T_WAVE = slice(110, 140)
_LEVEL, _GROUP = slice(3, 138), 5  # the area's level is the median of the means of 20 ms
_SLICES = 12  # of the QRS, 12 ms each: it has little to show above 40 Hz
_RAMP = np.linspace(-1, 1, _QRS.stop - _QRS.start)
# The baseline's slope over 0.9 s each way: the band-pass method's idea, which shows quick, faint breaths.
_TREND = np.gradient(np.hanning(451)) / 2


def shape(ecg: Ecg, times_s: Floats) -> Floats:
    beats = around(ecg.raw, times_s, _REACH_S, _REACH_S)
    baseline = beats[:, _BASELINE].mean(axis=1)
    # Less its own straight line, the QRS is free of drift; the median baseline leaves some in.
    qrs = beats[:, _QRS] - beats[:, _QRS].mean(axis=1, keepdims=True)
    qrs -= _RAMP * (qrs * _RAMP).sum(axis=1, keepdims=True) / (_RAMP**2).sum()
    slopes = qrs[:, 3:] - qrs[:, :-3]
    return np.column_stack(
        [
            beats[:, _AREA].mean(axis=1) - _level(beats),
            baseline,
            beats[:, _T_WAVE].mean(axis=1) - baseline,
            smoothed(ecg.raw.span(*span_for(_TREND, times_s)), _TREND, times_s),
            np.ptp(qrs, axis=1),
            slopes.max(axis=1),
            slopes.min(axis=1),
            qrs.reshape(len(qrs), _SLICES, -1).mean(axis=2),
        ]
    )


def _level(beats: Floats) -> Floats:
    """Not that of `clean`, whose groups an even pulse slides over in a rhythm that passes for breaths."""
    sums = np.sort(np.einsum("ijk->ij", beats[:, _LEVEL].reshape(len(beats), -1, _GROUP)))
    return np.where(np.isnan(sums[:, -1]), np.nan, sums[:, sums.shape[1] // 2] / _GROUP)


METHOD = Method(of_lead=shape, of_rhythm=interval, arctangent=True, width=7 + _SLICES, drifting=4)
