"""Turns a night's figures into the code and the value of an Observation each.

A figure's local code is its column in nights.csv. Only the two rates have a standard code that says what is
measured here: those for apneas, Cheyne-Stokes breathing and fibrillation would claim a diagnosis.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from appliance.analysis.findings import SHORTEST_HEART_PAUSE_S, SHORTEST_PAUSE_S, Beyond
from appliance.export.rates import BREATHING_RATE, HEART_RATE, RATES, Rate
from appliance.export.tables import night_row
from appliance.summary import Summary

Json = dict[str, Any]

LOCAL_CODES = (
    "urn:uuid:5b1f0c0e-6f0b-4c57-9d43-2a7e8c1d6b90"  # names bedside's code system, and never changes
)
_HL7_CODES = "http://terminology.hl7.org/CodeSystem"
_LOINC, _UCUM = "http://loinc.org", "http://unitsofmeasure.org"
_COUNT = "{count}"  # in UCUM, a remark in braces stands for the unit 1
_COMPARATORS = {Beyond.UNDER: "<", Beyond.OVER: ">"}
# The profile of each vital sign, and the LOINC code that it requires.
_VITAL_SIGNS = {
    BREATHING_RATE: ("resprate", "9279-1", "Respiratory rate"),
    HEART_RATE: ("heartrate", "8867-4", "Heart rate"),
}


class Figure(NamedTuple):
    """A figure is a column of nights.csv, with its unit in UCUM."""

    column: str
    unit: str
    name: str
    unknown_because: str = ""
    describes: str = ""  # the column that counts what it describes; if that is 0, the figure does not apply


_NO_VERDICT = "No minute could be judged periodic or not."
_NO_KIND = "No working belt could tell, or the night was analysed before bedside 0.3."
_NO_BELT = "Only a working belt shows pauses."
_NO_ECG = "There was no good ECG, or the night was analysed before bedside 0.2."
_NO_PULSE = "There were too few clear beats, or the night was analysed before bedside 0.3."
_NO_FIGURE = "No minute had a figure for this rate."
_NO_RATE = "No minute had this rate, or the night was analysed before bedside 0.2."
_FIGURES = (
    Figure("monitored_min", "min", "Monitored time"),
    Figure("analysable_min", "min", "Analysable time"),
    Figure("periodic_min", "min", "Periodic breathing", _NO_VERDICT),
    Figure("periodic_percent", "%", "Periodic breathing, share of analysable time", _NO_VERDICT),
    Figure("periodic_with_pauses_min", "min", "Periodic breathing with pauses", _NO_KIND),
    Figure("periodic_without_pauses_min", "min", "Periodic breathing without pauses", _NO_KIND),
    Figure(
        "periodic_beltless_min",
        "min",
        "Periodic breathing with no belt to tell of pauses",
        "No minute could be judged, or the night was analysed before bedside 0.3.",
    ),
    Figure("episodes", _COUNT, "Episodes of periodic breathing", _NO_VERDICT),
    Figure("cycle_s", "s", "Cycle of periodic breathing, median", "No cycle was measured.", "periodic_min"),
    Figure("pauses", _COUNT, f"Pauses of chest movement of {SHORTEST_PAUSE_S} s or more", _NO_BELT),
    Figure("longest_pause_s", "s", "Longest pause of chest movement", _NO_BELT, "pauses"),
    Figure("pauses_visible_min", "min", "Time in which a pause of chest movement could be seen"),
    Figure("irregular_min", "min", "Irregular pulse", _NO_PULSE),
    Figure("irregular_percent", "%", "Irregular pulse, share of the time that could be judged", _NO_PULSE),
    Figure("irregular_visible_min", "min", "Time in which the pulse could be judged irregular or not"),
    Figure("heart_pauses", _COUNT, f"Pauses of the heart of {SHORTEST_HEART_PAUSE_S} s or more", _NO_ECG),
    Figure("longest_heart_pause_s", "s", "Longest pause of the heart", _NO_ECG, "heart_pauses"),
    Figure("heart_pauses_visible_min", "min", "Time in which a pause of the heart could be seen"),
    Figure("alarms", _COUNT, "Alarms, technical ones included", "The recording was analysed without alarms."),
    *(
        Figure(f"{rate.field}_p{centile}_bpm", "/min", f"{rate.name}, {centile}th centile", _NO_FIGURE)
        for rate in RATES
        for centile in (5, 95)
    ),
    *(
        Figure(
            f"{rate.field}_{side}_min", "min", f"{rate.name} {side.words(rate.range_bpm)} a minute", _NO_RATE
        )
        for rate in RATES
        for side in Beyond
    ),
)


def observed(night: Summary) -> Iterator[tuple[str, Json]]:
    """Yields each figure's local code and its part of an Observation. Every night has the same codes."""
    row = night_row(night)
    for rate in RATES:
        figure = Figure(f"{rate.field}_median_bpm", "/min", f"{rate.name}, median of the night", _NO_FIGURE)
        yield figure.column, _vital_sign(rate, night, figure, row)
    for figure in _FIGURES:
        yield figure.column, {"code": local_concept(figure.column, figure.name), **_value(figure, row)}


def local_concept(code: str, words: str) -> Json:
    """Returns a CodeableConcept of bedside's own code system."""
    return {"coding": [{"system": LOCAL_CODES, "code": code, "display": words}], "text": words}


def hl7_coding(system: str, code: str) -> Json:
    """Returns a Coding of one of HL7's code systems."""
    return {"system": f"{_HL7_CODES}/{system}", "code": code}


def _vital_sign(rate: Rate, night: Summary, figure: Figure, row: Json) -> Json:
    profile, loinc, display = _VITAL_SIGNS[rate]
    code = local_concept(figure.column, figure.name)
    code["coding"].insert(0, {"system": _LOINC, "code": loinc, "display": display})
    value = _value(figure, row)
    if side := rate.median_beyond(night):
        limit = _quantity(rate.range_bpm[side is Beyond.OVER], figure.unit)
        value = {"valueQuantity": limit | {"comparator": _COMPARATORS[side]}}
    return {
        "meta": {"profile": [f"http://hl7.org/fhir/StructureDefinition/{profile}"]},
        "category": [{"coding": [hl7_coding("observation-category", "vital-signs")]}],
        "code": code,
        **value,
    }


def _value(figure: Figure, row: Json) -> Json:
    if row[figure.column] is not None:
        return {"valueQuantity": _quantity(row[figure.column], figure.unit)}
    none_found = row.get(figure.describes) == 0
    code, words = ("not-applicable", "None was found.") if none_found else ("unknown", figure.unknown_because)
    return {"dataAbsentReason": {"coding": [hl7_coding("data-absent-reason", code)], "text": words}}


def _quantity(value: float, unit: str) -> Json:
    return {"value": value, "unit": unit.strip("{}"), "system": _UCUM, "code": unit}
