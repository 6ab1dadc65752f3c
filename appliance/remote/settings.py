"""Defines and checks the [serve], [listen], [mqtt] and [notify] tables of the configuration."""

import re
import socket
from dataclasses import dataclass, field
from pathlib import Path

NO_PAGE = "off"
NO_SPEAKER = "none"
_HOST = r"[A-Za-z0-9_-]{1,63}(?:\.[A-Za-z0-9_-]{1,63})*|\[[0-9A-Fa-f:.]+\]"
_LAST_PORT = 65535
_LONGEST_BED = 40  # characters
_MOST_URLS = 8  # each costs a thread
_HEARTBEAT_RANGE_S = (15, 3600)  # Healthchecks takes at most five calls a minute


def split_address(address: str) -> tuple[str, int]:
    """Splits HOST:PORT, in which an IPv6 address stands in brackets. Anything else raises ValueError."""
    match = re.fullmatch(rf"({_HOST}):([0-9]{{1,5}})", address)
    if not match or int(match[2]) > _LAST_PORT:
        raise ValueError(f'listen must be HOST:PORT, like "0.0.0.0:8423", or "{NO_PAGE}", not {address!r}')
    return match[1].strip("[]"), int(match[2])


def machine_name() -> str:
    """Returns this machine's name, without its domain."""
    return socket.gethostname().partition(".")[0].lower()


@dataclass(frozen=True)
class ServeSettings:
    """Holds the [serve] table, which says where the gateway offers its page."""

    listen: str = "0.0.0.0:8423"
    names: tuple[str, ...] = ()  # by which it may be reached, besides the machine's own name and address
    certificate: Path | None = None
    key: Path | None = None  # unless it is in the certificate's file

    def __post_init__(self) -> None:
        if self.listen != NO_PAGE:
            split_address(self.listen)
        for name in self.names:
            if not re.fullmatch(_HOST, name):
                raise ValueError(f'names must be host names without a port, like "pi.lan", not {name!r}')
        if self.key and not self.certificate:
            raise ValueError("key is of no use without serve.certificate")


@dataclass(frozen=True)
class ListenSettings:
    """Holds the [listen] table, which says where the receiver sounds."""

    device: str = "default"  # of ALSA


@dataclass(frozen=True)
class MqttSettings:
    """Holds the [mqtt] table. Without a host, MQTT is off."""

    host: str = ""
    port: int | None = None  # 1883, or 8883 with TLS
    username: str = ""
    password_file: Path | None = None
    tls: bool = False
    bed: str = ""

    def __post_init__(self) -> None:
        if self.host and not re.fullmatch(_HOST, self.host):  # not quoted, since a URL may hold a password
            raise ValueError('host must be only a name or an address, like "homeassistant.local"')
        if self.port is not None and not 1 <= self.port <= _LAST_PORT:
            raise ValueError(f"port must be from 1 to {_LAST_PORT}, not {self.port}")
        if self.host and self.password_file and not self.username:
            raise ValueError("password_file is of no use without mqtt.username")
        if len(self.bed) > _LONGEST_BED or not self.bed.isprintable():
            raise ValueError(f"bed must be one line of at most {_LONGEST_BED} characters")

    @property
    def bed_name(self) -> str:
        """The bed goes by this name wherever the sleeper's own must not be sent."""
        return self.bed.strip() or machine_name()


@dataclass(frozen=True)
class NotifySettings:
    """Holds the [notify] table. Its addresses are secrets, so no message quotes them."""

    urls: tuple[str, ...] = field(default=(), repr=False)  # of Apprise
    heartbeat_url: str = field(default="", repr=False)
    heartbeat_every_s: float = 60.0

    def __post_init__(self) -> None:
        if len(self.urls) > _MOST_URLS:
            raise ValueError(f"urls may hold at most {_MOST_URLS} addresses, not {len(self.urls)}")
        if self.heartbeat_url and not re.fullmatch(r"https?://[!-~]+", self.heartbeat_url):
            raise ValueError("heartbeat_url must begin with http:// or https://, and be ASCII without spaces")
        least_s, most_s = _HEARTBEAT_RANGE_S
        if not least_s <= self.heartbeat_every_s <= most_s:
            raise ValueError(
                f"heartbeat_every_s must be from {least_s} to {most_s}, not {self.heartbeat_every_s:g}"
            )
