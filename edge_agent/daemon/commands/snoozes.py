"""Holds a stream's alerts back for a while, and then tells what is still so."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping

from ...api.alert import Alert
from ...common import clock
from ...common.text import is_under
from ...store.store import Store

NOTE = "snoozes"
MOST_HELD = 50


class Snoozes:
    def __init__(self, store: Store) -> None:
        self._store, self._lock, self._clock = store, threading.Lock(), clock.ClockFollower()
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
            self._until |= {name: (self._clock.now() + seconds, seconds)} if seconds else {}
            self._save()

    def until(self, stream: str) -> float | None:
        ends = [end for name, (end, _) in self._until.items() if is_under(stream, name)]
        return max(ends, default=None)

    def let_through(self, alerts: Iterable[Alert]) -> list[Alert]:
        """Those to publish now. The others wait behind what is held of their stream."""
        with self._lock:
            if not (self._until or self._held or self._unheard):
                return list(alerts)
            passed = []
            alerts = [alert for alert in alerts if alert.get("incident") not in self._unheard]
            for alert in alerts:
                if self.until(alert["stream"]) is None and alert["stream"] not in self._held:
                    passed.append(alert)
                    continue
                self.withheld = [*self.withheld[1 - MOST_HELD :], alert]
                if "incident" in alert or alert["event_type"] == "recovered":
                    self._hold(alert)
            if alerts:
                self._save()
            return passed

    def release(self, standing: Callable[[str], Mapping[str, str]]) -> list[Alert]:
        """What was held for snoozes that are over. `standing` says how a stream's incidents are."""
        with self._lock:
            before = self._until
            clock.now()
            if step := self._clock.step():
                self._until = {n: (step.moved(end - s) + s, s) for n, (end, s) in before.items()}
            now = self._clock.now()
            # Nor must a clock that went back while the agent was off make one last for ever.
            spans = self._until.items()
            self._until = {n: (min(end, now + span), span) for n, (end, span) in spans if end > now}
            awake = [stream for stream in self._held if self.until(stream) is None]
            if before == self._until and not awake:
                return []
        # Outside the lock, which streams take while they hold their own.
        words = {stream: standing(stream) for stream in awake}
        with self._lock:
            held = [(self._held.pop(stream, []), words[stream]) for stream in awake]
            self._save()
        return [alert for alerts, now_so in held for alert in _brought_up_to_date(alerts, now_so)]

    def _hold(self, alert: Alert) -> None:
        held, incident = self._held.get(alert["stream"], []), alert.get("incident")
        is_end = alert["event_type"] == "recovered"
        was_unheard = any(one["id"] == incident for one in held)
        if is_end and incident:
            held = [one for one in held if one.get("incident") != incident]
        if is_end and was_unheard:
            self._unheard = [*self._unheard[1 - MOST_HELD :], alert["incident"]]
        else:
            # A later reminder replaces an earlier one, so that they never push an opening out.
            held = [
                one
                for one in held
                if (one["event_type"], one.get("incident")) != ("reminder", incident)
            ]
            held = [*held[1 - MOST_HELD :], alert]
        self._held[alert["stream"]] = held

    def _save(self) -> None:
        state: dict[str, object] = {
            "until": self._until,
            "held": self._held,
            "unheard": self._unheard,
        }
        self._store.set_note(NOTE, state | {"withheld": self.withheld})


def _brought_up_to_date(alerts: list[Alert], standing: Mapping[str, str]) -> Iterator[Alert]:
    """Each tells the present readings, and of an incident's only the last one notifies."""
    last = {one.get("incident"): one for one in alerts if one.get("notify", True)}
    for alert in alerts:
        if (incident := alert.get("incident", "")) not in standing:
            yield alert
            continue
        verdict = alert["message"].partition(": ")[0] + ": " if "verdict" in alert else ""
        notify = last.get(incident) is alert
        yield alert | {"message": verdict + standing[incident], "notify": notify}
