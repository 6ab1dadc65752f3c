"""Assembles the report of one night from its sections."""

from typing import BinaryIO

from reportlab.platypus import PageBreak

from appliance.export.contents import Contents
from appliance.export.report import log, overview
from appliance.export.report.agreement import agreement
from appliance.export.report.clock import ReportClock, long_date, short_date
from appliance.export.report.document import Cover, write_document
from appliance.export.report.ecg import MOST_STRIPS, ecg_strip, heart_strips
from appliance.export.report.findings import NightFindings
from appliance.export.report.methods import methods
from appliance.export.report.nights import last_nights
from appliance.export.report.strips import breathing_strips
from appliance.history import evening_of

_BED = " The ECG is from textile bed electrodes (I: the shoulders; III: pillow and legs), not limb leads."


def write_report(contents: Contents, paper: str, file: BinaryIO, most_strips: int = MOST_STRIPS) -> None:
    clock = clock_of(contents)
    story = [
        *NightFindings.of(contents, clock).parts(),
        overview.figures(contents.summary),
        *overview.timeline(contents, clock),
        *[PageBreak()] * bool(contents.monitored),
        *heart_strips(contents, clock, most_strips),
        *breathing_strips(contents, clock),
        *ecg_strip(contents, clock),
        *agreement(contents, clock),
        *log.episodes(contents, clock),
        *log.heart_pauses(contents, clock),
        *log.alarms_and_notes(contents, clock),
        *log.faults(contents, clock),
        *last_nights(contents),
        *methods(contents.night.runs, _signals(contents)),
    ]
    write_document(file, paper, _cover(contents, clock), story)


def clock_of(contents: Contents) -> ReportClock:
    spans_s = contents.spans_s or [[0.0, contents.night.end_s]]
    return ReportClock(contents.night, spans_s[0][0], spans_s[-1][1])


def _cover(contents: Contents, clock: ReportClock) -> Cover:
    summary, evening = contents.summary, evening_of(contents.summary)
    if evening:
        part = summary.night.partition("_")[2]
        subject = f"Night of {long_date(evening)}" + (f", file {part}" if part else "")
    else:
        subject = f"Recording of {long_date(clock.start)}" if clock.start else "Undated recording"
    when = clock.zone
    if clock.start and clock.end:
        start, end = (f"{short_date(moment)} {moment:%H:%M}" for moment in (clock.start, clock.end))
        when = f"{start} to {end} · {when}"
    details = [when, f"Source: {summary.source}"]
    return Cover("Breathing report", contents.sleeper, subject, details, summary.simulated)


def _signals(contents: Contents) -> str:
    channels = contents.night.header.channels
    if not channels:
        return "The times of heartbeats alone."
    listed = ", ".join(f"{contents.sensor_name(c.sensor)} at {c.rate_hz:.6g} Hz" for c in channels)
    return f"{listed}.{_BED * contents.from_bed}"
