"""Runs a sink beside the agent. One that must miss nothing has `durable.py` instead."""

import copy
import logging
import threading
from queue import Full, Queue

from ..api.alert import Alert
from ..api.sink import Sink, Views
from ..common.error_words import describe
from ..config.streams import Choice

MOST_WAITING = 1000
#: After the first failure, one in this many is logged.
FAILURES_PER_WARNING = 100

log = logging.getLogger(__name__)


class SinkRunner:
    """A sink that is slow, hangs or raises loses its own alerts and holds up nothing else."""

    def __init__(self, choice: Choice[Sink], views: Views | None = None) -> None:
        self._choice, self.name, self._views = choice, choice.plugin.name, views or Views()
        #: For the status, from a missed alert until one gets through.
        self.failure = ""
        self._queue: Queue[Alert | None] = Queue(MOST_WAITING)
        self._failures = 0
        self._thread = threading.Thread(target=self._run, name="sink", daemon=True)
        self._thread.start()

    def see(self, alert: Alert) -> None:
        try:
            self._queue.put_nowait(copy.deepcopy(alert))
        except Full:
            self._fail("it is too far behind")

    def tick(self, now: float) -> None:
        pass

    def stop(self) -> None:
        if not self._queue.full():
            self._queue.put(None)
            self._thread.join(2.0)

    def _run(self) -> None:
        sink = None
        while alert := self._queue.get():
            try:
                sink = sink or self._choice.plugin(self._choice.options)
                sink.incident_views = self._views
                sink.send(alert)
                self.failure = ""
            except (Exception, SystemExit) as error:
                self._fail(describe(error))

    def _fail(self, reason: str) -> None:
        self.failure = f"A sink fails: {self.name}: {reason}"
        if self._failures % FAILURES_PER_WARNING == 0:
            log.error("the sink %s has missed %d alerts: %s", self.name, self._failures + 1, reason)
        self._failures += 1
