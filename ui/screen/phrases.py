"""Puts a night's figures and events into words for the screen."""

from appliance.alarms.state import Priority
from appliance.analysis.findings import Beyond, Event, Kind
from appliance.export.rates import Rate
from appliance.history import evening_of
from appliance.summary import Summary
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line
from ui.words import SIGNS, lasting, lasting_minutes

_TENTHS_BELOW_S = 10  # most pauses of the heart differ by less than a second
_KINDS: dict[str, tuple[str, Ink]] = {
    Kind.PERIODIC: ("Periodic", Ink.ADVISORY),
    Kind.PAUSE: ("Pause", Ink.STRONG),
    Kind.HEART_PAUSE: ("Heart pause", Ink.STRONG),
    Kind.BELT_SLIPPED: ("Belt slipped", Ink.TECHNICAL),
    Kind.NO_CONTACT: ("No contact", Ink.TEXT),
    Kind.GAP: ("Gap", Ink.TECHNICAL),
    Kind.CHIP_FAULT: ("Chip fault", Ink.TECHNICAL),
    Kind.ALARM: ("Alarm", Ink.MEDIUM),
    Kind.NOTE: ("Note", Ink.BREATH),
    Kind.SYSTEM: ("Monitor", Ink.MUTED),
}


def kind_of(event: Event) -> tuple[str, Ink]:
    """Returns the label and colour of an event. An alarm has the colour of its priority."""
    name, ink = _KINDS.get(event.kind, (event.kind, Ink.TEXT))
    if event.kind == Kind.ALARM and event.priority and event.priority in tuple(Priority):
        return name, Ink(event.priority)
    return name, ink


def length_of(event: Event) -> str:
    """Returns an event's length in words, or nothing for an instant."""
    if event.kind == Kind.HEART_PAUSE and event.duration_s < _TENTHS_BELOW_S:
        return f"{event.duration_s:.1f} s"
    return lasting(round(event.duration_s)) if event.duration_s else ""


def night_name(night: Summary) -> str:
    """Returns a night's short date, or the name of a recording."""
    day = evening_of(night)
    return f"{day:%a} {day.day:2} {day:%b}" if day else night.night


def figures(summary: Summary) -> list[Line]:
    """Returns a night's main figures, the most telling first. A percentage comes with the time it is of."""
    analysed = lasting_minutes(60 * summary.analysable_min)
    share = "--" if summary.periodic_percent is None else f"{summary.periodic_percent:.0f}%"
    return [
        _figure("Periodic", share, f"of {analysed} analysed"),
        _figure("Episodes", count(summary.episodes), _longest(summary.longest_episode_s)),
        _figure("Pauses", count(summary.pauses), _longest(summary.longest_pause_s)),
        _figure("Alarms", count(summary.alarms)),
        *_irregular(summary),
        *_periodic_kinds(summary),
        _figure("Monitored", lasting_minutes(60 * summary.monitored_min)),
    ]


def count(number: int | None) -> str:
    """Formats a count, with dashes for an unknown one."""
    return "--" if number is None else str(number)


def median_figure(rate: Rate, night: Summary) -> str:
    """Formats a night's median rate, such as "15", or ">42" if half of its minutes lay there."""
    if side := rate.median_beyond(night):
        return f"{SIGNS[side]}{rate.range_bpm[side is Beyond.OVER]}"
    spread = rate.spread(night)
    return f"{spread.median:.0f}" if spread else "--"


def _irregular(summary: Summary) -> list[Line]:
    if not summary.irregular_min:
        return []
    judged = lasting_minutes(60 * summary.irregular_visible_min)
    return [_figure("Irregular pulse", f"{summary.irregular_percent:.0f}%", f"of {judged}")]


def _periodic_kinds(summary: Summary) -> list[Line]:
    def figure(name: str, minutes: int | None) -> Line:
        return _figure(name, lasting_minutes(60 * (minutes or 0)))

    with_min, without_min = summary.periodic_with_pauses_min, summary.periodic_without_pauses_min
    told = [*figure("Periodic with pauses", with_min), *figure(", without", without_min)]
    beltless = figure("Periodic with no belt to tell", summary.periodic_beltless_min)
    return [told] * bool(with_min or without_min) + [beltless] * bool(summary.periodic_beltless_min)


def _figure(name: str, value: str, remark: str = "") -> Line:
    return [(f"{name} ", Ink.TEXT), (value, Ink.STRONG), (remark and f" {remark}", Ink.MUTED)]


def _longest(seconds: float | None) -> str:
    return f"(longest {lasting(seconds)})" if seconds else ""
