"""Sinks: further places that alerts go, beside MQTT."""

from .alert import Alert
from .plugin import Plugin


class Sink(Plugin):
    """Subclass this, give it a `name`, and write `send`. A `[[sink]]` table turns it on."""

    def send(self, alert: Alert) -> None:
        """Called in order, on a thread of its own. An alert for which it raises is not retried."""
        raise NotImplementedError
