"""The default method: QRS area, and all else in a beat that breathing moves, for fusion to weigh."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.derived.method import Ecg, Method, around
from appliance.analysis.derived.methods.qrs_area import area
from drivers.source import Floats

_BEFORE_S, _AFTER_S = 0.12, 0.28
# Columns of a beat, 4 ms each, with the QRS's centre at 30.
_BASELINE = slice(0, 15)  # the PR segment
_QRS = slice(12, 48)
_T_WAVE = slice(70, 100)
_SLICES = 12  # of the QRS, 12 ms each: it has little to show above 40 Hz


def shape(ecg: Ecg, times_s: Floats) -> Floats:
    # The median baseline is left in: it errs with the heart rate, by more than shallow breaths move the QRS.
    beats = around(ecg.raw, times_s, _BEFORE_S, _AFTER_S)
    baseline = beats[:, _BASELINE].mean(axis=1)
    qrs = beats[:, _QRS]
    slices = qrs.reshape(len(qrs), _SLICES, -1).mean(axis=2)
    slopes = qrs[:, 3:] - qrs[:, :-3]
    return np.column_stack(
        [
            area(ecg, times_s),
            slices - slices.mean(axis=1, keepdims=True),
            np.ptp(qrs, axis=1),
            slopes.max(axis=1),
            slopes.min(axis=1),
            beats[:, _T_WAVE].mean(axis=1) - baseline,
            baseline,
        ]
    )


def interval(beats: NDArray[Any]) -> Floats:
    return np.log(beats["interval_s"])


METHOD = Method(of_lead=shape, of_rhythm=interval, arctangent=True, width=_SLICES + 6)
