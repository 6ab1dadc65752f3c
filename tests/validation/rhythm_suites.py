"""An irregular pulse: found in atrial fibrillation, and not in normal rhythm or among ectopic beats."""

from dataclasses import replace

import numpy as np

from tests.validation.case import Case, mean
from tests.validation.heart_suites import MINUTES, RATE_HZ, beat_case
from tests.validation.recordings import APNEA_ECG, apnea_beats_s, read_annotations

AFDB_HZ = 250
ECTOPIC_SYMBOLS = list("VAaJSFE")
FREQUENT_ECTOPICS = 6  # in a minute
SLEEPERS = [name for name in APNEA_ECG if name != "b05"]  # for hours, its beat times are those of noise


def _rhythms(notes, times_s, rate_hz):
    """The label in force at each time, and its number, which tells one stretch from the next."""
    labelled = [index for index, note in enumerate(notes.aux_note) if note.startswith("(")]
    labels = np.array(["", *(notes.aux_note[index].strip("(\0") for index in labelled)])
    stretch = np.searchsorted(notes.sample[labelled] / rate_hz, times_s, "right")
    return labels[stretch], stretch


def irregular_case(data, name):
    """Minutes wholly in fibrillation, or wholly in normal rhythm."""
    beats_s = np.unique(read_annotations(data / "afdb", name, "qrs").sample / AFDB_HZ)
    notes = read_annotations(data / "afdb", name, "atr")
    labels, stretch = _rhythms(notes, np.arange(beats_s[-1] // 60) * 60, AFDB_HZ)
    return Case({"rhythm": np.where(stretch[:-1] == stretch[1:], labels[:-1], "")}, beats_s=beats_s)


def ectopic_case(data, name):
    """From the ECG itself. Minutes without fibrillation or flutter are normal, or have frequent ectopics."""
    notes = read_annotations(data / "mitdb", name, "atr")
    labels = _rhythms(notes, np.arange(60 * MINUTES), RATE_HZ)[0].reshape(MINUTES, 60)
    ectopic_minutes = notes.sample[np.isin(notes.symbol, ECTOPIC_SYMBOLS)] // (60 * RATE_HZ)
    frequent = np.bincount(ectopic_minutes, minlength=MINUTES)[:MINUTES] >= FREQUENT_ECTOPICS
    rhythm = np.select(
        [(labels == "AFIB").all(axis=1), np.isin(labels, ("AFIB", "AFL", "VFL")).any(axis=1), frequent],
        ["AFIB", "", "ectopic"],
        "N",
    )
    return replace(beat_case(data, name), truth={"rhythm": rhythm})


def sleeper_case(data, name):
    """These nights have no rhythm labels. They are taken as sinus rhythm, which in sleep swings widely."""
    beats_s = apnea_beats_s(data, name)
    return Case({"rhythm": np.full(int(beats_s[-1] // 60), "N")}, beats_s=beats_s)


def irregular_figures(results):
    flagged = np.concatenate([r.by_minute("irregular", len(r.truth["rhythm"])) == 1 for r in results])
    rhythm = np.concatenate([result.truth["rhythm"] for result in results])
    figures = {"sensitivity": mean(flagged[rhythm == "AFIB"]), "specificity": mean(~flagged[rhythm == "N"])}
    if len(ectopic := flagged[rhythm == "ectopic"]):
        figures |= {"ectopic_flagged": mean(ectopic), "ectopic_minutes": len(ectopic)}
    return figures
