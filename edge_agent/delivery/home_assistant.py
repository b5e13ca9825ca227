"""Announces each stream to Home Assistant: an event, a problem sensor and buttons."""

import hashlib
import json
import re
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from importlib.metadata import version

from ..api.alert import Alert
from ..common import clock
from ..common.wire import EVENT_TYPES, OWN_STREAM
from ..config.load import Config
from ..config.values import seconds
from ..mqtt.subscriber import DISCOVERY_NODE, Subscriber, Subscription
from ..registry import DISTRIBUTION
from ..store.store import Store
from .publisher import Publisher

RETAINED_NOTE, CHANGES_NOTE = "home assistant topics", "home assistant changes"
OPEN_NOTE, MOST_OPEN = "home assistant incidents", 2000
#: By name, what each button sends.
BUTTONS = {
    "snooze": {"do": "snooze", "for": "1h"},
    "ack": {"do": "ack"},
    "normal": {"do": "normal"},
    "undo": {"do": "undo"},
    "relearn": {"do": "relearn"},
}
#: Seconds that alerts wait for Home Assistant: it tries a lost broker again every 10.
RETURN_WAIT = 20.0
#: A message has reached the broker if the session has lasted this many keep-alives longer.
SURELY_SENT = 3


def identifier(*names: str) -> str:
    """Of the characters that discovery allows, and distinct for distinct names."""
    digest = hashlib.blake2s("/".join(names).encode(), digest_size=4).hexdigest()
    return f"{re.sub(r'[^a-zA-Z0-9]+', '_', '_'.join(names))[:60]}_{digest}"


class HomeAssistant:
    """With `home_assistant` off, it only withdraws what an earlier run has announced."""

    def __init__(
        self,
        config: Config,
        publisher: Publisher,
        subscriber: Subscriber,
        store: Store,
        stream_states: Callable[[], Mapping[str, str]],
        open_ids: Callable[[], Collection[str]],
        snoozed_until: Callable[[str], float | None],
    ) -> None:
        self._config, self._publisher, self._store = config, publisher, store
        self._stream_states = stream_states if config.agent.home_assistant else dict
        self._open_ids, self._snoozed_until = open_ids, snoozed_until
        self._clock = clock.ClockFollower()
        self._topics_a_stream = 3 + len(BUTTONS) * config.agent.commands
        self._prefix = config.agent.home_assistant_prefix
        self._version = version(DISTRIBUTION)
        #: What each stream's problem sensor was last told. A stream that is absent is announced.
        self._told: dict[str, str] = {}
        self._session = 0
        #: The retained topics that may be at the broker.
        self._retained = set[str](store.note(RETAINED_NOTE, []))
        #: Those that have been cleared, and the session and time at which that was posted.
        self._withdrawn: dict[str, tuple[int, float]] = {}
        self._topics: dict[str, list[str]] = {}
        #: By id, the streams of the incidents that were published, and that no review rejected.
        self._incidents: dict[str, str] = dict(store.note(OPEN_NOTE, []))
        #: With `problem_lasts`, the like of changes, and when each is no problem.
        self._changes: dict[str, tuple[str, float]] = store.note(CHANGES_NOTE, {})
        self._lock = threading.Lock()
        if config.agent.home_assistant:
            subscriber.add(Subscription(f"{self._prefix}/status", 0, self._on_status, None))
            publisher.on_session = self._on_session

    def note(self, alerts: Sequence[Alert]) -> None:
        """Before they are recorded, so that one transaction holds both."""
        with self._lock:
            for alert in (one for one in alerts if one["stream"] != OWN_STREAM):
                kind, lasts = alert["event_type"], seconds(self._config.agent.problem_lasts)
                is_news = alert["id"] == alert.get("incident") or alert.get("severity") != "info"
                if kind == "change" and lasts:
                    self._changes[alert["id"]] = alert["stream"], self._clock.now() + lasts
                elif (
                    kind in ("change", "worsened", "reminder", "stale", "stuck")
                    and is_news
                    and not lasts
                ):
                    self._incidents[alert["incident"]] = alert["stream"]
                elif alert.get("verdict") == "rejected":
                    self._changes.pop(alert["reviews"], None)
                    self._incidents.pop(alert["reviews"], None)
                elif kind == "recovered":
                    self._incidents.pop(alert.get("incident", ""), None)
            self._incidents = dict(list(self._incidents.items())[-MOST_OPEN:])
            self._store.set_note(OPEN_NOTE, list(self._incidents.items()))
            self._store.set_note(CHANGES_NOTE, self._changes)

    def see(self, alert: Alert) -> None:
        pass

    def tick(self, now: float) -> None:
        publisher, states = self._publisher, self._stream_states()
        if not (publisher.is_connected and publisher.sessions):
            return
        if self._session != publisher.sessions:
            self._session, self._told = publisher.sessions, {}
        self._told = {stream: told for stream, told in self._told.items() if stream in states}
        with_incidents, known = self._with_incidents(), len(self._topics)
        for stream, state in states.items():
            is_problem = stream in with_incidents or state in ("stale", "stuck")
            if not (stream in self._told and self._snoozed_until(stream)):
                self._tell(stream, "ON" if is_problem else "OFF")
        if len(self._topics) != known or len(self._retained) != self._topics_a_stream * len(states):
            self._withdraw_all_but(states, now)

    def stop(self) -> None:
        pass

    def _with_incidents(self) -> set[str]:
        now, lasts = clock.now(), seconds(self._config.agent.problem_lasts or "1h")
        # A stream that starts afresh does not end its incidents.
        still_open = self._open_ids() if self._incidents else ()
        with self._lock:
            step = self._clock.step() or clock.Step(0.0)
            changes = (
                (id, (s, step.moved(end - lasts) + lasts)) for id, (s, end) in self._changes.items()
            )
            # Nor must a clock that went back while the agent was off make one last for ever.
            self._changes = {
                id: (s, min(until, now + lasts)) for id, (s, until) in changes if until > now
            }
            with_incidents = {stream for id, stream in self._incidents.items() if id in still_open}
            return with_incidents | {stream for stream, _ in self._changes.values()}

    def _withdraw_all_but(self, streams: Collection[str], now: float) -> None:
        self._topics = {stream: self._topics[stream] for stream in streams}
        wanted = {topic for topics in self._topics.values() for topic in topics}
        self._withdrawn = {t: when for t, when in self._withdrawn.items() if t not in wanted}
        for topic in self._retained - wanted:
            session, posted_at = self._withdrawn.get(topic, (None, now))
            if session != self._session:
                self._withdrawn[topic] = self._session, now
                self._publisher.post(topic, "", retain=True)
            elif now - posted_at > SURELY_SENT * self._publisher.broker.table.keepalive:
                self._retained.remove(topic)
                del self._withdrawn[topic]
        self._retained |= wanted
        self._store.set_note(RETAINED_NOTE, sorted(self._retained))

    def _on_session(self, after_outage: bool) -> None:
        """Home Assistant keeps no session, so it would miss what is sent before it is back too."""
        if after_outage or len(self._store):
            self._publisher.held_until = time.monotonic() + RETURN_WAIT

    def _on_status(self, topic: str, payload: bytes) -> None:
        if payload == b"online":
            self._session, self._publisher.held_until = -1, 0.0

    def _problem_topic(self, stream: str) -> str:
        return f"{self._config.topic_root}/problem/{stream}"

    def _tell(self, stream: str, problem: str) -> None:
        if stream not in self._told:
            discovery = self._discovery(stream)
            self._topics[stream] = [*discovery, self._problem_topic(stream)]
            for topic, entity in discovery.items():
                self._publisher.post(topic, json.dumps(entity), retain=True)
        if self._told.get(stream) != problem:
            self._told[stream] = problem
            self._publisher.post(self._problem_topic(stream), problem, retain=True)

    def _discovery(self, stream: str) -> dict[str, dict[str, object]]:
        agent, root = self._config.name, self._config.topic_root
        common = {
            "availability_topic": f"{root}/status",
            "qos": 1,
            "origin": {"name": "edge-agent", "sw_version": self._version},
            "device": {
                "identifiers": [f"edge-agent_{identifier(agent)}"],
                "name": agent,
                "model": "edge-agent",
                "sw_version": self._version,
            },
        }
        entities: dict[str, dict[str, object]] = {
            "event": {
                "name": f"{stream} alert",
                "state_topic": f"{root}/alerts/{stream}",
                "event_types": EVENT_TYPES,
                # Coming back from unavailable would look like its last event again.
                "availability_template": "online",
            },
            "binary_sensor": {
                "name": f"{stream} problem",
                "state_topic": self._problem_topic(stream),
                "device_class": "problem",
            },
        }
        name = identifier(agent, stream)
        named = [(component, name, entity) for component, entity in entities.items()]
        for word, command in BUTTONS.items() if self._config.agent.commands else ():
            button: dict[str, object] = {
                "name": f"{stream} {word}",
                "command_topic": f"{root}/command/{stream}",
                "payload_press": json.dumps(command),
                # It cannot be undone, so it stays off the dashboards that are made for the user.
                **({"entity_category": "config"} if word == "relearn" else {}),
            }
            named.append(("button", f"{name}_{word}", button))
        return {
            f"{self._prefix}/{component}/{DISCOVERY_NODE}/{own}/config": {
                **entity,
                "unique_id": f"edge-agent_{own}_{component}",
                **common,
            }
            for component, own, entity in named
        }
