"""Writes the trend report, which covers the weeks between two visits."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import BinaryIO, Self

from reportlab.platypus import PageBreak, Spacer

from appliance.analysis.findings import Event, Kind
from appliance.export.contents import Contents
from appliance.export.rates import RATES
from appliance.export.report import style
from appliance.export.report.attention import attention, concerns, is_high_alarm
from appliance.export.report.chart import Axis, Chart, ChartPanel, Pen, Span, row
from appliance.export.report.clock import short_date
from appliance.export.report.document import Cover, write_document
from appliance.export.report.findings import duration_text
from appliance.export.report.log import LOG_HEADINGS, log_row
from appliance.export.report.methods import methods
from appliance.export.report.night import clock_of
from appliance.export.report.nights import NIGHTS_CAPTION, nights_chart
from appliance.export.report.overview import PERIODIC_INKS, periodic_spans, shown, spans_where
from appliance.export.report.rises import rises_in_full
from appliance.export.report.style import UNKNOWN, Part, heading, listing, section, table, text
from appliance.export.report.trend_findings import (
    irregular_nights,
    rises_during,
    trend_figures,
    trend_findings,
)
from appliance.export.words import hours
from appliance.history import baseline_before, evening_of
from appliance.store.header import Run
from appliance.summary import SHORTEST_JUDGED_MIN, Summary, of_kind

_NOON_H = 12
_ROWS_A_CHART = 62  # two months fit a page
_MOST_ALARMS = 100
_CAPTION_HEIGHT_PT = 42
# The heading of each column of the table, and its width in points.
_COLUMNS = {
    "Night": 59, "Analysable": 49, "Periodic": 35, "With pauses": 35, "Without": 35, "Episodes": 37,
    "Cycle": 25, "Pauses": 30, "Longest": 34, "Breathing": 41, "Heart": 37, "Irregular pulse": 37,
    "Heart pauses": 31, "Alarms": 31,
}  # fmt: skip


@dataclass(frozen=True)
class NightDigest:
    """Keeps the little that the trend report needs of a night, so that a year fits in memory."""

    summary: Summary
    origin: str
    evening: date
    zone: str
    runs: list[Run]
    bars_h: list[list[Span]]  # monitored, analysable and periodic, in hours on the clock since noon
    kinds_h: dict[bool, list[Span]]  # the periodic ones with pauses, and those without
    log: list[tuple[Event, tuple[str, ...]]]  # each alarm and note, with its row

    @classmethod
    def of(cls, contents: Contents) -> Self:
        clock, evening = clock_of(contents), evening_of(contents.summary) or date.min

        def since_noon(span: Span) -> Span:
            start_h, end_h = ((clock.wall_s(at_s) / 3600 - _NOON_H) % 24 for at_s in (span[0], span[1] - 1))
            days = round((start_h + (span[1] - span[0]) / 3600 - end_h) / 24)  # a last minute can span noon
            return start_h, max(start_h, end_h + 24 * days)

        tests = (lambda _: True), (lambda minute: minute.periodic is not None), attrgetter("periodic")
        bars_h = [[since_noon(span) for span in spans_where(contents.monitored, test)] for test in tests]
        kinds_h = {k: list(map(since_noon, periodic_spans(contents.monitored, k))) for k in (False, True)}
        log = [
            (e, (short_date(evening), *log_row(e, clock)))
            for e in of_kind(contents.events, Kind.ALARM, Kind.NOTE)
        ]
        return cls(
            contents.summary,
            contents.origin,
            evening,
            clock.zone.partition(",")[0],
            contents.night.runs,
            bars_h,
            kinds_h,
            log,
        )


def write_trend(
    digests: Sequence[NightDigest],
    history: Sequence[Summary],
    left_out: Sequence[str],
    sleeper: str,
    paper: str,
    file: BinaryIO,
) -> None:
    """Writes the report. `history` holds these nights and the earlier ones of the same origin."""
    nights = [digest.summary for digest in digests]
    first, last = digests[0].evening, digests[-1].evening
    baseline = baseline_before(nights[0], history)
    dashed = f" Dashed: the median of {baseline.nights} judged nights before these." if baseline else ""
    events = [(event, f"on {short_date(digest.evening)}") for digest in digests for event, _ in digest.log]
    rises = rises_during(nights, history)
    story = [
        *attention(concerns(nights, events, irregular_nights(nights, baseline), rises)),
        *trend_findings(nights, history, (last - first).days + 1, left_out),
        trend_figures(nights),
        *heading("Night by night"),
        nights_chart(nights, first, last, baseline, leave=_CAPTION_HEIGHT_PT),
        text(NIGHTS_CAPTION + dashed, style.CAPTION),
        PageBreak(),
        *(listing("Change from the usual", rises_in_full(rises)) if rises else []),
        *_when(digests),
        *_table(nights),
        *_log(digests),
        *methods([run for digest in digests for run in digest.runs]),
    ]
    subject = f"Nights of {short_date(first)} {first.year} to {short_date(last)} {last.year}"
    details = [
        f"Time zone: {', '.join(dict.fromkeys(g.zone for g in digests))}",
        f"Source: {nights[0].origin}",
    ]
    write_document(
        file, paper, Cover("Breathing trend", sleeper, subject, details, nights[0].simulated), story
    )


def _when(digests: Sequence[NightDigest]) -> list[Part]:
    edges_h = [edge for digest in digests for span in digest.bars_h[0] for edge in span]
    if not edges_h:
        return []
    first_h, last_h = int(min(edges_h)), int(max(edges_h)) + 1
    axis = Axis(
        [(first_h, last_h)],
        [(h, f"{(h + _NOON_H) % 24:02}:00") for h in range(first_h, last_h + 1)],
        "Local time",
    )
    rows = [
        _row(evening, list(files)) for evening, files in itertools.groupby(digests, attrgetter("evening"))
    ]
    first, *rest = (Chart(axis, rows[at : at + _ROWS_A_CHART]) for at in range(0, len(rows), _ROWS_A_CHART))
    key = text(
        "Periodic breathing: dark blue with pauses, light blue without, and grey where that is unknown. "
        "Pale: analysable, and not periodic. Thin line: monitored, but lost.",
        style.LABEL,
    )
    return section("When breathing was periodic", [key, Spacer(0, 3), first], rest)


def _row(evening: date, files: list[NightDigest]) -> ChartPanel:
    def draw(pen: Pen) -> None:
        for digest in files:
            monitored, analysable, periodic = digest.bars_h
            pen.blocks(monitored, (0.46, 0.54), style.MUTED)
            pen.blocks(analysable, ink=style.WASH)
            pen.blocks(periodic, ink=PERIODIC_INKS[None])
            for with_pauses in (False, True):
                pen.blocks(digest.kinds_h[with_pauses], ink=PERIODIC_INKS[with_pauses])

    return row(f"{evening:%a} {short_date(evening)}", draw)


def _table(nights: Sequence[Summary]) -> list[Part]:
    rows = [
        (
            night.night + "*" * night.too_short,
            hours(night.analysable_min),
            shown(night.periodic_percent, "{:.1f} %"),
            _share(night.periodic_with_pauses_min, night),
            _share(night.periodic_without_pauses_min, night),
            shown(night.episodes, "{}"),
            shown(night.cycle_s, "{:.0f} s"),
            shown(night.pauses, "{}"),
            duration_text(night.longest_pause_s),
            *(rate.median_text(night) or UNKNOWN for rate in RATES),
            shown(night.irregular_percent, "{:.1f} %"),
            shown(night.heart_pauses, "{}"),
            shown(night.alarms, "{}"),
        )
        for night in nights
    ]
    key = (
        f"* Under {SHORTEST_JUDGED_MIN // 60} analysable hours: too short to judge. A dash: unknown. "
        "With pauses and without: shares of the analysable time. Periodic minutes in which no belt could "
        "tell are in neither."
    )
    return listing(
        "Every night",
        [
            table(list(_COLUMNS), rows, list(_COLUMNS.values()), "<".ljust(len(_COLUMNS), ">"), gap_pt=2),
            text(key, style.CAPTION),
        ],
    )


def _share(minutes: int | None, night: Summary) -> str:
    return UNKNOWN if minutes is None else f"{100 * minutes / night.analysable_min:.1f} %"


def _log(digests: Sequence[NightDigest]) -> list[Part]:
    entries = [entry for digest in digests for entry in digest.log]
    alarms = sum(digest.summary.alarms or 0 for digest in digests)
    parts = []
    if alarms > _MOST_ALARMS:
        high = [entry for entry in entries if is_high_alarm(entry[0])][-_MOST_ALARMS:]
        entries = [entry for entry in entries if entry[0].kind != Kind.ALARM or entry in high]
        said = f"The {alarms} alarms are too many to list; each night's events.csv has them."
        parts.append(text(said + f" Of the high ones, the last {len(high)} follow." * bool(high)))
    if rows := [cells for _, cells in entries]:
        parts.append(table(("Night of", *LOG_HEADINGS), rows, (4, 5, 5, 4, 26), "<<><<"))
    return listing("Alarms and caregivers' notes", parts) if parts else []
