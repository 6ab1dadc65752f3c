"""Builds synthetic night files, whose right figures are known and do not change as analysis does."""

import math
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from appliance import VERSION
from appliance.alarms.settings import AlarmSettings
from appliance.analysis.findings import Event, Findings, Kind, Minute
from appliance.config import Config, SleeperSettings
from appliance.export.bundle import write_bundle
from appliance.store.header import Anchor, Header, Run
from appliance.store.night import Night
from appliance.store.writer import NightWriter, create_night
from appliance.summary import summarize
from drivers.sensors import Channel, Sensor

OSLO = ZoneInfo("Europe/Oslo")
EVENING = datetime(2026, 3, 14, 22, tzinfo=OSLO)
NAME = "Zoë Øst-Łuk"
CONFIG = Config(sleeper=SleeperSettings(NAME))
CHANNELS = (Channel(Sensor.TYPE_I, "I", 250.0), Channel(Sensor.BELT, "belt", 250.0))
_LOST = {" ": "no contact", "m": "moving", "x": "missing", "?": "good"}
_BEYOND = {
    "b": ("breathing_rate", "under"), "B": ("breathing_rate", "over"),
    "h": ("heart_rate", "under"), "H": ("heart_rate", "over"),
}  # fmt: skip
_WITH_PAUSES = {"P": None, "W": True, "O": False}
_IRREGULAR = {"i": True, "r": False, " ": None}


def minute_of(index, letter, breathing_bpm):
    """A letter is . steady, e steady by the ECG alone, or one of _LOST or _BEYOND.

    Periodic minutes are W with pauses, O without, and P where that is unknown.
    """
    if letter in _BEYOND:
        rate, side = _BEYOND[letter]
        return replace(minute_of(index, ".", breathing_bpm), **{f"{rate}_bpm": None, f"{rate}_beyond": side})
    if letter in _LOST:
        quality = _LOST[letter]
        return Minute(60.0 * index, 60.0 * (letter != "x"), quality, type_i_quality=quality)
    periodic, belt = letter in _WITH_PAUSES, letter != "e"
    rate_bpm = breathing_bpm + (index % 3 - 1)
    return Minute(
        60.0 * index, 60.0, "good", 70 + 4 * math.sin(index / 30), rate_bpm, "belt" if belt else "ecg",
        rate_bpm + 0.5, rate_bpm if belt else None, "type_i", periodic, 2.0 * periodic,
        62.0 if periodic else None, 0.8 if periodic else None,
        edr_depth=0.1, type_i_quality="good", belt_quality="good" if belt else "slipped",
        periodic_with_pauses=_WITH_PAUSES.get(letter),
    )  # fmt: skip


def write_night(
    folder, letters, *, start=EVENING, name=None, source="ADS1298", channels=CHANNELS, events=(), blocks=(),
    breathing=(), beats=(), breathing_bpm=15, recorded=True, finished=True, end_s=None,
    version=VERSION, alarm_settings=None, pulse="",
):  # fmt: skip
    """Writes a night with one letter a minute. Without `recorded`, it is as `analyze` would leave it.

    `pulse` has a letter of _IRREGULAR for each of the first minutes.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name or (start - timedelta(hours=12)).date()}.sqlite"
    create_night(path, Header(source, channels, start))
    episodes = [
        Event(60.0 * run.start(), 60.0 * len(run[0]), Kind.PERIODIC, "", 62.0, 0.8)
        for run in re.finditer("[PWO]+", letters)
    ]
    minutes = [
        replace(
            minute_of(index, letter, breathing_bpm), irregular=_IRREGULAR[pulse[index : index + 1] or " "]
        )
        for index, letter in enumerate(letters)
    ]
    settings = {"alarms": alarm_settings or vars(AlarmSettings())} if recorded else {}
    anchor = Anchor(0.0, 0.0, "boot", confirmed=True) if recorded else None
    run = Run(0.0, end_s or 60.0 * len(letters), version, settings, anchor, finished)
    with NightWriter(path, durable=False) as writer:
        writer.write(run, blocks, Findings(list(beats), list(breathing), minutes, [*episodes, *events]))
    return path


def summary_at(path):
    with Night(path) as night:
        return summarize(night)


def bundle(path, out, *formats, config=CONFIG, **options):
    with Night(path) as night:
        return write_bundle(night, out, formats, config, **options)


def pages_of(pdf):
    """Returns the words of each page, with single spaces."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext, of poppler-utils")
    text = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, check=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]
