"""Chooses three constants of the EDR's rate, in appliance/analysis/edr/ridge.py and rate.py.

    python -m tests.training.fit_edr RECORDINGS

Of the settings that seldom give a rate for noise, the best has the most minutes within 2 breaths of the
reference, less the minutes further off. Prints it, and the figures with each person left out of the choice.
"""

import argparse
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from appliance.analysis.buffers import _GrowingArray
from appliance.analysis.edr import rate, ridge
from appliance.analysis.signals import EdrSignals
from tests.appliance.analysis.edr.replay import noise_at_beats
from tests.validation.breathing_suites import CLOSE_BPM, breathing_case, changing_ecg_case, one_lead_case
from tests.validation.case import analyse
from tests.validation.recordings import BIDMC, MARSH, ONE_LEAD, MissingRecordingError

SETTINGS = list(product((0.3, 0.4, 0.5, 0.6), (0.05, 0.1, 0.2), (0.5, 1.0, 1.5, 2.0)))
NAMES = "_FRAME_WEIGHT", "_GLIDE_CHANCE", "_LEAST_EVIDENCE"
# The share of the time that noise may have a rate. Looser settings gave some simulated pauses a rate.
MOST_FROM_NOISE = 0.002
NOISE_S = 12 * 3600


def rate_inputs(case):
    """What the analysis hands to EdrRate."""
    with patch("appliance.analysis.edr.EdrRate", wraps=rate.EdrRate) as made:
        analyse(case)
    return made.call_args.args[:3]


def rates(inputs, setting):
    signals = EdrSignals()
    with (
        patch.multiple(ridge, **dict(zip(NAMES[:2], setting[:2], strict=True))),
        patch.object(rate, NAMES[2], setting[2]),
    ):
        rate.EdrRate(*inputs, signals).advance()
    return signals


def errors_bpm(inputs, true_bpm, setting):
    found_bpm = rates(inputs, setting).minute_rate_bpm.by_index(0, len(true_bpm))
    return abs(found_bpm - true_bpm)[np.isfinite(true_bpm)]


def figures(errors):
    errors = np.concatenate(errors)
    return f"mae {np.nanmean(errors):.3f}, within_2 {np.mean(errors <= CLOSE_BPM):.3f}"


def keep_all(array, rows, _, append=_GrowingArray.append):
    return append(array, rows, expendable=0)


@patch.object(_GrowingArray, "append", keep_all)  # so that a whole recording's rate can be found again
def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    data = parser.parse_args().recordings
    try:
        cases = [("changing-ecg", changing_ecg_case(data, name)) for name in MARSH]
        cases += [("breathing", breathing_case(data, name)) for name in BIDMC]
        cases += [("one-lead", one_lead_case(data, name)) for name in ONE_LEAD]
    except MissingRecordingError as error:
        parser.error(str(error))

    noise = noise_at_beats(NOISE_S)
    from_noise = {s: np.isfinite(rates(noise, s).rate_bpm.by_time(0, NOISE_S)).mean() for s in SETTINGS}
    settings = [setting for setting in SETTINGS if from_noise[setting] <= MOST_FROM_NOISE]
    errors = []  # for each person and setting
    for _, case in cases:
        inputs = rate_inputs(case)
        errors.append([errors_bpm(inputs, case.truth["rate_bpm"], setting) for setting in settings])
    gains = np.array([[np.sum(e <= CLOSE_BPM) - np.sum(e > CLOSE_BPM) for e in person] for person in errors])
    best, by_others = gains.sum(axis=0).argmax(), (gains.sum(axis=0) - gains).argmax(axis=1)

    print(*(f"{name} = {value}" for name, value in zip(NAMES, settings[best], strict=True)), sep="\n")
    print(f"Noise has a rate {from_noise[settings[best]]:.2%} of the time.")
    for suite in dict(cases):
        people = [person for person, (name, _) in enumerate(cases) if name == suite]
        print(f"{suite}: {figures([errors[person][best] for person in people])}", end="; ")
        print(f"left out: {figures([errors[person][by_others[person]] for person in people])}")


if __name__ == "__main__":
    main()
