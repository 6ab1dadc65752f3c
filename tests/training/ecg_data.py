"""The recordings from which fit_ecg.py learns: public ECG as it is, and with the troubles of a bed added."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import signal

from tests.validation import bed_suites, recordings
from tests.validation.heart_suites import RATE_HZ, beat_case

STRETCH_S = 60
SETTLING_S = 8  # after each change, the templates in memory are still those from before it
FAINT = {("101", 1)}  # its beats are smaller than the noise that is added


class TrainingRecord(NamedTuple):
    subject: str
    rate_hz: float
    leads: list[np.ndarray]
    heartbeat: np.ndarray  # by lead and second: 1, 0, or NaN where it teaches nothing
    beats_s: np.ndarray | None = None
    left_out: tuple = ()  # spans of ventricular flutter


def training_records(data):
    noises = _noises(data)
    for name in recordings.MITDB:
        yield from _arrhythmia(data, name, noises)
    for name in recordings.BIDMC:
        record = recordings.read_record(data / "bidmc", name)
        yield _plain(name, record.fs, [recordings.channel(record, "II")], 1)
        yield _plain(name, record.fs, [recordings.channel(record, "I", "III", "V", "MCL", "MCL1", "AVR")], 1)
    yield from _no_heart(noises)


def bed_records(data):
    """What the artefact filter meets: real bed electrodes, with their own heart, another's or none."""
    for name, person in recordings.UNOVIS.items():
        for lead in bed_suites.bed_leads(data, name):
            yield _where(person, lead.rate_hz, lead.samples, lead.visible, 1)
            yield _where(person, lead.rate_hz, lead.artefact, lead.known, 0)
    for name, bed in bed_suites.PAIRS:
        for lead in bed_suites.other_heart(data, name, bed):
            yield _where(recordings.UNOVIS[bed], lead.rate_hz, lead.samples, lead.visible, 1)
    yield from _no_heart(_noises(data))
    yield from _jolts()


def _jolts():
    """A loose electrode that sways and pops. Through the filter, every pop has the same sharp shape."""
    rng = np.random.default_rng(1)
    for per_s, decay_s, rise_s in itertools.product((1, 3, 8), (0.08, 0.3), (0.001, 0.01)):
        white, sizes = rng.normal(size=(2, 120 * RATE_HZ))
        pops = sizes * (rng.random(len(sizes)) < per_s / RATE_HZ)
        rise, decay = np.exp(-1 / RATE_HZ / np.array([rise_s, decay_s]))
        pops = signal.lfilter([1 - rise], np.poly([rise, decay]), pops)
        sway = signal.sosfilt(signal.butter(2, 1.5, fs=RATE_HZ, output="sos"), white)
        yield _plain(
            "jolts", RATE_HZ, [pops + size * sway / sway.std() + 0.01 * white for size in (0.5, 2)], 0
        )


def _noises(data):
    return {name: recordings.read_record(data / "nstdb", name).p_signal for name in ("em", "ma", "bw")}


def _where(subject, rate_hz, lead, known, heartbeat):
    return TrainingRecord(subject, rate_hz, [lead], np.where(known, heartbeat, np.nan)[None])


def _no_heart(noises):
    for name, noise in noises.items():
        yield _plain(name, RATE_HZ, list(noise.T), 0)
    rng = np.random.default_rng(0)
    white, jumps = rng.normal(size=(2, 600 * RATE_HZ))
    yield _plain("white", RATE_HZ, [white, white.cumsum()], 0)
    for decay in (0.99, 0.999):  # an electrode that pops, and settles in a quarter of a second or in three
        sizes = (jumps, np.sign(jumps) + 0.1 * jumps)
        pops = [signal.lfilter([1], [1, -decay], s * (rng.random(len(s)) < 0.004)) for s in sizes]
        yield _plain("pops", RATE_HZ, [lead + 0.01 * white for lead in pops], 0)
    for hertz in (2.7, 4.3, 6.1, 9.4, 13.7, 19.3, 26.9):  # a tremor, a fan, or an alias of the mains
        tone = np.sin(2 * np.pi * hertz * np.arange(120 * RATE_HZ) / RATE_HZ)
        yield _plain("tones", RATE_HZ, [tone + level * white[: len(tone)] for level in (0.01, 0.3)], 0)


def _plain(subject, rate_hz, leads, heartbeat):
    seconds = int(len(leads[0]) / rate_hz)
    return TrainingRecord(subject, rate_hz, leads, np.full((len(leads), seconds), float(heartbeat)))


def _arrhythmia(data, name, noises):
    case = beat_case(data, name)
    rng = np.random.default_rng([1, int(name)])  # not the seeds by which the bed suite is scored
    ecg = np.column_stack(list(case.signals.values()))[: 1800 * RATE_HZ]
    ecg, beats_s, flutter = ecg - np.median(ecg, axis=0), case.truth["beats_s"], tuple(case.truth["flutter"])
    heartbeat = np.ones((2, 1800))
    for start_s, end_s in flutter:
        heartbeat[:, int(start_s) : int(end_s) + 1] = np.nan
    yield TrainingRecord(name, RATE_HZ, list(ecg.T), heartbeat, beats_s, flutter)

    bed, in_bed = _in_bed(ecg, noises, rng)
    in_bed[[(name, lead) in FAINT for lead in range(2)]] = np.nan
    yield TrainingRecord(name, RATE_HZ, list(bed.T), heartbeat * in_bed, beats_s, flutter)

    lead, kept_s = _uneven(ecg[: 900 * RATE_HZ, 0], beats_s[beats_s < 899], rng)
    slow = signal.resample_poly(lead, 100, RATE_HZ)
    yield TrainingRecord(name, 100, [slow], np.full((1, 900), np.nan), kept_s, flutter)


def _in_bed(ecg, noises, rng):
    """Each minute each lead is turned to another size and polarity, or comes loose; or the sleeper moves."""
    count = len(ecg) // (STRETCH_S * RATE_HZ)
    gains = rng.choice([1, 1, 1, -0.5, 0.7, 0, 0], (count, 2))
    moving = rng.choice([0, 0, 0, 0, 0.3, 1], (count, 1))
    motion, muscle, wander = (np.roll(n, rng.integers(len(n)), axis=0)[: len(ecg)] for n in noises.values())
    gain, shaking = (
        np.repeat(a, STRETCH_S * RATE_HZ, axis=0) for a in (gains, np.maximum(moving, gains == 0))
    )
    heartbeat = np.where(gains == 0, 0, np.where(moving > 0, np.nan, 1)).repeat(STRETCH_S, axis=0).T
    heartbeat[:, np.arange(heartbeat.shape[1]) % STRETCH_S < SETTLING_S] = np.nan
    return gain * ecg + wander + 0.2 * muscle + shaking * (motion + muscle), heartbeat


def _uneven(lead, beats_s, rng):
    """With some beats blocked after their P wave, some in runs, and others of changed size."""
    edges = np.rint((beats_s - 0.08) * RATE_HZ).astype(int).clip(0)
    roomy = np.minimum(np.diff(beats_s, prepend=0), np.diff(beats_s, append=0)) > 0.55
    blocked = roomy & (np.convolve(rng.random(len(beats_s)) < 0.015, np.ones(3), "same") > 0)
    gains = np.where(roomy & (rng.random(len(beats_s)) < 0.1), rng.choice([0.5, 2.5], len(beats_s)), 1)
    lead = lead.copy()
    for start, gain in zip(edges, gains * ~blocked, strict=True):
        beat = lead[start : start + RATE_HZ * 55 // 100]
        line = np.linspace(beat[0], beat[-1], len(beat))
        beat[:] = line + gain * (beat - line)
    return lead + rng.normal(0, 0.01, len(lead)), beats_s[~blocked]
