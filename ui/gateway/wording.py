"""Words the screen's view for other rooms, with the screen's own functions."""

from collections.abc import Iterator
from typing import Any

from appliance.alarms.state import AlarmState, Priority
from appliance.analysis.findings import Quality
from appliance.live.messages import Snapshot
from appliance.remote.state import BedState, Notice, Rate
from drivers.sensors import Sensor
from ui.screen.drawing.traces import breathing_curve, usable_trace
from ui.screen.view_state import ViewState
from ui.status.alarms import active_alarms, advisories, alarm_text
from ui.status.banner import NOT_RUNNING, source_label
from ui.status.levels import Level
from ui.status.listeners import listener_troubles
from ui.status.readings import Reading, breathing_rate, breathing_seen, heart_rate, heart_trouble, in_pause
from ui.words import countdown

_SPAN_S, _PERIODIC_SPAN_S = 60, 180  # waxing and waning show only over a whole cycle
_FULL_SCALE = 100


def bed_state(view: ViewState) -> BedState:
    """Returns what the screen would show. Without a fresh snapshot, that is NOT RUNNING."""
    if (snapshot := view.snapshot) is None:
        heard = (Notice(view.last_heard, Level.TECHNICAL),) if view.last_heard else ()
        return BedState(**vars(NOT_RUNNING), notices=heard)
    vitals, alarms, listeners = snapshot.vitals, snapshot.alarms, snapshot.listeners
    periodic = vitals.periodic_for_s is not None
    return BedState(
        **vars(view.status),
        monotonic_s=snapshot.monotonic_s,
        clock=f"{view.clock:%H:%M:%S}",
        source=source_label(snapshot),
        breathing=_rate(breathing_rate(vitals)),
        heart=_rate(heart_rate(vitals)),
        periodic=periodic if periodic or breathing_seen(vitals) or in_pause(vitals) else None,
        alarm=alarms.sounding is not None or view.status.level in (Level.HIGH, Level.MEDIUM),
        sounding=alarms.sounding,
        causes=tuple(_causes(alarms)),
        notices=tuple(_notices(snapshot)),
        listening=len(listeners.listening) if listeners else None,
        lost_listeners=listeners.lost if listeners else (),
    )


def breathing_trace(snapshot: Snapshot) -> dict[str, Any]:
    """Returns the belt's trace, or else the ECG's, from -100 to 100. A hidden one has only the reason."""
    vitals, traces = snapshot.vitals, snapshot.traces
    name, trace = "belt", usable_trace(traces.get("belt"), vitals.sensors.get(Sensor.BELT, Quality.MISSING))
    if isinstance(trace, str) and "edr" in traces:
        name, trace = (
            "from the ECG",
            heart_trouble(vitals) or usable_trace(traces["edr"], vitals.heart_quality),
        )
    curve = breathing_curve(trace, vitals)
    if isinstance(curve, str):
        return {"caption": curve, "values": []}
    span_s = _SPAN_S if vitals.periodic_for_s is None else _PERIODIC_SPAN_S
    count, scale = round(span_s * curve.rate_hz), _FULL_SCALE / curve.high if curve.high else 0
    values = [
        None if value is None else round(max(-_FULL_SCALE, min(_FULL_SCALE, value * scale)))
        for value in curve.values[-count:]
    ]
    return {"caption": f"{name}, {span_s} s", "values": [None] * (count - len(values)) + values}


def _rate(reading: Reading) -> Rate:
    return Rate(reading.figure, reading.remark, reading.per_minute and round(reading.per_minute))


def _causes(state: AlarmState) -> Iterator[str]:
    """An alarm counts again while it is present, so that the return of a latched one is a new cause."""
    for alarm in state.alarms:
        if alarm.priority == state.sounding and not alarm.acknowledged:
            yield from [alarm.name, *[f"{alarm.name} present"] * alarm.present]


def _notices(snapshot: Snapshot) -> Iterator[Notice]:
    if paused_s := snapshot.alarms.sound_paused_s:
        yield Notice(f"Sound paused at the bedside {countdown(paused_s)}", Level.UNKNOWN)
    if alarms := active_alarms(snapshot):
        yield from (Notice(alarm_text(alarm), alarm.priority) for alarm in alarms[1:])
        yield from (Notice(alarm.message, Priority.ADVISORY) for alarm in advisories(snapshot))
    if snapshot.listeners:
        yield from (Notice(text, Level.TECHNICAL) for text in listener_troubles(snapshot.listeners))
