"""The sentences and figures with which the trend report begins."""

import statistics
from collections.abc import Callable, Sequence
from operator import attrgetter

from appliance.export.report import style
from appliance.export.report.document import Card, cards
from appliance.export.report.findings import RISE_RULE, observations
from appliance.export.report.overview import shown
from appliance.export.report.style import UNKNOWN, Part, text
from appliance.export.words import counted
from appliance.history import SUSTAINED_NIGHTS, Measure, baseline_before, evening_of, judged_nights, rises_in
from appliance.summary import SHORTEST_JUDGED_MIN, Summary, median_of

_WEEK = 7
_MOST_RISES = 4  # the latest; page 1 has room for no more


def trend_findings(
    nights: Sequence[Summary], history: Sequence[Summary], days: int, left_out: Sequence[str]
) -> list[Part]:
    judged = judged_nights(nights)
    enough = f"the {SHORTEST_JUDGED_MIN // 60} analysable hours that it takes to judge one"
    if not judged:
        parts = [text(f"These nights are too short to judge: none has {enough}.", style.WARNING)]
    else:
        dates = len(judged)
        had = f"Of {counted(days, 'night')}, {dates} had {enough}."
        found = len({evening_of(night) for night in nights if night.periodic_min and not night.too_short})
        periodic = f"Periodic breathing was found on {'all' if found == dates else found or 'none'} of them."
        rises = [rise for rise in rises_in(history) if rise.nights[-1].night >= nights[0].night]
        parts = [text(f"{had} {periodic}" + ("" if rises else _no_rise(judged, history)), style.FINDING)]
        rises.sort(key=lambda rise: rise.nights[-1].night)
        parts += observations(rises[-_MOST_RISES:]) or [text(RISE_RULE, style.LABEL)]
        if len(rises) > _MOST_RISES:
            parts.append(text(f"These are the last {_MOST_RISES} of {len(rises)} rises.", style.LABEL))
    if left_out:
        names = ", ".join(left_out[:_WEEK]) + ", and more" * (len(left_out) > _WEEK)
        parts.append(text(f"Left out, as unreadable or from another source: {names}.", style.LABEL))
    return parts


def trend_figures(nights: Sequence[Summary]) -> Part:
    judged = judged_nights(nights)
    return cards(
        [
            _card("Periodic breathing", judged, Measure.PERIODIC_SHARE.of, "{:.1f}", " %"),
            _card("Pauses", judged, attrgetter("pauses"), "{:g}"),
            _card("Breathing rate", judged, Measure.BREATHING_RATE.of, "{:.1f}"),
            _card(
                "Heart rate",
                judged,
                lambda night: median_of(night.heart_rate_bpm),
                "{:.1f}",
            ),
        ],
        [10] * 4,
    )


def _no_rise(judged: list[Summary], history: Sequence[Summary]) -> str:
    def could_show(measure: Measure) -> bool:
        known = [night for night in judged if measure.of(night) is not None]
        if len(known) < SUSTAINED_NIGHTS:
            return False
        baseline = baseline_before(known[-SUSTAINED_NIGHTS], history)
        return baseline is not None and measure.usual(baseline) is not None

    if not could_show(Measure.PERIODIC_SHARE):
        return " There are too few nights to look for a sustained rise."
    if not could_show(Measure.BREATHING_RATE):
        return " It did not rise for long above its baseline. The breathing rate is too seldom known to tell."
    return " Neither it nor the breathing rate rose for long above the sleeper's baseline."


def _card(
    title: str, nights: list[Summary], figure: Callable[[Summary], float | None], form: str, unit: str = ""
) -> Card:
    values = [value for night in nights if (value := figure(night)) is not None]
    if not values:
        return Card(title, UNKNOWN, "not measured", [])

    def median(part: list[float]) -> str:
        return shown(statistics.median(part), form + unit)

    rows = [("Range", f"{shown(min(values), form)}–{shown(max(values), form + unit)}")]
    if len(values) >= 2 * _WEEK:
        rows += [(f"First {_WEEK}", median(values[:_WEEK])), (f"Last {_WEEK}", median(values[-_WEEK:]))]
    return Card(title, median(values), f"median of {counted(len(values), 'night')}", rows)
