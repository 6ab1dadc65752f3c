"""Which public records are scored, and reading them from the folder that docs/accuracy.md describes."""

import edfio
import numpy as np
import wfdb

MITDB = [
    *(str(number) for number in (101, 102, 106, 107, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124)),
    *(str(number) for number in (201, 203, 205, 207, 208, 209, 215, 220, 223, 230)),
]
BIDMC = [f"bidmc{number:02}" for number in range(1, 54, 2)]
ONE_LEAD = [
    *(f"mimic_perform_af_{number:03}" for number in (1, 3, 8, 9, 11, 13, 15, 19)),
    *(f"mimic_perform_non_af_{number:03}" for number in (1, 3, 5, 7, 9, 13)),
    "f1o01",
]
APNEA_ECG = [
    *(f"a{number:02}" for number in range(1, 21)),
    *(f"b{number:02}" for number in range(1, 6)),
    *(f"c{number:02}" for number in range(1, 11) if number != 6),  # c06 is c05 again
]
APNEA_BELT = ["a01", "a03", "b01", "c01", "c03"]
UNOVIS_PEOPLE = {"p2": (1, 16), "p7": (2, 3), "p9": (6, 7), "p11": (10, 11), "p14": (17, 18)}
UNOVIS = {f"UnoViS_bed2013_{number}": who for who, numbers in UNOVIS_PEOPLE.items() for number in numbers}
MARSH = [f"{n:04}" for n in (5, 18, 37, 47, 83, 256, 1337, 1707, 3029, 4301, 5111, 5377, 5757, 8000, 8722)]
AFDB = [
    *(f"{number:05}" for number in (735, 4015, 4048, 4746, 4936, 5121, 6426)),
    *(f"{number:05}" for number in (6995, 7859, 7910, 8219, 8405, 8455)),
]

APNEA_HZ = 100
FANTASIA_SAMPLES = 1_000_000
BELT_AHEAD_S = 2
CYCLING_S = (3600, 4800)  # of night a01


class MissingRecordingError(Exception):
    pass


def locate(folder, file_name):
    """At any depth, so that downloads can be left as they unpack. Without its suffix, as wfdb wants it."""
    found = sorted(folder.rglob(file_name), key=lambda path: len(path.parts))
    if not found:
        raise MissingRecordingError(
            f"There is no {file_name} under {folder}. docs/accuracy.md lists the downloads."
        )
    return str(found[0].with_suffix(""))


def read_record(folder, name, **stretch):
    return wfdb.rdrecord(locate(folder, f"{name}.hea"), **stretch)


def read_annotations(folder, name, annotator):
    return wfdb.rdann(locate(folder, f"{name}.{annotator}"), annotator)


def channel(record, *names):
    """The first of these that the record has."""
    labels = [label.split(",")[0].strip().upper() for label in record.sig_name]
    return bridged(record.p_signal[:, next(labels.index(name) for name in names if name in labels)])


def bridged(samples):
    known = np.flatnonzero(np.isfinite(samples))
    return np.interp(np.arange(len(samples)), known, samples[known])


def one_lead_record(data, name):
    if name.startswith("mimic"):
        return read_record(data / "mimic-perform-af", name)
    excerpted = (data / "fantasia" / f"{name}m.hea").exists()  # by wfdb2mat
    return read_record(data / "fantasia", f"{name}m" if excerpted else name, sampto=FANTASIA_SAMPLES)


def apnea_labels(data, name):
    """For each minute, whether the expert saw apnea."""
    return np.array(read_annotations(data / "apnea-ecg", name, "apn").symbol) == "A"


def apnea_beats_s(data, name):
    notes = read_annotations(data / "apnea-ecg", name, "qrs")
    return np.unique(notes.sample[np.array(notes.symbol) == "N"] / APNEA_HZ)


def apnea_belt(data, name):
    """The chest belt at 1 Hz."""
    if (excerpt := data / "apnea-belt" / f"{name}.edf").exists():
        return edfio.read_edf(excerpt).signals[0].data
    return channel(read_record(data / "apnea-ecg", f"{name}r"), "RESP C")[BELT_AHEAD_S * APNEA_HZ :: APNEA_HZ]


def cycling_ecg(data):
    """Twenty minutes of night a01, every one labelled apnea."""
    if (excerpt := data / "cycling-ecg" / "a01.edf").exists():
        return edfio.read_edf(excerpt).signals[0].data
    first, last = (time_s * APNEA_HZ for time_s in CYCLING_S)
    return channel(read_record(data / "apnea-ecg", "a01", sampfrom=first, sampto=last), "ECG")
