"""A guard against regressions: a few records of each suite, hard ones among them, must keep their figures."""

import pytest

from tests.validation.bed_suites import PAIRS
from tests.validation.suites import SUITES, Bar, misses

BIDMC = ["bidmc01", "bidmc09", "bidmc19", "bidmc33"]

# Set a little short of what these records give. They are not the suites' bars, which hold for all records.
FLOORS = {
    "beats": (["108", "203"], {"f1": Bar("≥", 0.989)}),
    "bed": (["106", "109"], {"shown": Bar("≥", 0.87), "wrong": Bar("≤", 0.025), "phantom": Bar("≤", 0)}),
    "real-bed": (["UnoViS_bed2013_6", "UnoViS_bed2013_11"], {"shown": Bar("≥", 0.85), "wrong": Bar("≤", 0)}),
    "bed-patients": (PAIRS[:4], {"shown": Bar("≥", 0.55), "wrong": Bar("≤", 0)}),
    "irregular": (["07910"], {"sensitivity": Bar("≥", 0.95), "specificity": Bar("≥", 0.99)}),
    "ectopic": (["106", "119"], {"ectopic_flagged": Bar("≤", 0.1)}),
    "changing-ecg": (["0005", "8722"], {"mae": Bar("≤", 0.35), "within_2": Bar("≥", 0.9)}),
    "changing-belt": (["0005", "8722"], {"mae": Bar("≤", 0.35), "within_2": Bar("≥", 0.95)}),
    "heart-failure": (["chf203", "chf216"], {"found": Bar("≥", 0.9), "cycle_error": Bar("≤", 0.1)}),
    "central": (["ucddb025"], {"found": Bar("≥", 0.1), "clear_flagged": Bar("≤", 0.03)}),
    "breathing": (BIDMC, {"mae": Bar("≤", 0.4), "within_2": Bar("≥", 0.92), "r": Bar("≥", 0.88)}),
    "one-lead": (
        ["mimic_perform_af_003", "mimic_perform_non_af_001"],
        {"mae": Bar("≤", 0.5), "within_2": Bar("≥", 0.85)},
    ),
    "belt": (BIDMC, {"mae": Bar("≤", 0.3), "within_2": Bar("≥", 0.95)}),
    "periodic-heart": (["a03", "c03"], {"accuracy": Bar("≥", 0.93), "healthy_flagged": Bar("≤", 0.01)}),
    "periodic-belt": (["a03", "c03"], {"accuracy": Bar("≥", 0.94), "healthy_flagged": Bar("≤", 0.005)}),
    "periodic-ecg": (
        ["a01", "mimic_perform_af_008", "mimic_perform_non_af_001"],
        {"worst_found": Bar("≥", 0.75), "steady_flagged": Bar("≤", 0)},
    ),
}


@pytest.mark.parametrize("name", SUITES)
def test_accuracy_keeps_its_floor(recordings, name):
    records, floors = FLOORS[name]
    figures = SUITES[name].figures(SUITES[name].run(recordings, records=records))
    print(figures)  # shown by `pytest -rP`, for setting the floors
    assert misses(figures, floors) == []
