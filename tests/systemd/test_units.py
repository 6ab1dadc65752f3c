import dataclasses
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from appliance.config import Config, load_config
from drivers.ads1298.process import PRIORITY

SYSTEMD = Path(__file__).parents[2] / "systemd"
UNITS = ["bedside.service", "bedside-screen.service", "bedside-serve.service", "bedside-listen.service"]


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=False)


def test_the_units_are_valid(tmp_path):
    """With a program in place of the one that is not installed here."""
    for unit in UNITS:
        text = (SYSTEMD / unit).read_text()
        (tmp_path / unit).write_text(text.replace("/opt/bedside/current/bin/bedside", "/bin/true"))
    result = run("systemd-analyze", "verify", *(tmp_path / unit for unit in UNITS))
    assert result.returncode == 0
    assert "bedside" not in result.stderr


@pytest.mark.parametrize("unit", UNITS)
def test_the_sandbox_is_rated_3_or_better(unit):
    assert (
        run("systemd-analyze", "security", "--offline=true", "--threshold=30", SYSTEMD / unit).returncode == 0
    )


def test_the_sandbox_leaves_the_recorder_what_it_needs():
    lines = set((SYSTEMD / "bedside.service").read_text().splitlines())
    assert {"DeviceAllow=char-spi rw", "DeviceAllow=char-gpiochip rw", f"LimitRTPRIO={PRIORITY}"} <= lines
    harmful = ("PrivateDevices=", "PrivateUsers=", "ProcSubset=", "RestrictRealtime=", "CPUSchedulingPolicy=")
    assert not [line for line in lines if line.startswith(harmful) or "@resources" in line]


def test_shellcheck():
    result = run("shellcheck", SYSTEMD / "install.sh")
    assert result.returncode == 0, result.stdout


def test_the_example_configuration_changes_nothing():
    assert load_config(SYSTEMD / "config.toml") == Config()


def test_the_example_configuration_shows_every_key_at_its_default(tmp_path):
    text = re.sub(r"^#(?=\w)", "", (SYSTEMD / "config.toml").read_text(), flags=re.MULTILINE)
    (tmp_path / "config.toml").write_text(text)
    shown, loaded = tomllib.loads(text), dataclasses.asdict(load_config(tmp_path / "config.toml"))
    defaults = dataclasses.asdict(Config())
    assert shown.keys() == defaults.keys()
    for name, table in defaults.items():
        if isinstance(table, dict):
            assert shown[name].keys() == table.keys()
            assert all(default in (None, loaded[name][key]) for key, default in table.items())
