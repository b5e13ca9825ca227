"""Puts bytes through a stream's intake, as a source would."""

import math
from functools import reduce
from operator import xor

from edge_agent.intake.router import Router
from support.signals import stream_config

NOW = 1_750_000_000.0


class Intake:
    def __init__(self, observer=None, **settings):
        self.router = Router(stream_config(**settings), observer)
        #: (stream, time, the values that are not missing)
        self.samples = []

    @property
    def values(self):
        return [values for *_, values in self.samples]

    @property
    def counts(self):
        return dict(self.router.unused.counts)

    @property
    def units(self):
        builders = [route.builder for route in self.router.routes.by_name.values()]
        return {n: u for b in builders for n, u in zip(b.names, b.units, strict=True) if u}

    @property
    def latest(self):
        """Each channel's last value."""
        return {name: value for values in self.values for name, value in values.items()}

    def lines(self, *lines):
        return self.chunks(*(f"{line}\r\n".encode() for line in lines))

    def messages(self, *payloads, device=()):
        for payload in payloads:
            self.router.message(
                payload.encode() if isinstance(payload, str) else payload, device, NOW
            )
            self._collect()
        return self

    def chunks(self, *chunks):
        for chunk in chunks:
            self.router.data(chunk, NOW)
            self._collect()
        return self

    def _collect(self):
        for stream, names, times, values in self.router.blocks():
            for time, row in zip(times, values.tolist(), strict=True):
                present = {name: v for name, v in zip(names, row, strict=True) if math.isfinite(v)}
                self.samples.append((stream, time, present))


def nmea(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"
