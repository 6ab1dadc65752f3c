import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from ui.cli import COMMANDS, cli
from ui.options import Duration

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_in_the_manual(name):
    manual = (ROOT / "docs/commands.md").read_text()
    section = re.search(rf"^## {name}\n(.*?)(?=^## |\Z)", manual, re.MULTILINE | re.DOTALL)[1]
    options = [p for p in cli.get_command(None, name).params if isinstance(p, click.Option) and not p.hidden]
    flags, shared = {option.opts[0] for option in options}, {"--config", "--data-dir"}
    assert shared <= flags
    assert flags - shared <= set(re.findall(r"--[a-z-]+", section))


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"numpy", "rich", "sqlite3"}),
        (["nights"], {"numpy", "rich", "sqlite_utils"}),
        (["status"], {"numpy", "textual", "sqlite_utils"}),
        (
            ["record", "--source=simulator", "--speed=max", "--duration=1s"],
            {"matplotlib", "pandas.core", "reportlab", "textual"},
        ),
    ],
)
def test_a_command_imports_only_what_it_uses(arguments, spared, tmp_path):
    where = [f"--data-dir={tmp_path}"] if arguments != ["--help"] else []
    command = [sys.executable, "-X", "importtime", "-m", "ui", *arguments, *where]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in imported
    assert not imported & spared


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("record --source simulator --duration 8", 2, "needs a number and a unit"),
        ("record --source simulator --duration 99d", 2, "from 1s to 31d"),
        ("record --source simulator --speed nan", 2, "neither max nor a number"),
        ("record --source simulater", 2, "ads1298, emulator, simulator or a file"),
        ("record --source simulator --fs 100", 2, "are for a file"),
        ("record --speed 2", 2, "The chip runs in real time"),
        ("nights --config nowhere.toml", 2, "Cannot read the configuration"),
        ("analyze out/beats.csv --out out", 2, "would overwrite"),
        ("analyze nowhere.edf --out out", 2, "nowhere.edf"),
        ("analyze nowhere.edf --out out --format doc", 2, "none of pdf, edf, csv"),
        ("analyze nowhere.edf --out /dev/null/out", 2, "Cannot write to /dev/null/out"),
    ],
)
def test_a_mistake_gets_a_sentence(arguments, code, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(cli, [*arguments.split(), "--data-dir=data"])
    assert (result.exit_code, message in result.stderr) == (code, True), result.stderr


def test_the_recorder_refuses_the_detector_that_is_for_files(tmp_path):
    (tmp_path / "config.toml").write_text("analysis.detector = 'omp'")
    result = CliRunner().invoke(cli, ["record", f"--config={tmp_path}/config.toml", f"--data-dir={tmp_path}"])
    assert (result.exit_code, "lags too far for alarms" in result.stderr) == (2, True)


def test_a_terminal_that_knows_few_letters_fails_nothing(tmp_path):
    command = [sys.executable, "-m", "ui", "nights", f"--data-dir={tmp_path}/Łuk"]
    result = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert (result.returncode, b"?uk" in result.stdout) == (0, True)


def test_a_fault_of_our_own_is_no_traceback(monkeypatch):
    monkeypatch.delenv("BEDSIDE_DEBUG", raising=False)
    monkeypatch.setattr("ui.commands.nights.read_history", lambda folder: 1 / 0)
    result = CliRunner().invoke(cli, ["nights"])
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert "ZeroDivisionError" in result.stderr


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("20 min", 1200), ("1h30m", 5400), ("0.5D", 43200)]
)
def test_durations(text, seconds):
    assert Duration().convert(text, None, None) == seconds
