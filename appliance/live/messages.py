"""Defines the socket's messages, one JSON object a line. Readers ignore fields that they do not know."""

import dataclasses
import json
import time
import unicodedata
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar

from appliance.alarms.state import Alarm, AlarmState, Priority
from appliance.analysis.findings import Quality, Vitals
from drivers.sensors import Sensor

STALE_AFTER_S = 4.0  # so that a screen which looks twice a second shows nothing older than 5 s
LONGEST_NOTE = 500  # characters
MOST_LISTENERS, LONGEST_LISTENER_NAME = 16, 32  # so that a report of them all fits in one request
_Message = TypeVar("_Message")


@dataclass(frozen=True)
class Trace:
    """A trace holds the latest samples of a waveform, with None for unknown ones."""

    rate_hz: float
    behind_s: float  # how long before the snapshot's time it ends
    values: list[float | None]


@dataclass(frozen=True)
class Listeners:
    """Names the devices that listen for alarms in other rooms, through the gateway."""

    listening: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()  # they vanished without signing off
    fault: str = ""  # of the gateway, in words


@dataclass(frozen=True)
class Snapshot:
    """A snapshot is the recorder's current state, which it sends about twice a second."""

    monotonic_s: float  # time.monotonic() when its newest samples were taken
    local_time: str  # ISO 8601, with the offset from UTC
    source: str
    from_bed: bool  # False for the simulator and for a replayed file
    vitals: Vitals
    alarms: AlarmState
    night: str | None = None  # the name of the file in the data folder that is being written
    night_s: float | None = None  # the present, on that file's time axis
    stored_s: float | None = None  # up to here, that file is safely on the disk
    traces: dict[str, Trace] = field(default_factory=dict)  # "edr", "belt" and "ecg", where there are any
    listeners: Listeners | None = None  # None without a gateway

    @property
    def age_s(self) -> float:
        """The newest samples were taken this long ago."""
        return time.monotonic() - self.monotonic_s

    @property
    def stale(self) -> bool:
        """A stale snapshot is too old to be shown as the present."""
        return self.age_s > STALE_AFTER_S


class Action(StrEnum):
    """An action is what a request asks the recorder to do."""

    ACKNOWLEDGE = "acknowledge"
    PAUSE_SOUND = "pause_sound"
    NOTE = "note"
    LISTENERS = "listeners"  # the gateway's report


@dataclass(frozen=True)
class Request:
    """A client sends a request to the recorder, which answers with a Reply."""

    action: Action
    text: str = ""  # of a note, or of the gateway's fault
    listening: tuple[str, ...] = ()
    signed_off: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.text, str) or len(self.text) > LONGEST_NOTE:
            raise ValueError(f"a note is text of at most {LONGEST_NOTE} characters")
        if any(unicodedata.category(character) in ("Cc", "Cs") for character in self.text):
            raise ValueError("a note is one line, without control characters")
        if self.action == Action.NOTE and not self.text.strip():
            raise ValueError("the note is empty")
        names = self.listening + self.signed_off
        if len(names) > MOST_LISTENERS or not all(map(is_listener_name, names)):
            raise ValueError(
                f"a report has at most {MOST_LISTENERS} names of 1 to {LONGEST_LISTENER_NAME} characters"
            )


def is_listener_name(name: object) -> bool:
    """Tells whether a name is short, printable text."""
    return isinstance(name, str) and name.isprintable() and 0 < len(name) <= LONGEST_LISTENER_NAME


@dataclass(frozen=True)
class Reply:
    """A reply says whether the recorder accepted a request."""

    error: str | None = None  # why the request was refused


def encode(message: Snapshot | Request | Reply) -> bytes:
    """Encodes a message as one line of JSON."""
    fields = {"type": type(message).__name__.lower(), **vars(message)}
    if isinstance(message, Snapshot):
        vitals = message.vitals
        sensors = {sensor: quality.label for sensor, quality in vitals.sensors.items()}
        fields["vitals"] = vars(vitals) | {"sensors": sensors, "heart_quality": vitals.heart_quality.label}
        # An older screen puts the first alarm in its banner, so a present one must come first.
        alarms = sorted(message.alarms.alarms, key=lambda alarm: (alarm.priority.rank, not alarm.present))
        fields["alarms"] = vars(message.alarms) | {"alarms": alarms}
    return json.dumps(fields, default=vars, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def decode_request(line: bytes) -> Request:
    """Decodes a request, and raises ValueError with the reason for anything else."""
    try:
        fields = json.loads(line)
        action = Action(fields["action"])
    except (KeyError, RecursionError, TypeError, ValueError):
        raise ValueError(f"expected a JSON object whose action is one of {', '.join(Action)}") from None
    names = [fields.get(key, []) for key in ("listening", "signed_off")]
    if not all(isinstance(each, list) for each in names):
        raise ValueError("listening and signed_off are lists of names")
    return Request(action, fields.get("text", ""), *map(tuple, names))


def decode_from_recorder(line: bytes) -> Snapshot | Reply | None:
    """Decodes a snapshot or a reply. It returns None for a type of message that it does not know."""
    fields = json.loads(line)
    if fields["type"] != "snapshot":
        return _built(Reply, fields) if fields["type"] == "reply" else None
    qualities = {quality.label: quality for quality in Quality}
    vitals, state, listeners = fields["vitals"], fields["alarms"], fields.get("listeners")
    return _built(
        Snapshot,
        fields,
        vitals=_built(
            Vitals,
            vitals,
            sensors={Sensor(sensor): qualities[label] for sensor, label in vitals["sensors"].items()},
            heart_quality=qualities[vitals["heart_quality"]],
        ),
        alarms=_built(
            AlarmState,
            state,
            alarms=tuple(
                _built(Alarm, alarm, priority=Priority(alarm["priority"])) for alarm in state["alarms"]
            ),
            sounding=state["sounding"] and Priority(state["sounding"]),
        ),
        traces={name: _built(Trace, trace) for name, trace in fields["traces"].items()},
        listeners=listeners
        and _built(Listeners, listeners, **{key: tuple(listeners[key]) for key in ("listening", "lost")}),
    )


def _built(kind: type[_Message], fields: dict[str, Any], **parts: Any) -> _Message:
    known = {each.name for each in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in fields.items() if name in known} | parts)
