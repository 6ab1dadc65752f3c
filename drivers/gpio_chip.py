"""Finds a GPIO chip by its label, since its number changes with the kernel."""

from pathlib import Path
from typing import Any

from drivers.errors import BedsideError

HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")


class NoGpioChipError(BedsideError):
    """The machine has no GPIO chip with the wanted label."""


def gpio_paths() -> list[str]:
    return sorted(str(path) for path in Path("/dev").glob("gpiochip*"))


def find_gpio_chip(gpiod: Any, paths: list[str], label: str) -> str:
    """Returns the path of the chip with this label, or of a Raspberry Pi's header if the label is empty."""
    wanted = (label,) if label else HEADER_LABELS
    labels, refusal = [], None
    for path in paths:
        try:
            with gpiod.Chip(path) as chip:
                labels.append(chip.get_info().label)
        except OSError as error:
            refusal = cannot_open(path, "gpio", error)
            continue
        if labels[-1] in wanted:
            return path
    raise refusal or NoGpioChipError(
        f"No GPIO chip is labelled {' or '.join(wanted)}; this machine has {', '.join(labels) or 'none'}. "
        "Set gpio_chip under [chip] to the label of the one that the wires lead to."
    )


def cannot_open(path: str, group: str, error: OSError) -> BedsideError:
    """Explains why a device that belongs to this group did not open."""
    if isinstance(error, PermissionError):
        return BedsideError(
            f"This user may not open {path}. Run `sudo adduser $USER {group}`, and log in again."
        )
    return BedsideError(f"{path} cannot be opened ({error}). Reboot, and see `dmesg` if that does not help.")
