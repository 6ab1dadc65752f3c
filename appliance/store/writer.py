"""Creates and writes night files. Only the recorder, which holds the folder's lock, writes in its folder."""

import errno
import json
import sqlite3
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from datetime import UTC
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any, Self

from appliance.analysis.findings import Event, Findings, Kind
from appliance.disk import sync_folder
from appliance.store.connection import connect_for_writing
from appliance.store.folder import remove
from appliance.store.header import Header, Run
from appliance.store.night import EVENT_COLUMNS, MINUTE_COLUMNS, Night
from appliance.store.samples import LONGEST_ROW_S, sample_row
from appliance.store.schema import MIGRATIONS, Migration
from drivers.blocks import cut_every
from drivers.source import Block

# sqlite-utils imports pandas wherever the wfdb extra has installed it, which would cost the recorder some
# 40 MB. A None in sys.modules makes that import fail, which sqlite-utils allows for.
_pandas_hidden = sys.modules.setdefault("pandas", None) is None  # type: ignore[arg-type]
try:
    from sqlite_utils import Database, Migrations
finally:
    if _pandas_hidden:
        del sys.modules["pandas"]

FILE_MODE = 0o640  # health data: for the service's user and group only. SQLite gives the WAL the same mode
_ROWS_PER_STATEMENT = 50  # well within SQLite's limit on the values in one statement
_CLOSE_WAIT_MS = 500  # for a reader's brief query to end, without holding up the recorder


def create_night(path: Path, header: Header) -> None:
    """Creates an empty night under a temporary name first, so that a file with a night's name is whole."""
    if path.exists():
        raise FileExistsError(errno.EEXIST, "A night file is never replaced", str(path))
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    draft.touch(FILE_MODE)
    draft.chmod(FILE_MODE)
    start = header.started_at
    zone = getattr(start and start.tzinfo, "key", None)
    with closing(Database(draft, execute_plugins=False)) as db:
        db.execute("PRAGMA journal_mode = MEMORY")
        with db.atomic():
            _migrate(db)
            started_at = start and (start.astimezone(UTC) if zone else start).isoformat()
            db.table("night").insert({"source": header.source, "started_at": started_at, "zone": zone})
            for c in header.channels:
                row = (c.sensor, c.label, c.rate_hz, c.unit, c.step, c.offset, *(c.limits or (None, None)))
                db.execute("INSERT INTO channels VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
    remove(path)  # the WAL of a night that someone deleted would be taken for this one's
    draft.rename(path)
    sync_folder(path.parent)


class NightWriter:
    """Writes to an existing night file, which it first migrates to the current format.

    With `upgrade=False` an older file keeps its format. That is for upkeep, such as caching a summary:
    minutes cannot be added safely, and an event keeps only the fields that the file has columns for. With
    `durable=False` commits are not synced, which suits a temporary file.
    """

    def __init__(self, path: Path, *, durable: bool = True, upgrade: bool = True) -> None:
        self.path = path
        self.db = Database(connect_for_writing(path), execute_plugins=False)
        try:
            # FULL syncs each commit. With NORMAL a power cut could take all since the last checkpoint.
            self.db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            # Debian's SQLite overwrites what is deleted, which would write each dropped night again.
            self.db.execute("PRAGMA secure_delete = OFF")
            self.db.execute("PRAGMA journal_mode = WAL")
            if upgrade:
                _migrate(self.db)
            self._event_columns = [name for name in self.columns("events") if name in EVENT_COLUMNS]
            with Night(path) as night:
                self.header = night.header
        except BaseException:
            self.db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the file, and takes it out of WAL mode if no reader has it open."""
        # Someone who may not write to the folder cannot use plain SQLite on a closed file in WAL mode.
        # While a reader has it open this fails, but then the WAL stays, which serves as well.
        with suppress(sqlite3.Error):
            self.db.execute(f"PRAGMA busy_timeout = {_CLOSE_WAIT_MS}")
            self.db.execute("PRAGMA journal_mode = DELETE")
        self.db.close()

    def write(self, run: Run, blocks: Iterable[Block], findings: Findings) -> None:
        """Stores a run's current state with its new samples and findings, in one transaction.

        Times are on the night's axis.
        """
        with self.db.atomic():
            self.put_run(run)
            for block in blocks:
                for piece in cut_every(block, self.header.channels, LONGEST_ROW_S):
                    self._put("samples", sample_row(piece, self.header.channels))
            self.add(findings)

    def add(self, findings: Findings) -> None:
        """Stores findings in one transaction, and clears the cached summary."""
        with self.db.atomic():
            self._put_many("beats", findings.beats)
            self._put_many("breathing", findings.breathing)
            if findings.minutes:
                rows = map(attrgetter(*MINUTE_COLUMNS), findings.minutes)
                self.db.conn.executemany(_replace("minutes", MINUTE_COLUMNS), rows)
            for event in findings.events:
                self._put_event(event)
            self.db.execute("UPDATE night SET summary = NULL WHERE summary IS NOT NULL")

    def put_run(self, run: Run) -> None:
        """Inserts a run, or replaces the one with the same start."""
        anchor = run.anchor
        row = {
            "start_s": run.start_s,
            "end_s": run.end_s,
            "finished": run.finished,
            "version": run.version,
            "settings": json.dumps(run.settings),
            "chip_rate_hz": run.chip_rate_hz,
            "boot_id": anchor and anchor.boot_id,
            "monotonic_s": anchor and anchor.monotonic_s,
            "utc_s": anchor and anchor.utc_s,
            "clock_confirmed": bool(anchor and anchor.confirmed),
        }
        self._put("runs", row)

    def put_summary(self, summary: str | None) -> None:
        """Caches a summary's JSON in the file, or clears it with None."""
        self.db.execute("UPDATE night SET summary = ?", [summary])

    def columns(self, table: str, database: str = "main") -> list[str]:
        """Lists a table's columns as they are in this file, or in an attached one."""
        return [name for _, name, *_ in self.db.execute(f"PRAGMA {database}.table_info({table})").fetchall()]

    def delete_event(self, event: Event) -> None:
        """Deletes the stored event that has the same `Event.identity`, if there is one."""
        same = "DELETE FROM events WHERE start_s = ? AND kind = ? AND (detail = ? OR kind = ?)"
        self.db.execute(same, [event.start_s, event.kind, event.detail, Kind.PERIODIC])

    def _put_event(self, event: Event) -> None:
        self.delete_event(event)
        self._put("events", {column: getattr(event, column) for column in self._event_columns})

    def _put_many(self, table: str, rows: Sequence[tuple[float, ...]]) -> None:
        """Inserts many rows with each statement, which is twice as quick as one."""
        for first in range(0, len(rows), _ROWS_PER_STATEMENT):
            some = rows[first : first + _ROWS_PER_STATEMENT]
            marks = ", ".join([f"({', '.join('?' * len(some[0]))})"] * len(some))
            self.db.execute(f"REPLACE INTO {table} VALUES {marks}", list(chain.from_iterable(some)))

    def _put(self, table: str, row: Mapping[str, Any]) -> None:
        self.db.execute(_replace(table, row), list(row.values()))


def _migrate(db: Database) -> None:
    """Brings a file to the current format in one transaction, however many formats it is behind."""

    def step(migration: Migration, version: int) -> Callable[[Database], None]:
        def apply(db: Database) -> None:
            migration(db.conn)
            db.execute(f"PRAGMA user_version = {version}")

        return apply

    migrations = Migrations("bedside")
    for version, migration in enumerate(MIGRATIONS, start=1):
        migrations(name=migration.__name__)(step(migration, version))
    with db.atomic():
        migrations.apply(db)


def _replace(table: str, columns: Iterable[str]) -> str:
    names = list(columns)
    return f"REPLACE INTO {table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"
