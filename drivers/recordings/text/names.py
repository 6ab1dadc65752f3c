"""Recognises times, counters, RR intervals and units by the headings of columns."""

import re

from drivers.recordings import labels
from drivers.recordings.file_signals import millivolts_per

_SECONDS = {
    "s|secs?|sek|seconds?|sekunden": 1.0,
    "ms|msecs?|millis(ecs?)?|milliseconds?": 1e-3,
    "[uμæ]s|usecs?|micros(ecs?)?|microseconds?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
    "min|minutes?": 60.0,
    "h|hours?": 3600.0,
}
_TIME = re.compile(
    r"t|ts|(date|unix)?time(stamps?)?|elapsed|epoch|zeit(stempel)?|temps|tiempo|tempo|tijd|tid|cas"
)
_COUNTER = re.compile(
    r"(sample|row|beat|packet|package|n?seq|sequence)s?( ?(no|nr|num|number|index|id|count|counter))?|"
    r"index|idx|n|no|nr|counter"
)
_INTERVAL = re.compile(r"\b(r ?r(i|s|ms|intervals?)?|ibis?|nni?|ppi?|inter ?beat)\b|^(beat )?intervals?\b")
_BEAT_TIME = re.compile(r"^((heart ?)?beats?|r|r ?peaks?|r wave|qrs) ?times?\b|^r ?peaks\b")


def seconds_per(heading: str) -> float | None:
    """Returns the seconds in the unit of a heading such as "time_ms", "Time (s)" or "seconds"."""
    for word in reversed(labels.words(heading.replace(",", " "))):
        for pattern, seconds in _SECONDS.items():
            if re.fullmatch(pattern, word):
                return seconds
    return None


def voltage_unit(heading: str) -> str:
    """Returns the unit in "ECG (mV)" or "ecg_uV". A bare "V" after "ECG" or "lead" is the chest lead."""
    bracketed = re.findall(r"[(\[/]\s*(\w+)", heading)
    trailing = [word for word in re.findall(r"[^\W_]+", heading)[-1:] if len(word) > 1]
    return next((unit for unit in bracketed + trailing if millivolts_per(unit)), "")


def is_unit(cell: str) -> bool:
    text = labels.plain(cell)
    others = r"(hh )?mm ss.*|[\d ]+ sec|a ?u|nu|counts?|adc|adu|bpm|mmhg|ohms?|"
    return bool(millivolts_per(text) or re.fullmatch("|".join([*_SECONDS, others]), text))


def is_time(heading: str) -> bool:
    words = labels.words(heading)
    return any(map(_TIME.fullmatch, words)) or (len(words) == 1 and seconds_per(heading) is not None)


def is_counter(heading: str) -> bool:
    return bool(_COUNTER.fullmatch(labels.plain(heading)))


def is_interval(heading: str) -> bool:
    name = " ".join(labels.words(heading))
    return bool(_INTERVAL.search(name)) and not re.search(
        r"bpm|rpm|\bmin\b|rate|resp|breath|time ?stamp", name
    )


def is_beat_time(heading: str) -> bool:
    return bool(_BEAT_TIME.search(" ".join(labels.words(heading))))


def is_sensor(heading: str) -> bool:
    return labels.is_ecg(heading) or labels.belt_rank(heading) is not None


def is_known(heading: str) -> bool:
    return is_sensor(heading) or is_interval(heading) or is_beat_time(heading)
