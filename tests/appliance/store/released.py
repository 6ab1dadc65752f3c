"""Night files of each released format, recorded from the simulator. The files in `formats` never change.

`1-killed.tar.xz` is what release 0.1.1 left, WAL included, when it got SIGKILL 74 s into
`SimulatedBed("healthy", 0, script=[Pause(20, 100)])`, during the alarm for no breathing.

`python -m tests.appliance.store.released` records the night of a new format, and its summary. It keeps
the raw samples of only its first half minute, to stay small.
"""

import shutil
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from appliance.store.night import Night
from appliance.store.schema import FORMAT_VERSION
from appliance.store.writer import NightWriter
from appliance.summary import summarize
from simulator.bed import SimulatedBed
from simulator.events import Episode
from tests.recording import config_in, record

FORMATS = Path(__file__).parent / "formats"


def copy_of(version, folder, night="2026-03-14"):
    return shutil.copy(FORMATS / f"{version}.sqlite", folder / f"{night}.sqlite")


def killed_format_1(folder):
    with tarfile.open(FORMATS / "1-killed.tar.xz") as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder / "2026-03-14.sqlite"


def downgrade_to_format_1(path):
    """Stands in for release 0.1.1 where a test needs a night that no fixture has."""
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            "ALTER TABLE events DROP COLUMN code; ALTER TABLE events DROP COLUMN priority;"
            "DELETE FROM _sqlite_migrations WHERE name != 'format_1'; PRAGMA user_version = 1"
        )


def format_of(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def files_in(folder):
    """Maps each name to its bytes, but for SQLite's shared memory, in which every reader takes a slot."""
    return {path.name: path.name.endswith("-shm") or path.read_bytes() for path in folder.iterdir()}


if __name__ == "__main__":
    bed = SimulatedBed("fibrillation", 0, 480, script=[Episode(30, 450, cycle_s=50, depth=1, pause_s=18)])
    with tempfile.TemporaryDirectory() as scratch:
        [recorded] = record(config_in(Path(scratch)), bed)
        with NightWriter(recorded) as writer:
            writer.db.execute("DELETE FROM samples WHERE start_s > 30")
            writer.db.conn.commit()
            writer.db.vacuum()
        with Night(recorded) as night:
            (FORMATS / f"{FORMAT_VERSION}.summary.json").write_text(summarize(night).to_json() + "\n")
        shutil.copyfile(recorded, FORMATS / f"{FORMAT_VERSION}.sqlite")
