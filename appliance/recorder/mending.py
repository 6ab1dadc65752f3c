"""After a crash, recovers the findings that were not final yet from the raw samples, which were stored."""

import logging
from dataclasses import replace
from pathlib import Path

from appliance.analysis.findings import Findings, Kind
from appliance.replay import findings_again
from appliance.store.night import Night
from appliance.store.writer import NightWriter

_WARM_UP_S = 900.0  # a verdict looks back some minutes

log = logging.getLogger(__name__)


def mend(path: Path) -> None:
    """Does nothing to a night whose last run was finished."""
    with Night(path) as night:
        if not night.runs or night.runs[-1].finished:
            return
        NightWriter(path).close()  # on a disk that cannot be written, fail before the work
        run = night.runs[-1]
        # Times of the last rows that were stored.
        beat_s, breathing_s, minute_s = (
            night.query(f"SELECT coalesce(max({time}), -1) FROM {table}")[0][0]
            for table, time in (("beats", "time_s"), ("breathing", "time_s"), ("minutes", "start_s"))
        )
        stored = night.events()
        start_s = run.start_s + max(0.0, run.end_s - _WARM_UP_S - run.start_s) // 60 * 60
        found = findings_again(night, start_s, run.end_s, run.options)
    events = []
    for event in found.events:
        if event.end_s <= minute_s + 60:
            continue
        same = [
            e for e in stored if e.kind == event.kind and e.start_s < event.end_s and event.start_s <= e.end_s
        ]
        if not same:
            events.append(event)
        elif event.kind == Kind.PERIODIC:  # logged while it lasted, perhaps since before this analysis began
            events.append(replace(event, start_s=same[-1].start_s, duration_s=event.end_s - same[-1].start_s))
    missed = Findings(
        [beat for beat in found.beats if beat[0] > beat_s + 0.1],
        [row for row in found.breathing if row[0] > breathing_s],
        [minute for minute in found.minutes if minute.start_s > minute_s],
        events,
    )
    with NightWriter(path) as writer:
        writer.write(replace(run, finished=True), [], missed)
    log.warning("%s was not closed. Its last %d minutes were analysed again.", path.name, len(missed.minutes))
