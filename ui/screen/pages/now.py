"""Defines the Now page."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from appliance.alarms.state import Name
from appliance.analysis.findings import Heartbeat, Quality, Vitals
from appliance.live.messages import Snapshot, Trace
from drivers.sensors import Sensor
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.plots import Curve, extent
from ui.screen.drawing.traces import breathing_curve, trace_start_s, usable_trace
from ui.screen.view_state import ViewState
from ui.screen.widgets.minutes import MinuteStrip
from ui.screen.widgets.rate import RateDisplay
from ui.screen.widgets.sensors import SensorRow
from ui.screen.widgets.waveform import CurveWindow, WaveformPlot
from ui.status.readings import Reading, breathing_rate, heart_rate, heart_trouble

_NO_DATA = "no data"
_BREATHING_ALARMS = {Name.BREATHING_RATE_LOW, Name.BREATHING_RATE_HIGH}
_HEART_ALARMS = {Name.HEART_RATE_LOW, Name.HEART_RATE_HIGH}

# A breath needs some five cells to show its shape, and a heartbeat twelve.
_SPAN_STEP_S, _SPAN_STEP_CELLS, _MOST_SPAN_STEPS = 30, 38, 4
_NARROW_PLOT_CELLS, _NARROW_SPAN_S = 28, 20
_ECG_CELLS_PER_S, _SHORTEST_ECG_S, _LONGEST_ECG_S = 12, 2, 6
# Waxing and waning show only over a whole cycle.
_PERIODIC_SPAN_S, _WIDE_PERIODIC_SPAN_S, _WIDE_PLOT_CELLS = 120, 180, 70


class NowPage(Vertical):
    """Shows the live rates, waveforms and sensor contact, and the night so far."""

    def compose(self) -> ComposeResult:
        self._breathing, self._heart = RateDisplay("Breathing", "breathing"), RateDisplay("Heart", "heart")
        self._breathing.sibling, self._heart.sibling = self._heart, self._breathing
        self._belt, self._derived = (
            WaveformPlot(("belt",), Ink.BREATH),
            WaveformPlot(("from", "ECG"), Ink.BREATH),
        )
        self._ecg = WaveformPlot(("ECG",), Ink.HEART)
        self._sensors, self.minutes = SensorRow(), MinuteStrip()
        with Horizontal():
            yield Vertical(self._breathing, self._heart, id="rates")
            with Vertical():
                yield Vertical(self._belt, self._derived, classes="breathing")
                yield Vertical(self._ecg, classes="heart")
        yield from (self._sensors, self.minutes)

    def show(self, view: ViewState) -> None:
        """Shows the fresh snapshot, or "no data" everywhere if there is none."""
        if view.snapshot:
            self._show_rates(view.snapshot)
            self._show_waves(view.snapshot.vitals, view.snapshot.traces)
            self._sensors.show(view.snapshot.vitals)
            return
        for rate in (self._breathing, self._heart):
            rate.show((Reading(None, _NO_DATA), Ink.MUTED))
        for panel in (self._belt, self._derived, self._ecg, self._sensors):
            panel.show(_NO_DATA)

    def _show_rates(self, snapshot: Snapshot) -> None:
        alarms = {alarm.name for alarm in snapshot.alarms.alarms}
        for display, reading, names, ink in (
            (self._breathing, breathing_rate(snapshot.vitals), _BREATHING_ALARMS, Ink.BREATH),
            (self._heart, heart_rate(snapshot.vitals), _HEART_ALARMS, Ink.HEART),
        ):
            display.show((reading, Ink.MEDIUM if alarms & names else Ink.ADVISORY if reading.beyond else ink))

    def _show_waves(self, vitals: Vitals, traces: dict[str, Trace]) -> None:
        cells = self._ecg.plot_cells
        span_s = _breathing_span_s(cells, periodic=vitals.periodic_for_s is not None)
        belt_only = list(vitals.sensors) == [Sensor.BELT]
        self._belt.display = Sensor.BELT in vitals.sensors or not vitals.sensors
        self._derived.display = not belt_only
        belt, derived, ecg = traces.get("belt"), traces.get("edr"), traces.get("ecg")
        self._belt.show(
            _breathing_window(
                usable_trace(belt, vitals.sensors.get(Sensor.BELT, Quality.MISSING)), vitals, span_s
            )
        )
        from_beats = heart_trouble(vitals) or usable_trace(derived, vitals.heart_quality)
        self._derived.show(_breathing_window(from_beats, vitals, span_s))
        beats = "no ECG" if belt_only else usable_trace(ecg, vitals.heart_quality)
        ecg_span_s = max(_SHORTEST_ECG_S, min(_LONGEST_ECG_S, cells // _ECG_CELLS_PER_S))
        self._ecg.show(_ecg_window(beats, vitals, ecg_span_s))


def _breathing_span_s(cells: int, *, periodic: bool) -> int:
    """Returns how much time a breathing plot of this width shows."""
    if periodic:
        return _PERIODIC_SPAN_S if cells < _WIDE_PLOT_CELLS else _WIDE_PERIODIC_SPAN_S
    if cells < _NARROW_PLOT_CELLS:
        return _NARROW_SPAN_S
    return _SPAN_STEP_S * max(1, min(_MOST_SPAN_STEPS, cells // _SPAN_STEP_CELLS))


def _breathing_window(trace: Trace | str, vitals: Vitals, span_s: float) -> CurveWindow | str:
    curve = breathing_curve(trace, vitals)
    return curve if isinstance(curve, str) else CurveWindow(curve, vitals.time_s, span_s)


def _ecg_window(trace: Trace | str, vitals: Vitals, span_s: float) -> CurveWindow | str:
    """A trace with no beat left in it is hidden, since its noise would be magnified into a heartbeat."""
    missing = vitals.heartbeat != Heartbeat.DISORGANISED and heart_trouble(vitals)
    if isinstance(trace, str):
        return missing or trace
    if missing and vitals.heartbeat_for_s >= len(trace.values) / trace.rate_hz:
        return missing
    curve = Curve(trace.values, trace.rate_hz, trace_start_s(trace, vitals), *extent(trace.values))
    return CurveWindow(curve, vitals.time_s - trace.behind_s, span_s)
