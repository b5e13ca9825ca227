"""Runs a sink that must miss nothing: it reads the store's history, and tries until it succeeds.

Each target of the sink has its own thread and its own place in the history.
"""

import contextlib
import hashlib
import json
import logging
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..api.alert import Alert
from ..api.sink import Refused, Sink, Undeliverable, Views
from ..common import clock
from ..common.backoff import Backoff
from ..common.dates import DAY, WEEK, local
from ..common.error_words import describe
from ..config.streams import Choice
from ..store.store import Store

LONGEST_PAUSE, SECONDS_BETWEEN_TICKS, STOP_WAIT = 60.0, 2.0, 2.0
#: No quota is renewed less often, bar monthly ones, and a try a day does those no harm.
LONGEST_ASKED_PAUSE = DAY
REFUSALS_SHOWN_FOR = WEEK

log = logging.getLogger(__name__)


def named_targets(sink: Sink, number: int) -> dict[str, Sink]:
    """By their places, since a topic or a chat's id may be a secret."""
    targets = sink.one_per_target()
    if len(targets) == 1:
        return {f"sink[{number}]": targets[0]}
    return {f"sink[{number}], target {n}": one for n, one in enumerate(targets, 1)}


def stored_problems(choices: Sequence[Choice[Sink]], store: Store) -> list[str]:
    """What was set aside, for the status of an agent that is not running."""
    twins: list[str] = []
    problems = []
    for choice in choices:
        if not choice.plugin.is_durable:
            twins.append("")
            continue
        with contextlib.suppress(Exception):  # The agent names such a sink when it starts.
            for route in _routes(choice, twins):
                if words := _refusals_in_words(store.note(route.key, {}).get("refused")):
                    problems.append(f"{route.name}: {words}")
    return problems


class _Route(NamedTuple):
    name: str
    sink: Sink
    #: The names of its note in the store, and of the one from before targets were served apart.
    key: str
    key_of_all: str


def _routes(choice: Choice[Sink], twins: list[str]) -> list[_Route]:
    def key(sink: Sink) -> str:
        digest = hashlib.sha256(sink.destination.encode()).hexdigest()[:16]
        return f"sink {choice.plugin.name} {digest}"

    whole = choice.plugin(choice.options)
    targets = named_targets(whole, len(twins))
    twins.append(key(whole))
    twin = twins.count(key(whole))
    return [
        _Route(f"{choice.plugin.name} ({name})", one, f"{key(one)} {twin}", f"{key(whole)} {twin}")
        for name, one in targets.items()
    ]


def _refusals_in_words(refused: Mapping[str, Any] | None) -> str:
    if not refused or clock.now() - refused["at"] > REFUSALS_SHOWN_FOR:
        return ""
    when = f"{local(refused['at']):%Y-%m-%d %H:%M}"
    return f"{refused['count']} refused and set aside, the last at {when}: {refused['why']}"


class DurableSinkRunner:
    def __init__(
        self, choice: Choice[Sink], store: Store, twins: list[str], views: Views | None = None
    ) -> None:
        """`twins` are the keys of the sinks before it, and gains its own."""
        self.name = choice.plugin.name
        routes = _routes(choice, twins)
        for route in routes:
            route.sink.incident_views = views or Views()
        self._couriers = [_Courier(route, store) for route in routes]
        for courier in self._couriers:
            courier.thread.start()

    @property
    def problem(self) -> str:
        """Why alerts wait, and what was set aside."""
        return "; ".join(words for courier in self._couriers for words in courier.problems())

    def see(self, alert: Alert) -> None:
        for courier in self._couriers:
            courier.news.set()

    def tick(self, now: float) -> None:
        for courier in self._couriers:
            if courier.is_behind:
                courier.news.set()

    def stop(self) -> None:
        for courier in self._couriers:
            courier.stopping.set()
            courier.news.set()
        until = time.monotonic() + STOP_WAIT
        for courier in self._couriers:
            courier.thread.join(max(0.0, until - time.monotonic()))
            courier.leave()


class _Courier:
    """Serves one target."""

    def __init__(self, route: _Route, store: Store) -> None:
        self._name, self._sink, self._key, key_of_all = route
        self._store, self._has_left = store, False
        # One that is new starts with the next alert.
        new = {"after": store.history.newest, "state": None}
        saved = store.note(self._key, store.note(key_of_all, new))
        if saved["state"] is not None:
            self._sink.set_state(saved["state"])
        #: Of what was set aside: the count, and the last one's time and cause.
        self._refused: dict[str, Any] | None = saved.get("refused")
        #: The pause that the service last asked for: from when to when, on the monotonic clock.
        self._asked: Sequence[float] = saved.get("asked", ())
        #: Why its last try failed, if it did.
        self._failure = ""
        self._steps, self._backoff = clock.ClockFollower(), Backoff(LONGEST_PAUSE)
        self._after = min(saved["after"], store.history.newest)
        self._save()
        self.news, self.stopping = threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._run, name="sink", daemon=True)

    @property
    def is_behind(self) -> bool:
        return self._store.history.newest > self._after

    def problems(self) -> list[str]:
        both = (self._failure, _refusals_in_words(self._refused))
        return [f"{self._name}: {words}" for words in both if words]

    def leave(self) -> None:
        self._has_left = True
        self._store.history.readers.pop(self._key, None)

    def _run(self) -> None:
        # The monotonic clock runs on through a restart of the agent.
        if self._asked and self._asked[0] <= time.monotonic() < self._asked[1]:
            self._failure = "its service has asked for a pause"
            self.stopping.wait(self._asked[1] - time.monotonic())
        self._asked = ()
        while not self.stopping.is_set():
            self.news.clear()
            try:
                self._catch_up()
            except (Exception, SystemExit) as error:
                self._pause_after(error)
            else:
                self.news.wait(SECONDS_BETWEEN_TICKS)

    def _catch_up(self) -> None:
        for number, payload in self._store.history.after(self._after):
            if self.stopping.is_set():
                return
            alert = json.loads(payload)
            with self._one_try(f"the alert {alert.get('id')}"):
                self._sink.send(alert)
            self._after = number
            self._save()
        with self._one_try("a message that was held back"):
            self._sink.tick()
        self._save()

    @contextlib.contextmanager
    def _one_try(self, what: str) -> Iterator[None]:
        self._follow_the_clock()
        try:
            yield
        except Refused as refusal:
            log.error("the sink %s refuses %s, which is set aside: %s", self._name, what, refusal)
            self._follow_the_clock()
            earlier = self._refused["count"] if self._refused else 0
            self._refused = {"count": earlier + 1, "at": clock.now(), "why": str(refusal)}
        else:
            if self._failure:
                log.info("the sink %s works again", self._name)
        self._failure, self._backoff = "", Backoff(LONGEST_PAUSE)

    def _follow_the_clock(self) -> None:
        now, step = clock.now(), self._steps.step()
        if self._refused:
            at = step.moved(self._refused["at"]) if step else self._refused["at"]
            self._refused = self._refused | {"at": at} if now - at <= REFUSALS_SHOWN_FOR else None

    def _pause_after(self, error: BaseException) -> None:
        why, asked = describe(error), 0.0
        if isinstance(error, Undeliverable):
            why, asked = str(error), min(error.retry_after, LONGEST_ASKED_PAUSE)
        if asked > 0:
            why += f" (the next try is after {asked:.0f} s)"
            self._asked = (time.monotonic(), time.monotonic() + asked)
            with contextlib.suppress(Exception):  # A plugin's `get_state` may fail too.
                self._save()
        if not self._failure:
            log.error("the sink %s fails, and its alerts wait: %s", self._name, why)
        self._failure = why
        self.stopping.wait(max(self._backoff.next_pause(), asked))
        self._asked = ()

    def _save(self) -> None:
        if self._has_left:
            return  # Its successor has the note now.
        self._store.history.readers[self._key] = self._after
        note = {"after": self._after, "state": self._sink.get_state()}
        self._store.set_note(self._key, note | {"refused": self._refused, "asked": self._asked})
