"""What is measured on each beat of each lead."""

import numpy as np

from appliance.analysis.signals import ECG_HZ, HeartSignals
from appliance.analysis.tape import Log
from drivers.sensors import LEADS, Sensor

ROW = np.dtype(
    [(name, "f8") for name in ("time_s", "height", "area", "net_area", "t_wave", "baseline", "muscle")]
)

REACH_S = 1  # past a beat's time, for all of its samples
_SAMPLES = np.arange(-10, 71)  # at ECG_HZ: from 40 ms before the beat to 280 ms after it
_QRS = slice(0, 21)  # 80 ms, as Guyot's
_T_WAVE = slice(50, 81)  # 160 to 280 ms
_QUIET = slice(40, 81)  # from 120 ms on, where the heart has nothing fast to add


class LeadMeasures:
    def __init__(self, heart: HeartSignals, sensor: Sensor) -> None:
        self.log = Log(ROW)
        self._heart, self._sensor = heart, sensor

    def measure_until(self, end_s: float) -> None:
        """Reads the ECG REACH_S further."""
        start_s = self.log.until_s
        beats = self._heart.beats.between(start_s, end_s)
        times_s = beats["time_s"][beats["readable"][:, LEADS.index(self._sensor)]]
        first, last = round((start_s - REACH_S) * ECG_HZ), round((end_s + REACH_S) * ECG_HZ)
        ecg, clean = (tapes[self._sensor].span(first, last) for tapes in (self._heart.ecg, self._heart.clean))
        centres = np.round(times_s * ECG_HZ).astype(int) - first
        # A beat in each column, since numpy is slow to reduce many short rows.
        shapes = clean.take(_SAMPLES[:, None] + centres)
        sizes = abs(shapes[_QRS])
        rows = np.empty(len(times_s), ROW)
        rows["time_s"] = times_s
        rows["height"] = sizes.max(axis=0)
        rows["area"] = sizes.mean(axis=0)
        rows["net_area"] = shapes[_QRS].mean(axis=0)
        rows["t_wave"] = shapes[_T_WAVE].mean(axis=0)
        rows["baseline"] = ecg[centres] - clean[centres]
        rows["muscle"] = abs(np.diff(shapes[_QUIET], 2, axis=0)).mean(axis=0)
        self.log.append(rows.compress(np.isfinite(shapes).all(axis=0)), end_s)
