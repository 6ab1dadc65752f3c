"""Opens the SPI bus and the two GPIO lines that lead to the chip."""

import errno
import importlib
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from drivers.ads1298.settings import OFF, ChipSettings
from drivers.errors import BedsideError
from drivers.gpio_chip import NoGpioChipError, cannot_open, find_gpio_chip, gpio_paths

SPI_MODE = 1
SPI_HZ = 2_000_000  # half the speed at which the chip stops decoding commands of several bytes
QUEUED_EDGES = 32  # gpiod reads up to 64 at once, so one read always reaches the newest
TRY_THE_DEMO = "To try bedside without hardware, run `bedside demo`."


@dataclass(frozen=True)
class Host:
    """Holds all that the driver takes from the machine, so that an emulator can stand in for it."""

    spidev: Any  # the module
    gpiod: Any  # the module, version 2
    gpio_paths: Callable[[], list[str]]
    now_ns: Callable[[], int]  # the clock on which the kernel stamps edges
    sleep: Callable[[float], None]


@dataclass(frozen=True)
class Wiring:
    """Holds the open SPI device and GPIO lines."""

    spi: Any  # a spidev.SpiDev
    lines: Any  # a gpiod.LineRequest: DRDY, and RESET where it is wired


def this_machine() -> Host:
    spidev, gpiod = _package("spidev"), _package("gpiod")
    if not hasattr(gpiod, "request_lines"):
        raise BedsideError(
            "The Python package gpiod is version 1, and the ADS1298 needs version 2. "
            "Install bedside with systemd/install.sh, which gives it packages of its own."
        )
    return Host(spidev, gpiod, gpio_paths, time.monotonic_ns, time.sleep)


@contextmanager
def connected(host: Host, settings: ChipSettings) -> Iterator[Wiring]:
    """Opens the bus and the lines. Only one process can hold the lines, so the bus is set up after them."""
    with ExitStack() as opened:
        spi = host.spidev.SpiDev()
        opened.callback(spi.close)
        _open_bus(spi, settings)
        lines = _request_lines(host, settings)
        opened.callback(lines.release)
        try:
            spi.mode = SPI_MODE
            spi.max_speed_hz = SPI_HZ
        except OSError as error:
            raise BedsideError(
                f"SPI bus {settings.spi_bus} refuses mode {SPI_MODE} ({error}). "
                "The Pi's auxiliary buses lack it: wire the chip to bus 0."
            ) from error
        yield Wiring(spi, lines)


def _package(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise BedsideError(
            f"The ADS1298 needs SPI and GPIO, and the Python package {name} is missing. On a Raspberry Pi, "
            f"run systemd/install.sh or `pip install 'bedside-monitor[pi]'`. {TRY_THE_DEMO}"
        ) from error


def _open_bus(spi: Any, settings: ChipSettings) -> None:
    path = f"/dev/spidev{settings.spi_bus}.{settings.spi_device}"
    try:
        spi.open(settings.spi_bus, settings.spi_device)
    except FileNotFoundError as error:
        raise BedsideError(
            f"This machine has no SPI device {path}. On a Raspberry Pi, put dtparam=spi=on in "
            f"/boot/firmware/config.txt and reboot. {TRY_THE_DEMO}"
        ) from error
    except OSError as error:
        raise cannot_open(path, "spi", error) from error


def _request_lines(host: Host, settings: ChipSettings) -> Any:
    gpiod, line = host.gpiod, host.gpiod.line
    config = {
        settings.drdy_pin: gpiod.LineSettings(
            direction=line.Direction.INPUT,
            edge_detection=line.Edge.FALLING,
            bias=line.Bias.PULL_UP,  # a broken wire is then silent, not an aerial
        )
    }
    if settings.reset_pin != OFF:
        config[settings.reset_pin] = gpiod.LineSettings(
            direction=line.Direction.OUTPUT, output_value=line.Value.ACTIVE
        )
    try:
        path = find_gpio_chip(gpiod, host.gpio_paths(), settings.gpio_chip)
    except NoGpioChipError as error:
        raise BedsideError(f"{error} {TRY_THE_DEMO}") from None
    pins = " and ".join(map(str, config))
    try:
        return gpiod.request_lines(path, config, consumer="bedside", event_buffer_size=QUEUED_EDGES)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EBUSY:
            raise BedsideError(
                f"Another program holds GPIO {pins}. If it is the recorder, stop it with "
                "`sudo systemctl stop bedside`; otherwise `gpioinfo` names it."
            ) from error
        raise BedsideError(
            f"{path} cannot give GPIO {pins} ({error}). Check drdy_pin and reset_pin under [chip]."
        ) from error
