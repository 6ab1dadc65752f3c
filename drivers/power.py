"""Reads what the kernel knows of the power supply: a Pi's undervoltage flag, and any battery's charge."""

from dataclasses import dataclass
from pathlib import Path

DEVICE_CLASSES = Path("/sys/class")


@dataclass(frozen=True)
class Power:
    """Holds one reading. None means that this machine does not tell."""

    undervoltage: bool | None = None  # at any moment of the kernel's last poll, which comes every 2 s
    battery_percent: int | None = None  # of the emptiest battery
    charging: bool = False


def read_power() -> Power:
    """Never raises. It can take a while, since a fuel gauge is asked over its bus."""
    monitors = [each for each in DEVICE_CLASSES.glob("hwmon/*") if _read(each / "name") == "rpi_volt"]
    flags = [flag != "0" for each in monitors if (flag := _read(each / "in0_lcrit_alarm"))]
    batteries = [each for each in DEVICE_CLASSES.glob("power_supply/*") if _feeds_the_machine(each)]
    percents = [int(text) for each in batteries if (text := _read(each / "capacity")).isdecimal()]
    charging = any(_read(each / "status") == "Charging" for each in batteries)
    return Power(any(flags) if flags else None, min(percents, default=None), charging)


def _feeds_the_machine(supply: Path) -> bool:
    """The battery of a wireless keyboard has the scope "Device"."""
    return (
        _read(supply / "type") in ("Battery", "UPS")
        and _read(supply / "scope") != "Device"
        and _read(supply / "present") != "0"
    )


def _read(attribute: Path) -> str:
    try:
        return attribute.read_text(errors="replace").strip()
    except OSError:
        return ""
