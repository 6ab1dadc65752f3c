"""One strength of evidence from whichever sensors can be believed."""

from appliance.analysis.periodic import agreement, pulse, wanes
from appliance.analysis.periodic.view import View
from appliance.analysis.periodic.window import Evidence

ECG_BESIDE_BELT = 0.3  # the most that the ECG adds: it settles a doubt, but a steady belt is believed
SHAPE_WEIGHT = 0.8  # the ECG's shape is a noisier witness than a belt
PULSE_BY_CHANCE = 0.8  # a healthy pulse often reaches this
PULSE_WEIGHT = 2.5  # of what is beyond, so that a clear pulse needs only a little from the shape
LEAST_BEATS = 30


def weigh(view: View) -> Evidence | None:
    """None where no sensor supports a verdict."""
    depth = wanes.log_depth(view.belt, view.belt_usable)
    if not depth.supports_verdict:
        return _from_ecg(view)
    belt = wanes.best_run(depth)
    if belt.strength == 0 or (ecg := _from_ecg(view)) is None:
        return belt
    return belt._replace(strength=belt.strength + ECG_BESIDE_BELT * min(ecg.strength, 1))


def _from_ecg(view: View) -> Evidence | None:
    intervals = pulse.sinus_intervals(view.beats["time_s"], view.beats["interval_s"])
    swings = pulse.judge(intervals) if intervals else None
    shape = _from_shape(view, [intervals] if intervals else []) if view.leads else None
    if shape is None or swings is None:
        return shape or swings
    strength = shape.strength + PULSE_WEIGHT * max(0, swings.strength - PULSE_BY_CHANCE)
    return Evidence(strength, (shape if shape.strength > 0.5 else swings).cycle_s, shape.depth)


def _from_shape(view: View, intervals) -> Evidence | None:
    depth = wanes.log_depth(view.derived, view.heart_usable)
    rising, others = [depth], intervals
    for beats in view.leads:
        if len(beats) >= LEAST_BEATS and len(usual := agreement.usual_beats(beats)) >= LEAST_BEATS:
            rising += agreement.unrest(usual)
            others += agreement.levels(usual)
    direct = wanes.best_run(depth) if depth.supports_verdict else None
    shared = agreement.shared_run(rising, others)
    runs = [run for run in (direct, shared) if run]
    if not runs:
        return None
    best = max(runs, key=lambda run: run.strength)
    return Evidence(SHAPE_WEIGHT * best.strength, best.cycle_s, direct.depth if direct else best.depth)
