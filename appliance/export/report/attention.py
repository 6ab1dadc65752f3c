"""Words what a reader must not miss, and fits it into the three lines with which a report begins."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from appliance.alarms.state import Priority
from appliance.analysis.findings import SHORTEST_HEART_PAUSE_S, Event, Kind
from appliance.export.rates import RATES
from appliance.export.report import style
from appliance.export.report.document import WIDTH_PT
from appliance.export.report.rises import rise_names, rise_text
from appliance.export.report.style import Part, grid, text
from appliance.export.words import HIGH_ALARM_NAMES, MEDIUM_ALARM_NAMES, counted, heart_pause_length
from appliance.history import SUSTAINED_NIGHTS, Baseline, Measure, Rise
from appliance.summary import Summary

DatedEvent = tuple[Event, str]  # an event, and when it began: "at 03:10", or "on 14 Mar"

_MOST_LINES = 3
_INDENT_PT, _BAR_PT = 8, 3
_LEAST_IRREGULAR_MIN = 10  # so that a few minutes cannot be a large share of a night that was mostly lost


class Concern(NamedTuple):
    """A concern is something that needs attention, in each of its wordings from the fullest to the least."""

    full: str
    short: str
    least: str


def is_high_alarm(event: Event) -> bool:
    """Tells whether an event is an alarm of the highest priority."""
    return event.kind == Kind.ALARM and event.priority == Priority.HIGH


def is_unusually_irregular(night: Summary, baseline: Baseline | None) -> bool:
    """Tells whether the pulse was irregular for much longer than usual. Without a baseline, none is usual."""
    usual_percent = (baseline and baseline.irregular_percent) or 0
    excess = round((night.irregular_percent or 0) - usual_percent, 1)
    return (night.irregular_min or 0) >= _LEAST_IRREGULAR_MIN and excess >= Measure.IRREGULAR_SHARE.value


def concerns(
    nights: Sequence[Summary], events: Sequence[DatedEvent], irregular: Concern | None, rises: Sequence[Rise]
) -> list[list[Concern]]:
    """Returns what needs attention in these nights, by topic: alarms, findings and change from the usual."""
    topics = (
        (
            _alarms(events, Priority.HIGH, HIGH_ALARM_NAMES),
            _alarms(events, Priority.MEDIUM, MEDIUM_ALARM_NAMES),
        ),
        (_heart_pauses(nights), irregular, _beyond(nights)),
        (_rises(rises),),
    )
    return [found for topic in topics if (found := list(filter(None, topic)))]


def attention(topics: Sequence[Sequence[Concern]]) -> list[Part]:
    """Begins a line for each concern if that fits, and else for each topic, whose words it then shortens.

    No concern is ever left out, and what a shorter wording drops is further on in the report.
    """
    if not topics:
        return []
    paragraphs = [concern.full for topic in topics for concern in topic]
    if _lines_of(*paragraphs) > _MOST_LINES:
        paragraphs, spare = [], _MOST_LINES - len(topics)
        for topic in topics:
            paragraphs.append(_fitted(topic, 1 + spare))
            spare -= _lines_of(paragraphs[-1]) - 1
    bar = (
        ("LINEBEFORE", (0, 0), (0, 0), _BAR_PT, style.INK, "butt"),
        ("LEFTPADDING", (0, 0), (0, 0), _INDENT_PT),
    )
    return [grid([[[text(words, style.ATTENTION) for words in paragraphs]]], [1], *bar, spaceAfter=7)]


def _fitted(topic: Sequence[Concern], lines: int) -> str:
    """Returns the fullest wording that fits. No concern gets its least while the short ones would do."""
    choices = sorted(itertools.product(range(len(Concern._fields)), repeat=len(topic)), key=max)
    wordings = [" ".join(concern[at] for concern, at in zip(topic, each, strict=True)) for each in choices]
    return next((words for words in wordings if _lines_of(words) <= lines), wordings[-1])


def _lines_of(*paragraphs: str) -> int:
    height_pt = sum(text(words, style.ATTENTION).wrap(WIDTH_PT - _INDENT_PT, 0)[1] for words in paragraphs)
    return round(height_pt / style.ATTENTION.leading)


def _alarms(
    events: Sequence[DatedEvent], priority: Priority, names: Mapping[str | None, str]
) -> Concern | None:
    by_name = defaultdict[str, list[str]](list, {name: [] for name in names.values()})
    for event, when in events:
        if event.kind == Kind.ALARM and event.priority == priority:
            by_name[names.get(event.code, "another cause")].append(when)
    raised = {name: whens for name, whens in by_name.items() if whens}
    if not raised:
        return None
    count = counted(sum(map(len, raised.values())), f"{priority} alarm")
    dated = (
        f"{name} {whens[0]}" if len(whens) == 1 else f"{name} {len(whens)} times, first {whens[0]}"
        for name, whens in raised.items()
    )
    named = f"{count}: {', '.join(raised)}."
    return Concern(
        f"{count}: {'; '.join(dated)}.", named, named if priority is Priority.HIGH else f"{count}."
    )


def _heart_pauses(nights: Sequence[Summary]) -> Concern | None:
    count = sum(night.heart_pauses or 0 for night in nights)
    if not count:
        return None
    longest = heart_pause_length(max(night.longest_heart_pause_s or 0 for night in nights))
    short = f"{counted(count, 'heart pause')}, {'of' if count == 1 else 'up to'} {longest}."
    if count == 1:
        return Concern(f"The ECG showed 1 pause of the heart, of {longest}.", short, short)
    pauses = f"{count} pauses of the heart of {SHORTEST_HEART_PAUSE_S} s or more"
    return Concern(f"The ECG showed {pauses}, the longest {longest}.", short, short)


def _beyond(nights: Sequence[Summary]) -> Concern | None:
    reached = {rate.name: sides for rate in RATES if (sides := rate.time_beyond(*nights))}
    if not reached:
        return None
    full = (
        f"The {name.lower()} was {' and '.join(f'{side} a minute for {time}' for side, time in sides)}."
        for name, sides in reached.items()
    )
    short = " ".join(f"{name} {' and '.join(side for side, _ in sides)}." for name, sides in reached.items())
    return Concern(" ".join(full), short, short if len(reached) == 1 else "Both rates beyond range.")


def _rises(rises: Sequence[Rise]) -> Concern | None:
    if not rises:
        return None
    names = rise_names(rises)
    short = f"Above the usual for {SUSTAINED_NIGHTS} nights or more: {names}."
    return Concern(" ".join(map(rise_text, rises)), short, f"Above the usual: {names}.")
