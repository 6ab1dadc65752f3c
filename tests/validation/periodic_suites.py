"""Periodic breathing, from beat times, a belt or one raw lead. No verdict counts as not periodic."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from tests.validation.breathing_suites import GRID_HZ, MINUTE, one_lead_case
from tests.validation.case import Case, mean
from tests.validation.recordings import (
    APNEA_HZ,
    ONE_LEAD,
    apnea_beats_s,
    apnea_belt,
    apnea_labels,
    cycling_ecg,
)

HEALTHY_BELOW_MINUTES = 5  # of apnea in a night: Apnea-ECG's own definition of a control
ECG_RECORDS = ["a01", *ONE_LEAD]
CHEYNE_STOKES = "mimic_perform_af_008"  # model-labelled, from its impedance trace
CYCLING = {"cycling": True, "scored": (np.arange(20) >= 3) & (np.arange(20) < 19)}
STEADY_SHARE = 0.6  # the shallow breaths' depth over the deep ones', within five minutes


def heart_case(data, name):
    return Case({"apnea": apnea_labels(data, name)}, beats_s=apnea_beats_s(data, name))


def belt_case(data, name):
    return Case({"apnea": apnea_labels(data, name)}, 1, {"Resp chest": apnea_belt(data, name)})


def night_figures(results):
    nights = [(r.truth["apnea"], r.by_minute("periodic", len(r.truth["apnea"])) == 1) for r in results]
    true, flagged = (np.concatenate(side) for side in zip(*nights, strict=True))
    healthy = [flag for labels, flags in nights if labels.sum() < HEALTHY_BELOW_MINUTES for flag in flags]
    return {
        "accuracy": mean(true == flagged),
        "sensitivity": mean(flagged[true]),
        "specificity": mean(~flagged[~true]),
        "healthy_flagged": mean(healthy),
    }


def ecg_case(data, name):
    if name == "a01":
        return Case(CYCLING, APNEA_HZ, {"ECG": cycling_ecg(data)})
    case = one_lead_case(data, name)
    if name == CHEYNE_STOKES:
        return replace(case, truth=CYCLING)
    depth = ndimage.gaussian_filter1d(abs(case.truth["waveform"]), 4 * GRID_HZ)
    around = [depth[max(0, m - 2) * MINUTE : (m + 3) * MINUTE] for m in range(len(case.truth["rate_bpm"]))]
    steady = np.array([np.percentile(d, 10) > STEADY_SHARE * np.percentile(d, 90) for d in around])
    return replace(case, truth={"cycling": False, "scored": steady})


def ecg_figures(results):
    found, steady = [], []
    for result in results:
        scored = result.truth["scored"]
        flags = (result.by_minute("periodic", len(scored)) == 1)[scored]
        if result.truth["cycling"]:
            found.append(mean(flags))
        else:
            steady.extend(flags)
    return {
        "worst_found": min(found, default=np.nan),
        "steady_flagged": mean(steady),
        "steady_minutes": len(steady),
    }
