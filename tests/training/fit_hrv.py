"""Refits the HRV model of appliance/analysis/periodic/hrv_model.py.

    python -m tests.training.fit_hrv RECORDINGS

It learns from the Apnea-ECG nights, from whole days of people without heart failure, and from the minutes of
ucddb that are far from any event. It prints the coefficients as source, and the figures of the verdict from
beat times, with each person left out of their own fit.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from appliance.analysis.ecg.heart_rate import AnnotatedBeats
from appliance.analysis.periodic import hrv_model
from appliance.analysis.periodic.spectral_peak import peak_evidence
from appliance.analysis.periodic.verdict import is_periodic
from appliance.analysis.periodic.window import AFTER_S, BEFORE_S
from appliance.analysis.signals import EcgSignals, Inputs
from drivers.source import Block
from tests.validation import periodic_suites as suites
from tests.validation.recordings import APNEA_ECG, MissingRecordingError

HEALTHY_WEIGHT = 4.0  # a false flag in a healthy sleeper costs more than a missed minute in a sick one
UNLABELLED_WEIGHT = 0.25  # of a minute that is only presumed free of periodic breathing
RIDGE = 25.0  # on standardised features


class Person(NamedTuple):
    features: np.ndarray  # a row a minute; NaN where the pulse supports no verdict
    peak: np.ndarray  # the strength of the spectral peak, which is not fitted
    apnea: np.ndarray
    cost: np.ndarray  # of a wrong verdict; 0 for a minute that teaches nothing


def read_person(beats_s, apnea, cost):
    inputs, ecg = Inputs([]), EcgSignals({}, {}, {})
    inputs.push(Block(0, max(beats_s[-1], 60 * len(apnea)) + 2 * AFTER_S, beat_times_s=beats_s.round(3)))
    AnnotatedBeats(inputs.beats, ecg).advance()
    features, peak = np.full((len(apnea), len(hrv_model.WEIGHTS)), np.nan), np.zeros(len(apnea))
    for minute in range(len(apnea)):
        beats = ecg.beats.by_time(60 * minute - BEFORE_S, 60 * minute + AFTER_S)
        pulse = beats["time_s"] - 60 * minute - 30, beats["interval_s"]
        if series := hrv_model.sinus_rr_series(*pulse):
            found, _ = hrv_model.features(series)
            features[minute] = [found[feature] for feature in hrv_model.WEIGHTS]
            peak[minute] = peak_evidence(*pulse).strength
    return Person(features, peak, apnea, np.broadcast_to(cost, len(apnea)))


def apnea_night(data, name):
    case = suites.heart_case(data, name)
    apnea = case.truth["apnea"]
    return read_person(case.beats_s, apnea, HEALTHY_WEIGHT if is_healthy(apnea) else 1.0)


def healthy_day(data, name):
    beats_s = suites.heart_failure_case(data, name).beats_s
    return read_person(beats_s, np.zeros(int(beats_s[-1] // 60), bool), UNLABELLED_WEIGHT)


def central_night(data, name):
    case = suites.central_case(data, name)
    return read_person(case.beats_s, case.truth["cycling"], UNLABELLED_WEIGHT * case.truth["clear"])


def is_healthy(apnea):
    return apnea.sum() < suites.HEALTHY_BELOW_MINUTES


def fit(people):
    """The intercept and weights of a ridge logistic regression, by Newton's method."""
    features, _, apnea, cost = map(np.concatenate, zip(*people, strict=True))
    known = np.isfinite(features).all(axis=1) & (cost > 0)
    features, apnea, cost = features[known], apnea[known], cost[known]
    mean, spread = features.mean(axis=0), features.std(axis=0)
    design = np.column_stack([np.ones(len(features)), (features - mean) / spread])
    beta = np.zeros(design.shape[1])
    for _ in range(10):
        probability = expit(design @ beta)
        curvature = (design.T * (cost * probability * (1 - probability))) @ design + RIDGE * np.eye(len(beta))
        beta += np.linalg.solve(curvature, design.T @ (cost * (apnea - probability)) - RIDGE * beta)
    weights = beta[1:] / spread
    return beta[0] - weights @ mean, weights


def flags(person, model):
    intercept, weights = model
    flagged = [False]
    for log_odds, peak in zip(intercept + person.features @ weights, person.peak, strict=True):
        strength = max(hrv_model.strength(log_odds), peak) if np.isfinite(log_odds) else 0
        flagged.append(is_periodic(strength, flagged[-1]))
    return np.array(flagged[1:])


def print_figures(nights, days, central, model_for):
    """`model_for` gives the model by which a person is scored."""

    def scored(people):
        _, _, apnea, cost = map(np.concatenate, zip(*people, strict=True))
        return apnea, cost, np.concatenate([flags(person, model_for(person)) for person in people])

    apnea, cost, flagged = scored(nights)
    print(
        f"#   periodic-heart: accuracy {np.mean(apnea == flagged):.4f}  "
        f"sensitivity {flagged[apnea].mean():.4f}  specificity {1 - flagged[~apnea].mean():.4f}  "
        f"healthy_flagged {flagged[cost == HEALTHY_WEIGHT].mean():.4f}"
    )
    print(f"#   heart-failure: healthy_flagged {scored(days)[2].mean():.4f}")
    cycling, cost, flagged = scored(central)
    print(f"#   central: found {flagged[cycling].mean():.4f}  clear_flagged {flagged[cost > 0].mean():.4f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "recordings", type=Path, help="the folder that holds apnea-ecg/, intervals/ and ucddb/"
    )
    data = parser.parse_args().recordings
    try:
        nights = [apnea_night(data, name) for name in APNEA_ECG]
        days = [healthy_day(data, name) for name in suites.HEALTHY_DAYS]
        central = [central_night(data, name) for name in suites.CENTRAL_RECORDS]
    except MissingRecordingError as error:
        parser.error(str(error))
    people = nights + days + central
    model = intercept, weights = fit(people)
    print(f"INTERCEPT = {intercept:.3f}\nWEIGHTS = {{")
    for name, weight in zip(hrv_model.WEIGHTS, weights, strict=True):
        print(f'    "{name}": {weight:.3f},')
    print("}\n# Fitted:")
    print_figures(nights, days, central, lambda _: model)
    print("# Left out:")
    print_figures(nights, days, central, lambda person: fit([p for p in people if p is not person]))


if __name__ == "__main__":
    main()
