"""The outbox and the checkpoints, on disk where the disk allows and in memory where not."""

import contextlib
import fcntl
import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO

from ..api.errors import UserError
from .database import Checkpoint, Database, Letter, fold_log, is_corruption

FILE_NAME = "state.db"
SECONDS_BETWEEN_RETRIES = 60.0
LOG_BYTES = 4_000_000
BYTES_PER_COMMIT = 8192
EVERY_LETTER = 1 << 62

log = logging.getLogger(__name__)


class Store:
    """Letters leave in order, and only on `acknowledge`. Past `capacity` the oldest are dropped."""

    def __init__(self, folder: Path, capacity: int) -> None:
        self.folder, self.capacity = folder, capacity
        # Writing waits for the disk; the publisher must not, so the queue has a lock of its own.
        self._disk_lock, self._queue_lock = threading.RLock(), threading.Lock()
        self._letters: deque[Letter] = deque()
        self._next_number = 0
        self._database: Database | None = None
        self._claim: IO[bytes] | None = None
        self._retry_at = 0.0
        self._unfolded = 0
        self._has_removals = self._has_inherited = False
        #: Why the disk is not in use, if it is not.
        self.problem = ""
        #: How often a file has been opened. After the first, it lacks the latest checkpoints.
        self.openings = 0
        self.dropped = self.unreported_drops = 0
        self._open(first=True)

    def __len__(self) -> int:
        return len(self._letters)

    def record(
        self, alerts: Sequence[tuple[str, str]], checkpoints: Sequence[Checkpoint] = ()
    ) -> None:
        """Save (topic, payload) pairs together with the state that has raised them.

        One without the other would, after a crash, lose the alert or raise it under a second id.
        """
        with self._disk_lock:
            first = self._next_number
            letters = [Letter(first + i, *alert) for i, alert in enumerate(alerts)]
            self._next_number += len(letters)
            with self._queue_lock:
                excess = max(0, len(self._letters) + len(letters) - self.capacity)
                for _ in range(min(excess, len(self._letters))):
                    self._letters.popleft()
                letters = letters[-self.capacity :]
            if excess and not self.unreported_drops:
                log.error("the outbox is full at %d alerts; the oldest are dropped", self.capacity)
            self.dropped += excess
            self.unreported_drops += excess
            self._write(letters, checkpoints)
            with self._queue_lock:
                self._letters.extend(letters)

    def waiting(self, after: int, most: int) -> list[Letter]:
        """The oldest letters with numbers above `after`."""
        with self._queue_lock:
            return list(islice((x for x in self._letters if x.number > after), most))

    def acknowledge(self, number: int) -> None:
        """Brokers acknowledge in order, so this letter and all before it are delivered."""
        with self._queue_lock:
            while self._letters and self._letters[0].number <= number:
                self._letters.popleft()
            self._has_removals = True

    def report_drops(self, alert: Callable[[int], tuple[str, str]]) -> None:
        """Record the alert that `alert` makes of the count of drops, and start a new count."""
        with self._disk_lock:
            count, self.unreported_drops = self.unreported_drops, 0
            self.record([alert(count)])

    def checkpoints(self, entry: str) -> Iterator[Checkpoint]:
        with self._disk_lock, self._coping():
            if self._database:
                yield from self._database.checkpoints(entry)

    def forget_entries_but(self, entries: Sequence[str]) -> None:
        with self._disk_lock, self._coping():
            if self._database:
                self._database.forget_entries_but(entries)

    def forget(self, stream: str) -> None:
        with self._disk_lock, self._coping():
            if self._database:
                self._database.forget(stream)

    def move_to(self, other: "Store") -> None:
        """Give the letters that wait to another store, and close."""
        letters = self.waiting(-1, len(self))
        other.record([(letter.topic, letter.payload) for letter in letters])
        if letters and not other.problem:
            self.acknowledge(letters[-1].number)
        self.close()

    def tend(self) -> None:
        """Remove delivered letters from the disk, and try again a disk that has failed."""
        with self._disk_lock:
            if self._database is None and time.monotonic() >= self._retry_at:
                self._open(first=False)
            if self._has_removals:
                self._write([], [])
        # A failure here shows again at the next write, where it is dealt with.
        with contextlib.suppress(sqlite3.Error, OSError):
            if self._database and self._unfolded > LOG_BYTES:
                self._unfolded = 0
                fold_log(self.folder / FILE_NAME)

    def close(self) -> None:
        with self._disk_lock:
            self._write([], [])
            self._drop_database()
            if self._claim:
                self._claim.close()

    def _write(self, letters: Sequence[Letter], checkpoints: Sequence[Checkpoint]) -> None:
        with self._queue_lock:
            queued = self._letters or letters
            oldest = queued[0].number if queued else self._next_number
            self._has_removals = False
        self._unfolded += BYTES_PER_COMMIT + sum(len(one.state) for one in checkpoints)
        with self._coping():
            if self._database:
                self._database.write(letters, checkpoints, oldest, self.unreported_drops)

    def _open(self, *, first: bool) -> None:
        for _ in range(2):  # The second time round follows setting a corrupt file aside.
            with self._coping():
                self._claim_folder(first=first)
                self._database = Database(self.folder / FILE_NAME)
                self._adopt(self._database)
                if self.problem:
                    log.warning("%s is in use again", self.folder)
                self.problem, self.openings = "", self.openings + 1
                return
            if self._retry_at:
                return

    def _adopt(self, database: Database) -> None:
        """Take over what an earlier run left, and write back what a failed disk has missed."""
        inherited = [] if self._has_inherited else database.letters()
        self.unreported_drops += 0 if self._has_inherited else database.unreported_drops()
        self._has_inherited = True
        with self._queue_lock:
            for letter in inherited:
                self._letters.append(letter._replace(number=self._next_number))
                self._next_number += 1
            queued = list(self._letters)
        database.write(queued, [], EVERY_LETTER, self.unreported_drops)

    def _claim_folder(self, *, first: bool) -> None:
        if self._claim:
            return
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        claim = (self.folder / "lock").open("ab")
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            claim.close()
            reason = f"another edge-agent is using the state_dir {self.folder}"
            raise (UserError(reason) if first else OSError(reason)) from None
        self._claim = claim

    @contextlib.contextmanager
    def _coping(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            self._drop_database()
            self._retry_at = time.monotonic() + SECONDS_BETWEEN_RETRIES
            if isinstance(error, sqlite3.Error) and is_corruption(error) and self._set_aside(error):
                self._retry_at = 0.0
            elif str(error) != self.problem:
                log.error(
                    "CANNOT SAVE to %s: %s. Alerts still go out, from memory, but a restart "
                    "would lose those that are waiting",
                    self.folder,
                    error,
                )
            self.problem = str(error)

    def _set_aside(self, error: sqlite3.Error) -> bool:
        aside = f"{FILE_NAME}.corrupt-{time.strftime('%Y%m%dT%H%M%S')}"
        try:
            for path in self.folder.glob(f"{FILE_NAME}*"):
                if ".corrupt-" not in path.name:
                    path.rename(self.folder / path.name.replace(FILE_NAME, aside))
        except OSError:
            return False
        log.error("the store is CORRUPT (%s); it is set aside as %s", error, self.folder / aside)
        return True

    def _drop_database(self) -> None:
        if self._database:
            with contextlib.suppress(sqlite3.Error):
                self._database.close()
        self._database = None
