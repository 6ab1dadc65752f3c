"""A guard against regressions: a few records of each suite, hard ones among them, must keep their figures."""

import pytest

from tests.validation.suites import SUITES, Bar, misses

BIDMC = ["bidmc01", "bidmc09", "bidmc19", "bidmc33"]

# Set a little short of what these records give. They are not the suites' bars, which hold for all records.
FLOORS = {
    "beats": (["108", "203"], {"f1": Bar("≥", 0.985)}),
    "bed": (["106", "109"], {"shown": Bar("≥", 0.8), "wrong": Bar("≤", 0.05), "phantom": Bar("≤", 0)}),
    "breathing": (BIDMC, {"mae": Bar("≤", 0.6), "within_2": Bar("≥", 0.9), "r": Bar("≥", 0.84)}),
    "one-lead": (
        ["mimic_perform_af_003", "mimic_perform_non_af_001"],
        {"mae": Bar("≤", 1.2), "within_2": Bar("≥", 0.45)},
    ),
    "belt": (BIDMC, {"mae": Bar("≤", 0.5), "within_2": Bar("≥", 0.95)}),
    "periodic-heart": (["a03", "c03"], {"accuracy": Bar("≥", 0.8), "healthy_flagged": Bar("≤", 0.03)}),
    "periodic-belt": (["a03", "c03"], {"accuracy": Bar("≥", 0.86), "healthy_flagged": Bar("≤", 0.04)}),
    "periodic-ecg": (
        ["a01", "mimic_perform_af_008", "mimic_perform_non_af_001"],
        {"worst_found": Bar("≥", 0.5), "steady_flagged": Bar("≤", 0.07)},
    ),
}


@pytest.mark.parametrize("name", SUITES)
def test_accuracy_keeps_its_floor(recordings, name):
    records, floors = FLOORS[name]
    figures = SUITES[name].figures(SUITES[name].run(recordings, records=records))
    print(figures)  # shown by `pytest -rP`, for setting the floors
    assert misses(figures, floors) == []
