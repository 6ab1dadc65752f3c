"""Evidence from a rhythm that several series of the ECG share.

Periodic breathing sways the size of the QRS and the T wave, and in its deep breaths the beats, the baseline
and the chest's muscles all grow restless. In fibrillation each of these is too noisy to show it alone.
"""

import numpy as np
from scipy import ndimage

from appliance.analysis.periodic import wanes
from appliance.analysis.periodic.window import (
    TINY,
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
LEAST_BEATS = 30
LEAST_SERIES = 4
ECTOPIC = 0.3  # a QRS that differs from its neighbours by this share of their area is of another kind
JOLT = 2.5  # typical swings: what is larger counts for hardly more
SPREAD = 0.25  # the shared rhythm has no unit; scaled to this, a clean one wanes by half


def shared_run(leads: list[Rows], depth: Series, intervals: Series | None) -> Evidence | None:
    """The run of wanes in the series' first principal component, weighed by how well they all recur."""
    usual = [beats for beats in map(_usual, leads) if len(beats) >= LEAST_BEATS]
    rising = _supported([depth, *(series for beats in usual for series in _unrest(beats))])
    every = rising + _supported([intervals, *(series for beats in usual for series in _levels(beats))])
    if len(every) < LEAST_SERIES:
        return None
    each_known = np.array([series.known for series in every])
    known = each_known.mean(axis=0) >= 0.5
    swings = band(np.array([series.values for series in every]), 22, 170) * each_known
    typical = np.median(abs(swings[:, each_known.any(axis=0)]), axis=1, keepdims=True)
    weights = NEAR / (NEAR @ known + TINY)
    swings = _unit(np.tanh(swings / (JOLT * typical + TINY)), weights)
    loadings = np.linalg.eigh((swings * weights) @ swings.T).eigenvectors[:, -1]
    shared = _unit(loadings @ swings, weights) * np.copysign(SPREAD, loadings[: len(rising)].sum())
    run = wanes.best_run(Series(shared, known))
    recurring, _ = recurrence(autocorrelation(swings, NEAR).mean(axis=0))
    return Evidence(run.strength * recurring, run.cycle_s)


def _usual(beats: Rows) -> Rows:
    area, net_area = (ndimage.median_filter(beats[name], 11) for name in ("area", "net_area"))
    return beats[np.maximum(abs(beats["area"] - area), abs(beats["net_area"] - net_area)) < ECTOPIC * area]


def _unrest(beats: Rows) -> list[Series]:
    """These rise as the breaths deepen."""
    changes = [ndimage.uniform_filter1d(abs(np.diff(beats[name])), 3) for name in ("height", "baseline")]
    return [
        _steadied(beats["time_s"][1:], np.log(np.maximum(size, size.mean() / 1000 + TINY)))
        for size in (*changes, beats["muscle"][1:])
    ]


def _levels(beats: Rows) -> list[Series]:
    """These may rise or fall."""
    return [_steadied(beats["time_s"], beats[name]) for name in ("area", "t_wave")]


def _steadied(times_s: Floats, values: Floats) -> Series:
    return Series.through(times_s, ndimage.median_filter(values, 5))


def _supported(group: list[Series | None]) -> list[Series]:
    return [series for series in group if series and series.supports_verdict]


def _unit(swings: Floats, weights: Floats) -> Floats:
    return swings / (np.sqrt(swings**2 @ weights)[..., None] + TINY)
