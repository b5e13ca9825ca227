"""The SQLite file. Every method may raise `sqlite3.Error`."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

FORMAT_VERSION = 2

_SCHEMA = f"""
BEGIN;
CREATE TABLE outbox (number INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL);
CREATE TABLE checkpoints (stream TEXT PRIMARY KEY, entry TEXT NOT NULL, state BLOB NOT NULL);
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Letter(NamedTuple):
    """An alert in the outbox."""

    number: int
    topic: str
    payload: str


class Checkpoint(NamedTuple):
    stream: str
    #: The name of the `[[stream]]` that it belongs to.
    entry: str
    state: bytes


class NewerFormat(sqlite3.OperationalError):
    pass


def is_corruption(error: sqlite3.Error) -> bool:
    name = getattr(error, "sqlite_errorname", "")
    return name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")) or (
        "decode" in str(error)
    )


def fold_log(path: Path) -> None:
    """Move the write-ahead log into the file, on a connection that holds up no writer."""
    with closing(sqlite3.connect(path, timeout=0.5)) as db:
        db.execute("PRAGMA wal_checkpoint(PASSIVE)")


class Database:
    def __init__(self, path: Path) -> None:
        self._db = db = sqlite3.connect(path, timeout=0.5, check_same_thread=False)
        try:
            [version] = db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise NewerFormat(f"a newer edge-agent wrote it (format {version}); upgrade")
            # `fold_log` does the checkpoints, so that an alert never waits for one.
            db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA cache_size = -256;"
                "PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = 8000000;"
            )
            if not version:
                db.executescript(_SCHEMA)
            [verdict] = db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                damage = sqlite3.DatabaseError(verdict)
                damage.sqlite_errorname = "SQLITE_CORRUPT"
                raise damage
            if 0 < version < FORMAT_VERSION:
                # The tables are the same, and each checkpoint says which format it has.
                db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        except sqlite3.Error:
            db.close()
            raise

    def letters(self) -> list[Letter]:
        rows = self._db.execute("SELECT number, topic, payload FROM outbox ORDER BY number")
        return [Letter(*row) for row in rows]

    def unreported_drops(self) -> int:
        row = self._db.execute("SELECT value FROM counters WHERE name = 'dropped'").fetchone()
        return int(row[0]) if row else 0

    def checkpoints(self, entry: str) -> Iterator[Checkpoint]:
        names = self._db.execute("SELECT stream FROM checkpoints WHERE entry = ?", [entry])
        for [name] in names.fetchall():
            query = "SELECT stream, entry, state FROM checkpoints WHERE stream = ?"
            yield Checkpoint(*self._db.execute(query, [name]).fetchone())

    def forget_entries_but(self, entries: Iterable[str]) -> None:
        stored = self._db.execute("SELECT DISTINCT entry FROM checkpoints").fetchall()
        with self._db:
            gone = set(stored) - {(entry,) for entry in entries}
            self._db.executemany("DELETE FROM checkpoints WHERE entry = ?", gone)

    def forget(self, stream: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM checkpoints WHERE stream = ?", [stream])

    def write(
        self, letters: Sequence[Letter], checkpoints: Iterable[Checkpoint], oldest: int, drops: int
    ) -> None:
        """In one transaction, add these and remove the letters numbered below `oldest`."""
        # An alert costs one fsync. If power fails before the rest is on disk, nothing is lost.
        self._db.execute(f"PRAGMA synchronous = {'FULL' if letters else 'NORMAL'}")
        with self._db as db:
            db.execute("DELETE FROM outbox WHERE number < ?", [oldest])
            db.executemany("INSERT OR REPLACE INTO outbox VALUES (?, ?, ?)", letters)
            db.executemany("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", checkpoints)
            if drops != self.unreported_drops():
                db.execute("INSERT OR REPLACE INTO counters VALUES ('dropped', ?)", [drops])

    def close(self) -> None:
        self._db.close()
