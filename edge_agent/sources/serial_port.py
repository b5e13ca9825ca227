"""A serial port as a source."""

import errno
import logging
import os
import re
import select
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Literal

from ..api.errors import SettingError
from ..api.options import REQUIRED, Options, option
from ..api.source import Source
from ..common.backoff import Backoff
from ..common.error_words import NO_MEMORY, suggest
from ..common.text import printable
from .port_access import cure_for_denial
from .rivals import other_readers

if TYPE_CHECKING:
    from serial import Serial

USB_ID = re.compile(r"usb:([\da-f]{4}):([\da-f]{4})(?::(.+))?", re.I)
URL_SCHEMES = ("socket", "rfc2217", "loop", "spy", "hwgrep", "alt", "cp2110")
#: A port that is silent for this long after it opens was not in the middle of a line.
QUIET_START = 0.1
POLL = 0.25
READ_BYTES = 65_536
#: Linux hands over 4 kB at most. A read of this many bytes shows a flood, which is gathered for
#: these seconds, since it is cheaper to judge in one piece. At 115,200 baud they take far longer.
FLOOD_BYTES, GATHERING = 1024, 0.02
#: A quiet TCP peer is probed this often, and given up after four such spans with no answer.
PROBE_SECONDS = 5
#: Input is discarded until no other program has taken any for this many seconds.
ALONE_AGAIN = 10.0
#: Looking for other readers takes this share of the time, and is done at most every 2 s.
LOOKING_SHARE, SECONDS_BETWEEN_LOOKS = 0.001, 2.0

log = logging.getLogger(__name__)


class Stolen(Exception):
    """Bytes arrived, and were gone when they were to be read."""


class SerialOptions(Options):
    serial: str = option(REQUIRED, 'a device path, "usb:VID:PID[:SERIAL]", or a pyserial URL')
    baud: int = option(115_200, "the line's speed", at_least=1, at_most=100_000_000)
    data_bits: int = option(8, "bits in a character", at_least=5, at_most=8)
    parity: Literal["none", "even", "odd", "mark", "space"] = option("none", "the parity bit")
    stop_bits: float = option(1.0, "1, 1.5 or 2")
    flow_control: Literal["none", "xonxoff", "rtscts", "dsrdtr"] = option(
        "none", "handshaking; Linux has no dsrdtr"
    )
    dtr: bool = option(True, "the DTR line; raising it resets most Arduinos")
    rts: bool = option(True, "the RTS line")
    request: str | None = option(None, 'text to send on a timer, such as "READ\\r\\n"')
    request_hex: str | None = option(None, 'or bytes to send, such as "42 4d e2"')
    request_every: float = option(1.0, "seconds between requests", at_least=0.001)

    def check(self) -> None:
        scheme, is_url, _ = self.serial.partition("://")
        if not self.serial or not self.serial.isprintable():
            raise SettingError("serial", "must be printable text, and not empty")
        if is_url and scheme not in URL_SCHEMES:
            raise SettingError("serial", f"has an unknown scheme; {suggest(scheme, URL_SCHEMES)}")
        if self.serial.lower().startswith("usb:") and not USB_ID.fullmatch(self.serial):
            raise SettingError("serial", 'a USB id is four hex digits twice, as in "usb:2341:0043"')
        if self.stop_bits not in (1, 1.5, 2):
            raise SettingError("stop_bits", f"must be 1, 1.5 or 2, not {self.stop_bits}")
        if self.request and self.request_hex:
            raise SettingError("request_hex", "cannot go with request")
        if not re.fullmatch(r"(\s*[\da-fA-F]{2})*\s*", self.request_hex or ""):
            raise SettingError("request_hex", "must be pairs of hex digits")

    @property
    def request_bytes(self) -> bytes:
        return self.request.encode() if self.request else bytes.fromhex(self.request_hex or "")


def find_device(wanted: str) -> str:
    usb = USB_ID.fullmatch(wanted)
    if not usb:
        return wanted
    from serial.tools.list_ports import comports

    ids = (int(usb[1], 16), int(usb[2], 16))
    ports = [p for p in comports() if (p.vid, p.pid) == ids and usb[3] in (None, p.serial_number)]
    if len(ports) > 1:
        found = ", ".join(f"{port.device} ({port.serial_number})" for port in ports)
        raise OSError(
            f"several devices match: {found}; add the serial number, or use a by-path link"
        )
    if not ports:
        raise FileNotFoundError(errno.ENOENT, "no such USB device")
    return ports[0].device


def explain(error: Exception) -> str:
    """The cause of a failure to open or read a port, and its cure."""
    code = getattr(error, "errno", None)
    if code == errno.ENOENT:
        return "it is not there; is it plugged in? `edge-agent init` lists the ports"
    if code in (errno.EACCES, errno.EPERM):
        return cure_for_denial(error)
    if code in (errno.EBUSY, errno.EAGAIN):
        return "another program holds it; close any serial monitor, other agent or ModemManager"
    if "Inappropriate ioctl" in str(error):
        return "it is not a serial port"
    return str(error)


@contextmanager
def _watching_the_peer(port: "Serial") -> Iterator[None]:
    """A TCP peer that loses power sends no goodbye, and a reader would wait for it for ever."""
    connection = getattr(port, "_socket", None)
    if not isinstance(connection, socket.socket):
        yield
        return
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, PROBE_SECONDS)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, PROBE_SECONDS)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 4000 * PROBE_SECONDS)
    try:
        yield
    except Exception:
        connection.close()  # pyserial does not, once the connection is broken.
        raise


def _with_the_flood(first: bytes, descriptor: int, poller: "select.poll") -> bytes:
    chunk, until = first, time.monotonic() + GATHERING
    with suppress(OSError):  # The next read meets it again, and these bytes are not lost.
        while FLOOD_BYTES <= len(chunk) < READ_BYTES and (left := until - time.monotonic()) > 0:
            if not (poller.poll(1000 * left) and (more := os.read(descriptor, READ_BYTES))):
                break
            chunk += more
    return chunk


class SerialSource(Source):
    """A serial port, opened again whenever it goes away."""

    name = "serial"
    Options = SerialOptions
    talks_soon = True
    options: SerialOptions
    _rivals: Sequence[str] = ()

    def run(self) -> None:
        if self.options.flow_control == "dsrdtr":
            words = 'flow_control = "dsrdtr" does nothing on Linux; try "rtscts" or "xonxoff"'
            log.warning("%s: %s", self.options.serial, words)
        backoff = Backoff()
        while not self.stopping.is_set():
            try:
                with self._open() as port, _watching_the_peer(port):
                    backoff = Backoff()
                    self._listen(port)
            except MemoryError:
                self.feed.closed(f"cannot read {self.options.serial}: {NO_MEMORY}", by_sensor=False)
            # pyserial lets SerialException, OSError, termios.error and ValueError through.
            except Exception as error:
                log.debug("the serial port failed", exc_info=True)
                self.feed.closed(f"cannot read {self.options.serial}: {explain(error)}")
            self.stopping.wait(backoff.next_pause())

    def _open(self) -> "Serial":
        import serial

        options = self.options
        port = serial.serial_for_url(
            find_device(options.serial),
            do_not_open=True,
            baudrate=options.baud,
            bytesize=options.data_bits,
            parity=options.parity[0].upper(),
            stopbits=options.stop_bits,
            xonxoff=options.flow_control == "xonxoff",
            rtscts=options.flow_control == "rtscts",
            dsrdtr=options.flow_control == "dsrdtr",
            timeout=min(QUIET_START, options.request_every),
            write_timeout=None if "://" in options.serial else POLL,
            exclusive=True,
        )
        port.dtr, port.rts = options.dtr, options.rts
        port.open()
        return port

    def _listen(self, port: "Serial") -> None:
        try:
            first = self._read(port, max(QUIET_START, 30 / self.options.baud))
        except Stolen:
            self._wait_until_alone(port)
        else:
            self.feed.opened(mid_line=bool(first))
            self.feed.data(first)
        next_look = 0.0
        request, next_request = self.options.request_bytes, time.monotonic()
        while not self.stopping.is_set():
            wait = POLL
            if request:
                now = time.monotonic()
                if now >= next_request:
                    self._ask(port, request)
                    next_request = now + self.options.request_every
                wait = min(wait, next_request - now)
            if time.monotonic() >= next_look:
                began = time.thread_time()
                self._warn_of_rivals(port)
                pause = (time.thread_time() - began) / LOOKING_SHARE
                next_look = time.monotonic() + max(pause, SECONDS_BETWEEN_LOOKS)
            try:
                if chunk := self._read(port, wait):
                    self.feed.data(chunk)
            except Stolen:
                self._wait_until_alone(port)

    def _warn_of_rivals(self, port: "Serial") -> None:
        rivals = [] if "://" in self.options.serial else other_readers(str(port.port))
        if rivals and rivals != self._rivals:
            words = "%s: another program has it open, and may take parts of its lines: %s"
            log.warning(words, self.options.serial, printable(", ".join(rivals)))
        self._rivals = rivals

    def _wait_until_alone(self, port: "Serial") -> None:
        """What is left of the lines would be false readings."""
        rivals = ", ".join(other_readers(str(port.port))) or "a serial monitor, a console or gpsd"
        self.feed.closed(
            f"another program is reading {self.options.serial} too, so only fragments arrive and "
            f"they are not used; stop {printable(rivals)}"
        )
        until = time.monotonic() + ALONE_AGAIN
        while time.monotonic() < until and not self.stopping.is_set():
            try:
                self._read(port, POLL)
            except Stolen:
                until = time.monotonic() + ALONE_AGAIN
        self.feed.opened(mid_line=True)

    def _ask(self, port: "Serial", request: bytes) -> None:
        from serial import SerialTimeoutException

        try:
            port.write(request)
        except SerialTimeoutException:
            port.reset_output_buffer()  # The device is not listening, but it may still talk.

    def _read(self, port: "Serial", wait: float) -> bytes:
        """Whatever has arrived, in one piece, or nothing after about `wait` seconds."""
        if "://" in self.options.serial:
            chunk = port.read(1)
            while port.in_waiting and len(chunk) < READ_BYTES:
                chunk += port.read(port.in_waiting)
            return chunk
        poller = select.poll()
        poller.register(port.fileno(), select.POLLIN)
        if not (ready := poller.poll(1000 * wait)):
            return b""
        with suppress(BlockingIOError):
            if chunk := os.read(port.fileno(), READ_BYTES):
                return _with_the_flood(chunk, port.fileno(), poller)
        if any(events & (select.POLLHUP | select.POLLERR) for _, events in ready + poller.poll(0)):
            raise OSError("the device went away")
        raise Stolen
