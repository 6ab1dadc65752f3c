"""The breathing rate and waveform, from the ECG and from a belt."""

import edfio
import numpy as np
from scipy import signal

from tests.validation.case import Case, mean, rate_by_minute
from tests.validation.recordings import channel, locate, one_lead_record, read_annotations, read_record

GRID_HZ = 4
MINUTE = 60 * GRID_HZ  # in samples
LAG = 1 * GRID_HZ  # the most by which the waveform may lead or trail
BAND_HZ = (0.08, 0.7)
CLOSE_BPM = 2
BIDMC_MINUTES = 8


def breathing_band(samples, rate_hz=GRID_HZ):
    slow = signal.resample_poly(samples - samples.mean(), GRID_HZ, int(rate_hz))
    return signal.sosfiltfilt(signal.butter(2, BAND_HZ, "band", fs=GRID_HZ, output="sos"), slow)


def _bidmc(data, name):
    """The record, and each minute's rate where the dataset's two annotators agree."""
    record, notes = read_record(data / "bidmc", name), read_annotations(data / "bidmc", name, "breath")
    who = np.array([note.strip("\0") for note in notes.aux_note])
    one, two = (rate_by_minute(notes.sample[who == n] / record.fs, BIDMC_MINUTES) for n in ("ann1", "ann2"))
    return record, np.where(abs(one - two) <= CLOSE_BPM, (one + two) / 2, np.nan)


def breathing_case(data, name):
    record, rate_bpm = _bidmc(data, name)
    waveform = breathing_band(channel(record, "RESP"), record.fs)
    truth = {"rate_bpm": rate_bpm, "waveform": waveform, "column": "breathing_rate_ecg_bpm"}
    second = channel(record, "I", "III", "V", "MCL", "MCL1", "AVR")
    return Case(truth, record.fs, {"ECG 1": channel(record, "II"), "ECG 2": second})


def belt_case(data, name):
    record, rate_bpm = _bidmc(data, name)
    truth = {"rate_bpm": rate_bpm, "column": "breathing_rate_belt_bpm"}
    return Case(truth, record.fs, {"Resp chest": channel(record, "RESP")})


def one_lead_case(data, name):
    record = one_lead_record(data, name)
    waveform = breathing_band(channel(record, "RESP"), record.fs)
    minutes = waveform[: len(waveform) // MINUTE * MINUTE].reshape(-1, MINUTE)
    rate_bpm = np.array([_counted_bpm(minute) for minute in minutes])
    truth = {"rate_bpm": rate_bpm, "waveform": waveform, "column": "breathing_rate_ecg_bpm"}
    return Case(truth, record.fs, {"ECG": channel(record, "ECG")})


def changing_ecg_case(data, name):
    return _marsh(data, name, "ECG", "breathing_rate_ecg_bpm")


def changing_belt_case(data, name):
    return _marsh(data, name, "Resp chest", "breathing_rate_belt_bpm")


def _marsh(data, name, label, column):
    """Minutes are scored where the dataset's marks of chest and nose agree within a breath a minute."""
    edf = edfio.read_edf(locate(data / "marsh", f"{name}.edf") + ".edf")
    chest, nose = (
        rate_by_minute(
            np.array([a.onset for a in edf.annotations if a.text == text]), int(edf.duration // 60)
        )
        for text in ("chest", "nose")
    )
    truth = {"rate_bpm": np.where(abs(chest - nose) <= 1, (chest + nose) / 2, np.nan), "column": column}
    chosen = edf.get_signal(label)
    return Case(truth, chosen.sampling_frequency, {label: chosen.data})


def _counted_bpm(waveform):
    """NaN unless counting and the spectrum agree within a breath a minute."""
    peaks = signal.find_peaks(waveform, prominence=waveform.std())[0]
    hertz, power = signal.periodogram(waveform, GRID_HZ, "hann", nfft=2048)
    rate_bpm = MINUTE / np.diff(peaks).mean() if len(peaks) > 2 else np.nan
    return rate_bpm if abs(rate_bpm - 60 * hertz[power.argmax()]) <= 1 else np.nan


def paired_rates(results):
    """The reference and the rate shown, for every minute that has a reference."""
    true = np.concatenate([result.truth["rate_bpm"] for result in results])
    shown = np.concatenate([r.by_minute(r.truth["column"], len(r.truth["rate_bpm"])) for r in results])
    return true[np.isfinite(true)], shown[np.isfinite(true)]


def rate_figures(results):
    true, shown = paired_rates(results)
    error, answered = abs(shown - true), np.isfinite(shown)
    figures = {"mae": mean(error[answered]), "within_2": mean(error <= CLOSE_BPM), "answered": mean(answered)}
    correlations = [r for result in results if "waveform" in result.truth for r in _correlations(result)]
    return figures | ({"r": np.median(correlations)} if correlations else {})


def _correlations(result):
    """The best |r| within the lag for each scored minute; 0 where no waveform is given."""
    true = result.truth["waveform"]
    times_s, edr, _ = result.breathing[np.isfinite(result.breathing[:, 1])].T
    derived = np.zeros(len(true))
    if len(edr) > 1:
        derived = breathing_band(np.interp(np.arange(len(true)) / GRID_HZ, times_s, edr))
    for start in MINUTE * np.flatnonzero(np.isfinite(result.truth["rate_bpm"])):
        inner = true[start + LAG : start + MINUTE - LAG]
        shifted = [derived[start + lag : start + lag + len(inner)] for lag in range(2 * LAG + 1)]
        yield max(abs(np.corrcoef(inner, s)[0, 1]) if s.std() else 0 for s in shifted)
