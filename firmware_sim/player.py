"""Sends samples from a device at a pace, with faults along the way."""

import fcntl
import math
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from .devices import Device, PtyDevice
from .encoders import FORMATS, Encoder
from .faults import BANNER, GARBAGE, Fault
from .signals import Sample

#: At full speed, a serial device writes this much at a time.
BURST_BYTES = 4096


def play(
    device: Device,
    samples: Iterable[Sample],
    format: str = "labelled",
    *,
    rate: float = 1.0,
    speed: float = 1.0,
    faults: Iterable[Fault] = (),
    on_request: bytes = b"",
    is_patient: bool = False,
) -> int:
    """Wait for a reader, send the samples, and return how many there were.

    They go at their recorded times, or else `rate` a second, all `speed` times as fast; an
    infinite speed sends without pausing. With `on_request`, each waits for those bytes instead.
    If it `is_patient`, its time stands still while nothing reads its port.
    """
    if format not in FORMATS:
        raise ValueError(f"no format {format!r}; choose from {', '.join(FORMATS)}")
    if not (rate > 0 and speed > 0):
        raise ValueError("the rate and the speed must be above 0")
    faults = list(faults)
    sender = _Sender(device, FORMATS[format])
    sender.connect({fault.name: fault.seconds for fault in faults})
    started, origin, count = time.monotonic(), None, 0
    for count, sample in enumerate(samples, start=1):
        stamp = (count - 1) / rate if sample.time is None else sample.time
        origin = stamp if origin is None else origin
        if on_request:
            sender.await_request(on_request)
        elif (wait := started + (stamp - origin) / speed - time.monotonic()) > 0:
            sender.pause(wait)
        before = time.monotonic()
        if is_unread := is_patient and isinstance(device, PtyDevice) and not device.has_reader:
            device.wait_for_reader()
        due = {fault.name: fault.seconds for fault in faults if fault.at == count - 1}
        sender.send(sample, due)
        started += time.monotonic() - before if due or is_unread else 0.0
    sender.pause(0)
    return count


class _Sender:
    def __init__(self, device: Device, encoder: Encoder) -> None:
        self._device, self._encoder = device, encoder
        self._end = b"" if encoder.is_binary else device.line_end
        self._needs_heading = encoder.has_heading
        self._unsent, self._heard = bytearray(), b""
        self._clock_error, self._is_scrambled = 0.0, False

    def connect(self, faults: Mapping[str, float]) -> None:
        device = self._device
        if isinstance(device, PtyDevice) and "busy" in faults:
            holder = os.open(device.terminal, os.O_RDONLY | os.O_NOCTTY)
            fcntl.flock(holder, fcntl.LOCK_EX)
            time.sleep(faults["busy"])
            os.close(holder)
        if isinstance(device, PtyDevice) and "no-permission" in faults:
            Path(device.terminal).chmod(0)
            time.sleep(faults["no-permission"])
            Path(device.terminal).chmod(0o620)
        if "fragment" in faults:
            device.wait_for_reader(boot=0.02)
            device.send(b"3.5" + self._end)
        else:
            device.wait_for_reader()

    def pause(self, seconds: float) -> None:
        if self._unsent:
            self._device.send(bytes(self._unsent))
            self._unsent.clear()
        time.sleep(seconds)

    def await_request(self, request: bytes) -> None:
        if not isinstance(self._device, PtyDevice):
            raise ValueError("only a serial device can wait for requests")
        self.pause(0)
        while request not in self._heard:
            self._device.wait_for_reader(boot=0)
            self._heard = self._heard[-len(request) :] + self._device.receive(1.0)
        self._heard = self._heard.partition(request)[2]

    def send(self, sample: Sample, faults: Mapping[str, float]) -> None:
        if faults:
            self._interrupt(faults)
        values = dict(sample.values)
        if values and {"glitch", "missing"} & faults.keys():
            values[next(iter(values))] = 85.0 if "glitch" in faults else math.nan
        if self._needs_heading:
            self._needs_heading = False
            self._write(",".join(values).encode() + b"," * (len(values) == 1) + self._end)
        payload = self._encoder.encode(values, (sample.time or time.time()) + self._clock_error)
        if "lost-byte" in faults:
            payload = payload[:2] + payload[3:]
        if "pause" in faults and isinstance(self._device, PtyDevice):
            self._write(payload[:-1])
            self.pause(faults["pause"])
            payload = payload[-1:]
        for _ in range(3 if "repeat" in faults else 1):
            self._write(payload + self._end, retain="retained" in faults)

    def _interrupt(self, faults: Mapping[str, float]) -> None:
        self._clock_error += faults.get("clock-jump", 0.0)
        self._is_scrambled |= "wrong-baud" in faults
        noise = {"banner": BANNER, "garbage": GARBAGE, "oversize": (b"9" * 2**20,)}
        for line in (line for name in noise.keys() & faults.keys() for line in noise[name]):
            self._write(line + self._device.line_end)
        self.pause(faults.get("silence", 0.0))
        if "unplug" in faults:
            self._device.unplug()
            time.sleep(faults["unplug"])
            self._device.plug()
            self._device.wait_for_reader()
            self._needs_heading = self._encoder.has_heading

    def _write(self, data: bytes, *, retain: bool = False) -> None:
        if self._is_scrambled:
            data = bytes((byte * 37 | 0x80) & 0xFE for byte in data)
        if not isinstance(self._device, PtyDevice):
            self._device.send(data, retain=retain)
            return
        self._unsent += data
        if len(self._unsent) >= BURST_BYTES:
            self.pause(0)
