"""The plugin. Its workings are imported late, since most daemons have no meter."""

from ...api.source import Source
from ...config.values import seconds
from .options import ModbusOptions


class ModbusSource(Source):
    """Modbus RTU or TCP meters, polled in turn. It needs the extra "modbus"."""

    name = "modbus"
    Options = ModbusOptions
    options: ModbusOptions

    def start(self) -> None:
        from .polling import Poller

        self._poller = Poller(self.options, self.feed, self.stopping)
        self.devices = list(self.options.polled)
        self.is_one_device = () in self.devices
        self.talks_soon = seconds(self.options.poll_every) <= 60
        super().start()

    def run(self) -> None:
        self._poller.run()
