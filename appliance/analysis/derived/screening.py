"""Which beats of a lead have its usual shape, and how large that is."""

import numpy as np

from appliance.analysis.derived.method import Ecg, around
from appliance.analysis.tape import Log, Tape
from drivers.sensors import LEADS, Sensor
from drivers.source import Floats

_STEP_S = 2  # the usual shape is renewed this often
_RECENT = 16  # beats: a few breaths, and soon forgotten when the sleeper turns
_MEMORY_S = 30
_REACH_S = 0.064  # on each side of the QRS's centre
_STRIDE = 2  # every 8 ms is enough to tell shapes apart
_POINTS = 17
_ALIKE = 0.35
_SPREADS = 3.0

_SHAPE = np.dtype([("time_s", "f8"), ("interval_s", "f8"), ("shape", "f8", _POINTS)])


class Screening:
    def __init__(self, ecg: Ecg, sensor: Sensor) -> None:
        self.size = Tape(1, keep_s=_MEMORY_S)  # of the usual QRS, from trough to peak; NaN if there is none
        self._ecg, self._column = ecg, LEADS.index(sensor)
        self._shapes = Log(_SHAPE, keep_s=_MEMORY_S + _STEP_S)

    def usual_beats_s(self, end_s: int) -> Floats:
        """The times of those since the last call."""
        start_s = self.size.count
        self._note_shapes(start_s, end_s)
        first_s = start_s // _STEP_S * _STEP_S
        known = self._shapes.between(first_s - _MEMORY_S, end_s)
        if len(known) == 0:
            self.size.append(np.full(end_s - start_s, np.nan))
            return np.empty(0)
        steps_s = np.arange(first_s, end_s, _STEP_S)
        oldest, newest = np.searchsorted(known["time_s"], (steps_s - _MEMORY_S, steps_s))
        recent = newest[:, None] - np.arange(_RECENT, 0, -1)
        present = recent >= oldest[:, None]
        recent = np.maximum(recent, 0)
        # An ectopic beat comes early, so those after the longest intervals are usual ones, even in bigeminy.
        lateness = np.where(present, known["interval_s"][recent], -1)
        latest = np.argsort(-lateness, axis=1, kind="stable")[:, : _RECENT // 2]
        shapes = known["shape"][np.take_along_axis(recent, latest, axis=1)]
        count = (present.sum(axis=1) + 1) // 2
        shapes[np.arange(_RECENT // 2) >= count[:, None]] = np.nan
        middle = np.arange(len(count)), count // 2
        usual = np.sort(shapes, axis=1)[middle]
        usual[count < 2] = np.nan
        spread = np.sort(_length(shapes - usual[:, None]), axis=1)[middle]
        limit = np.maximum(_ALIKE * _length(usual), _SPREADS * spread)
        size = np.ptp(usual, axis=1)
        self.size.append(np.where(size > 0, size, np.nan)[(np.arange(start_s, end_s) - first_s) // _STEP_S])
        new = self._shapes.between(start_s, end_s)
        step = (new["time_s"] // _STEP_S).astype(int) - first_s // _STEP_S
        return new["time_s"][_length(new["shape"] - usual[step]) < limit[step]]

    def _note_shapes(self, start_s: int, end_s: int) -> None:
        beats = self._ecg.beats.between(start_s, end_s)
        beats = beats[beats["readable"][:, self._column]]
        rows = np.empty(len(beats), _SHAPE)
        if len(beats):
            shapes = around(self._ecg.raw, beats["time_s"], _REACH_S, _REACH_S)[:, ::_STRIDE].copy()
            rows["time_s"] = beats["time_s"]
            rows["interval_s"] = np.fmax(beats["interval_s"], 0)
            rows["shape"] = shapes - shapes.mean(axis=1, keepdims=True)
        self._shapes.append(rows[np.isfinite(rows["shape"][:, 0])], end_s)


def _length(vectors: Floats) -> Floats:
    return np.sqrt((vectors**2).sum(axis=-1))
