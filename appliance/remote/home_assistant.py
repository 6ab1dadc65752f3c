"""Defines the MQTT topics and payloads, and describes them for Home Assistant's discovery."""

import re
import zlib
from dataclasses import dataclass
from typing import Any

from appliance import VERSION
from appliance.export.rates import BREATHING_RATE, HEART_RATE, Rate
from appliance.remote.state import BedState
from appliance.summary import Summary, median_of

STATUS_TOPIC = "homeassistant/status"
EXPIRE_AFTER_S = 20  # four messages' time

_RATE = {"unit_of_measurement": "/min", "state_class": "measurement"}  # there is no class for either rate
# By the key of the state's JSON, which is also the end of the entity's name.
_SENSORS: dict[str, dict[str, str]] = {
    "state": {"icon": "mdi:bed"},
    "sounding": {"icon": "mdi:bell-ring"},
    "source": {"entity_category": "diagnostic"},
    "listening": {"icon": "mdi:ear-hearing", "state_class": "measurement"},
    "breathing_rate": _RATE | {"icon": "mdi:lungs"},
    "heart_rate": _RATE | {"icon": "mdi:heart-pulse"},
    "last_night": {"device_class": "date"},
    "last_night_analysable": {"device_class": "duration", "unit_of_measurement": "min"},
    "last_night_periodic": {"unit_of_measurement": "%", "state_class": "measurement"},
    "last_night_irregular": {"unit_of_measurement": "%", "state_class": "measurement"},
    "last_night_breathing_rate": _RATE,
    "last_night_heart_rate": _RATE,
    "last_night_pauses": {"state_class": "measurement"},
    "last_night_alarms": {"state_class": "measurement"},
}
_BINARY_SENSORS = {"alarm": {"device_class": "safety"}, "periodic_breathing": {"icon": "mdi:waveform"}}
_ATTRIBUTES = {
    "state": ("level", "headline", "advice"),
    "breathing_rate": ("breathing_rate_text",),
    "heart_rate": ("heart_rate_text",),
    "last_night_breathing_rate": ("last_night_breathing_rate_text",),
    "last_night_heart_rate": ("last_night_heart_rate_text",),
}


@dataclass(frozen=True)
class Topics:
    """Names one bed's topics."""

    bed: str

    @property
    def bed_id(self) -> str:
        """A checksum stands in for the letters that a topic of Home Assistant cannot hold."""
        words = re.findall(r"[a-z0-9]+", self.bed.lower())
        if not (words and self.bed.isascii()):
            words.append(f"{zlib.crc32(self.bed.encode()):08x}")
        return "_".join(words)

    @property
    def discovery(self) -> str:
        """The description of the bed goes here."""
        return f"homeassistant/device/bedside_{self.bed_id}/config"

    def of(self, leaf: str) -> str:
        """Returns the topic "state", "availability" or "test"."""
        return f"bedside/{self.bed_id}/{leaf}"


def state_payload(state: BedState, night: Summary | None) -> dict[str, Any]:
    """Returns the state's JSON, in which null is unknown."""
    running = state.monotonic_s is not None
    return {
        "state": state.label,
        "level": state.level,
        "headline": state.headline,
        "advice": state.advice,
        "alarm": state.alarm if running else None,
        "sounding": (state.sounding or "quiet") if running else None,
        "source": (state.source or "Bed") if running else None,
        "listening": state.listening,
        "breathing_rate": state.breathing.per_minute,
        "breathing_rate_text": state.breathing.figure,
        "heart_rate": state.heart.per_minute,
        "heart_rate_text": state.heart.figure,
        "periodic_breathing": state.periodic,
        "last_night": night and night.night.partition("_")[0],
        "last_night_analysable": night and night.analysable_min,
        "last_night_periodic": night and night.periodic_percent,
        "last_night_irregular": night and night.irregular_percent,
        "last_night_breathing_rate": night and _median_bpm(BREATHING_RATE, night),
        "last_night_breathing_rate_text": night and BREATHING_RATE.median_text(night),
        "last_night_heart_rate": night and _median_bpm(HEART_RATE, night),
        "last_night_heart_rate_text": night and HEART_RATE.median_text(night),
        "last_night_pauses": night and night.pauses,
        "last_night_alarms": night and night.alarms,
    }


def _median_bpm(rate: Rate, night: Summary) -> float | None:
    """If half of the night lay beyond the range, the median of the rest would pass for a calm night."""
    return None if rate.median_beyond(night) else median_of(rate.spread(night))


def discovery_payload(topics: Topics) -> dict[str, Any]:
    """Returns the one message that describes the bed and all its entities."""
    components = {key: _component(topics, key, "sensor") | extra for key, extra in _SENSORS.items()}
    for key, extra in _BINARY_SENSORS.items():
        on_or_off = {"payload_on": "True", "payload_off": "False"}  # as the template spells them
        components[key] = _component(topics, key, "binary_sensor") | on_or_off | extra
    for key, names in _ATTRIBUTES.items():
        pairs = ", ".join(f"'{name}': value_json.{name}" for name in names)
        components[key]["json_attributes_topic"] = topics.of("state")
        components[key]["json_attributes_template"] = "{{ {" + pairs + "} | tojson }}"
    return {
        "device": {
            "identifiers": [f"bedside_{topics.bed_id}"],
            "name": topics.bed,
            "model": "bedside (not a medical device)",
            "sw_version": VERSION,
        },
        "origin": {"name": "bedside", "sw_version": VERSION},
        "state_topic": topics.of("state"),
        "availability_topic": topics.of("availability"),
        "components": components,
    }


def _component(topics: Topics, key: str, platform: str) -> dict[str, Any]:
    return {
        "platform": platform,
        "name": key.replace("_", " ").capitalize(),
        "unique_id": f"bedside_{topics.bed_id}_{key}",
        "value_template": "{{ value_json." + key + " }}",
        "expire_after": EXPIRE_AFTER_S,  # at the root, it would make Home Assistant refuse the device
    }
