"""Evidence from a rhythm that several series of the ECG share.

Periodic breathing sways the size of the QRS and the T wave, and in its deep breaths the beats, the baseline
and the chest's muscles all grow restless. In fibrillation each of these is too noisy to show it alone.
"""

import numpy as np
from scipy import ndimage

from appliance.analysis.periodic import wanes
from appliance.analysis.periodic.window import (
    Evidence,
    Rows,
    Series,
    autocorrelation,
    band,
    nearness,
    recurrence,
)
from drivers.source import Floats

NEAR = nearness(150)
LEAST_SERIES = 4
ECTOPIC = 0.3  # a QRS that differs from its neighbours by this share of their area is of another kind
SPREAD = 0.25  # the shared rhythm has no unit: scaled to this, its wanes are as deep as mild real ones


def levels(beats: Rows) -> list[Series]:
    """Of one lead's rows of measures. These may rise or fall as the breaths deepen."""
    return [_steadied(beats["time_s"], beats[name]) for name in ("area", "t_wave")]


def unrest(beats: Rows) -> list[Series]:
    """Of one lead's rows of measures. These rise as the breaths deepen."""
    changes = [ndimage.uniform_filter1d(abs(np.diff(beats[name])), 3) for name in ("height", "baseline")]
    return [
        _steadied(beats["time_s"][1:], np.log(np.maximum(size, 1e-3 * size.mean()) + 1e-300))
        for size in (*changes, beats["muscle"][1:])
    ]


def usual_beats(beats: Rows) -> Rows:
    area, net_area = (ndimage.median_filter(beats[name], 11) for name in ("area", "net_area"))
    return beats[np.maximum(abs(beats["area"] - area), abs(beats["net_area"] - net_area)) < ECTOPIC * area]


def shared_run(rising: list[Series], others: list[Series]) -> Evidence | None:
    """The run of wanes in the series' first principal component, weighed by how well they all recur."""
    rising, others = ([series for series in group if series.supports_verdict] for group in (rising, others))
    if len(rising + others) < LEAST_SERIES:
        return None
    each_known = np.array([series.known for series in rising + others])
    known = each_known.mean(axis=0) >= 0.5
    weights = NEAR / (NEAR @ known + 1e-30)
    swings = band(np.array([series.values for series in rising + others]), 22, 170) * each_known
    typical = np.median(abs(swings[:, known]), axis=1, keepdims=True)
    swings = _unit(np.tanh(swings / (2.5 * typical + 1e-300)), weights)  # so that a jolt counts as one swing
    loadings = np.linalg.eigh((swings * weights) @ swings.T).eigenvectors[:, -1]
    shared = _unit(loadings @ swings, weights) * np.copysign(SPREAD, loadings[: len(rising)].sum())
    run = wanes.best_run(Series(shared, known))
    return Evidence(run.strength * recurrence(autocorrelation(swings, NEAR).mean(axis=0))[0], run.cycle_s)


def _steadied(times_s: Floats, values: Floats) -> Series:
    return Series.through(times_s, ndimage.median_filter(values, 5))


def _unit(swings: Floats, weights: Floats) -> Floats:
    return swings / (np.sqrt(swings**2 @ weights)[..., None] + 1e-300)
