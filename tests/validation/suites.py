"""The suites, with their bars and the peers' figures on the same recordings."""

from collections.abc import Callable
from dataclasses import dataclass

from tests.validation import breathing_suites as breathing
from tests.validation import heart_suites as heart
from tests.validation import periodic_suites as periodic
from tests.validation.case import analyse
from tests.validation.recordings import APNEA_BELT, APNEA_ECG, BIDMC, MITDB, ONE_LEAD


@dataclass(frozen=True)
class Bar:
    sign: str
    value: float
    peers: str = ""  # quoted, not measured here

    def met_by(self, figure):
        """Never by NaN."""
        return figure >= self.value if self.sign == "≥" else figure <= self.value

    def __str__(self):
        return f"{self.sign} {self.value:g}"


@dataclass(frozen=True)
class Suite:
    records: list[str]
    case: Callable  # (folder, record) -> Case
    figures: Callable  # results -> {figure: value}
    bars: dict[str, Bar]

    def run(self, data, options=None, records=None):
        return [analyse(self.case(data, name), options) for name in records or self.records]


def misses(figures, bars):
    return [
        f"{name} {figures[name]:.4g} is not {bar}"
        for name, bar in bars.items()
        if not bar.met_by(figures[name])
    ]


SUITES = {
    "beats": Suite(MITDB, heart.beat_case, heart.beat_figures, {
        "f1": Bar("≥", 0.997, "SleepECG 0.990, NeuroKit2 0.988"),
        "worst_f1": Bar("≥", 0.97, "SleepECG 0.914, NeuroKit2 0.838"),
    }),
    "bed": Suite(heart.BED_RECORDS, heart.bed_case, heart.bed_figures, {
        "shown": Bar("≥", 0.88, "SleepECG 1, NeuroKit2 1"),
        "wrong": Bar("≤", 0.01, "SleepECG 0.36, NeuroKit2 0.31"),
        "phantom": Bar("≤", 0, "SleepECG 1, NeuroKit2 1"),
    }),
    "breathing": Suite(BIDMC, breathing.breathing_case, breathing.rate_figures, {
        "mae": Bar("≤", 0.6, "Park 1.82, NeuroKit2 4.45"),
        "within_2": Bar("≥", 0.92, "Park 0.72, NeuroKit2 0.24"),
        "r": Bar("≥", 0.85, "Park 0.71, NeuroKit2 0.34"),
    }),
    "one-lead": Suite(ONE_LEAD, breathing.one_lead_case, breathing.rate_figures, {
        "mae": Bar("≤", 1.2, "Park 3.74, NeuroKit2 4.68"),
        "within_2": Bar("≥", 0.65, "Park 0.45, NeuroKit2 0.41"),
    }),
    "belt": Suite(BIDMC, breathing.belt_case, breathing.rate_figures, {
        "mae": Bar("≤", 0.35, "NeuroKit2 1.69"),
        "within_2": Bar("≥", 0.98, "NeuroKit2 0.89"),
    }),
    "periodic-heart": Suite(APNEA_ECG, periodic.heart_case, periodic.night_figures, {
        "accuracy": Bar("≥", 0.85, "Guyot 0.67"),
        "healthy_flagged": Bar("≤", 0.02, "Guyot 0.30"),
    }),
    "periodic-belt": Suite(APNEA_BELT, periodic.belt_case, periodic.night_figures, {
        "accuracy": Bar("≥", 0.90, "Guyot 0.88"),
        "healthy_flagged": Bar("≤", 0.02, "Guyot 0.10"),
    }),
    "periodic-ecg": Suite(periodic.ECG_RECORDS, periodic.ecg_case, periodic.ecg_figures, {
        "worst_found": Bar("≥", 0.60, "Guyot 0.13"),
        "steady_flagged": Bar("≤", 0.02, "Guyot 0.055"),
    }),
}  # fmt: skip
