"""The report of the weeks between two visits."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import BinaryIO, Self

from reportlab.platypus import PageBreak, Spacer

from appliance.analysis.findings import Kind
from appliance.export.contents import Contents
from appliance.export.report import style
from appliance.export.report.chart import Chart, Track, row
from appliance.export.report.clock import short_date
from appliance.export.report.document import Cover, write_document
from appliance.export.report.findings import lasting
from appliance.export.report.log import LOG_HEADINGS, log_row
from appliance.export.report.methods import methods
from appliance.export.report.night import clock_of
from appliance.export.report.nights import NIGHTS_CAPTION, nights_chart
from appliance.export.report.overview import shown, spans_where
from appliance.export.report.pen import Axis, Pen, Span
from appliance.export.report.style import Part, heading, listing, section, table, text
from appliance.export.report.trend_findings import trend_figures, trend_findings
from appliance.export.words import KIND_NAMES, hours
from appliance.history import baseline_before, evening_of
from appliance.store.header import Run
from appliance.summary import SHORTEST_JUDGED_MIN, Summary, median_of, of_kind

_NOON_H = 12
_ROWS_A_CHART = 62  # two months fit a page
_MOST_ALARMS = 100
_CAPTION_HEIGHT = 24


@dataclass(frozen=True)
class Glimpse:
    """The little that is kept of each night, so that a year fits in memory."""

    summary: Summary
    origin: str
    evening: date
    zone: str
    runs: list[Run]
    bars_h: list[list[Span]]  # monitored, analysable and periodic, in hours on the clock since noon
    log: list[tuple[str, ...]]

    @classmethod
    def of(cls, contents: Contents) -> Self:
        clock, evening = clock_of(contents), evening_of(contents.summary) or date.min

        def since_noon(span: Span) -> Span:
            start_h, end_h = ((clock.wall_s(at_s) / 3600 - _NOON_H) % 24 for at_s in (span[0], span[1] - 1))
            days = round((start_h + (span[1] - span[0]) / 3600 - end_h) / 24)  # a last minute can span noon
            return start_h, max(start_h, end_h + 24 * days)

        tests = (lambda _: True), (lambda minute: minute.periodic is not None), attrgetter("periodic")
        bars_h = [[since_noon(span) for span in spans_where(contents.monitored, test)] for test in tests]
        log = [
            (short_date(evening), *log_row(e, clock)) for e in of_kind(contents.events, Kind.ALARM, Kind.NOTE)
        ]
        return cls(
            contents.summary,
            contents.origin,
            evening,
            clock.zone.partition(",")[0],
            contents.night.runs,
            bars_h,
            log,
        )


def write_trend(
    glimpses: Sequence[Glimpse],
    history: Sequence[Summary],
    left_out: Sequence[str],
    sleeper: str,
    paper: str,
    file: BinaryIO,
) -> None:
    """`history` is of the same origin, and also holds the nights before."""
    nights = [glimpse.summary for glimpse in glimpses]
    first, last = glimpses[0].evening, glimpses[-1].evening
    baseline = baseline_before(nights[0], history)
    dashed = f" Dashed: the median of {baseline.nights} judged nights before these." if baseline else ""
    story = [
        *trend_findings(nights, history, (last - first).days + 1, left_out),
        trend_figures(nights),
        *heading("Night by night"),
        nights_chart(nights, first, last, baseline, leave=_CAPTION_HEIGHT),
        text(NIGHTS_CAPTION + dashed, style.CAPTION),
        PageBreak(),
        *_when(glimpses),
        *_table(nights),
        *_log(glimpses),
        *methods([run for glimpse in glimpses for run in glimpse.runs]),
    ]
    subject = f"Nights of {short_date(first)} {first.year} to {short_date(last)} {last.year}"
    details = [
        f"Time zone: {', '.join(dict.fromkeys(g.zone for g in glimpses))}",
        f"Source: {nights[0].origin}",
    ]
    write_document(
        file, paper, Cover("Breathing trend", sleeper, subject, details, nights[0].simulated), story
    )


def _when(glimpses: Sequence[Glimpse]) -> list[Part]:
    edges_h = [edge for glimpse in glimpses for span in glimpse.bars_h[0] for edge in span]
    if not edges_h:
        return []
    first_h, last_h = int(min(edges_h)), int(max(edges_h)) + 1
    axis = Axis(
        [(first_h, last_h)],
        [(h, f"{(h + _NOON_H) % 24:02}:00") for h in range(first_h, last_h + 1)],
        "Local time",
    )
    rows = [
        _row(evening, list(files)) for evening, files in itertools.groupby(glimpses, attrgetter("evening"))
    ]
    first, *rest = (Chart(axis, rows[at : at + _ROWS_A_CHART]) for at in range(0, len(rows), _ROWS_A_CHART))
    key = text(
        "Dark: periodic breathing. Pale: analysable, and not periodic. Thin line: monitored, but lost.",
        style.LABEL,
    )
    return section("When breathing was periodic", [key, Spacer(0, 3), first], rest)


def _row(evening: date, files: list[Glimpse]) -> Track:
    def draw(pen: Pen) -> None:
        for monitored, analysable, periodic in (glimpse.bars_h for glimpse in files):
            pen.blocks(monitored, (0.46, 0.54), style.MUTED)
            pen.blocks(analysable, ink=style.RULE)
            pen.blocks(periodic, ink=style.ACCENT)

    return row(f"{evening:%a} {short_date(evening)}", draw)


def _table(nights: Sequence[Summary]) -> list[Part]:
    rows = [
        (
            night.night + "*" * night.too_short,
            hours(night.analysable_min),
            shown(night.periodic_percent, "{:.1f} %"),
            shown(night.episodes, "{}"),
            shown(night.cycle_s, "{:.0f} s"),
            shown(night.pauses, "{}"),
            lasting(night.longest_pause_s),
            *(shown(median_of(rate), "{:.1f}") for rate in (night.breathing_rate_bpm, night.heart_rate_bpm)),
            shown(night.alarms, "{}"),
        )
        for night in nights
    ]
    headings = "Night,Analysable,Periodic,Episodes,Cycle,Pauses,Longest,Breathing,Heart,Alarms".split(",")  # noqa: SIM905
    key = f"* Under {SHORTEST_JUDGED_MIN // 60} analysable hours: too short to judge. A dash: unknown."
    return listing(
        "Every night",
        [table(headings, rows, (7, 7, 5, 5, 4, 5, 5, 6, 4, 5), "<" + ">" * 9), text(key, style.CAPTION)],
    )


def _log(glimpses: Sequence[Glimpse]) -> list[Part]:
    rows = [entry for glimpse in glimpses for entry in glimpse.log]
    alarms = sum(glimpse.summary.alarms or 0 for glimpse in glimpses)
    parts = []
    if alarms > _MOST_ALARMS:
        rows = [entry for entry in rows if entry[3] != KIND_NAMES[Kind.ALARM]]
        parts.append(text(f"The {alarms} alarms are too many to list; each night's events.csv has them."))
    if rows:
        parts.append(table(("Night of", *LOG_HEADINGS), rows, (4, 5, 5, 4, 26), "<<><<"))
    return listing("Alarms and caregivers' notes", parts) if parts else []
