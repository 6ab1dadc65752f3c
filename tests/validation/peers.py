"""Runs NeuroKit2 and SleepECG on a case, if they are installed, so that the same figures can be scored.

They run with their defaults. Neither combines leads or judges signal quality, so each gets the first lead,
and always answers.
"""

import warnings
from importlib.util import find_spec

import numpy as np

from appliance.analysis.findings import Minute
from tests.validation.breathing_suites import GRID_HZ
from tests.validation.case import Result, rate_by_minute


def _sleepecg(case):
    from sleepecg import detect_heartbeats

    return _result(case, detect_heartbeats(_first(case), case.rate_hz) / case.rate_hz)


def _neurokit2(case):
    """Its breathing from the ECG is the heart rate, band-passed."""
    import neurokit2 as nk

    samples, hz = _first(case), {"sampling_rate": int(case.rate_hz)}
    beats = np.empty(0)
    if next(iter(case.signals)).startswith("ECG"):
        beats = nk.ecg_peaks(nk.ecg_clean(samples, **hz), **hz)[1]["ECG_R_Peaks"]
        if "column" not in case.truth:  # no breathing rate is scored
            return _result(case, beats / case.rate_hz)
        samples = nk.ecg_rsp(nk.signal_rate(beats, desired_length=len(samples), **hz), **hz)
    breaths = nk.rsp_peaks(nk.rsp_clean(samples, **hz), **hz)[1]["RSP_Peaks"]
    times_s = np.arange(0, len(samples) / case.rate_hz, 1 / GRID_HZ)
    waveform = np.interp(times_s * case.rate_hz, np.arange(len(samples)), samples)
    breathing = np.column_stack([times_s, waveform, waveform])
    return _result(case, beats / case.rate_hz, np.asarray(breaths) / case.rate_hz, breathing)


def _first(case):
    return next(iter(case.signals.values()))


def _result(case, beats_s, breaths_s=(), breathing=()):
    count = int(len(_first(case)) / case.rate_hz // 60)
    rates = zip(*(rate_by_minute(np.asarray(each), count) for each in (beats_s, breaths_s)), strict=True)
    minutes = [
        Minute(60 * index, heart_rate_bpm=heart, breathing_rate_ecg_bpm=rate, breathing_rate_belt_bpm=rate)
        for index, (heart, rate) in enumerate(rates)
    ]
    return Result(case.truth, beats_s, np.reshape(breathing, (-1, 3)), minutes)


PEERS = {"NeuroKit2": _neurokit2, "SleepECG": _sleepecg}


def is_installed(peer):
    return find_spec(peer.lower()) is not None


def run(peer, case):
    with warnings.catch_warnings(action="ignore"):
        return PEERS[peer](case)
