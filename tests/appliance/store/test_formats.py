"""Every released format opens and can be migrated, and the next one needs only a field and a migration."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import appliance
from appliance.analysis.findings import Event, Findings
from appliance.store.night import EVENT_COLUMNS, Night
from appliance.store.samples import stored_blocks
from appliance.store.schema import FORMAT_VERSION, MIGRATIONS
from appliance.store.writer import NightWriter
from appliance.summary import VERSIONS_ALIKE, Summary, summarize
from drivers.blocks import joined
from tests.appliance.store.released import FORMATS, copy_of, format_of
from tests.recording import EVENING
from ui.cli import cli


def test_format_1_opens_whole(tmp_path):
    with Night(copy_of(1, tmp_path)) as night:
        assert night.header.started_at == EVENING
        assert [(run.start_s, run.end_s) for run in night.runs] == [(0, 130), (130, 150)]
        assert night.events()[0] == Event(20, 0, "note", '[red]=1+1 "é"')
        assert [event.kind for event in night.events()] == ["note", "pause", "alarm", "gap"]
        assert [round(minute.heart_rate_bpm, 1) for minute in night.minutes()] == [64.9, 61.0, 65.1]
        assert (len(list(night.beats())), len(list(night.breathing()))) == (153, 600)
        block, step = joined(stored_blocks(night, 0, 150)), night.header.channels[0].step
    counts = {sensor: np.rint(samples / step).sum() for sensor, samples in block.samples.items()}
    assert counts == {"type_i": 6476083410, "type_iii": -50005125698, "belt": 3992599348}
    assert block.lead_off["type_iii"].sum() == 3376


def test_a_script_can_select_every_event_column_from_format_1(tmp_path):
    with Night(copy_of(1, tmp_path)) as night:
        assert list(night.rows("events", EVENT_COLUMNS, 0, 150)) == list(map(astuple, night.events()))
        assert night.query("SELECT start_s, code FROM events WHERE priority = ?", "high") == [
            (108, "no_breathing")
        ]
        with NightWriter(night.path) as writer:
            writer.add(Findings(events=[Event(149, 0, "alarm", code="empty_bed")]))
        assert night.query("SELECT code FROM events WHERE start_s = 149") == [("empty_bed",)]


def test_format_2_opens_whole(tmp_path):
    with Night(copy_of(2, tmp_path)) as night:
        assert [(run.start_s, run.end_s) for run in night.runs] == [(0, 100), (100, 110)]
        assert [(event.start_s, event.kind, event.code, event.priority) for event in night.events()] == [
            (10, "note", None, None),
            (40, "pause", "sudden", None),
            (42, "alarm", "heart_rate_low", "medium"),
            (72, "alarm", "no_breathing", "high"),
            (84, "system", "acknowledged", None),
            (100, "gap", "not_running", None),
        ]


def test_format_3_opens_whole(tmp_path):
    with Night(copy_of(3, tmp_path)) as night:
        minutes = night.minutes()
    assert len(minutes) == 8
    assert all(minute.irregular is True for minute in minutes)
    assert all(minute.periodic_with_pauses is True for minute in minutes[2:6])


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_release_whose_stored_summaries_are_trusted_gave_the_same_figures(version, tmp_path):
    stored = Summary.from_json((FORMATS / f"{version}.summary.json").read_text())
    with Night(copy_of(version, tmp_path)) as night:
        alike = replace(summarize(night), version=stored.version) == stored
    assert alike == (stored.version in VERSIONS_ALIKE)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_can_be_exported_analysed_again_and_written_to(version, tmp_path):
    path = copy_of(version, tmp_path)
    for arguments in (["export", "last"], ["analyze", str(path)]):
        result = CliRunner().invoke(cli, [*arguments, f"--out={tmp_path / 'out'}", f"--data-dir={tmp_path}"])
        assert result.exit_code == 0, result.output
    with NightWriter(path) as writer:
        writer.add(Findings(events=[Event(600, 0, "note", "later")]))
    with Night(path) as night:
        assert night.events()[-1].detail == "later"
        assert night.query("PRAGMA user_version") == [(FORMAT_VERSION,)]


def test_a_migration_that_fails_leaves_the_old_format_whole(tmp_path, monkeypatch):
    def format_broken(db):
        db.execute("ALTER TABLE minutes ADD COLUMN half_done REAL")
        raise sqlite3.OperationalError("database or disk is full")

    def dump():
        with closing(sqlite3.connect(path)) as connection:
            return list(connection.iterdump())

    path = copy_of(1, tmp_path)
    before = dump()
    monkeypatch.setattr("appliance.store.writer.MIGRATIONS", [*MIGRATIONS, format_broken])
    with pytest.raises(sqlite3.OperationalError, match="full"):
        NightWriter(path)
    assert (format_of(path), dump()) == (1, before)


NEXT_MIGRATION = """
@migration
def format_next(db):
    db.execute("ALTER TABLE minutes ADD COLUMN spo2_percent REAL")
    db.execute("ALTER TABLE minutes ADD COLUMN snoring INTEGER")
    db.execute("ALTER TABLE events ADD COLUMN author TEXT")
"""
NEXT_RELEASE = """
import sys
from pathlib import Path
from appliance.analysis.findings import Event, Findings, Minute
from appliance.config import Config
from appliance.export.bundle import write_bundle
from appliance.store.night import Night
from appliance.store.writer import NightWriter

def show(night):
    minutes, events = night.minutes(), night.events()
    assert night.query("SELECT spo2_percent FROM minutes WHERE start_s = 0") == [(None,)]
    ends = minutes[0], minutes[-1]
    print([(m.spo2_percent, m.snoring) for m in ends], events[0].author, events[-1].author)

with Night(Path(sys.argv[1])) as night:
    show(night)
    with NightWriter(night.path) as writer:
        minute, event = Minute(600, 60, spo2_percent=97, snoring=True), Event(620, 0, "note", author="nurse")
        writer.add(Findings(minutes=[minute], events=[event]))
    show(night)
    write_bundle(night, Path("out"), ["csv"], Config())
"""


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_new_column_needs_only_a_field_and_a_migration(version, tmp_path):
    """Makes exactly that change to a copy of the source, and runs the copy on an old night."""

    def insert(module, before, text):
        source = (package / module).read_text()
        assert source.count(before) == 1
        (package / module).write_text(source.replace(before, text + before))

    package = shutil.copytree(Path(appliance.__file__).parent, tmp_path / "appliance")
    fields = "    spo2_percent: float | None = None\n    snoring: bool = False\n"
    insert("analysis/findings.py", "\n\n@dataclass\nclass Findings", fields)
    insert("analysis/findings.py", "\n    @property\n    def end_s", '    author: str = "unknown"\n')
    insert("store/schema.py", "\nFORMAT_VERSION =", NEXT_MIGRATION)
    path = copy_of(version, tmp_path)

    done = subprocess.run(
        [sys.executable, "-c", NEXT_RELEASE, path], cwd=tmp_path, capture_output=True, text=True
    )

    assert done.stdout.splitlines() == [
        "[(None, False), (None, False)] unknown unknown",
        "[(None, False), (97.0, True)] unknown nurse",
    ], done.stderr
    assert format_of(path) == FORMAT_VERSION + 1
    assert (tmp_path / "out" / "minutes.csv").read_text().endswith(",97,1\n")
    assert (tmp_path / "out" / "events.csv").read_text().endswith(",nurse\n")
