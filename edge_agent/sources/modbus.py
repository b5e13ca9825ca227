"""Modbus meters as a source, on a serial line or over TCP."""

import json
import logging
import math
import socket
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from ..api.source import Source
from ..common.backoff import Backoff
from ..config.values import seconds
from .modbus_map import Meter, ModbusOptions, Register, requests
from .serial_port import explain, find_device

#: The exception codes of the application protocol, and what to check.
REFUSALS = {
    1: "it does not have that function; check `table`",
    2: "it has no such address; check `address`, which counts from 0, and `table`",
    3: "it does not take that request; check `type`",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it",
}
NO_ANSWER_AT_GATEWAY = 11
#: A meter that stays silent is asked so seldom that the others lose at most a tenth of the time.
SILENT_SHARE, MISSES_FORGIVEN = 0.1, 2
#: Seconds between two requests on a serial line: 3.5 characters, and more for slow meters.
PAUSE_BITS, SHORTEST_PAUSE = 39, 0.005

log = logging.getLogger(__name__)


class NoAnswer(Exception):
    pass


@dataclass
class Polling:
    device: tuple[str, ...]
    meter: Meter
    groups: list[list[Register]]
    due: float = 0.0
    misses: int = 0
    #: What has been logged, and is still so.
    problems: set[str] = field(default_factory=set)


class ModbusSource(Source):
    """Modbus RTU or TCP meters, polled in turn. It needs the extra "modbus"."""

    name = "modbus"
    Options = ModbusOptions
    options: ModbusOptions

    def start(self) -> None:
        polled = self.options.polled
        self._meters = [Polling(d, meter, requests(meter.registers)) for d, meter in polled.items()]
        self.is_one_device, self.devices = () in polled, list(polled)
        self.talks_soon = seconds(self.options.poll_every) <= 60
        # It would log each miss again, with a dump of the last frames.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        super().start()

    def run(self) -> None:
        from pymodbus.exceptions import ConnectionException

        backoff = Backoff()
        while not self.stopping.is_set():
            try:
                with closing(self._connect()) as client:
                    self.feed.opened()
                    self._poll(client)
            except ConnectionException:
                self.feed.closed(f"cannot read {self.options.modbus}: the connection was lost")
            # pyserial lets SerialException, OSError, termios.error and ValueError through.
            except Exception as error:
                log.debug("Modbus failed", exc_info=True)
                self.feed.closed(f"cannot read {self.options.modbus}: {explain(error)}")
            self.stopping.wait(backoff.next_pause())

    def _connect(self) -> Any:
        """The client's own `connect` would not say why it failed."""
        import serial
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        options = self.options
        client: Any
        patience: dict[str, Any] = {"timeout": options.timeout, "retries": 0}
        if options.is_tcp and options.host:
            client = ModbusTcpClient(options.host[0], port=options.host[1], **patience)
            client.socket = socket.create_connection(options.host, options.timeout)
            return client
        line: dict[str, Any] = {"baudrate": options.baud, "stopbits": options.stop_bits}
        line["parity"], port = options.parity[0].upper(), find_device(options.modbus)
        client = ModbusSerialClient(port, **line, **patience)
        client.socket = serial.serial_for_url(port, timeout=options.timeout, exclusive=True, **line)
        return client

    def _poll(self, client: Any) -> None:
        every = seconds(self.options.poll_every)
        while True:
            polling = min(self._meters, key=lambda one: one.due)
            if self.stopping.wait(max(polling.due - time.monotonic(), 0)):
                return
            polling.due = max(polling.due + every, time.monotonic() + every / 2)
            try:
                records = self._read_meter(client, polling)
            except NoAnswer:
                self._miss(client, polling)
                continue
            if polling.misses > MISSES_FORGIVEN:
                log.info("%s answers again", self._who(polling))
            polling.misses = 0
            if records:
                self.feed.message(json.dumps(records).encode(), polling.device)

    def _miss(self, client: Any, polling: Polling) -> None:
        polling.misses += 1
        if polling.misses == MISSES_FORGIVEN + 1:
            settings = (
                "its `id`" if self.options.is_tcp else "its `id`, `baud`, `parity` and wiring"
            )
            log.warning("%s does not answer; check %s", self._who(polling), settings)
        if polling.misses > MISSES_FORGIVEN and any(not one.misses for one in self._meters):
            silent = sum(one.misses > 0 for one in self._meters)
            rest = silent * self.options.timeout / SILENT_SHARE
            polling.due = max(polling.due, time.monotonic() + rest)
        elif self.options.is_tcp and all(one.misses > MISSES_FORGIVEN for one in self._meters):
            client.close()  # A server that lost power sent no goodbye. The next request connects.

    def _read_meter(self, client: Any, polling: Polling) -> list[dict[str, Any]]:
        """As SenML records."""
        records = []
        for group in list(polling.groups):
            words, start = self._read(client, polling.meter.id, group), group[0].address
            if isinstance(words, str):
                self._refused(polling, group, words)
                continue
            for register in group:
                polling.problems.discard(register.name)
                value = register.value(words[register.address - start : register.end - start])
                if math.isfinite(value):
                    records.append({"n": register.name, "v": value, "u": register.unit})
        return records

    def _refused(self, polling: Polling, group: list[Register], why: str) -> None:
        if len(group) > 1:  # From now on, so that one bad address does not cost the others.
            polling.groups.remove(group)
            polling.groups += [[register] for register in group]
        elif group[0].name not in polling.problems:
            polling.problems.add(group[0].name)
            log.warning("%s refuses to give %s: %s", self._who(polling), group[0].name, why)

    def _read(self, client: Any, meter: int, group: list[Register]) -> Sequence[int] | str:
        """The words, or why the meter refuses them."""
        from pymodbus.exceptions import ModbusIOException

        if not self.options.is_tcp:
            time.sleep(max(PAUSE_BITS / self.options.baud, SHORTEST_PAUSE))
        first, count = group[0], group[-1].end - group[0].address
        read = getattr(client, f"read_{first.table}_registers")
        try:
            reply = read(first.address, count=count, device_id=meter)
        except ModbusIOException:
            raise NoAnswer from None
        if not reply.isError() and len(reply.registers) == count:
            words: Sequence[int] = reply.registers
            return words
        if not reply.isError() or reply.exception_code == NO_ANSWER_AT_GATEWAY:
            raise NoAnswer
        return REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")

    def _who(self, polling: Polling) -> str:
        name = f" ({polling.meter.name})" if polling.meter.name else ""
        return f"{self.options.modbus}: the meter {polling.meter.id}{name}"
