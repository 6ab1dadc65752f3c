"""Reads the TOML configuration.

Every key is optional, and an unknown key or a bad value is refused by name.
"""

import codecs
import dataclasses
import difflib
import os
import re
import tomllib
import types
import typing
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar
from zoneinfo import ZoneInfo

from appliance.alarms.settings import AlarmSettings
from appliance.analysis.options import AnalysisOptions
from appliance.remote.settings import ListenSettings, MqttSettings, NotifySettings, ServeSettings
from drivers.ads1298.settings import SPI_0_PINS, ChipSettings
from drivers.errors import InputError

SYSTEM_CONFIG = Path("/etc/bedside/config.toml")
SYSTEM_DATA_DIR = Path("/var/lib/bedside")
LARGEST_BYTES = 100_000  # the annotated example is a few thousand
_LONGEST_NAME = 100  # characters, for a report's heading
_MOST_KEPT_DAYS = 36500  # a century, which serves as for ever
_LAST_GPIO = 27  # the highest on the Pi's header
_REMOTE_TABLES = ("serve", "listen", "mqtt", "notify")

Format = Literal["pdf", "edf", "csv", "fhir"]
_Table = TypeVar("_Table")


def _default_data_dir() -> Path:
    if SYSTEM_DATA_DIR.is_dir():
        return SYSTEM_DATA_DIR
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "bedside"


@dataclass(frozen=True)
class SleeperSettings:
    """Holds the [sleeper] table, which names the person in reports."""

    name: str = ""
    fhir_patient_id: str = ""  # the id of the sleeper's Patient on the clinic's FHIR server

    def __post_init__(self) -> None:
        if len(self.name) > _LONGEST_NAME or any(
            unicodedata.category(c) in ("Cc", "Zl", "Zp") for c in self.name
        ):
            raise ValueError(f"name must be one line of at most {_LONGEST_NAME} characters")
        if not re.fullmatch(r"([A-Za-z0-9][A-Za-z0-9.-]{0,63})?", self.fhir_patient_id):
            raise ValueError(
                "fhir_patient_id must be the id alone, of up to 64 letters, digits, hyphens and dots, "
                f"not {self.fhir_patient_id!r}"
            )


@dataclass(frozen=True)
class StorageSettings:
    """Holds the [storage] table, which says when raw samples are dropped."""

    keep_raw_days: int = 90  # about 4 GB
    keep_free_mb: int = 500  # ten nights

    def __post_init__(self) -> None:
        if not 1 <= self.keep_raw_days <= _MOST_KEPT_DAYS:
            raise ValueError(f"keep_raw_days must be from 1 to {_MOST_KEPT_DAYS}, not {self.keep_raw_days}")
        if self.keep_free_mb < 0:
            raise ValueError(f"keep_free_mb must be 0 or more, not {self.keep_free_mb}")


@dataclass(frozen=True)
class ExportSettings:
    """Holds the [export] table, which says what is exported, where and when."""

    folder: Path | None = None  # "exports" in the data folder
    every_night: bool = False
    formats: tuple[Format, ...] = ("pdf", "edf", "csv")
    paper: Literal["a4", "letter"] = "a4"

    def __post_init__(self) -> None:
        if not self.formats:
            raise ValueError("formats must name at least one format")


@dataclass(frozen=True)
class AnnunciatorSettings:
    """Holds the [annunciator] table: the GPIO numbers of the buzzer, the LED and the button."""

    buzzer_pin: int | None = None
    led_pin: int | None = None
    button_pin: int | None = None

    def __post_init__(self) -> None:
        pins = {name: pin for name, pin in dataclasses.asdict(self).items() if pin is not None}
        for name, pin in pins.items():
            if not 0 <= pin <= _LAST_GPIO:
                raise ValueError(f"{name} must be a GPIO number from 0 to {_LAST_GPIO}, not {pin}")
            if list(pins.values()).count(pin) > 1:
                raise ValueError(f"{name} needs a pin of its own, but GPIO {pin} is given twice")


@dataclass(frozen=True)
class Config:
    """Holds the whole configuration. A bad value raises ValueError."""

    data_dir: Path = field(default_factory=_default_data_dir)
    time_zone: str | None = None  # the machine's own
    sleeper: SleeperSettings = field(default_factory=SleeperSettings)
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    annunciator: AnnunciatorSettings = field(default_factory=AnnunciatorSettings)
    chip: ChipSettings = field(default_factory=ChipSettings)
    storage: StorageSettings = field(default_factory=StorageSettings)
    export: ExportSettings = field(default_factory=ExportSettings)
    serve: ServeSettings = field(default_factory=ServeSettings)
    listen: ListenSettings = field(default_factory=ListenSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    notify: NotifySettings = field(default_factory=NotifySettings)

    def __post_init__(self) -> None:
        for name, pin in dataclasses.asdict(self.annunciator).items():
            if pin in (self.chip.drdy_pin, self.chip.reset_pin or -1, *SPI_0_PINS):
                raise ValueError(f"annunciator.{name} is GPIO {pin}, which the chip uses. Choose a free pin")
        try:
            if self.time_zone is not None:
                ZoneInfo(self.time_zone)
        except (KeyError, OSError, ValueError):
            raise ValueError(f'time_zone must be a name like "Europe/Oslo", not {self.time_zone!r}') from None

    @property
    def zone(self) -> ZoneInfo:
        """This is the configured time zone, or else the machine's."""
        if self.time_zone is not None:
            return ZoneInfo(self.time_zone)
        import tzlocal

        try:
            return ZoneInfo(tzlocal.get_localzone_name() or "UTC")
        except (KeyError, OSError, ValueError) as error:
            raise InputError(
                f"This machine's time zone is unclear ({error}). Set time_zone in the configuration."
            ) from None

    @property
    def export_folder(self) -> Path:
        """Exports go here unless a command names another folder."""
        return self.export.folder or self.data_dir / "exports"


def load_config(path: Path | None = None, *, remote: bool = True) -> Config:
    """Reads the named file, else the system's if there is one, and else gives the defaults.

    Without `remote`, the tables for other rooms are not read, so a mistake in them cannot stop the recording.
    """
    if path is None and not os.path.lexists(SYSTEM_CONFIG):
        return Config()
    path = path or SYSTEM_CONFIG
    try:
        values = tomllib.loads(_read_text(path))
        wanted = {key: value for key, value in values.items() if remote or key not in _REMOTE_TABLES}
        return _table(Config, wanted, "", path.absolute().parent)
    except OSError as error:
        raise InputError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    except ValueError as error:
        raise InputError(f"In {path}: {str(error).rstrip('.')}.") from None


def _read_text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(LARGEST_BYTES + 1)
    if len(content) > LARGEST_BYTES:
        raise ValueError(f"a configuration has at most {LARGEST_BYTES} bytes, and this is larger")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not UTF-8 text. Save the file as UTF-8") from None


def _table(kind: type[_Table], values: Mapping[str, Any], prefix: str, folder: Path) -> _Table:
    hints = typing.get_type_hints(kind)
    for key in values:
        if key not in hints:
            close = difflib.get_close_matches(key.lower(), hints, n=1)
            remedy = f"Perhaps you meant {prefix}{close[0]}" if close else f"Known here: {', '.join(hints)}"
            raise ValueError(f"unknown key {prefix}{key}. {remedy}")
    checked = {key: _value(hints[key], value, prefix + key, folder) for key, value in values.items()}
    try:
        return kind(**checked)
    except ValueError as error:
        raise ValueError(f"{prefix}{error}") from None


def _value(kind: Any, value: Any, key: str, folder: Path) -> Any:
    origin, choices = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):  # `X | None`: TOML has no way to say None
        return _value(choices[0], value, key, folder)
    if origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in choices):
            return value
        raise ValueError(f"{key} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    if origin is tuple and isinstance(value, list):
        return tuple(_value(choices[0], item, key, folder) for item in value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _table(kind, value, f"{key}.", folder)
    if kind is Path and isinstance(value, str) and value and "\0" not in value:
        return folder / os.path.expanduser(value)  # noqa: PTH111 (Path's own raises for an unknown user)
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:  # and so not inf or nan
        return float(value)
    if kind is not float and type(value) is kind:
        return value
    wanted = {
        bool: "true or false",
        int: "a whole number",
        float: "a number",
        str: "text in quotes",
        Path: "a path in quotes",
        tuple: "a list in square brackets",
    }
    given = "" if key.startswith(("mqtt", "notify")) else f", not {value!r}"  # it may be a secret
    raise ValueError(f"{key} must be {wanted.get(origin or kind, f'a table, headed [{key}]')}{given}")
