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
    locate,
)

HEALTHY_BELOW_MINUTES = 5  # of apnea in a night: Apnea-ECG's own definition of a control
ECG_RECORDS = ["a01", *ONE_LEAD]
CHEYNE_STOKES = "mimic_perform_af_008"  # model-labelled, from its impedance trace
CYCLING = {"cycling": True, "scored": (np.arange(20) >= 3) & (np.arange(20) < 19)}
STEADY_SHARE = 0.6  # the shallow breaths' depth over the deep ones', within five minutes

# The first minute, the minutes and the cycle in seconds. They are model-labelled: a spectral screen of the
# heart rate, like the one that is scored, picked them, and no breathing was recorded.
CYCLING_STRETCHES = {
    "chf203": (1225, 15, 90),
    "chf208": (931, 12, 50),
    "chf216": (1000, 15, 39),
    "chf221": (728, 15, 50),
}
LEAD_IN_MINUTES = 30  # a stretch is analysed within an hour that begins this long before it
HEALTHY_DAYS = [f"nsr{number:03}" for number in range(1, 30, 2)]
HEART_FAILURE_RECORDS = [*CYCLING_STRETCHES, *HEALTHY_DAYS]

CENTRAL_RECORDS = [f"ucddb{number:03}" for number in (2, 5, 7, 9, 11, 13, 15, 18, 20, 22, 24, 25, 26, 27)]
CENTRAL_EVENTS = ["APNEA-C", "HYP-C", "PB EVENT"]
LEAST_RUN_EVENTS, LONGEST_RUN_GAP_S = 5, 120
CLEAR_S = 300  # from any event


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


def heart_failure_case(data, name):
    intervals = np.load(locate(data / "intervals", f"{name}.npz") + ".npz")["interval_128ths"]
    beats_s = np.unique(np.cumsum(intervals) / 128)
    if name not in CYCLING_STRETCHES:
        return Case({}, beats_s=beats_s)
    first, count, cycle_s = CYCLING_STRETCHES[name]
    beats_s -= 60 * (first - LEAD_IN_MINUTES)
    truth = {"scored": slice(LEAD_IN_MINUTES, LEAD_IN_MINUTES + count), "cycle_s": cycle_s}
    return Case(truth, beats_s=beats_s[(beats_s > 0) & (beats_s < 3600)])


def heart_failure_figures(results):
    found, errors, healthy = [], [], []
    for result in results:
        if truth := result.truth:
            flags, cycles_s = (
                result.by_minute(name, 60)[truth["scored"]] for name in ("periodic", "cycle_s")
            )
            found.append(mean(flags == 1))
            errors.extend(abs(cycles_s[flags == 1] / truth["cycle_s"] - 1))
        else:
            healthy.extend(bool(minute.periodic) for minute in result.minutes)
    return {
        "found": mean(found),
        "worst_found": min(found, default=np.nan),
        "cycle_error": float(np.median(errors)) if errors else np.nan,
        "healthy_flagged": mean(healthy),
    }


def central_case(data, name):
    """A minute is cycling inside a run of events that are mostly central, and clear far from any event."""
    night = np.load(locate(data / "ucddb", f"{name}.npz") + ".npz")
    order = np.argsort(night["event_start_s"])
    starts_s, central = night["event_start_s"][order], np.isin(night["event_type"][order], CENTRAL_EVENTS)
    middles_s = 60 * np.arange(night["beat_time_s"][-1] // 60) + 30
    cycling = np.zeros(len(middles_s), bool)
    for run in np.split(np.arange(len(order)), np.flatnonzero(np.diff(starts_s) > LONGEST_RUN_GAP_S) + 1):
        if len(run) >= LEAST_RUN_EVENTS and central[run].mean() > 0.5:
            cycling |= (middles_s >= starts_s[run[0]]) & (middles_s <= starts_s[run[-1]])
    clear = abs(middles_s[:, None] - starts_s).min(axis=1) > CLEAR_S
    return Case({"cycling": cycling, "clear": clear}, beats_s=np.unique(night["beat_time_s"]))


def central_figures(results):
    flagged = np.concatenate([r.by_minute("periodic", len(r.truth["clear"])) == 1 for r in results])
    cycling, clear = (np.concatenate([r.truth[name] for r in results]) for name in ("cycling", "clear"))
    return {
        "found": mean(flagged[cycling]),
        "clear_flagged": mean(flagged[clear]),
        "cycling_minutes": int(cycling.sum()),
    }
