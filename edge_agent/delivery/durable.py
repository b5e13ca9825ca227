"""Runs a sink that must miss nothing: it reads the store's history, and tries until it succeeds."""

import hashlib
import json
import logging
import threading

from ..api.alert import Alert
from ..api.sink import Sink, Undeliverable
from ..common.backoff import Backoff
from ..common.explain import describe
from ..config.streams import Choice
from ..store.store import Store

LONGEST_PAUSE, SECONDS_BETWEEN_TICKS = 60.0, 2.0

log = logging.getLogger(__name__)


class DurableSinkRunner:
    def __init__(self, choice: Choice[Sink], store: Store, twins: list[str]) -> None:
        """`twins` are the keys of the sinks before it, and gains its own."""
        self._store, self._sink = store, choice.plugin(choice.options)
        self._name = f"{choice.plugin.name} (sink[{len(twins)}])"
        digest = hashlib.sha256(self._sink.destination.encode()).hexdigest()[:16]
        self._key = f"sink {choice.plugin.name} {digest}"
        twins.append(self._key)
        self._key += f" {twins.count(self._key)}"
        # One that is new starts with the next alert.
        saved = store.note(self._key, {"after": store.history.newest, "state": None})
        if saved["state"] is not None:
            self._sink.set_state(saved["state"])
        self._done(min(saved["after"], store.history.newest))
        self._news, self._stopping = threading.Event(), threading.Event()
        #: Why its last try failed, if it did.
        self.problem = ""
        self._thread = threading.Thread(target=self._run, name="sink", daemon=True)
        self._thread.start()

    def see(self, alert: Alert) -> None:
        self._news.set()

    def tick(self, now: float) -> None:
        if self._store.history.newest > self._after:
            self._news.set()

    def stop(self) -> None:
        self._stopping.set()
        self._news.set()
        self._thread.join(2.0)
        self._store.history.readers.pop(self._key, None)

    def _run(self) -> None:
        backoff = Backoff(LONGEST_PAUSE)
        while not self._stopping.is_set():
            self._news.clear()
            try:
                for number, payload in self._store.history.after(self._after):
                    if self._stopping.is_set():
                        return
                    self._sink.send(json.loads(payload))
                    self._done(number)
                self._sink.tick()
                self._done(self._after)
            except (Exception, SystemExit) as error:
                self._fail(str(error) if isinstance(error, Undeliverable) else describe(error))
                self._stopping.wait(backoff.next_pause())
                continue
            if self.problem:
                log.info("the sink %s works again", self._name)
                self.problem, backoff = "", Backoff(LONGEST_PAUSE)
            self._news.wait(SECONDS_BETWEEN_TICKS)

    def _done(self, number: int) -> None:
        self._after = self._store.history.readers[self._key] = number
        self._store.set_note(self._key, {"after": number, "state": self._sink.get_state()})

    def _fail(self, problem: str) -> None:
        if not self.problem:
            log.error("the sink %s fails, and its alerts wait: %s", self._name, problem)
        self.problem = problem
