"""Finds the file, and the time in it, at which a run begins."""

import logging
import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from appliance.analysis.findings import Event, Kind
from appliance.store.connection import DamagedNightError, NightError
from appliance.store.folder import date_of, new_night_path, night_of, night_paths, set_aside
from appliance.store.header import Anchor, Header
from appliance.store.night import Night
from appliance.store.writer import create_night

# A Pi has no clock of its own, and boots with the time that it last saved. So a clock that is behind the last
# record is taken to be stale, and the night goes on from that record until the network confirms the time.
_STALE_S = 86400
_ROUNDING_S = 60  # the same for a confirmed clock, so that a small step back does not begin a second file

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Place:
    path: Path
    start_s: float
    events: list[Event]  # to be logged with the run: the gap before it, a file set aside


def place(data_dir: Path, header: Header, anchor: Anchor, zone: ZoneInfo, *, resume: bool = True) -> Place:
    """Goes on in the night's file if it is of the same source and sensors, and else creates one."""
    utc_s = float(round(anchor.utc_s))
    events = []
    tonight = night_of(datetime.fromtimestamp(utc_s, zone))
    near = [path for path in night_paths(data_dir) if date_of(path) in (tonight, tonight + timedelta(days=1))]
    for path in reversed(near if resume else []):
        try:
            with Night(path) as night:
                started_at, end_s = night.header.started_at, night.end_s
                if started_at is None or night.header != replace(header, started_at=started_at):
                    continue
                night.check()
        except DamagedNightError:
            events.append(put_aside(path))
            continue
        except NightError as error:
            log.warning("%s", error)
            continue
        behind_s = started_at.timestamp() + end_s - utc_s
        stale = 0 < behind_s <= (_ROUNDING_S if anchor.confirmed else _STALE_S)
        utc_s += math.ceil(behind_s) if stale else 0
        start_s = utc_s - started_at.timestamp()
        if start_s >= end_s and date_of(path) == night_of(datetime.fromtimestamp(utc_s, zone)):
            if night.runs and (start_s - end_s >= 1 or not night.runs[-1].finished or behind_s > _ROUNDING_S):
                why = "the recorder was not running" + (", for an unknown time" if stale else "")
                events.append(Event(end_s, start_s - end_s, Kind.GAP, why))
            return Place(
                path, start_s, [replace(e, start_s=start_s) if e.kind == Kind.SYSTEM else e for e in events]
            )
    started_at = datetime.fromtimestamp(utc_s, zone)
    path = new_night_path(data_dir, night_of(started_at))
    create_night(path, replace(header, started_at=started_at))
    return Place(path, 0.0, events)


def put_aside(path: Path) -> Event:
    detail = f"{path.name} was damaged, and is kept as {set_aside(path).name}"
    log.error("%s.", detail)
    return Event(0.0, 0.0, Kind.SYSTEM, detail)
