"""The thread on which reviews run, so that they never hold up intake or detection."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable
from queue import SimpleQueue

from ...common.error_words import NO_MEMORY

NICENESS = 10

log = logging.getLogger(__name__)


class ReviewWorker:
    def __init__(self, most_waiting: int) -> None:
        self._most_waiting = most_waiting
        self._queue: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._stopping = False
        self.thread = threading.Thread(target=self._run, name="reviews", daemon=True)

    def __len__(self) -> int:
        return self._queue.qsize()

    def submit(self, work: Callable[[], None]) -> bool:
        """False if too much is waiting already."""
        if len(self) >= self._most_waiting:
            return False
        self._queue.put(work)
        return True

    def drain(self, wait: float) -> None:
        """Wait until what has been submitted is done."""
        done = threading.Event()
        self._queue.put(done.set)
        done.wait(wait)

    def stop(self) -> None:
        """What is still waiting is in the checkpoints, for the next start."""
        self._stopping = True
        self._queue.put(None)
        self.thread.join(1.0)

    def _run(self) -> None:
        # On Linux a priority belongs to one thread.
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), NICENESS)
        while (work := self._queue.get()) and not self._stopping:
            try:
                work()
            except MemoryError:
                log.error("a review failed: %s", NO_MEMORY)
            except Exception:
                log.exception("a review failed")
