"""Heartbeats on MIT-BIH: as recorded, and under the troubles of a bed."""

import numpy as np

from tests.validation.case import Case, mean, rate_by_minute
from tests.validation.recordings import MITDB, channel, read_annotations, read_record

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
TOLERANCE_S = 0.15
SETTLING_S = 10
MINUTES = 30
RATE_HZ = 360
UNOVIS_HZ = 400

BED_RECORDS = [name for name in MITDB if name != "207"]  # its ventricular flutter has no rate
STATES = ["still", "turned", "first off", "second off", "moving"] * 2 + [
    "still",
    "still",
    "turned",
    "empty",
    "empty",
]
GAINS = {"turned": (-0.5, 0.7), "first off": (0, 1), "second off": (1, 0), "empty": (0, 0)}
STATE_MINUTES = 2
WRONG_BPM = 5


def beat_case(data, name):
    record, notes = read_record(data / "mitdb", name), read_annotations(data / "mitdb", name, "atr")
    times_s, symbols = notes.sample / record.fs, np.array(notes.symbol)
    flutter = list(zip(times_s[symbols == "["], times_s[symbols == "]"], strict=True))
    truth = {"beats_s": times_s[np.isin(symbols, BEAT_SYMBOLS)], "flutter": flutter}
    return Case(truth, record.fs, {f"ECG {i + 1}": lead for i, lead in enumerate(record.p_signal.T)})


def beat_figures(results):
    counts = []
    for result in results:
        left_out = [(-1, SETTLING_S), (60 * MINUTES, np.inf), *result.truth["flutter"]]
        true, found = (_outside(left_out, times_s) for times_s in (result.truth["beats_s"], result.beats_s))
        counts.append((2 * _matches(true, found), len(true) + len(found)))
    matched, total = np.array(counts).T
    return {"f1": matched.sum() / total.sum(), "worst_f1": min(matched / total)}


def _outside(spans, times_s):
    return np.sort(times_s[~np.any([(times_s >= start) & (times_s <= end) for start, end in spans], axis=0)])


def _matches(true, found):
    """Each beat is used at most once."""
    matches = i = j = 0
    while i < len(true) and j < len(found):
        if abs(true[i] - found[j]) <= TOLERANCE_S:
            matches, i, j = matches + 1, i + 1, j + 1
        elif true[i] < found[j]:
            i += 1
        else:
            j += 1
    return matches


def bed_case(data, name):
    clean = beat_case(data, name)
    rng = np.random.default_rng(int(name))
    ecg = np.column_stack(list(clean.signals.values()))[: 60 * MINUTES * RATE_HZ]
    ecg = ecg - np.median(ecg, axis=0)
    noises = (read_record(data / "nstdb", noise).p_signal for noise in ("em", "ma", "bw"))
    motion, muscle, wander = (np.roll(n, rng.integers(len(n)), axis=0)[: len(ecg)] for n in noises)
    states = rng.permutation(STATES)
    length = 60 * STATE_MINUTES * RATE_HZ
    gain = np.repeat([GAINS.get(state, (1, 1)) for state in states], length, axis=0)
    moving, loose = np.repeat(states == "moving", length)[:, None], gain == 0
    hum = np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / RATE_HZ)[:, None]
    bed = gain * ecg + wander + 0.2 * muscle + (moving | loose) * (motion + muscle) + (0.2 + 2 * loose) * hum
    truth = {
        "rate_bpm": rate_by_minute(clean.truth["beats_s"], MINUTES),
        "state": np.repeat(states, STATE_MINUTES),
    }
    return Case(truth, RATE_HZ, {"ECG 1": bed[:, 0], "ECG 2": bed[:, 1]})


def bed_figures(results):
    heart_bpm, breathing_bpm, periodic = (
        np.concatenate([result.by_minute(column, MINUTES) for result in results])
        for column in ("heart_rate_bpm", "breathing_rate_ecg_bpm", "periodic")
    )
    true_bpm, state = (
        np.concatenate([result.truth[key] for result in results]) for key in ("rate_bpm", "state")
    )
    shown, empty = np.isfinite(heart_bpm), state == "empty"
    return {
        "shown": mean(shown[~empty & (state != "moving")]),
        "wrong": mean(abs(heart_bpm - true_bpm)[shown & ~empty] > WRONG_BPM),
        "phantom": mean((shown | np.isfinite(breathing_bpm) | (periodic == 1))[empty]),
    }


def reference_beats_s(data, name):
    """UnoViS's own beats, which a program found in a reference ECG from adhesive electrodes."""
    notes = read_annotations(data / "unovis", name, "osearefecg")
    return notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / UNOVIS_HZ


def reference_rate_bpm(beats_s, count):
    """NaN in the minutes in which that program stumbles."""
    rate_bpm = rate_by_minute(beats_s, count)
    for minute in range(count):
        rr_s = np.diff(beats_s[beats_s // 60 == minute])
        if len(rr_s) < 30 or np.mean(abs(np.log(rr_s / np.median(rr_s))) > 0.35) > 0.05:
            rate_bpm[minute] = np.nan
    return rate_bpm


def real_bed_case(data, name):
    record = read_record(data / "unovis", name)
    rate_bpm = reference_rate_bpm(reference_beats_s(data, name), int(record.sig_len / record.fs // 60))
    leads = {"ECG 1": channel(record, "CECG_1"), "ECG 2": channel(record, "CECG_3")}
    return Case({"rate_bpm": rate_bpm}, record.fs, leads)


def real_bed_figures(results):
    true_bpm = np.concatenate([result.truth["rate_bpm"] for result in results])
    heart_bpm = np.concatenate([r.by_minute("heart_rate_bpm", len(r.truth["rate_bpm"])) for r in results])
    error_bpm = abs(heart_bpm - true_bpm)[np.isfinite(true_bpm)]
    shown = np.isfinite(error_bpm)
    return {"shown": mean(shown), "wrong": mean(error_bpm[shown] > WRONG_BPM), "minutes": len(error_bpm)}
