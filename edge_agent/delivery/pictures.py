"""Sends pictures after their texts, on a thread that no text ever waits for.

In one request with its text, an upload that stalls would hold the text up, and nobody could tell
whether to send it again. So a picture goes by itself, with one try and no place on disk.
Only a mail and a web hook enclose theirs, if it is drawn in a moment.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..api.sink import Picture, Undeliverable
from ..common.dates import HOUR
from ..common.error_words import describe

#: Services count pictures towards their limits, and the texts need those. So pictures wait until
#: no text has gone for so many seconds, and a flood of alerts gets only some.
LULL, MOST_WAITING, MOST_AN_HOUR = 1.0, 5, 20
#: Seconds. A drawing takes a small part of that.
A_MOMENT = 0.5

log = logging.getLogger(__name__)

#: It draws and sends one. False if there was nothing to draw.
Job = Callable[[], bool]


class PictureQueue:
    """Of one target. Its thread lives only while pictures wait."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[Job] = deque(maxlen=MOST_WAITING)
        self._sent_at: deque[float] = deque(maxlen=MOST_AN_HOUR)
        self._thread: threading.Thread | None = None
        self._text_at = self._paused_until = -float("inf")
        self._is_text_under_way = self._has_failed = False

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Around the sending of a text. If that fails, the service is spared what waits."""
        self._is_text_under_way = True
        try:
            yield
        except Undeliverable:
            with self._lock:
                self._waiting.clear()
            raise
        finally:
            self._text_at, self._is_text_under_way = time.monotonic(), False

    def add(self, job: Job) -> None:
        """It never raises, or the text would be sent again."""
        with self._lock:
            self._waiting.append(job)
            if self._thread:
                return
            try:
                thread = threading.Thread(target=self._run, name="pictures", daemon=True)
                thread.start()
                self._thread = thread
            except (RuntimeError, MemoryError) as error:
                self._note_failure(error)

    def _run(self) -> None:
        while job := self._next():
            now = time.monotonic()
            is_spent = len(self._sent_at) == MOST_AN_HOUR and now - self._sent_at[0] < HOUR
            if is_spent or now < self._paused_until:
                continue
            try:
                if not job():
                    continue
                self._has_failed = False
            except Exception as error:
                self._paused_until = time.monotonic() + getattr(error, "retry_after", 0.0)
                self._note_failure(error)
            self._sent_at.append(now)

    def _next(self) -> Job | None:
        while self._waiting and (
            self._is_text_under_way or time.monotonic() < self._text_at + LULL
        ):
            time.sleep(LULL / 4)
        with self._lock:
            if self._waiting:
                return self._waiting.popleft()
            self._thread = None
            return None

    def _note_failure(self, error: Exception) -> None:
        if not self._has_failed:
            warn(error)
        self._has_failed = True


class Sketcher:
    """Draws a picture that is to be enclosed. One that hangs costs a moment, and only once."""

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None

    def png(self, draw: Callable[[], Picture | None]) -> bytes:
        """Empty if there is none so soon. It never raises."""
        drawn: list[bytes] = []

        def run() -> None:
            try:
                drawn.extend(picture.png for picture in [draw()] if picture)
            except Exception as error:
                warn(error)

        if not (self._thread and self._thread.is_alive()):
            with suppress(RuntimeError, MemoryError):
                self._thread = threading.Thread(target=run, name="pictures", daemon=True)
                self._thread.start()
                self._thread.join(A_MOMENT)
        return b"".join(drawn)


def warn(error: Exception) -> None:
    why = str(error) if isinstance(error, Undeliverable) else describe(error)
    log.warning("a message has gone without its picture: %s", why)
