"""The default method measures everything in a beat that breathing moves, and leaves the choice to fusion.py.

Method: 20 features for each lead. They are the QRS area, the baseline, the T wave's height, the baseline's
slope and the noise of the breathing muscles; and, from the detrended QRS, its height, its steepest rise and
fall, and 12 slices of its shape.
Source: our own choice. The area is that of qrs_area.py, and the baseline's slope follows band_pass.py.
Units: those of the ECG.
Latency: it reads 0.9 s past each beat.
"""

import numpy as np

from appliance.analysis.buffers import SignalBuffer
from appliance.analysis.dsp import BEAT_CENTRE, beat_windows, fir_at, fir_span, windows
from appliance.analysis.edr.methods import EcgLead, EdrMethod
from appliance.analysis.edr.methods.rsa import log_rr_interval
from appliance.analysis.signals import ECG_HZ
from drivers.source import Floats

# These are columns of a beat's window, 4 ms each.
_PR_SEGMENT = slice(BEAT_CENTRE - 30, BEAT_CENTRE - 15)
_QRS = slice(BEAT_CENTRE - 18, BEAT_CENTRE + 18)
_AREA = slice(BEAT_CENTRE - 8, BEAT_CENTRE + 9)  # as in `qrs-area`
_T_WAVE = slice(BEAT_CENTRE + 40, BEAT_CENTRE + 70)
_SLICES = 12  # of the QRS, 12 ms each: it has little to show above 40 Hz
_SLOPE_SAMPLES = 3  # the QRS's slopes are taken over one such slice
_RAMP = np.linspace(-1, 1, _QRS.stop - _QRS.start)
_BASELINE_SLOPE = np.gradient(np.hanning(451)) / 2  # over 0.9 s each way; it shows quick, shallow breaths
_MUSCLE_SAMPLES, _QUIET_SAMPLES = 204, 150  # 0.8 s, and the quietest of them, which leaves out every QRS
# The geometric mean of the noise and the QRS height tames a movement's burst. This gain makes its swing about
# that of the other features.
_MUSCLE_GAIN = 3.0


def beat_features(lead: EcgLead, times_s: Floats) -> Floats:
    beats, baselines = beat_windows(lead.notched, times_s)
    pr_level = beats[:, _PR_SEGMENT].mean(axis=1)
    # The QRS is detrended by itself, because the median baseline would leave some drift in it.
    qrs = beats[:, _QRS] - beats[:, _QRS].mean(axis=1, keepdims=True)
    qrs -= _RAMP * (qrs * _RAMP).sum(axis=1, keepdims=True) / (_RAMP**2).sum()
    height = np.ptp(qrs, axis=1)
    slopes = qrs[:, _SLOPE_SAMPLES:] - qrs[:, :-_SLOPE_SAMPLES]
    return np.column_stack(
        [
            beats[:, _AREA].mean(axis=1) - baselines,
            pr_level,
            beats[:, _T_WAVE].mean(axis=1) - pr_level,
            fir_at(lead.notched.by_index(*fir_span(_BASELINE_SLOPE, times_s)), _BASELINE_SLOPE, times_s),
            _MUSCLE_GAIN * np.sqrt(height * _muscle_noise(lead.notched, times_s)),
            height,
            slopes.max(axis=1),
            slopes.min(axis=1),
            qrs.reshape(len(qrs), _SLICES, -1).mean(axis=2),
        ]
    )


def _muscle_noise(ecg: SignalBuffer, times_s: Floats) -> Floats:
    """Returns the size of the noise above 35 Hz around each beat, which grows with each breath in.

    The samples are not interpolated: that would damp the noise by where the beat falls between two of them.
    """
    centres = (times_s * ECG_HZ).astype(int)
    samples = ecg.by_index(centres[0] - _MUSCLE_SAMPLES // 2, centres[-1] + _MUSCLE_SAMPLES // 2)
    slopes = (samples[2:] - samples[:-2]).astype(np.float32)
    curvatures = np.sort(windows(abs(slopes[2:] - slopes[:-2]), _MUSCLE_SAMPLES - 4)[centres - centres[0]])
    return np.where(np.isnan(curvatures[:, -1]), np.nan, curvatures[:, :_QUIET_SAMPLES].mean(axis=1))


METHOD = EdrMethod(
    from_lead=beat_features, from_rr=log_rr_interval, arctangent=True, features=8 + _SLICES, drifting=5
)
