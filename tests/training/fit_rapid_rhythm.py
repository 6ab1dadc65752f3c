"""Refits FIBRILLATION_MODEL of appliance/analysis/ecg/rapid_rhythm.py, and prints it.

    python -m tests.training.fit_rapid_rhythm RECORDINGS [--leave-out SUBJECT ...]

The model is a logistic regression on windows of one lead. Ventricular tachycardia and the stretches that
are labelled as noise teach nothing, since some of them look like fibrillation and may be.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

from appliance.analysis.dsp import windows
from appliance.analysis.ecg.rapid_rhythm import WINDOW_S, wave_features
from appliance.analysis.signals import ECG_HZ
from tests.appliance.analysis.ecg import bench
from tests.training.regression import pieces, regress
from tests.validation import recordings

VFDB = [str(number) for number in (418, 419, 420, 424, 425, 427, 430, 605, 609, 611, 614)]
FIBRILLATION = ["VF", "VFIB", "VFL"]
DOUBTFUL = [*FIBRILLATION, "ASYS", "VT", "NOISE", "VER", "HGEA"]
MOST_WINDOWS = 400  # of one kind from one lead, so that no long episode outweighs the other patients

# Where each line may bend. The first must rise and the others must fall.
KNOTS = {
    "concentration": (0.2, 0.8),
    "slow_share": (0.05, 0.6),
    "sharp_share": (0.02, 0.3),
    "wave_kurtosis": (0.9, 1.8),
    "spike_kurtosis": (1.1, 1.8, 2.5),
}
SIGNS = (1, -1, -1, -1, -1)


def rhythms(data, name):
    """The dataset's label of each second of a vfdb record."""
    notes = recordings.read_annotations(data / "vfdb", name, "atr")
    labels = np.array(["", *(note.strip("(\0") for note in notes.aux_note)])
    return labels[np.searchsorted(notes.sample / notes.fs, np.arange(2100), "right")]


def leads_of(data, folder, name, **stretch):
    record = recordings.read_record(data / folder, name, **stretch)
    leads = [recordings.bridged(lead) for lead in record.p_signal.T]
    return signal.resample_poly(leads, ECG_HZ, int(record.fs), axis=1, padtype="mean")


def examples(data):
    """Yields a subject, rows of WAVES, and whether they show fibrillation."""
    rng = np.random.default_rng(0)

    def features(lead, chosen=None):
        rows = windows(lead, WINDOW_S * ECG_HZ, ECG_HZ)
        at = np.arange(len(rows)) if chosen is None else np.flatnonzero(windows(chosen, WINDOW_S + 1).all(1))
        return wave_features(rows[rng.permutation(at)[:MOST_WINDOWS]])

    noises = {name: leads_of(data, "nstdb", name) for name in ("em", "ma", "bw")}
    for name, leads in noises.items():
        for lead in leads:
            yield name, wave_features(windows(lead, WINDOW_S * ECG_HZ, ECG_HZ)), False
    for name in VFDB:
        labels = rhythms(data, name)
        for lead, bw, ma in zip(leads_of(data, "vfdb", name), noises["bw"], noises["ma"], strict=True):
            yield name, features(lead, ~np.isin(labels, DOUBTFUL)), False
            if (fibrillating := np.isin(labels, FIBRILLATION)).any():
                for level in (0, 0.3, 1):  # 1 is the noise of a still sleeper in the bed suite
                    noise = level * np.resize(bw + 0.2 * ma, len(lead))
                    yield name, features(lead + noise, fibrillating), True
    for name in sorted(set(recordings.MITDB) - {"207"}):  # 207 has flutter
        for lead, em in zip(leads_of(data, "mitdb", name, sampto=120 * 360), noises["em"], strict=True):
            tremor = np.sin(2 * np.pi * rng.uniform(3, 8) * bench.times(120))
            for artefact in (
                tremor * rng.uniform(0.1, 0.5) * np.ptp(lead),
                rng.choice(np.split(em[:450_000], 15)),
            ):
                yield name, features(lead + artefact), False
    white = rng.normal(size=410 * ECG_HZ)
    for pole in (0, 0.8, 0.9, 0.95, 1):  # from the amplifier's white noise to an electrode's random walk
        yield "coloured", features(signal.lfilter([1], [1, -pole], white)), False
    for bpm in range(140, 301, 10):
        yield "narrow", features(bench.ecg(bench.steady(20, bpm), 20)), False


def fit(chosen):
    design = np.concatenate([pieces(KNOTS, rows) for _, rows, _ in chosen])
    truth = np.concatenate([np.full(len(rows), float(label)) for _, rows, label in chosen])
    curves = regress(KNOTS, design * np.repeat(SIGNS, [len(at) - 1 for at in KNOTS.values()]), truth)
    return {
        name: (at, tuple(sign * value + 0.0 for value in values))
        for (name, (at, values)), sign in zip(curves.items(), SIGNS, strict=True)
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--leave-out", nargs="+", default=[], metavar="SUBJECT")
    arguments = parser.parse_args()
    model = fit([each for each in examples(arguments.recordings) if each[0] not in arguments.leave_out])
    for name, curve in model.items():
        print(f'    "{name}": {curve},')


if __name__ == "__main__":
    main()
