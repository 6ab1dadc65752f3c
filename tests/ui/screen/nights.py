"""Writes made-up night files, which do not change as the analysis does."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from appliance.analysis.findings import Event, Findings, Kind, Minute
from appliance.store.header import Header, Run
from appliance.store.writer import NightWriter, create_night
from drivers.sensors import Channel, Sensor
from drivers.source import Block
from tests.ui.examples import breath, heartbeat

TRICKY = '[red]=1+1 "é"'
BED_MIN = 600  # 22:00
PAUSE = Event(60.0 * (BED_MIN + 250), 45.0, Kind.PAUSE, "belt still")
CHANNELS = (Channel(Sensor.TYPE_I, "I", 250.0), Channel(Sensor.BELT, "belt", 250.0))


def write_night(folder, days_ago=0, minutes=312, episode_min=40, waveforms=True):
    noon = datetime(2026, 3, 14, 12, tzinfo=UTC) - timedelta(days=days_ago)
    path = folder / f"{noon.date()}.sqlite"
    create_night(path, Header("ADS1298", CHANNELS, noon))
    events = [
        Event(60.0 * (BED_MIN + 90), 60.0 * episode_min, Kind.PERIODIC, "cycle 62 s", 62.0, 0.8),
        Event(60.0 * (BED_MIN + 200), 600.0, Kind.NO_CONTACT, "no sensor has contact"),
        PAUSE,
        Event(
            PAUSE.start_s + 30,
            15.0,
            Kind.ALARM,
            "high: No breathing for 30 s",
            code="no_breathing",
            priority="high",
        ),
        Event(PAUSE.start_s + 400, 0.0, Kind.NOTE, TRICKY),
    ]
    rows = [_minute(index - BED_MIN, days_ago, episode_min) for index in range(BED_MIN + minutes)]
    findings = Findings(minutes=rows, events=[event for event in events if event.start_s < 60 * len(rows)])
    blocks = []
    if waveforms:
        for time_s in np.arange(PAUSE.start_s - 200, PAUSE.end_s + 200, 0.25).tolist():
            chest = 0.0 if PAUSE.start_s <= time_s < PAUSE.end_s else breath(time_s)
            findings.breathing.append((time_s, 0.03 * chest, 310 + 2 * chest))
        times_s = np.arange(45 * 250) / 250
        ecg = (
            40 + np.array([heartbeat(time_s) for time_s in times_s]) + 0.3 * np.sin(2 * np.pi * 50 * times_s)
        )
        blocks = [Block(PAUSE.start_s, PAUSE.end_s, {Sensor.TYPE_I: ecg, Sensor.BELT: 0 * ecg})]
    with NightWriter(path, durable=False) as writer:
        writer.write(Run(0.0, 60.0 * len(rows), "0.3.0", {"alarms": {}}), blocks, findings)
    return path


def _minute(since_bed, days_ago, episode_min):
    start_s = 60.0 * (BED_MIN + since_bed)
    if since_bed < 0 or 200 <= since_bed < 210:
        return Minute(start_s, 60.0, "no contact")
    if 20 <= since_bed < 26:
        return Minute(start_s, 60.0, "moving")
    periodic = 90 <= since_bed < 90 + episode_min
    return Minute(
        start_s,
        60.0,
        "good",
        heart_rate_bpm=66 + 5 * math.cos(since_bed / 35) + 3 * periodic + days_ago % 4,
        breathing_rate_bpm=14.5 + 1.5 * math.sin(since_bed / 23) + 3 * periodic + days_ago % 2,
        periodic=periodic,
        belt_quality="good",
        irregular=False,
        periodic_with_pauses=since_bed < 115 if periodic else None,
    )
