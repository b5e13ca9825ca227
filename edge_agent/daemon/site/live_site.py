"""The site of a running agent: its streams' common causes, and the agent's own blindness."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...api.alert import Alert
from ...common import clock
from ...common.dates import MINUTE, iso_time
from ...common.error_words import describe
from ...common.text import counted
from ...common.verdict import UNREADABLE, Verdict
from ...common.wire import OWN_STREAM
from ...delivery.publisher import Publisher
from ...incidents.wording import duration, listed, moment
from ...incidents.writer import AlertWriter
from ...site import kinship
from ...site.cause import Cause, Kind
from ...site.causes import Causes
from ...site.devices import Device, gateway_of
from ...store.store import Store
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream

CAUSES_NOTE, ALIVE_NOTE = "causes", "alive"
#: Seconds for which a broker, a port or a disk may fail before that is told: restarts take less.
BLIND_AFTER = 30.0
#: That it is alive is noted this often. A pause is published from the first of these on, and is
#: worth telling from the second.
ALIVE_EVERY, OFF_NOTED, OFF_TOLD = 10 * MINUTE, MINUTE, 15 * MINUTE
#: Seconds from the machine's start in which a step of its clock is taken for the first sync.
SYNCED_WITHIN = 30 * MINUTE

MOST_SAVED_AT_ONCE = 100

log = logging.getLogger(__name__)

Groups = Callable[[], Mapping[str, StreamGroup]]


class LiveDevices:
    """It reads what is safe to read without a stream's lock."""

    def __init__(self, groups: Groups, standing: Callable[[str], Mapping[str, str]]) -> None:
        self._groups, self.standing = groups, standing

    def __len__(self) -> int:
        return sum(len(group.streams) for group in self._groups().values())

    def group_of(self, name: str) -> StreamGroup | None:
        groups, levels = self._groups(), name.split(".")
        names = (".".join(levels[:count]) for count in range(len(levels), 0, -1))
        return next((groups[one] for one in names if one in groups), None)

    def get(self, name: str) -> Device | None:
        group = self.group_of(name)
        return _device(group, live) if group and (live := group.streams.get(name)) else None

    def all(self, only: StreamGroup | None = None) -> Iterator[Device]:
        for group in [only] if only else self._groups().values():
            yield from (_device(group, live) for live in list(group.streams.values()))


def _device(group: StreamGroup, live: LiveStream) -> Device:
    gateway, inputs = gateway_of(group.config.given), group.taps.keys_of(group)
    return Device.of(live.stream, gateway, live.now, live.usual_gap, inputs)


class LiveSite:
    def __init__(
        self,
        agent: str,
        store: Store,
        publisher: Publisher,
        groups: Groups,
        standing: Callable[[str], Mapping[str, str]],
    ) -> None:
        self._store, self._publisher, self._groups = store, publisher, groups
        self.writer = AlertWriter(agent, OWN_STREAM, os.urandom(16).hex(), None, dated=True)
        self.devices = LiveDevices(groups, standing)
        self._causes = Causes(self.writer, self.devices)
        if saved := store.note(CAUSES_NOTE, None):
            self._causes.set_state(saved)
        #: It is held until the alerts are recorded, so that they keep their order.
        self.lock = threading.RLock()
        #: By kind and key, since when something has been failing.
        self._failing: dict[tuple[Kind, str], float] = {}
        self._alive_at, self._is_unsaved, self._clock = 0.0, False, clock.ClockFollower()
        #: The last run's end and this one's start, while a step may yet show a pause between them.
        self._untold_pause: tuple[Mapping[str, Any], float] | None = None

    @property
    def held(self) -> list[Alert]:
        return list(self._causes.held)

    def take(self, alerts: Sequence[Alert]) -> list[Alert]:
        """Those to publish now."""
        declared: list[Alert] = []
        for alert in (one for one in alerts if one["event_type"] == "stale" and one["notify"]):
            if (group := self.devices.group_of(alert["stream"])) and group.problem:
                declared += self._causes.declare(self._closed(group), time.time())
        try:
            passed = self._causes.take(alerts, time.monotonic())
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            # A plugin's hook may have put anything into a field.
            log.error("alerts go out with no search for their cause: %s", describe(error))
            passed = list(alerts)
        # In a flood, the next second's save will do, unless alerts wait in it.
        self._is_unsaved = len(self._causes) > MOST_SAVED_AT_ONCE and not self._causes.held
        return (
            [*declared, *passed] if self._is_unsaved else self._saved([*declared, *passed], alerts)
        )

    def tend(self, publish: Callable[[Sequence[Alert]], None]) -> None:
        """Each second."""
        with self.lock:
            publish(self._follow_clock())
            alerts, left = self._causes.tend(time.monotonic(), time.time())
            publish(self._saved([*alerts, *self._blindness()], left))
        publish(list(self._causes.tell_alone(left)))
        if time.time() // ALIVE_EVERY != self._alive_at // ALIVE_EVERY:
            self.note_alive(is_stop=False)

    def release(self) -> list[Alert]:
        return self._saved(self._causes.release())

    def went_down(self, name: str, words: str, streams: Iterable[str]) -> list[Alert]:
        """Something that several streams send through has said that it is offline."""
        if any(one.kind == "gateway" and name.startswith(one.key) for one in self._causes.open):
            return []
        devices = list(filter(None, map(self.devices.get, streams)))
        began = max(device.last_time for device in devices)
        cause = kinship.over(devices, Cause("gateway", name, words, began))
        return self._saved(self._causes.declare(cause, max(device.now for device in devices)))

    def came_up(self, name: str) -> list[Alert]:
        cause = self._causes.find("gateway", name)
        device = cause and self.devices.get(cause.streams[0])
        return self._saved(
            self._causes.clear("gateway", name, device.now if device else time.time())
        )

    def rename(self, old: str, new: str) -> None:
        self._causes.rename(old, new)
        self._saved([], [old])

    def acknowledge(self, id: object) -> list[Cause]:
        """That incident of the site, or all."""
        with self.lock:
            chosen = self.open(id)
            for cause in chosen:
                cause.is_acknowledged = True
            self._saved([], chosen)
            return chosen

    def open(self, id: object = None) -> list[Cause]:
        return [cause for cause in self._causes.open if id in (None, cause.id)]

    def overview(self) -> list[dict[str, Any]]:
        with self.lock:
            return [
                {
                    "id": cause.id,
                    "severity": cause.severity,
                    "time": iso_time(cause.began),
                    "message": cause.message,
                    "state": "acknowledged" if cause.is_acknowledged else "open",
                    "members": [member.stream for member in cause.open],
                }
                for cause in self._causes.open
            ]

    def after_pause(self) -> list[Alert]:
        """At a start: for how long nothing was watched."""
        alive, now = self._store.note(ALIVE_NOTE, None), self._clock.now()
        self.note_alive(is_stop=False)
        if not alive:
            return []
        log.info("it was last known to run %s ago", duration(max(now - alive["at"], 0)))
        self._untold_pause = (alive, now) if now - alive["at"] < OFF_TOLD else None
        return self._pause(alive, now)

    def heartbeat(self, open_streams: Sequence[str], judged: Verdict) -> Alert:
        names = [*open_streams, *(cause.key or cause.kind for cause in self._causes.open)]
        count = len(self.devices)
        how = f"something is open for {listed(names)}" if names else "all is well"
        words = f"{self.writer.agent} is watching {counted(count, 'stream')}"
        is_in_doubt = not names and judged.tone not in ("ok", "learning")
        words += f". {judged.words}" if is_in_doubt else f", and {how}"
        return self.writer.write("heartbeat", 0, time.time(), message=words, notify=True)

    def note_alive(self, *, is_stop: bool) -> None:
        self._alive_at = time.time()
        self._store.set_note(ALIVE_NOTE, {"at": self._alive_at, "is_stop": is_stop})

    def _pause(self, alive: Mapping[str, Any], start: float) -> list[Alert]:
        if (off := start - alive["at"]) < (OFF_NOTED if alive["is_stop"] else OFF_TOLD):
            return []
        how, since = "" if alive["is_stop"] else "up to ", moment(alive["at"], start, 0)
        words = f"{self.writer.agent} was off for {how}{duration(off)}, since {since}"
        words += "" if alive["is_stop"] else ", after a crash or a power cut"
        fields = {"severity": "warning", "notify": True} if off >= OFF_TOLD else {}
        fields |= {"kind": "off", "silent_seconds": round(off, 1), "members": []}
        return [self.writer.write("site", 0, start, message=f"{words}; it watches again", **fields)]

    def _follow_clock(self) -> list[Alert]:
        """A Pi starts at the time of its last stop, so only NTP shows how long it was off."""
        clock.now()
        if not (step := self._clock.step()):
            return []
        self._causes.set_clock(step)
        self._is_unsaved, pause, self._untold_pause = True, self._untold_pause, None
        is_first_sync = step.seconds >= OFF_TOLD and time.monotonic() < SYNCED_WITHIN
        return self._pause(pause[0], step.moved(pause[1])) if pause and is_first_sync else []

    def _saved(self, alerts: list[Alert], other_news: Sequence[object] = ()) -> list[Alert]:
        """In the same transaction as they are."""
        if alerts or other_news or self._is_unsaved:
            self._is_unsaved = False
            self._store.set_note(CAUSES_NOTE, self._causes.get_state())
        return alerts

    def _blindness(self) -> Iterator[Alert]:
        now, own = time.monotonic(), {(one.kind, one.key): one for one in self._own_causes()}
        self._failing = {key: self._failing.get(key, now) for key in own}
        for key, cause in own.items():
            if (lasted := now - self._failing[key]) >= BLIND_AFTER:
                cause.began -= lasted
                yield from self._causes.declare(cause, time.time())
        for cause in self._causes.open:
            group = self._groups().get(cause.key)
            is_untried = cause.kind == "source" and group and group.problem != ""
            is_own = cause.kind in ("broker", "source", "disk")
            if is_own and (cause.kind, cause.key) not in own and not is_untried:
                yield from self._causes.clear(cause.kind, cause.key, time.time())

    def _own_causes(self) -> Iterator[Cause]:
        groups, publisher = self._groups().values(), self._publisher
        if self._store.problem:
            words = f"{self._store.folder} takes no writes ({self._store.problem}), so a restart "
            yield Cause("disk", "", words + "would lose what is learned from now on", time.time())
        if publisher.is_connected or not publisher.thread.ident:
            yield from (self._closed(group) for group in groups if group.problem)
            return
        yield from (self._closed(one) for one in groups if one.problem and one.can_be_heard)
        unheard = [group.name for group in groups if not group.can_be_heard]
        words = f"the broker {publisher.broker} is out of reach ({publisher.problem}), so "
        words += f"{listed(unheard)} cannot be watched" if unheard else "alerts wait for it"
        yield Cause("broker", "", words, time.time(), "critical" if unheard else "warning")

    def _closed(self, group: StreamGroup) -> Cause:
        words = f"{group.name}{UNREADABLE}{group.problem}"
        cause = Cause("source", group.name, words, time.time())
        return kinship.over(self.devices.all(group), cause)
