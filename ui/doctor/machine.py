"""Checks the installation: packages, data folder, disk space, clock and power."""

import dataclasses
import importlib
import os
import shutil
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from appliance.config import SYSTEM_DATA_DIR, Config
from appliance.export.files import nearest_that_exists
from appliance.recorder.clock import SYNC_MARK
from drivers.power import Power
from ui.doctor.result import CheckOutcome, CheckResult, pass_or_fail
from ui.exporting import free_mb_needed

NEEDED = ("edfio", "matplotlib", "numpy", "pywt", "reportlab", "scipy.signal", "sqlite_utils", "textual")
FOR_THE_CHIP = ("gpiod", "spidev")
FOR_THE_BUZZER = ("gpiod", "gpiozero")
NIGHT_MB = 50
NIGHT_PERCENT = 70  # of a battery that holds a night and half as much again


def check_machine(config: Config, real_chip: bool) -> Iterator[CheckResult]:
    """Yields a result for each check. The chip's packages are needed only if `real_chip` is set."""
    yield _packages(config, real_chip)
    yield _data_folder(config.data_dir)
    yield _disk_space(config)
    yield _clock(config)


def check_power(power: Power) -> Iterator[CheckResult]:
    """Yields results for the supply's voltage and the battery."""
    if power.undervoltage is None:
        yield CheckResult("Voltage", CheckOutcome.SKIPPED, "This machine does not report undervoltage.")
    else:
        finding = "Too low." if power.undervoltage else "The kernel reports no undervoltage."
        remedy = "Charge the battery. It must give 3 A, through a short, thick cable."
        yield pass_or_fail("Voltage", not power.undervoltage, finding, remedy)
    if power.charging:
        remedy = "Unplug the charger before anyone lies down: it links the sleeper to the mains."
        yield CheckResult("Battery", CheckOutcome.WARNING, "It is being charged.", remedy)
    elif (percent := power.battery_percent) is None:
        finding = "None reports its charge, so it can run out with no alarm."
        yield CheckResult("Battery", CheckOutcome.SKIPPED, finding, "Charge it fully before each night.")
    else:
        remedy = "That may not last the night. Charge it, with nobody in the bed."
        yield pass_or_fail("Battery", percent >= NIGHT_PERCENT, f"{percent} %.", remedy, CheckOutcome.WARNING)


def _packages(config: Config, real_chip: bool) -> CheckResult:
    has_buzzer = any(pin is not None for pin in dataclasses.astuple(config.annunciator))
    wanted = dict.fromkeys(NEEDED + FOR_THE_CHIP * real_chip + FOR_THE_BUZZER * has_buzzer)
    broken = [name for name in wanted if not _loads(name)]
    finding = f"Cannot load {', '.join(broken)}." if broken else f"All {len(wanted)} load."
    remedy = "On a Pi, run `sudo systemd/install.sh`; elsewhere, `pip install 'bedside-monitor[pi]'`."
    return pass_or_fail("Packages", not broken, finding, remedy)


def _loads(name: str) -> bool:
    try:
        importlib.import_module(name)
    except Exception:  # a package built for another numpy can raise anything
        return False
    return True


def _data_folder(folder: Path) -> CheckResult:
    nearest = nearest_that_exists(folder)
    if not nearest.is_dir():
        return CheckResult(
            "Data folder", CheckOutcome.FAILED, f"{nearest} is no folder.", "Choose another data_dir."
        )
    if os.statvfs(nearest).f_flag & os.ST_RDONLY:
        remedy = "A failing SD card does this: copy the nights off it, and replace it."
        return CheckResult("Data folder", CheckOutcome.FAILED, f"{folder} is on a read-only disk.", remedy)
    if nearest == SYSTEM_DATA_DIR:  # only the service writes there
        allowed = os.access(nearest, os.R_OK | os.X_OK)
        remedy = "Run `sudo adduser $USER bedside`, and log in again."
    else:
        allowed = os.access(nearest, os.W_OK | os.X_OK)
        remedy = "Correct its permissions, or choose another with --data-dir."
    return pass_or_fail(
        "Data folder", allowed, f"{folder}{'' if allowed else ' is closed to this user'}.", remedy
    )


def _disk_space(config: Config) -> CheckResult:
    free_mb = shutil.disk_usage(nearest_that_exists(config.data_dir)).free / 1e6
    export_mb = free_mb_needed(config) if config.export.every_night else 0
    waiting = f" The nightly export waits for {export_mb:,.0f} MB." if free_mb < export_mb else ""
    return pass_or_fail(
        "Disk space",
        free_mb >= max(config.storage.keep_free_mb + NIGHT_MB, export_mb),
        f"{free_mb:,.0f} MB free; a night takes up to {NIGHT_MB} MB.{waiting}",
        f"Below {config.storage.keep_free_mb} MB the oldest raw samples are dropped. "
        "Delete old exports, or use a larger card.",
        CheckOutcome.WARNING if free_mb >= NIGHT_MB else CheckOutcome.FAILED,
    )


def _clock(config: Config) -> CheckResult:
    synced = SYNC_MARK.exists()
    now = datetime.now(config.zone)
    return pass_or_fail(
        "Clock",
        synced,
        f"{now:%Y-%m-%d %H:%M} in {config.zone.key}, {'' if synced else 'not '}set from the network.",
        "Nights may be filed under the wrong date. Connect to Wi-Fi and run `sudo timedatectl set-ntp true`, "
        "or fit a clock with a battery.",
        CheckOutcome.WARNING,
    )
