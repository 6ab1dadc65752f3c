"""Defines the tables of a night file, as the migrations that build each format from the one before.

A released migration never changes. To add a column, add a field with a default to `Minute` or `Event`, and
a migration at the end of this file. Readers give that default for older files, which they never change.
"""

import sqlite3
from collections.abc import Callable

from appliance.analysis.findings import Event
from appliance.store.format_1_codes import with_inferred_code

APPLICATION_ID = int.from_bytes(b"bdsd")

Migration = Callable[[sqlite3.Connection], None]
MIGRATIONS: list[Migration] = []  # the nth gives format n

# Times are seconds since night.started_at. docs/night-files.md describes every column.
_FORMAT_1 = """
CREATE TABLE night (source TEXT NOT NULL, started_at TEXT, zone TEXT, summary TEXT);
CREATE TABLE channels (
    sensor TEXT PRIMARY KEY, label TEXT NOT NULL, rate_hz REAL NOT NULL, unit TEXT NOT NULL,
    step REAL, offset REAL NOT NULL, lowest REAL, highest REAL
);
CREATE TABLE runs (
    start_s REAL PRIMARY KEY, end_s REAL NOT NULL, finished INTEGER NOT NULL,
    version TEXT NOT NULL, settings TEXT NOT NULL, chip_rate_hz REAL,
    boot_id TEXT, monotonic_s REAL, utc_s REAL, clock_confirmed INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE samples (
    start_s REAL NOT NULL UNIQUE, end_s REAL NOT NULL, type_i BLOB, type_iii BLOB, belt BLOB,
    type_i_lead_off BLOB, type_iii_lead_off BLOB, belt_lead_off BLOB, beat_times_s BLOB
);
CREATE TABLE beats (time_s REAL PRIMARY KEY, interval_s REAL) WITHOUT ROWID;
CREATE TABLE breathing (time_s REAL PRIMARY KEY, edr REAL, belt REAL) WITHOUT ROWID;
CREATE TABLE minutes (
    start_s REAL PRIMARY KEY, recorded_s REAL NOT NULL, quality TEXT NOT NULL, heart_rate_bpm REAL,
    breathing_rate_bpm REAL, breathing_source TEXT, breathing_rate_ecg_bpm REAL, breathing_rate_belt_bpm REAL,
    lead TEXT, periodic INTEGER, oscillation_index REAL, cycle_s REAL, periodic_depth REAL,
    hrv_index REAL, rwa_index REAL, mca_index REAL, edr_depth REAL, belt_depth REAL,
    type_i_quality TEXT, type_iii_quality TEXT, belt_quality TEXT
) WITHOUT ROWID;
CREATE TABLE events (
    start_s REAL NOT NULL, duration_s REAL NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL,
    cycle_s REAL, depth REAL
)
"""

# The column that places each row of a table in time.
TIME_COLUMNS = {
    "samples": "start_s",
    "beats": "time_s",
    "breathing": "time_s",
    "minutes": "start_s",
    "events": "start_s",
}


def migration(function: Migration) -> Migration:
    """Registers the next format. Files record the function's name, so it must never be renamed."""
    MIGRATIONS.append(function)
    return function


@migration
def format_1(db: sqlite3.Connection) -> None:
    """Creates the tables of release 0.1.0."""
    for statement in _FORMAT_1.split(";"):
        db.execute(statement)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")


@migration
def format_2(db: sqlite3.Connection) -> None:
    """Adds the rates beyond their range, and `code` and `priority`, which it fills in for old events."""
    db.execute("ALTER TABLE minutes ADD COLUMN heart_rate_beyond TEXT")
    db.execute("ALTER TABLE minutes ADD COLUMN breathing_rate_beyond TEXT")
    db.execute("ALTER TABLE events ADD COLUMN code TEXT")
    db.execute("ALTER TABLE events ADD COLUMN priority TEXT")
    for rowid, *row in db.execute("SELECT rowid, start_s, duration_s, kind, detail FROM events").fetchall():
        event = with_inferred_code(Event(*row))
        values = [event.code, event.priority, rowid]
        db.execute("UPDATE events SET code = ?, priority = ? WHERE rowid = ?", values)


@migration
def format_3(db: sqlite3.Connection) -> None:
    """Adds the irregular pulse, and whether periodic breathing has pauses. Old minutes stay unknown."""
    db.execute("ALTER TABLE minutes ADD COLUMN irregular INTEGER")
    db.execute("ALTER TABLE minutes ADD COLUMN periodic_with_pauses INTEGER")


FORMAT_VERSION = len(MIGRATIONS)
