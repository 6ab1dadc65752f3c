"""One strength of evidence from whichever sensors can be believed."""

import numpy as np

from appliance.analysis.periodic import agreement, pulse, wanes
from appliance.analysis.periodic.episodes import GOING_ON
from appliance.analysis.periodic.view import View
from appliance.analysis.periodic.window import Evidence, Series

ECG_BESIDE_BELT = 0.3  # the most that the ECG adds: it settles a doubt, but a steady belt is believed
DERIVED_WEIGHT = 0.8  # the derived waveform is a noisier witness than a belt,
SHARED_WEIGHT = 0.7  # and a healthy pulse's own swings sway several series at once
PULSE_BY_CHANCE = 0.8  # a healthy pulse often reaches this
PULSE_WEIGHT = 2.5  # of what is beyond, so that a clear pulse needs only a little from the shape
MEASURABLE = 0.5  # the cycle and depth of a weaker run are those of noise


def weigh(view: View) -> Evidence | None:
    """None where no sensor supports a verdict."""
    depth = wanes.log_depth(view.belt, view.belt_usable)
    if not depth.supports_verdict:
        return _from_ecg(view)
    belt = wanes.best_run(depth)
    if GOING_ON - ECG_BESIDE_BELT < belt.strength < 1 and (ecg := _from_ecg(view)):
        return belt._replace(strength=min(belt.strength + ECG_BESIDE_BELT * min(ecg.strength, 1), 1))
    return belt


def _from_ecg(view: View) -> Evidence | None:
    intervals = pulse.sinus_intervals(view.beats["time_s"], view.beats["interval_s"])
    shape = _from_shape(view, intervals) if view.leads else None
    if intervals is None:
        # That nothing waxes and wanes means little in an ECG that shows no breaths either.
        return shape if shape and (view.derived_breathes or shape.strength >= GOING_ON) else None
    swings = pulse.judge(intervals)
    if shape is None:
        return swings
    strength = shape.strength + PULSE_WEIGHT * max(0, swings.strength - PULSE_BY_CHANCE)
    return Evidence(strength, (shape if shape.strength > MEASURABLE else swings).cycle_s, shape.depth)


def _from_shape(view: View, intervals: Series | None) -> Evidence | None:
    depth = wanes.log_depth(view.derived, view.heart_usable)
    direct = wanes.best_run(depth) if depth.supports_verdict else None
    shared = agreement.shared_run(view.leads, depth, intervals)
    measured = direct.depth if direct and direct.strength > MEASURABLE else np.nan
    weighed = [
        Evidence(weight * run.strength, run.cycle_s, measured)
        for run, weight in ((direct, DERIVED_WEIGHT), (shared, SHARED_WEIGHT))
        if run
    ]
    return max(weighed, key=lambda run: run.strength, default=None)
