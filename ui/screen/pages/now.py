"""The present: rates, waveforms, contact, and the night so far."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from appliance.alarms.state import Name
from appliance.analysis.findings import Quality, Vitals
from appliance.live.messages import Snapshot, Trace
from drivers.sensors import Sensor
from ui.glance import readings
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.plots import Curve
from ui.screen.drawing.waves import BREATH_LEVEL_S, extent, levelled, reach
from ui.screen.present import Present
from ui.screen.widgets.minutes import Minutes
from ui.screen.widgets.rate import Rate
from ui.screen.widgets.sensors import Sensors
from ui.screen.widgets.wave import Stretch, Wave

_FEWEST_BREATHS_S = 15  # to set a plot's scale by
_NO_DATA = "no data"


class Now(Vertical):
    def compose(self) -> ComposeResult:
        self._breathing, self._heart = Rate("Breathing", "breathing"), Rate("Heart", "heart")
        self._breathing.twin, self._heart.twin = self._heart, self._breathing
        self._belt, self._derived = Wave(("belt",), Ink.BREATH), Wave(("from", "ECG"), Ink.BREATH)
        self._ecg = Wave(("ECG",), Ink.HEART)
        self._sensors, self.minutes = Sensors(), Minutes()
        with Horizontal():
            yield Vertical(self._breathing, self._heart, id="rates")
            with Vertical():
                yield Vertical(self._belt, self._derived, classes="breathing")
                yield Vertical(self._ecg, classes="heart")
        yield from (self._sensors, self.minutes)

    def show(self, present: Present) -> None:
        if present.snapshot:
            self._show_rates(present.snapshot)
            self._show_waves(present.snapshot.vitals, present.snapshot.traces)
            self._sensors.show(present.snapshot.vitals)
            return
        for rate in (self._breathing, self._heart):
            rate.show((readings.Reading(None, _NO_DATA), Ink.MUTED))
        for panel in (self._belt, self._derived, self._ecg, self._sensors):
            panel.show(_NO_DATA)

    def _show_rates(self, snapshot: Snapshot) -> None:
        alarms = {alarm.name for alarm in snapshot.alarms.alarms}
        breathing = Ink.MEDIUM if alarms & {Name.BREATHING_RATE_LOW, Name.BREATHING_RATE_HIGH} else Ink.BREATH
        heart = Ink.MEDIUM if alarms & {Name.HEART_RATE_LOW, Name.HEART_RATE_HIGH} else Ink.HEART
        self._breathing.show((readings.breathing_rate(snapshot.vitals), breathing))
        self._heart.show((readings.heart_rate(snapshot.vitals), heart))

    def _show_waves(self, vitals: Vitals, traces: dict[str, Trace]) -> None:
        # A breath needs some five cells to show its shape, and a heartbeat twelve.
        # Waxing and waning show only over a whole cycle.
        cells = self._ecg.plot_cells
        span_s = 20 if cells < 28 else 30 * max(1, min(4, cells // 38))
        if vitals.periodic_for_s is not None:
            span_s = 120 if cells < 70 else 180
        belt_only = list(vitals.sensors) == [Sensor.BELT]
        self._belt.display = Sensor.BELT in vitals.sensors or not vitals.sensors
        self._derived.display = not belt_only
        belt, derived, ecg = traces.get("belt"), traces.get("edr"), traces.get("ecg")
        self._belt.show(
            _breaths(_seen(belt, vitals.sensors.get(Sensor.BELT, Quality.MISSING)), vitals, span_s)
        )
        self._derived.show(_breaths(_seen(derived, vitals.heart_quality), vitals, span_s))
        beats = "no ECG" if belt_only else _seen(ecg, vitals.heart_quality)
        self._ecg.show(_beats(beats, vitals, max(2, min(6, cells // 12))))


def _seen(trace: Trace | None, quality: Quality) -> Trace | str:
    """Or why not: a plot fills its height, so a loose sensor's noise would pass for a signal."""
    if trace is None or quality >= Quality.SLIPPED:
        return readings.contact(quality if trace else Quality.MISSING)
    return trace if any(value is not None for value in trace.values) else "measuring"


def _breaths(trace: Trace | str, vitals: Vitals, span_s: float) -> Stretch | str:
    """Scaled to the breaths before a pause, lest stillness be magnified until it looks like breathing."""
    if isinstance(trace, str):
        return trace
    values = levelled(trace.values, round(BREATH_LEVEL_S * trace.rate_hz))
    still = round(max(0.0, (vitals.still_s or 0) - trace.behind_s) * trace.rate_hz)
    before = [value for value in values[: max(0, len(values) - still)] if value is not None]
    if readings.pausing(vitals) and len(before) < _FEWEST_BREATHS_S * trace.rate_hz:
        return "no breaths"
    height = reach(before)
    curve = Curve(values, trace.rate_hz, _start_s(trace, vitals), -height, height)
    return Stretch(curve, vitals.time_s, span_s)


def _beats(trace: Trace | str, vitals: Vitals, span_s: float) -> Stretch | str:
    if isinstance(trace, str):
        return trace
    curve = Curve(trace.values, trace.rate_hz, _start_s(trace, vitals), *extent(trace.values))
    return Stretch(curve, vitals.time_s - trace.behind_s, span_s)


def _start_s(trace: Trace, vitals: Vitals) -> float:
    return vitals.time_s - trace.behind_s - len(trace.values) / trace.rate_hz
