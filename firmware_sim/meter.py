"""Modbus RTU meters on one line.

Channel k, from 0, is a float32 at the address 2k. At 100 + 2k it is an int32 of thousandths with
the low word first. Functions 3 and 4 read the same registers.
"""

import math
import struct
from collections.abc import Iterator, Mapping

from .devices import PtyDevice
from .signals import Sample

REQUEST = struct.Struct(">BBHH")
REQUEST_BYTES = REQUEST.size + 2
THOUSANDTHS_AT = 100
NO_SUCH_FUNCTION, NO_SUCH_ADDRESS = 1, 2


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for bit in (byte >> place & 1 for byte in data for place in range(8)):
        crc = crc >> 1 ^ (0xA001 if (crc ^ bit) & 1 else 0)
    return crc.to_bytes(2, "little")


def _registers(values: Mapping[str, float]) -> dict[int, int]:
    words: dict[int, int] = {}
    for channel, value in enumerate(values.values()):
        whole = 0 if math.isnan(value) else min(max(round(1000 * value), -(2**31)), 2**31 - 1)
        low_first = struct.unpack("<HH", struct.pack("<i", whole))
        words |= enumerate(struct.unpack(">HH", struct.pack(">f", value)), 2 * channel)
        words |= enumerate(low_first, THOUSANDTHS_AT + 2 * channel)
    return words


def _requests(device: PtyDevice) -> Iterator[tuple[int, ...]]:
    held = b""
    while True:
        device.wait_for_reader(boot=0.0 if device.has_reader else 0.01)
        held += device.receive(0.1)
        while len(held) >= REQUEST_BYTES:
            is_whole = _crc(held[: REQUEST.size]) == held[REQUEST.size : REQUEST_BYTES]
            if is_whole:
                yield REQUEST.unpack_from(held)
            held = held[REQUEST_BYTES if is_whole else 1 :]


def serve_meters(device: PtyDevice, meters: Mapping[int, Iterator[Sample]]) -> int:
    """By id, each meter's samples. One moves on when it is asked for what it has already given.

    Returns how many samples were given, once a meter has none left.
    """
    words: dict[int, dict[int, int]] = {}
    given: dict[int, set[int]] = {}
    count = 0
    for meter, function, start, length in _requests(device):
        if meter not in meters:
            continue
        if meter not in words or start in given[meter]:
            if (sample := next(meters[meter], None)) is None:
                break
            words[meter], given[meter], count = _registers(sample.values), set(), count + 1
        wanted = range(start, start + length)
        if function not in (3, 4):
            reply = bytes([meter, function | 0x80, NO_SUCH_FUNCTION])
        elif not set(wanted) <= words[meter].keys():
            reply = bytes([meter, function | 0x80, NO_SUCH_ADDRESS])
        else:
            given[meter].add(start)
            values = (words[meter][address] for address in wanted)
            reply = struct.pack(f">BBB{length}H", meter, function, 2 * length, *values)
        device.send(reply + _crc(reply))
    return count
