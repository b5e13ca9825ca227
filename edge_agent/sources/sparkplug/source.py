"""The plugin. Its workings are imported late, since most daemons hear no Sparkplug."""

import time
from typing import Any

from ...api.format import Format
from ...api.source import Feed, Source
from .options import SparkplugOptions

SECONDS_BETWEEN_TICKS = 0.25


class SparkplugSource(Source):
    """Sparkplug B edge nodes and their devices. It needs the extra "sparkplug"."""

    name = "sparkplug"
    Options = SparkplugOptions
    options: SparkplugOptions
    has_own_times = True
    is_one_device = False

    def __init__(self, options: Any, feed: Feed) -> None:
        from .host import Host

        super().__init__(options, feed)
        self.talks_soon, self.host = self.options.hold, Host(self.options, feed)

    def start(self) -> None:
        self.host.subscribe()
        super().start()

    def run(self) -> None:
        while not self.stopping.wait(SECONDS_BETWEEN_TICKS):
            self.host.tick(time.monotonic())

    def hearing_changed(self, can_hear: bool) -> None:
        self.host.hearing_changed(can_hear)

    def format_for(self, device: tuple[str, ...]) -> Format:
        return self.host.format_for(device)
