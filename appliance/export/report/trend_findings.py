"""Builds the sentences and the headline figures with which the trend report begins."""

import statistics
from collections.abc import Callable, Sequence
from operator import attrgetter

from appliance.export.report import style
from appliance.export.report.attention import Concern, is_unusually_irregular
from appliance.export.report.clock import short_date
from appliance.export.report.document import Card, cards
from appliance.export.report.overview import shown
from appliance.export.report.rises import RISE_CAVEAT, RISE_RULE
from appliance.export.report.style import UNKNOWN, Part, text
from appliance.export.words import counted, hours
from appliance.history import (
    SUSTAINED_NIGHTS,
    Baseline,
    Measure,
    Rise,
    baseline_before,
    evening_of,
    judged_nights,
    one_file_a_night,
    rises_in,
)
from appliance.summary import SHORTEST_JUDGED_MIN, Summary, median_of

_WEEK = 7


def rises_during(nights: Sequence[Summary], history: Sequence[Summary]) -> list[Rise]:
    """Returns the rises that reach into these nights, the latest first."""
    rises = [rise for rise in rises_in(history) if rise.nights[-1].night >= nights[0].night]
    return sorted(rises, key=lambda rise: rise.nights[-1].night, reverse=True)


def irregular_nights(nights: Sequence[Summary], baseline: Baseline | None) -> Concern | None:
    """Words the nights on which the pulse was irregular for much longer than usual, if there are any."""
    days = sorted({day for n in nights if is_unusually_irregular(n, baseline) and (day := evening_of(n))})
    if not days:
        return None
    count, first = counted(len(days), "night"), f"{'first ' * (len(days) > 1)}on {short_date(days[0])}"
    full = f"The pulse was irregular for much of {count}, {first}."
    return Concern(full, f"Irregular pulse on {count}.", "Irregular pulse.")


def trend_findings(
    nights: Sequence[Summary], history: Sequence[Summary], days: int, left_out: Sequence[str]
) -> list[Part]:
    """Returns the sentences that follow what needs attention."""
    judged, rises = judged_nights(nights), rises_during(nights, history)
    enough = f"the {SHORTEST_JUDGED_MIN // 60} analysable hours that it takes to judge one"
    if not judged:
        parts = [text(f"These nights are too short to judge: none has {enough}.", style.WARNING)]
    else:
        dates = len(judged)
        had = f"Of {counted(days, 'night')}, {dates} had {enough}."
        found = len({evening_of(night) for night in nights if night.periodic_min and not night.too_short})
        periodic = f"Periodic breathing was found on {'all' if found == dates else found or 'none'} of them."
        no_rise = "" if rises else _no_rise(judged, history)
        parts = [text(f"{had} {periodic}{no_rise}", style.FINDING)]
    parts += [text(sentence, style.FINDING) for sentence in (_kinds(judged), _irregular(nights)) if sentence]
    parts += [text(RISE_CAVEAT if rises else RISE_RULE, style.LABEL)] * bool(judged)
    if left_out:
        names = ", ".join(left_out[:_WEEK]) + ", and more" * (len(left_out) > _WEEK)
        parts.append(text(f"Left out, as unreadable or from another source: {names}.", style.LABEL))
    return parts


def trend_figures(nights: Sequence[Summary]) -> Part:
    """Returns the cards, whose medians are over the nights that are long enough to judge."""
    judged = judged_nights(nights)
    return cards(
        [
            _card("Periodic", judged, Measure.PERIODIC_SHARE.of, "{:.1f}", " %"),
            _card("With pauses", judged, Measure.WITH_PAUSES_SHARE.of, "{:.1f}", " %"),
            _card("Pauses", judged, attrgetter("pauses"), "{:g}"),
            _card("Breathing rate", judged, Measure.BREATHING_RATE.of, "{:.1f}"),
            _card("Heart rate", judged, lambda night: median_of(night.heart_rate_bpm), "{:.1f}"),
            _irregular_card(nights),
        ],
        [10] * 6,
    )


def _kinds(judged: list[Summary]) -> str:
    periodic_min = sum(night.periodic_min or 0 for night in judged)
    with_min = sum(night.periodic_with_pauses_min or 0 for night in judged)
    without_min = sum(night.periodic_without_pauses_min or 0 for night in judged)
    beltless_min = sum(night.periodic_beltless_min or 0 for night in judged)
    kinds = {
        "with pauses": with_min,
        "without pauses": without_min,
        "with no belt to tell of pauses": beltless_min,
        "not told apart before bedside 0.3": periodic_min - with_min - without_min - beltless_min,
    }
    said = ", ".join(f"{hours(minutes)} {words}" for words, minutes in kinds.items() if minutes)
    return said and f"Periodic time: {said}."


def _irregular(nights: Sequence[Summary]) -> str:
    if (percent := _irregular_percent(nights)) is None:
        return ""
    judged = f"the {hours(sum(night.irregular_visible_min for night in nights))} that could be judged"
    if not any(night.irregular_min for night in nights):
        return f"No irregular pulse was found in {judged}."
    return f"The pulse was irregular for {percent:.1f} % of {judged}."


def _irregular_percent(nights: Sequence[Summary]) -> float | None:
    visible_min = sum(night.irregular_visible_min for night in nights)
    return 100 * sum(night.irregular_min or 0 for night in nights) / visible_min if visible_min else None


def _irregular_card(nights: Sequence[Summary]) -> Card:
    """Pools the minutes, since a median would hide a few nights that were irregular throughout."""
    if (percent := _irregular_percent(nights)) is None:
        return Card("Irregular pulse", UNKNOWN, "not measured", [])
    shares = [share for n in one_file_a_night(nights) if (share := Measure.IRREGULAR_SHARE.of(n)) is not None]
    rows = [
        ("Nights judged", str(len(shares))),
        ("Highest", shown(max(shares, default=None), "{:.1f} %")),
        ("Latest", shown(shares[-1] if shares else None, "{:.1f} %")),
    ]
    return Card("Irregular pulse", f"{percent:.1f} %", "of judged time", rows)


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
