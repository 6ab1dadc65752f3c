"""Builds the headline figures and the timeline of page 1."""

import itertools
from collections.abc import Callable, Iterable
from operator import attrgetter

from reportlab.platypus import CondPageBreak

from appliance.analysis.findings import (
    SHORTEST_HEART_PAUSE_S,
    SHORTEST_PAUSE_S,
    Beyond,
    Event,
    Kind,
    Minute,
    Quality,
)
from appliance.export.contents import Contents
from appliance.export.rates import BREATHING_RATE, HEART_RATE, Rate
from appliance.export.report import style
from appliance.export.report.attention import is_high_alarm
from appliance.export.report.chart import Chart, ChartPanel, Pen, Point, Span, absent, row, ticks_for
from appliance.export.report.clock import ReportClock
from appliance.export.report.document import Card, cards
from appliance.export.report.findings import REASONS, duration_text
from appliance.export.report.style import UNKNOWN, Part, heading, text
from appliance.export.words import hours
from appliance.summary import Summary, of_kind, why_lost
from drivers.sensors import Sensor

# By whether a periodic minute has pauses.
PERIODIC_INKS = {True: style.ACCENT, False: style.PALE_ACCENT, None: style.FAINT}

_HEADING_HEIGHT_PT, _CAPTION_HEIGHT_PT = 33, 36
_FEW_POINTS = 100
_THIN_LINE = (0.44, 0.56)  # of a row's height
_KEY = "Grey columns: not analysable. Rates are of each minute, and a line breaks where they are unknown."
_SENSOR_KEY = " Sensors: a thick bar is a good signal, a thin line a disturbed one, and a blank no contact."
_IRREGULAR_KEY = " Irregular pulse: a thin line is not irregular, and a blank is unknown."
_ALARM_KEY = " Alarms: ▲ is high, and △ any other."
_LIMITS = (
    "These are patterns, not diagnoses: the monitor gives no apnea-hypopnea index, "
    "and cannot tell central from obstructive events."
)
_DISTURBED = (Quality.MOVING.label, Quality.NOISE.label, Quality.SLIPPED.label)


def figures(summary: Summary) -> Part:
    heart_rows = [
        ("Irregular pulse", shown(summary.irregular_percent, "{:.1f} %")),
        (f"Pauses ≥ {SHORTEST_HEART_PAUSE_S} s", shown(summary.heart_pauses, "{}")),
    ]
    rates = _rate_card(BREATHING_RATE, summary), _rate_card(HEART_RATE, summary, *heart_rows)
    return cards(
        [_periodic_card(summary), _pauses_card(summary), *rates, _time_card(summary)],
        (11, 9.6, 9.6, 10.4, 11.6),
    )


def timeline(contents: Contents, clock: ReportClock) -> list[Part]:
    if not contents.spans_s:
        return []
    minutes = contents.monitored
    panels = [
        *_periodic_panels(contents),
        _pauses_panel(contents),
        _rate_panel("Breathing", minutes, BREATHING_RATE, 10),
        _rate_panel("Heart rate", minutes, HEART_RATE, 30),
        _irregular_panel(contents),
        *_heart_pause_panels(contents),
        *_log_panels(contents),
        *(
            _sensor_panel(contents, c.sensor, first=not i)
            for i, c in enumerate(contents.night.header.channels)
        ),
    ]
    caption = _KEY + _SENSOR_KEY * bool(contents.night.header.channels)
    caption += _IRREGULAR_KEY * bool(contents.summary.irregular_min)
    caption += _ALARM_KEY * bool(contents.summary.alarms)
    chart = Chart(clock.axis(contents.spans_s), panels, unanalysable(contents), leave=_CAPTION_HEIGHT_PT)
    room = CondPageBreak(_HEADING_HEIGHT_PT + chart.least_height + _CAPTION_HEIGHT_PT)  # findings can take it
    return [room, *heading("Timeline"), chart, text(caption, style.CAPTION), text(_LIMITS, style.CAPTION)]


def unanalysable(contents: Contents) -> list[Span]:
    beyond = [(60.0 * len(contents.minutes), contents.night.end_s + 1)]
    return spans_where(contents.minutes, why_lost) + beyond


def spans_where(minutes: Iterable[Minute], test: Callable[[Minute], object]) -> list[Span]:
    """Returns the start and end of each run of consecutive minutes that pass the test."""
    spans: list[Span] = []
    for minute in filter(test, minutes):
        joins = spans and spans[-1][1] == minute.start_s
        spans.append((spans.pop()[0] if joins else minute.start_s, minute.start_s + 60))
    return spans


def periodic_spans(minutes: Iterable[Minute], with_pauses: bool | None) -> list[Span]:
    """Returns the runs of periodic minutes with pauses, without them, or of which that is unknown."""
    return spans_where(minutes, lambda minute: minute.periodic and minute.periodic_with_pauses is with_pauses)


def by_minute(minutes: list[Minute], value: Callable[[Minute], float | None]) -> list[Point]:
    """Returns a point for each minute, and an unknown one between two periods in bed to break the line."""
    points: list[Point] = []
    for minute, following in itertools.zip_longest(minutes, minutes[1:]):
        points.append((minute.start_s + 30, value(minute)))
        if following and following.start_s > minute.start_s + 60:
            points.append((minute.start_s + 60, None))
    return points


def dot_size(points: list[Point]) -> float:
    return 3 if len(points) < _FEW_POINTS else 1.5


def shown(value: float | None, form: str) -> str:
    return UNKNOWN if value is None else form.format(value)


def _time(minutes: int | None) -> str:
    return UNKNOWN if minutes is None else hours(minutes)


def _periodic_card(summary: Summary) -> Card:
    rows = [
        ("With pauses", _time(summary.periodic_with_pauses_min)),
        ("Without", _time(summary.periodic_without_pauses_min)),
        ("Episodes", shown(summary.episodes, "{}")),
        ("Longest", duration_text(summary.longest_episode_s)),
        ("Cycle length", shown(summary.cycle_s, "{:.0f} s")),
        ("Depth", shown(summary.depth and 100 * summary.depth, "{:.0f} %")),
    ]
    remark = "of analysable time" if summary.analysable_min else "not measured"
    return Card("Periodic breathing", shown(summary.periodic_percent, "{:.1f} %"), remark, rows)


def _pauses_card(summary: Summary) -> Card:
    rows = [
        ("Longest", shown(summary.longest_pause_s, "{:.0f} s")),
        ("Visible for", hours(summary.pauses_visible_min)),
        ("In episodes", shown(summary.pauses_in_episodes, "{}")),
    ]
    remark = "not measured" if summary.pauses is None else f"of {SHORTEST_PAUSE_S} s or more"
    return Card("Pauses", shown(summary.pauses, "{}"), remark, rows)


def _rate_card(rate: Rate, summary: Summary, *more: tuple[str, str]) -> Card:
    median, spread = rate.median_text(summary), rate.spread(summary)
    rows = [(side.capitalize(), time) for side, time in rate.time_beyond(summary)]
    if spread:
        known = "Figure for" if rows else "Known for", hours(spread.minutes)
        rows = [("5th centile", f"{spread.p5:.1f}"), ("95th centile", f"{spread.p95:.1f}"), known, *rows]
    return Card(
        rate.name, median or UNKNOWN, "a minute, median" if median else "not measured", [*rows, *more]
    )


def _time_card(summary: Summary) -> Card:
    rows = [(REASONS.get(why, why).capitalize(), hours(minutes)) for why, minutes in summary.lost_min.items()]
    remark = f"of {hours(summary.monitored_min)} monitored"
    lost = summary.monitored_min - summary.analysable_min
    return Card("Analysable", hours(summary.analysable_min), remark, [("Lost in all", hours(lost)), *rows])


def _periodic_panels(contents: Contents) -> list[ChartPanel]:
    if not contents.summary.periodic_min:
        return [absent("Periodic", "none found" if contents.summary.analysable_min else "not measured")]
    periodic = spans_where(contents.monitored, attrgetter("periodic"))
    cycles = by_minute(contents.monitored, lambda minute: minute.cycle_s if minute.periodic else None)
    ticks = ticks_for((cycle_s for _, cycle_s in cycles), 40)
    return [
        ChartPanel("Periodic", 7, lambda pen: pen.blocks(periodic), gap=2),
        *_periodic_kind_rows(contents),
        ChartPanel(
            "Cycle", 36, lambda pen: pen.dots(cycles, dot_size(cycles), style.ACCENT), "seconds", ticks
        ),
    ]


def _periodic_kind_rows(contents: Contents) -> list[ChartPanel]:
    def kind_row(title: str, with_pauses: bool | None) -> ChartPanel:
        spans = periodic_spans(contents.monitored, with_pauses)
        return row(title, lambda pen: pen.blocks(spans, ink=PERIODIC_INKS[with_pauses]))

    summary = contents.summary
    told = [kind_row("with pauses", True), kind_row("without pauses", False)]
    beltless = [kind_row("no belt to tell", None)] * bool(summary.periodic_beltless_min)
    return beltless if summary.periodic_with_pauses_min is None else told + beltless


def _pauses_panel(contents: Contents) -> ChartPanel:
    if contents.summary.pauses is None:
        return absent("Pauses", "not measured")
    pauses = [(pause.start_s, pause.duration_s) for pause in of_kind(contents.events, Kind.PAUSE)]
    if not pauses:
        return absent("Pauses", "none found")
    ticks = ticks_for([0, *(duration_s for _, duration_s in pauses)], 30, most=3)
    return ChartPanel("Pauses", 42, lambda pen: pen.stems(pauses, style.INK, 0.6), "seconds", ticks)


def _rate_panel(title: str, minutes: list[Minute], rate: Rate, span: float) -> ChartPanel:
    if all(rate.bpm(minute) is None and not rate.beyond(minute) for minute in minutes):
        return absent(title, "not measured")
    points = by_minute(minutes, rate.bpm)
    figures = [bpm for _, bpm in points if bpm is not None]

    def draw_beyond(pen: Pen, side: Beyond) -> None:
        spans = spans_where(minutes, lambda minute: rate.beyond(minute) == side)
        pen.edge(spans, side.words(rate.range_bpm), top=side is Beyond.OVER)

    def draw(pen: Pen) -> None:
        pen.curve(points)
        if len(points) < _FEW_POINTS:
            pen.dots(points, dot_size(points))
        for side in Beyond:
            draw_beyond(pen, side)

    return ChartPanel(title, 62, draw, "a minute", ticks_for(figures or rate.range_bpm, span))


def _irregular_panel(contents: Contents) -> ChartPanel:
    title, minutes = "Irregular pulse", contents.monitored
    if not contents.summary.irregular_min:
        return absent(title, "none found" if contents.summary.irregular_visible_min else "not measured")

    def draw(pen: Pen) -> None:
        pen.blocks(spans_where(minutes, lambda minute: minute.irregular is False), _THIN_LINE)
        pen.blocks(spans_where(minutes, attrgetter("irregular")))

    return ChartPanel(title, 8, draw, gap=7)


def _heart_pause_panels(contents: Contents) -> list[ChartPanel]:
    spans = [(pause.start_s, pause.end_s) for pause in of_kind(contents.events, Kind.HEART_PAUSE)]
    return [ChartPanel("Heart pauses", 8, lambda pen: pen.blocks(spans), gap=7)] * bool(spans)


def _log_panels(contents: Contents) -> list[ChartPanel]:
    def panel(title: str, mark: str, events: list[Event]) -> ChartPanel:
        def draw(pen: Pen) -> None:
            pen.marks([event.start_s for event in events if not is_high_alarm(event)], mark, 7)
            pen.marks([event.start_s for event in events if is_high_alarm(event)], "▲", 7)

        return ChartPanel(f"{title} ({len(events)})", 8, draw, gap=5)

    kinds = ("Alarms", "△", Kind.ALARM), ("Notes", "◇", Kind.NOTE)
    return [
        panel(title, mark, events)
        for title, mark, kind in kinds
        if (events := of_kind(contents.events, kind))
    ]


def _sensor_panel(contents: Contents, sensor: Sensor, *, first: bool) -> ChartPanel:
    quality = attrgetter(f"{sensor}_quality")

    def draw(pen: Pen) -> None:
        pen.blocks(spans_where(contents.minutes, lambda m: quality(m) in _DISTURBED), _THIN_LINE)
        good = spans_where(contents.minutes, lambda m: quality(m) == Quality.GOOD.label)
        pen.blocks(good, (0.15, 0.85), style.FAINT)

    return row(contents.sensor_name(sensor), draw, gap=11 if first else 2)
