"""Takes the recordings of real bed electrodes apart, into their heartbeat and their artefact.

The artefact can then be added to other people's ECG, or stand for a heart that has stopped. It still holds
the P and T waves and the pulse's own jolts, so it is harder to tell from a heartbeat than a true arrest is.
"""

from functools import cache
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from tests.validation.case import Case, rate_by_minute
from tests.validation.heart_suites import (
    BED_RECORDS,
    RATE_HZ,
    UNOVIS_HZ,
    beat_case,
    reference_beats_s,
    reference_rate_bpm,
)
from tests.validation.recordings import channel, read_record

# Each MIT-BIH record is put in two of the beds whose reference is steady whenever the sleeper lies still.
BEDS = [f"UnoViS_bed2013_{number}" for number in (1, 16, 3, 6, 7, 10, 11)]
PAIRS = list(zip(np.repeat(BED_RECORDS, 2).tolist(), cycle(BEDS)))
EXCERPT_S, MINUTES = 500, 5
LEAST_STILL_SHARE = 0.6

QRS_BAND_HZ = (14, 40)
SEARCH_S = 0.1  # the reference's beats lie this close to the QRS of the bed's leads
QRS_HALF_WIDTH_S = 0.07
BORROW_AFTER_S = 0.35  # the noise that replaces a QRS comes from between this beat and the next
VISIBLE_RATIO = 1.75  # a lead shows its beats if they are mostly this much taller than all between them
NEAR_BEATS = 9
MOVING_RATIO = 3  # times the lead's median noise


class BedLead(NamedTuple):
    rate_hz: float
    samples: np.ndarray
    artefact: np.ndarray  # the samples without their QRS complexes
    beats_s: np.ndarray
    known: np.ndarray  # for each second: the reference is steady
    still: np.ndarray  # and the sleeper does not move
    visible: np.ndarray  # and the QRS stands out


@cache
def bed_leads(data, name):
    record = read_record(data / "unovis", name)
    beats_s, seconds = reference_beats_s(data, name), int(record.sig_len // record.fs)
    steady = np.isfinite(reference_rate_bpm(beats_s, seconds // 60 + 1))
    beats_s = beats_s[(beats_s > 1) & (beats_s < seconds - 1)]
    leads = (channel(record, f"CECG_{number}")[: int(seconds * record.fs)] for number in (1, 2, 3))
    return [_taken_apart(lead, record.fs, beats_s, np.repeat(steady, 60)[:seconds]) for lead in leads]


def qrs_envelope(samples, rate_hz):
    band = signal.sosfiltfilt(signal.butter(3, QRS_BAND_HZ, "band", fs=rate_hz, output="sos"), samples)
    return np.sqrt(abs(ndimage.uniform_filter1d(band**2, int(0.04 * rate_hz))))


def patient_case(data, pair):
    """Arrhythmias on real bed electrodes. Minutes in which the sleeper mostly moves are not scored."""
    leads = other_heart(data, *pair)
    still = leads[0].still[: 60 * MINUTES].reshape(MINUTES, 60).mean(axis=1) > LEAST_STILL_SHARE
    rate_bpm = np.where(still, rate_by_minute(leads[0].beats_s, MINUTES), np.nan)
    return Case(
        {"rate_bpm": rate_bpm}, UNOVIS_HZ, {f"ECG {i + 1}": each.samples for i, each in enumerate(leads)}
    )


def other_heart(data, name, bed):
    """Returns the two scored leads of a bed, with a MIT-BIH record in place of the sleeper's own heart."""
    case, beds = beat_case(data, name), bed_leads(data, bed)[::2]
    start_s = EXCERPT_S * (1 + PAIRS.index((name, bed)) % 2)
    excerpts = (ecg[start_s * RATE_HZ :][: EXCERPT_S * RATE_HZ] for ecg in case.signals.values())
    leads = (signal.resample_poly(ecg, UNOVIS_HZ, RATE_HZ) for ecg in excerpts)
    return [_with_heart(*each, case.truth["beats_s"] - start_s) for each in zip(beds, leads, strict=True)]


def _with_heart(bed, ecg, beats_s):
    """The other ECG gets the amplitude that the lead's own QRS had at each moment."""
    ecg, beats_s = ecg[: len(bed.samples)], beats_s[(beats_s > 1) & (beats_s < len(bed.known) - 1)]
    amplitude = np.median(np.ptp(ecg[_around(beats_s, bed.rate_hz)], axis=1))
    own = np.ptp((bed.samples - bed.artefact)[_around(bed.beats_s, bed.rate_hz)], axis=1)
    gain = np.interp(np.arange(len(ecg)) / bed.rate_hz, bed.beats_s, _usual(own)) / amplitude
    samples = bed.artefact + gain * (ecg - np.median(ecg))
    visible = bed.still & _stands_out(samples, bed.rate_hz, beats_s)
    return bed._replace(samples=samples, beats_s=beats_s, visible=visible)


def _taken_apart(samples, rate_hz, beats_s, known):
    envelope, around = qrs_envelope(samples, rate_hz), _around(beats_s, rate_hz)
    peaks = around[:, 0] + np.median(envelope[around], axis=0).argmax()
    noise = np.median(envelope.reshape(len(known), -1), axis=1)
    moving = (noise > MOVING_RATIO * np.median(noise)) | (noise < np.median(noise) / 10)  # or on a rail
    still = known & ~ndimage.binary_dilation(moving, iterations=2)
    visible = still & _stands_out(samples, rate_hz, peaks / rate_hz)
    artefact = _without_qrs(samples, rate_hz, peaks)
    return BedLead(rate_hz, samples, artefact, peaks / rate_hz, known, still, visible)


def _around(beats_s, rate_hz):
    reach = int(SEARCH_S * rate_hz)
    return np.rint(beats_s * rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)


def _usual(of_beats):
    return ndimage.median_filter(of_beats, NEAR_BEATS)


def _stands_out(samples, rate_hz, beats_s):
    envelope, around = qrs_envelope(samples, rate_hz), _around(beats_s, rate_hz)
    between = [envelope[own[-1] : max(later[0], own[-1] + 1)].max() for own, later in pairwise(around)]
    ratios = _usual(envelope[around[:-1]].max(axis=1) / between)
    return np.interp(np.arange(len(samples) // rate_hz), beats_s[:-1], ratios) > VISIBLE_RATIO


def _without_qrs(samples, rate_hz, peaks):
    """Bridges each QRS with a cubic through the samples beside it, and fills in fast noise from later on."""
    half, after = int(QRS_HALF_WIDTH_S * rate_hz), int(BORROW_AFTER_S * rate_hz)
    fast = signal.sosfiltfilt(signal.butter(2, QRS_BAND_HZ[0], "high", fs=rate_hz, output="sos"), samples)
    offsets = np.arange(-2 * half, 2 * half + 1)
    beside = abs(offsets) > half
    replaced = np.clip(2 * (1.5 - abs(offsets) / half), 0, 1)
    result = samples.copy()
    for peak in peaks:
        at = peak + offsets
        bridge = np.polyval(np.polyfit(offsets[beside], samples[at[beside]], 3), offsets)
        result[at] += replaced * (bridge + fast[at + after] - samples[at])
    return result
