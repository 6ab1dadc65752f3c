"""Refits the four models in appliance/analysis/ecg/coefficients.py, and rewrites that file.

    python -m tests.training.fit_ecg RECORDINGS [--leave-out SUBJECT ...]
    python -m tests.training.fit_ecg RECORDINGS --cross-validate

Each model is a logistic regression on piecewise-linear curves. It is fitted on what the one before it
lets through. --cross-validate writes nothing: it scores each person of the `real-bed` suite with a filtered
model that was fitted without them.
"""

import argparse
from pathlib import Path
from unittest.mock import patch

import numpy as np

from appliance.analysis.dsp import log_odds
from appliance.analysis.ecg import coefficients, qrs_detector
from appliance.analysis.ecg.artefact_filter import ArtefactFilter
from appliance.analysis.ecg.signal_quality import LeadProcessor
from appliance.analysis.signals import LONGEST_BLOCK_S, Inputs
from drivers.blocks import cut_every
from drivers.sensors import LEADS, Channel
from drivers.source import Block
from tests.training.ecg_data import bed_records, training_records
from tests.training.regression import pieces, regress
from tests.validation.heart_suites import TOLERANCE_S
from tests.validation.recordings import UNOVIS, UNOVIS_PEOPLE
from tests.validation.suites import SUITES

SQI_RUN_S = 8  # the CUSUM adds up the seconds, so the model is fitted on their mean over a run

# Where each line may bend: the ends cover nearly all values, and what lies beyond them is not extrapolated.
HEIGHT, SNR, SHARE = (-2.5, -1.5, -0.7, 0, 1), (0, 0.7, 1.4, 2.2, 3.2), (0, 0.2, 0.5, 1)
TEMPLATE_MATCH = (0.4, 1.2, 2.5, 4.2)
SQI_KNOTS = {
    "template_match": TEMPLATE_MATCH,
    "step_ratio": SHARE,
    "wide_step_ratio": (0, 0.2, 0.5, 0.75, 1),
    "snr": (0.2, 0.7, 1.4, 2.5),
    "over_noise_floor": (0.5, 1.3, 2.2, 3.2),
    "over_baseline_wander": (-1.5, -0.3, 0.7, 2),
}
FILTERED_SQI_KNOTS = {
    "template_match": (0.4, 1.2, 1.8, 2.5),
    "step_ratio": SHARE,
    "snr": (0.2, 0.7, 1.4, 2),
    "snr_gain": (0, 0.4),
    "sure_step": (0.2, 0.5, 1, 2),
    "size_change": (0.1, 0.25, 1),
}
MORPHOLOGY_KNOTS = {
    **{name: HEIGHT for name in qrs_detector.MORPHOLOGY_FEATURES if name.endswith("height")},
    **{name: SNR for name in qrs_detector.MORPHOLOGY_FEATURES if name.endswith("snr")},
    "template_match": TEMPLATE_MATCH,
    "step_ratio": SHARE,
    "height": (-2.1, -1.4, -0.7, 0, 1),
}
CONTEXT_KNOTS = {
    "morphology_log_odds": (-12, -3, 0, 3, 12),
    "rr_before_s": (0.15, 0.25, 0.35, 0.5, 1),
    "rr_after_s": (0.15, 0.25, 0.35, 0.5, 1.15),
    "rr_log_ratio": (-1.4, -0.7, -0.3, 0, 0.4),
    "rr_sum_ratio": (0.7, 1.1, 1.5, 2, 3),
    "regular_rr_sum": (-0.5, 0, 0.5),
    "regular_rr_deviation": (-0.15, 0, 0.15),
    "height_over_previous": (-1.5, -0.5, 0),
    "height_over_next": (-1.5, -0.5, 0),
    "neighbour_margin": (-6, -1, 0),
}


def replay(example):
    """Returns the SQI rows of each lead, and the QRS candidates."""
    channels = [Channel(sensor, "", example.rate_hz) for sensor in LEADS[: len(example.leads)]]
    inputs = Inputs(channels)
    leads = [LeadProcessor(inputs, channel.sensor, None) for channel in channels]
    finder, sqi, found = qrs_detector.CandidateFinder(leads), [], []
    whole = Block(0, example.heartbeat.shape[1], dict(zip(LEADS, example.leads, strict=False)))
    for block in cut_every(whole, channels, LONGEST_BLOCK_S):
        start, start_s = leads[0].state.count, finder.candidates.until_s
        inputs.push(block)
        for part in (*leads, finder):
            part.advance()
        sqi.append([lead.sqi.seconds.by_index(start, lead.state.count) for lead in leads])
        found.append(finder.candidates.by_time(start_s or -1, finder.candidates.until_s))
    return np.concatenate(sqi, axis=1), np.concatenate(found)


def fit_sqi(knots, examples):
    designs, truths = [], []
    for example in examples:
        if np.isnan(example.heartbeat).all():
            continue
        for sqi, heartbeat in zip(replay(example)[0], example.heartbeat, strict=True):
            count = len(sqi) // SQI_RUN_S * SQI_RUN_S
            truth = np.where(sqi["usable"], heartbeat[: len(sqi)], np.nan)[:count]
            truth = truth.reshape(-1, SQI_RUN_S).mean(axis=1)
            design = pieces(knots, sqi[:count]).reshape(len(truth), SQI_RUN_S, -1).mean(axis=1)
            designs.append(design[np.isin(truth, (0, 1))])
            truths.append(truth[np.isin(truth, (0, 1))])
    return regress(knots, np.concatenate(designs), np.concatenate(truths))


def artefact_filter(on):
    return patch.object(ArtefactFilter, "_switch", lambda self, vote: on)


def fit_filtered_sqi(examples):
    """The filter stays on when the sleeper has left, so this model too must reject every kind of noise."""
    with artefact_filter(on=True):
        return fit_sqi(FILTERED_SQI_KNOTS, examples)


def cross_validate(data):
    suite, examples, results = SUITES["real-bed"], list(bed_records(data)), []
    for person in UNOVIS_PEOPLE:
        coefficients.FILTERED_SQI_MODEL = fit_filtered_sqi(e for e in examples if e.subject != person)
        results += suite.run(data, records=[name for name in UNOVIS if UNOVIS[name] == person])
    print(suite.figures(results))


def labelled(example, found):
    """1 for the largest candidate near each true beat, NaN in flutter, else 0."""
    truth = np.zeros(len(found))
    for first, last in np.searchsorted(
        found["time_s"], example.beats_s[:, None] + (-TOLERANCE_S, TOLERANCE_S)
    ):
        if last > first:
            truth[first + found["height"][first:last].argmax()] = 1
    for start_s, end_s in example.left_out:
        truth[(found["time_s"] >= start_s) & (found["time_s"] <= end_s)] = np.nan
    return truth


def fit_beats(examples):
    pairs = [(example, replay(example)[1]) for example in examples if example.beats_s is not None]
    truth = np.concatenate([labelled(*pair) for pair in pairs])
    known = ~np.isnan(truth)
    rows = np.concatenate([found for _, found in pairs])[known]
    morphology = regress(MORPHOLOGY_KNOTS, pieces(MORPHOLOGY_KNOTS, rows), truth[known])
    for _, found in pairs:
        found["log_odds"] = log_odds(morphology, found)
    rows = np.concatenate([qrs_detector.context_features(found, found) for _, found in pairs])[known]
    return morphology, regress(CONTEXT_KNOTS, pieces(CONTEXT_KNOTS, rows), truth[known])


def source(models):
    lines = [
        '"""Holds the fitted models of sqi.py and qrs_detector.py, as fit_ecg.py wrote them."""',
        "",
        "from appliance.analysis.dsp import AdditiveModel",
    ]
    for name, curves in models.items():
        lines += [
            "",
            f"{name}: AdditiveModel = {{",
            *(f'    "{key}": {curve},' for key, curve in curves.items()),
            "}",
        ]
    return "\n".join(lines) + "\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--leave-out", nargs="+", default=[], metavar="SUBJECT")
    parser.add_argument("--cross-validate", action="store_true")
    arguments = parser.parse_args()

    if arguments.cross_validate:
        cross_validate(arguments.recordings)
        return

    def examples(records):
        return (each for each in records(arguments.recordings) if each.subject not in arguments.leave_out)

    # The features may have changed since the last fit.
    coefficients.SQI_MODEL = coefficients.FILTERED_SQI_MODEL = coefficients.MORPHOLOGY_MODEL = {}
    with artefact_filter(on=False):
        coefficients.SQI_MODEL = fit_sqi(SQI_KNOTS, examples(training_records))
        morphology, context = fit_beats(examples(training_records))
    models = {
        "SQI_MODEL": coefficients.SQI_MODEL,
        "FILTERED_SQI_MODEL": fit_filtered_sqi(examples(bed_records)),
        "MORPHOLOGY_MODEL": morphology,
        "CONTEXT_MODEL": context,
    }
    Path(coefficients.__file__).write_text(source(models))


if __name__ == "__main__":
    main()
