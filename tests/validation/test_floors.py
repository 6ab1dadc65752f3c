"""A guard against regressions: a few records of each suite, hard ones among them, must keep their figures."""

import pytest

from tests.validation.suites import SUITES, Bar, misses

BIDMC = ["bidmc01", "bidmc09", "bidmc19", "bidmc33"]

# Set a little short of what these records give. They are not the suites' bars, which hold for all records.
FLOORS = {
    "beats": (["108", "203"], {"f1": Bar("≥", 0.989)}),
    "bed": (["106", "109"], {"shown": Bar("≥", 0.87), "wrong": Bar("≤", 0.025), "phantom": Bar("≤", 0)}),
    "breathing": (BIDMC, {"mae": Bar("≤", 0.4), "within_2": Bar("≥", 0.92), "r": Bar("≥", 0.88)}),
    "one-lead": (
        ["mimic_perform_af_003", "mimic_perform_non_af_001"],
        {"mae": Bar("≤", 0.5), "within_2": Bar("≥", 0.53)},
    ),
    "belt": (BIDMC, {"mae": Bar("≤", 0.3), "within_2": Bar("≥", 0.95)}),
    "periodic-heart": (["a03", "c03"], {"accuracy": Bar("≥", 0.93), "healthy_flagged": Bar("≤", 0.01)}),
    "periodic-belt": (["a03", "c03"], {"accuracy": Bar("≥", 0.88), "healthy_flagged": Bar("≤", 0.025)}),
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
