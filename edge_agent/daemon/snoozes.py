"""Holds a stream's alerts back for a while, and then tells what is still so."""

import threading
import time
from collections.abc import Iterable

from ..api.alert import Alert
from ..common.text import is_under
from ..store.store import Store

NOTE = "snoozes"
MOST_HELD = 50


class Snoozes:
    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        saved = store.note(NOTE, {"until": {}, "held": {}, "unheard": [], "withheld": []})
        #: By a stream's or a `[[stream]]`'s name: when its snooze ends, and how long it was for.
        self._until: dict[str, tuple[float, float]] = saved["until"]
        self._held: dict[str, list[Alert]] = saved["held"]
        #: Incidents that came and went unheard, and may yet have a review.
        self._unheard: list[str] = saved["unheard"]
        #: The latest that were kept back, for good or not. The user may answer them all the same.
        self.withheld: list[Alert] = saved["withheld"]

    def set(self, name: str, seconds: float) -> None:
        """0 ends it."""
        with self._lock:
            self._until = {n: span for n, span in self._until.items() if not is_under(n, name)}
            self._until |= {name: (time.time() + seconds, seconds)} if seconds else {}
            self._save()

    def until(self, stream: str) -> float | None:
        ends = [end for name, (end, _) in self._until.items() if is_under(stream, name)]
        return max(ends, default=None)

    def let_through(self, alerts: Iterable[Alert]) -> list[Alert]:
        """Those to publish now, after any that were held for a snooze that is over."""
        with self._lock:
            if not (self._until or self._held or self._unheard):
                return list(alerts)
            now, before = time.time(), (self._until, len(self._held))
            # A clock that has gone back must not make one last for ever.
            spans = self._until.items()
            self._until = {n: (min(end, now + span), span) for n, (end, span) in spans if end > now}
            awake = [stream for stream in self._held if self.until(stream) is None]
            passed = [alert for stream in awake for alert in self._held.pop(stream)]
            alerts = [alert for alert in alerts if alert.get("incident") not in self._unheard]
            for alert in alerts:
                if self.until(alert["stream"]) is None:
                    passed.append(alert)
                    continue
                self.withheld = [*self.withheld[1 - MOST_HELD :], alert]
                if "incident" in alert or alert["event_type"] == "recovered":
                    self._hold(alert)
            if alerts or before != (self._until, len(self._held)):
                self._save()
            return passed

    def _hold(self, alert: Alert) -> None:
        held, incident = self._held.get(alert["stream"], []), alert.get("incident")
        is_end = alert["event_type"] == "recovered"
        was_unheard = any(one["id"] == incident for one in held)
        if is_end and incident:
            held = [one for one in held if one.get("incident") != incident]
        if is_end and was_unheard:
            self._unheard = [*self._unheard[1 - MOST_HELD :], alert["incident"]]
        else:
            held = [*held[1 - MOST_HELD :], alert]
        self._held[alert["stream"]] = held

    def _save(self) -> None:
        state: dict[str, object] = {
            "until": self._until,
            "held": self._held,
            "unheard": self._unheard,
        }
        self._store.set_note(NOTE, state | {"withheld": self.withheld})
