"""Sorts Sparkplug B messages to their edge nodes, feeds the rows, and says what is amiss."""

import logging
import math
import threading
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from ...api.format import BadPayload, Format
from ...api.source import Feed
from ...common import capacity
from ...common.dates import HOUR
from .device import Device, Row
from .node import Node
from .options import ANY, NAMESPACE, SparkplugOptions
from .payload import Payload, decode, rebirth_request
from .rows import RowFormat, encode
from .sequence import Order

#: By the levels of their topics. Commands and a host's STATE are not a node's messages.
KINDS = {4: ("NBIRTH", "NDATA", "NDEATH"), 5: ("DBIRTH", "DDATA", "DDEATH")}
MOST_METRICS, MOST_NAMED, MOST_WARNINGS = 100_000, 8, 256

#: A group, a node, and perhaps a device.
Key = tuple[str, ...]

log = logging.getLogger(__name__)


class Host:
    def __init__(self, options: SparkplugOptions, feed: Feed) -> None:
        self.options, self.feed = options, feed
        self._nodes: dict[Key, Node] = {}
        #: It is held while the feed is called, so what the feed calls must do without it.
        self._lock = threading.Lock()
        self._has_started = self._can_hear = False
        #: How often the broker has been lost, and how many of those the nodes know of.
        self._outages, self._known_outages = 1, 0
        self._problem = ""
        self._warned_at: dict[tuple[str, Key], float] = {}

    def subscribe(self) -> None:
        self._has_started = True
        group, node, _ = self.options.wanted
        if ANY not in (group, node):
            self._nodes.setdefault((group, node), Node(self.options))
        self.feed.subscribe(f"{NAMESPACE}/{group}/+/{node}/#", self.options.qos, self._receive)

    def hearing_changed(self, can_hear: bool) -> None:
        self._outages += self._can_hear and not can_hear
        self._can_hear = can_hear

    def format_for(self, device: Key) -> Format:
        return RowFormat(partial(self._state_of, device), partial(self._resume, device))

    def tick(self, now: float) -> None:
        """Repeat values, tell of deaths, and ask for births."""
        with self._lock:
            if not self._can_hear:
                return
            self._catch_up(now)
            for key, node in self._nodes.items():
                for name, rows in node.due(now):
                    self._deliver(_key_of(key, name), node.devices[name], rows)
                for name, device in node.devices.items():
                    if now >= device.offline_at:
                        device.offline_at = math.inf
                        self.feed.offline(_key_of(key, name))
                if node.may_ask(now):
                    log.info("%s is asked for a rebirth", _who(key))
                    topic = f"{NAMESPACE}/{key[0]}/NCMD/{key[1]}"
                    self.feed.publish(topic, rebirth_request(time.time()))

    def _receive(self, topic: str, data: bytes) -> None:
        levels = topic.split("/")
        if len(levels) not in KINDS or levels[2] not in KINDS[len(levels)] or "" in levels:
            return
        key, kind, now = (levels[1], *levels[3:]), levels[2], time.monotonic()
        with self._lock:
            self._catch_up(now)
            if not (node := self._nodes.get(key[:2]) or self._new_node(key)):
                return
            try:
                payload = decode(data)
            except BadPayload as problem:
                self._warn("bad", key, f"its {kind} is skipped: {problem}")
                if kind.endswith("BIRTH"):
                    node.lose_track()
                elif kind == "NDEATH":
                    node.death(None, now)
                return
            if kind == "NDEATH":
                node.death(payload, now)
                return
            was_known = node.sequence.last is not None and not (node.was_deaf or node.is_dead)
            order = node.hear(payload, hash((topic, data)), now, is_birth=kind == "NBIRTH")
            if was_known and order in (Order.GAP, Order.BROKEN):
                words = f"there is a gap in its sequence before the number {payload.seq}"
                self._warn("gap", key[:2], f"{words}, so a change may have been missed")
            if order is not Order.REPEAT and (device := self._device(node, key)):
                self._take(key, kind, node, device, payload, now, is_late=order is Order.LATE)

    def _take(
        self,
        key: Key,
        kind: str,
        node: Node,
        device: Device,
        payload: Payload,
        now: float,
        *,
        is_late: bool,
    ) -> None:
        if kind == "DDEATH":
            node.device_death(device, now)
            return
        if kind.endswith("BIRTH"):
            rows, unread = node.birth(device, payload, now)
            if unread:
                names = ", ".join(unread[:MOST_NAMED]) + ", ..." * (len(unread) > MOST_NAMED)
                self._warn("unread", key, f"only numbers, flags and texts are read, not {names}")
        else:
            rows, unexplained = node.data(device, payload, now, is_late=is_late)
            if unexplained:
                self._tell_of_no_birth(key, node, device)
        if self._problem and self._reads_something():
            self._problem = ""
            self.feed.opened()
        self._deliver(key, device, rows)

    def _deliver(self, key: Key, device: Device, rows: list[Row]) -> None:
        for row in rows:
            self.feed.message(encode(row, device.tags), key)

    def _tell_of_no_birth(self, key: Key, node: Node, device: Device) -> None:
        if self.options.rebirth and node.unanswered < 2 and not device.is_born:
            return
        if device.is_born:
            self._warn("birth", key, "some values are left out, as its birth does not name them")
            return
        words = "its values are left out, since they need a birth that the agent has not heard. "
        if self.options.rebirth:
            words += "It does not answer a request for one: check the broker's access rules for "
            words += "NCMD, or restart the node"
        else:
            words += "Restart the node, or set rebirth = true to let the agent ask it"
        if device.tags.aliases and not self.options.trust_aliases:
            words += "; or set trust_aliases = true if its aliases never change"
        if self._reads_something():
            self._warn("birth", key, words)
        else:  # Or the silences of the others would be put down to this.
            self._problem = self._problem or f"{_who(key)}: {words}"
            self.feed.closed(self._problem)

    def _reads_something(self) -> bool:
        devices = (one for node in self._nodes.values() for one in node.devices.values())
        return any(device.tags.values for device in devices)

    def _catch_up(self, now: float) -> None:
        if self._known_outages != (outages := self._outages):
            self._known_outages = outages
            for node in self._nodes.values():
                node.listen_again(now)

    def _new_node(self, key: Key) -> Node | None:
        if not self._has_room(key):
            return None
        return self._nodes.setdefault(key[:2], Node(self.options))

    def _device(self, node: Node, key: Key) -> Device | None:
        name = "".join(key[2:])
        if self.options.wanted[2] not in (ANY, name):
            return None
        if name not in node.devices and self._has_room(key):
            node.devices[name] = Device()
        return node.devices.get(name)

    def _has_room(self, key: Key) -> bool:
        """For one more node or device. The dead make way."""
        if len("/".join(key)) >= capacity.NAME_LENGTH:
            self._warn("name", (), f"a name of over {capacity.NAME_LENGTH} characters is left out")
            return False
        if self._is_crowded():
            self._nodes = {k: one for k, one in self._nodes.items() if not one.is_dead}
        if is_crowded := self._is_crowded():
            self._warn("full", (), "there is no room for more devices; narrow `sparkplug`")
        return not is_crowded

    def _is_crowded(self) -> bool:
        devices = [one for node in self._nodes.values() for one in node.devices.values()]
        # Each node's own metrics count as a device, though most make no stream.
        if max(len(devices), len(self._nodes)) >= 2 * capacity.STREAMS_PER_GROUP:
            return True
        return sum(len(device.tags.by_name) for device in devices) >= MOST_METRICS

    def _warn(self, about: str, key: Key, words: str) -> None:
        now = time.monotonic()
        if now - self._warned_at.get((about, key), -math.inf) < HOUR:
            return
        self._warned_at = {one: at for one, at in self._warned_at.items() if now - at < HOUR}
        if len(self._warned_at) < MOST_WARNINGS:
            self._warned_at[about, key] = now
            log.warning("%s: %s", _who(key), words)

    def _state_of(self, key: Key) -> dict[str, Any] | None:
        node = self._nodes.get(key[:2])
        if not node or not (device := node.devices.get("".join(key[2:]))):
            return None
        return {"key": key, "node": node.get_state(), "device": device.get_state()}

    def _resume(self, key: Key, state: Mapping[str, Any]) -> None:
        """Once it listens it knows better, and a renamed stream brings another's aliases."""
        wanted = zip(self.options.wanted, (*key, ""), strict=False)
        is_wanted = all(one in (ANY, own) for one, own in wanted)
        if is_wanted and not self._has_started and tuple(state.get("key", ())) == key:
            node = self._nodes.setdefault(key[:2], Node(self.options))
            node.resume("".join(key[2:]), state["device"], state["node"])


def _key_of(node: Key, device: str) -> Key:
    return (*node, device) if device else node


def _who(key: Key) -> str:
    return f"Sparkplug {'/'.join(key)}".strip()
