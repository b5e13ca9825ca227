"""Modbus frames, out and in, on a serial port or a TCP connection.

pymodbus sends, frames and checks them. Its own waiting for a reply is not used, since that takes
the first one with the right id for the answer, and throws away unseen what came before.
"""

import select
import socket
from contextlib import suppress
from typing import Any, NamedTuple

from ..serial_port import find_device
from .options import FUNCTIONS, ModbusOptions, Request

#: It is added to the function of a reply that holds an exception code.
EXCEPTION = 0x80
#: Seconds between two frames on a serial line: 3.5 characters, and more for slow meters.
PAUSE_BITS, SHORTEST_PAUSE = 39, 0.005
CHARACTER_BITS, RTU_OVERHEAD, TCP_HEADER = 11, 5, 6


class HungUp(Exception):
    """The other end has closed the connection."""


class Reply(NamedTuple):
    meter: int
    function: int
    data: bytes
    #: The exception code, or 0.
    code: int
    #: The transaction id of Modbus TCP. RTU has none, and some devices always send 0.
    tag: int


class Wire:
    def __init__(self, options: ModbusOptions) -> None:
        self._options = options
        self._client: Any = None
        self._held, self._tag = b"", 0
        #: The silence that must come before a request.
        self.pause = 0.0 if options.is_tcp else max(PAUSE_BITS / options.baud, SHORTEST_PAUSE)
        #: Whether the present connection has carried a reply.
        self.is_used = False

    def open(self) -> None:
        self._client = self._client or self._connect()

    def close(self) -> None:
        client, self._client, self._held, self.is_used = self._client, None, b"", False
        if client:
            with suppress(OSError):
                client.close()

    def seconds_for(self, request: Request) -> float:
        """What its reply takes to cross the line."""
        bits = CHARACTER_BITS * (request.reply_bytes + RTU_OVERHEAD)
        return 0.0 if self._options.is_tcp else bits / self._options.baud

    def send(self, request: Request) -> int:
        """Returns the tag that its reply should have."""
        from pymodbus.exceptions import ConnectionException
        from pymodbus.pdu import bit_message, register_message

        kind: Any = {
            "coil": bit_message.ReadCoilsRequest,
            "discrete": bit_message.ReadDiscreteInputsRequest,
            "holding": register_message.ReadHoldingRegistersRequest,
            "input": register_message.ReadInputRegistersRequest,
        }[request.table]
        self._held, self._tag = b"", self._tag % 0xFFFF + 1
        message = kind(request.meter, self._tag, address=request.address, count=request.length)
        try:
            self._client.send(self._client.framer.buildFrame(message))
        except (ConnectionException, ConnectionError, TimeoutError):
            raise HungUp if self._options.is_remote else OSError("the device went away") from None
        return self._tag

    def receive(self, wait: float) -> list[Reply] | None:
        """The replies that the next bytes complete, or None if none came in about `wait` s."""
        if not (chunk := self._read(wait)):
            return None
        self._held += chunk
        replies = list(iter(self._next_reply, None))
        self.is_used |= bool(replies)
        return replies

    def _connect(self) -> Any:
        """The client's own `connect` would not say why it failed."""
        import serial
        from pymodbus import FramerType
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        options = self._options
        client: Any
        if options.is_remote and options.host:
            framer = FramerType.SOCKET if options.is_tcp else FramerType.RTU
            client = ModbusTcpClient(options.host[0], port=options.host[1], framer=framer)
            client.socket = socket.create_connection(options.host, options.timeout)
            return client
        line: dict[str, Any] = {"baudrate": options.baud, "stopbits": options.stop_bits}
        line["parity"], port = options.parity[0].upper(), find_device(options.modbus)
        client = ModbusSerialClient(port, **line)
        client.socket = serial.serial_for_url(port, timeout=self.pause, exclusive=True, **line)
        return client

    def _read(self, wait: float) -> bytes:
        end = self._client.socket
        if not self._options.is_remote:
            return bytes(end.read(end.in_waiting or 1))
        poller = select.poll()
        poller.register(end, select.POLLIN)
        if not poller.poll(1000 * max(wait, 0)):
            return b""
        with suppress(OSError):
            if chunk := end.recv(4096):
                return bytes(chunk)
        raise HungUp

    def _next_reply(self) -> Reply | None:
        """It passes over noise, an adapter's echo of the request, and the rest of a cut frame."""
        held, is_tcp = self._held, self._options.is_tcp
        for start in range(len(held)):
            size = (_tcp_size if is_tcp else _rtu_size)(held[start : start + TCP_HEADER + 3])
            if start + size > len(held):
                if is_tcp:  # With no checksum, its data could pass for a frame.
                    break
            elif size and (reply := self._decode(held[start : start + size])):
                self._held = held[start + size :]
                return reply
        self._held = held[-512:]  # Twice the longest frame.
        return None

    def _decode(self, frame: bytes) -> Reply | None:
        _, meter, tag, body = self._client.framer.decode(frame)
        if len(body) < 2 or not (self._options.is_tcp or body == frame[1:-2]):
            return None
        if body[0] & EXCEPTION:
            return Reply(meter, body[0] - EXCEPTION, b"", body[1], tag)
        data = body[2 : 2 + body[1]]
        return Reply(meter, body[0], data, 0, tag) if len(data) == body[1] else None


def _rtu_size(head: bytes) -> int:
    """Of the reply that starts so, or 0 if none does."""
    if len(head) < 3 or head[1] & ~EXCEPTION not in FUNCTIONS.values():
        return 0
    return RTU_OVERHEAD + (0 if head[1] & EXCEPTION else head[2])


def _tcp_size(head: bytes) -> int:
    is_reply = head[2:5] == bytes(3) and _rtu_size(head[TCP_HEADER:])
    return TCP_HEADER + max(head[5], 3) if is_reply else 0
