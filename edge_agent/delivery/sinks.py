"""Registers the built-in sinks."""

from ..api.alert import Alert
from ..api.sink import Sink
from ..common.wire import encode
from ..hookspecs import hookimpl


class StdoutSink(Sink):
    """Prints each alert as a line of JSON, for a pipe."""

    name = "stdout"

    def send(self, alert: Alert) -> None:
        print(encode(alert), flush=True)


@hookimpl
def edge_agent_sinks() -> list[type[Sink]]:
    from .notifications import AppriseSink

    return [StdoutSink, AppriseSink]
