"""What devices and their gateways announce on MQTT: that they are offline, or have a new name."""

import json
import logging
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ...api.alert import Alert
from ...api.errors import UserError
from ...common.text import printable, topic_level
from ...common.topics import overlap
from ...mqtt.filters import cover
from ...mqtt.subscriber import Subscriber, Subscription
from ...sources.topic import TopicSource
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream
from .live_site import LiveSite

RENAMED = "/bridge/response/device/rename"
#: By the start of a stream's filter, where that firmware announces itself: Tasmota, Zigbee2MQTT,
#: Shelly's first and second generation, Homie 5 and earlier, and ESPHome.
ANNOUNCED_ON = {
    r"tele/([^/#]+)/.*": ["tele/{0}/LWT"],
    r"(zigbee2mqtt[^/]*)/([^#]+)": ["{0}/bridge/state", "{0}" + RENAMED, "{0}/{1}/availability"],
    r"shellies/([^/#]+)/.*": ["shellies/{0}/online"],
    r"([^/#]+)/(?:status/[^/]+|events/rpc)": ["{0}/online"],
    r"homie/((?:5/)?[^/#]+)/.*": ["homie/{0}/$state"],
    r"([^/#]+)/(?:binary_)?sensor/(?:[^/]+/state|#)": ["{0}/status"],
}
_WILL = re.compile(r"(.+?)/(bridge/state|LWT|availability|status|online|\$state)")
ONLINE, OFFLINE = {"online", "true", "ready"}, {"offline", "false", "lost", "disconnected"}
LONGEST_WILL = 64
#: Seconds in which a device, and a bridge, may restart.
DEVICE_GRACE, BRIDGE_GRACE = 8.0, 60.0
#: One that sends fewer readings than this before it goes offline again sleeps between them.
AWAKE_READINGS = 5

log = logging.getLogger(__name__)


def filters_for(topic: str) -> list[str]:
    found = ((re.fullmatch(start, topic), forms) for start, forms in ANNOUNCED_ON.items())
    known = [form.format(*match.groups()) for match, forms in found if match for form in forms]
    return known + [topic] * topic.endswith(("#", "+"))


def _may_announce(topic: str) -> bool:
    return topic.endswith(RENAMED) or bool(_WILL.fullmatch(topic))


class Announcements:
    def __init__(
        self,
        subscriber: Subscriber,
        groups: Callable[[], Mapping[str, StreamGroup]],
        site: LiveSite,
        rename: Callable[[str, str], str],
        publish: Callable[[Sequence[Alert]], None],
    ) -> None:
        self._subscriber, self._groups, self._site = subscriber, groups, site
        self._rename, self._publish = rename, publish
        #: By the start of its topics: when one went offline, and when that is to be told.
        self._offline: dict[str, tuple[float, float]] = {}
        #: By stream, the samples that it had had when its device last came online.
        self._samples: dict[str, int] = {}

    def subscribe(self) -> None:
        """For the groups that there now are."""
        self._subscriber.remove_receiver(self._receive)
        sources = [source for _, source in self._sources(only_announced=False)]
        taken = [source.options.topic for source in sources]
        wanted = {
            topic: source.options.qos
            for _, source in self._sources()
            for topic in filters_for(source.options.topic)
        }
        for topic, qos in wanted.items():
            # A wider filter that covers two might be more than the broker allows.
            near = (other for other in taken if overlap(topic, other))
            if all(cover(topic, other) in (topic, other) for other in near):
                self._subscriber.add(
                    Subscription(topic, qos, self._receive, None, wants=_may_announce)
                )
                taken.append(topic)

    def tick(self, now: float) -> None:
        for start, (since, due) in list(self._offline.items()):
            if now >= due:
                self._offline.pop(start, None)
                self._tell(start, since, is_bridge=due - since > 2 * DEVICE_GRACE)

    def _receive(self, topic: str, payload: bytes) -> None:
        if topic.endswith(RENAMED):
            self._renamed(topic.removesuffix(RENAMED), _parsed(payload))
        if len(payload) > LONGEST_WILL or not (will := _WILL.fullmatch(topic)):
            return
        word = str(_parsed(payload).get("state") or payload.decode(errors="replace")).casefold()
        start, now = will[1], time.monotonic()
        if word in ("true", "false") and will[2] != "online":
            return
        if word in OFFLINE and any(self._under(start)):
            grace = BRIDGE_GRACE if will[2] == "bridge/state" else DEVICE_GRACE
            self._offline.setdefault(start, (now, now + grace))
        elif word in ONLINE:
            self._offline.pop(start, None)
            if will[2] != "bridge/state":
                self._samples |= {one.stream.name: one.stream.rows for _, one in self._under(start)}
            with self._site.lock:
                self._publish(self._site.came_up(start))

    def _tell(self, start: str, since: float, *, is_bridge: bool) -> None:
        found = list(self._under(start))
        gained = [one.stream.rows - self._samples.get(one.stream.name, 0) for _, one in found]
        if any(live.last_heard > since for _, live in found) or not found:
            return
        if not is_bridge and max(gained) < AWAKE_READINGS:
            return
        if is_bridge or len(found) > 1:
            words = f"{start} says that it is offline, so nothing comes from its streams"
            with self._site.lock:
                names = [live.stream.name for _, live in found]
                self._publish(self._site.went_down(start, words, names))
        for group, live in () if is_bridge else found:
            group.went_offline(live)

    def _renamed(self, base: str, response: Mapping[str, Any]) -> None:
        data = response.get("data")
        if response.get("status") != "ok" or not isinstance(data, dict):
            return
        old, new = (f"{base}/{data.get(key)}" for key in ("from", "to"))
        for group, live in list(self._under(old)):
            topic = new + str(_topic_of(group, live)).removeprefix(old)
            for other, source in self._sources():
                device = source.device_of(topic) if overlap(topic, source.options.topic) else None
                if device is not None:
                    name = ".".join([other.name, *map(topic_level, device)])
                    try:
                        log.warning("%s", printable(self._rename(live.stream.name, name)))
                    except UserError as error:
                        log.error("%s keeps its past: %s", live.stream.name, printable(str(error)))
                    break

    def _sources(self, *, only_announced: bool = True) -> Iterator[tuple[StreamGroup, TopicSource]]:
        for group in self._groups().values():
            source = group.source
            if isinstance(source, TopicSource) and (
                source.options.availability or not only_announced
            ):
                yield group, source

    def _under(self, start: str) -> Iterator[tuple[StreamGroup, LiveStream]]:
        for group, _ in self._sources():
            for live in list(group.streams.values()):
                if f"{_topic_of(group, live)}/".startswith(f"{start}/"):
                    yield group, live


def _topic_of(group: StreamGroup, live: LiveStream) -> str | None:
    routes, source = group.router.routes, group.source
    route = routes.by_name.get(live.stream.name)
    assert isinstance(source, TopicSource)
    return source.topic_of(routes.device_of(route.key)) if route else None


def _parsed(payload: bytes) -> Mapping[str, Any]:
    try:
        parsed = json.loads(payload) if payload[:1] == b"{" else {}
    except (ValueError, RecursionError):
        return {}
    return dict(parsed)
