"""An MQTT topic filter as a source."""

from functools import lru_cache

from ..api.errors import SettingError
from ..api.options import REQUIRED, Options, option
from ..api.source import Source

#: Under a wildcard, these are a bridge's own chatter and commands to devices.
NOT_SENSORS = ("set", "get", "availability", "LWT")


class TopicOptions(Options):
    topic: str = option(REQUIRED, "an MQTT topic; with + or #, each match is a stream of its own")
    qos: int = option(1, "the subscription's quality of service", at_least=0, at_most=2)

    def check(self) -> None:
        levels = self.topic.split("/")
        if not self.topic or not self.topic.isprintable() or len(self.topic) > 10_000:
            raise SettingError("topic", "must be printable text, and not empty")
        if any(len(level) > 1 and set(level) & set("+#") for level in levels):
            raise SettingError("topic", "+ and # must each fill a whole level, as in a/+/b")
        if "#" in levels[:-1]:
            raise SettingError("topic", "# must be the last level")
        if levels[0] == "$share":
            raise SettingError("topic", "a shared subscription would scatter each stream's samples")


class TopicSource(Source):
    """Messages from the agent's broker. A retained value is old, and so is not a sample."""

    name = "topic"
    Options = TopicOptions
    options: TopicOptions

    def start(self) -> None:
        self._filter = self.options.topic.split("/")
        self.is_one_device = not {"+", "#"} & set(self._filter)
        self._device_of = lru_cache(maxsize=4096)(self._find_device)
        self.feed.subscribe(self.options.topic, self.options.qos, self._receive)

    def _receive(self, topic: str, payload: bytes) -> None:
        device = self._device_of(topic) if len(topic) < 512 else self._find_device(topic)
        if device is not None:
            self.feed.message(payload, device)

    def _find_device(self, topic: str) -> tuple[str, ...] | None:
        """The levels that the wildcards stand for, or None if the topic is no sensor's."""
        levels = topic.split("/")
        device = [
            level for level, wanted in zip(levels, self._filter, strict=False) if wanted == "+"
        ]
        if self._filter[-1] == "#":
            device += levels[len(self._filter) - 1 :]
        is_bridge = device[:1] == ["bridge"] and levels[0].startswith("zigbee2mqtt")
        is_command = len(device) > 1 and device[-1] in NOT_SENSORS
        return None if is_bridge or is_command else tuple(device)
