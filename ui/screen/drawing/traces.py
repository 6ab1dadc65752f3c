"""Decides whether a live trace may be shown, and at what scale, for the screen and the page alike."""

from appliance.analysis.findings import Quality, Vitals
from appliance.live.messages import Trace
from ui.screen.drawing.plots import BREATH_DETREND_S, Curve, detrended, plot_amplitude
from ui.status.readings import contact_label, in_pause

_FEWEST_BREATHS_S = 15  # to set a plot's scale by


def usable_trace(trace: Trace | None, quality: Quality) -> Trace | str:
    """Returns the trace, or why it is hidden.

    A plot fills its height, so a loose sensor's noise would pass for a signal.
    """
    if trace is None or quality >= Quality.SLIPPED:
        return contact_label(quality if trace else Quality.MISSING)
    return trace if any(value is not None for value in trace.values) else "measuring"


def breathing_curve(trace: Trace | str, vitals: Vitals) -> Curve | str:
    """Scales a trace to the breaths before a pause, so that stillness is not magnified into breathing."""
    if isinstance(trace, str):
        return trace
    values = detrended(trace.values, round(BREATH_DETREND_S * trace.rate_hz))
    still = round(max(0.0, (vitals.still_s or 0) - trace.behind_s) * trace.rate_hz)
    before = [value for value in values[: max(0, len(values) - still)] if value is not None]
    if in_pause(vitals) and len(before) < _FEWEST_BREATHS_S * trace.rate_hz:
        return "no breaths"
    height = plot_amplitude(before)
    return Curve(values, trace.rate_hz, trace_start_s(trace, vitals), -height, height)


def trace_start_s(trace: Trace, vitals: Vitals) -> float:
    """Returns the time of a trace's first value."""
    return vitals.time_s - trace.behind_s - len(trace.values) / trace.rate_hz
