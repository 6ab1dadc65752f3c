"""Builds the section that says how the figures came about, and what they cannot tell."""

from collections.abc import Sequence
from typing import Any

from appliance import VERSION
from appliance.analysis.findings import (
    BREATHING_RANGE_BPM,
    HEART_RANGE_BPM,
    SHORTEST_HEART_PAUSE_S,
    SHORTEST_PAUSE_S,
)
from appliance.export.report import style
from appliance.export.report.style import Part, grid, heading, section, text
from appliance.in_bed import DAY_HOURS, LONGEST_BREAK_MIN
from appliance.store.header import Run

_CANNOT = (
    "This is not a medical device, and it has not been through a clinical trial. It measures no airflow, "
    "oxygen or sleep. So it gives no apnea-hypopnea index, cannot tell central from obstructive events or "
    "sleep from lying awake, and cannot rule out sleep apnea. It misses an obstruction in which the chest "
    "goes on moving, and a run of obstructive events can read as periodic breathing. It does not diagnose "
    "the heart's rhythm. Its alarms say what the sensors showed: they can be false, can miss an emergency "
    "behind movement or poor contact, and cannot see a heart that has an ECG but pumps no blood."
)
_TERMS = {
    "Monitored": "From the first contact with a sensor to the last. An absence at night is lost time; "
    f"one of over {LONGEST_BREAK_MIN} min that reaches into the day ({DAY_HOURS.start:02}:00 to "
    f"{DAY_HOURS.stop}:00) is not counted. A minute is analysable if it could be judged periodic or not.",
    "Periodic": "Breaths that wane and wax again and again, in cycles of about 22 to 120 s. Each minute is "
    "judged with the minutes around it. The default rule (fused) goes by the belt where it works, else by "
    "the ECG's shape and the heartbeats' timing. An episode is a run of such minutes. Depth is how far the "
    "breaths wane: 100 % is to nothing. Cycle length and depth are medians.",
    "With pauses": "Periodic breathing whose troughs are pauses. Without them it is milder, and healthy "
    "people show some. Only a working belt can tell the two apart.",
    "Pause": f"The belt is still for {SHORTEST_PAUSE_S} s or more on someone in bed. "
    "If the ECG goes on showing breaths, the belt has slipped.",
    "Heart pause": f"The ECG shows no beat for {SHORTEST_HEART_PAUSE_S} s or more, from the last beat to "
    "the next or to the loss of the signal. Beats too small to be found look the same, so check the strip.",
    "Irregular pulse": "Minutes in which the time from beat to beat varies without a pattern, as a share of "
    "those with enough clear beats to judge. It is no diagnosis: atrial fibrillation looks so, but very "
    "frequent ectopic beats can too, and flutter or a paced heart can be regular.",
    "Rates": "Medians and centiles of one-minute rates. Breathing is counted, between pauses, on the belt "
    "where it works, and else derived from how each breath changes the ECG. Outside "
    f"{BREATHING_RANGE_BPM[0]} to {BREATHING_RANGE_BPM[1]} breaths or {HEART_RANGE_BPM[0]} to "
    f"{HEART_RANGE_BPM[1]} beats, a minute may have no figure. It is then counted as under or over, "
    "drawn at the edge of its chart, and left out of the centiles.",
}
_LIMITS = (
    "No breathing for {no_breathing_delay_s:g} s ({no_breathing_periodic_delay_s:g} s in periodic "
    "breathing). Heart rate below {heart_rate_low_bpm:g} or above {heart_rate_high_bpm:g} for "
    "{heart_rate_delay_s:g} s. Breathing rate below {breathing_rate_low_bpm:g} or above "
    "{breathing_rate_high_bpm:g} for {breathing_rate_delay_s:g} s. A sensor lost for {sensor_delay_s:g} s."
)
# By the setting that turns each on. Nights that were recorded before these alarms existed lack the settings.
_SWITCHED = {
    "no_heartbeat": ("No heartbeat", "while contact holds, for {no_heartbeat_delay_s:g} s"),
    "no_organised_heartbeat": (
        "No organised heartbeat",
        "(fast waves without QRS complexes) for {no_organised_heartbeat_delay_s:g} s",
    ),
    "check_sleeper": (
        "Check on the sleeper",
        "when signs of life are in doubt for {check_sleeper_delay_s:g} s",
    ),
    "measurement_lost": ("Measurement lost", "when the figure behind an alarm goes missing"),
}
_ANALYSIS = (
    ": derived breathing {method}, beat detector {detector}, periodic rule {periodic}, mains {mains_hz}"
)


def methods(runs: Sequence[Run], signals: str = "") -> list[Part]:
    analyses = _in_turn([f"bedside {run.version}{_filled(_ANALYSIS, run, 'analysis')}." for run in runs])
    terms = _TERMS | {
        "Signals": signals,
        "Alarm limits": _in_turn([_alarm_limits(run) for run in runs]),
        "Software": f"Report by bedside {VERSION}." + (f" Analysis by {analyses}" if analyses else ""),
    }
    rows = [
        [text(term, style.STRONG_CELL), text(words, style.CELL)] for term, words in terms.items() if words
    ]
    defined = grid(rows, (1, 5.3), ("BOTTOMPADDING", (0, 0), (-1, -1), 3))
    return section("Methods", [defined, *heading("What this device cannot tell"), text(_CANNOT)])


def _alarm_limits(run: Run) -> str:
    settings = run.settings.get("alarms", {})
    switched = [
        f"{name} {cause}." if settings[key] else f"{name}: turned off."
        for key, (name, cause) in _SWITCHED.items()
        if key in settings
    ]
    older = (
        ["That version did not yet have the alarms for the heartbeat."] if settings and not switched else []
    )
    return _filled(" ".join([_LIMITS, *switched, *older]), run, "alarms")


def _filled(form: str, run: Run, table: str) -> str:
    settings: dict[str, Any] = run.settings.get(table, {})
    try:
        return form.format(**settings)
    except KeyError:  # another version's settings, or none
        return "".join(f" {key}={value}" for key, value in settings.items())


def _in_turn(each: list[str]) -> str:
    """Names the first and the last of the settings that were in force."""
    different = list(dict.fromkeys(filter(None, each)))
    last = next((words for words in reversed(each) if words and words != different[0]), None)
    return f"{different[0]} For part of the time: {last}" if last else "".join(different)
