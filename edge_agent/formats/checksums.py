"""Checksums, and when to believe that a device uses one."""

import binascii
from collections.abc import Callable
from functools import cache, reduce
from operator import xor

PROOF = 3


@cache
def _crc16_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [crc >> 1 ^ (0xA001 if crc & 1 else 0) for crc in table]
    return table


def crc16(data: bytes, start: int = 0) -> int:
    """With the polynomial x¹⁶ + x¹⁵ + x² + 1, least significant bit first."""
    table = _crc16_table()
    return reduce(lambda crc, byte: crc >> 8 ^ table[(crc ^ byte) & 0xFF], data, start)


def xor8(data: bytes) -> int:
    return reduce(xor, data, 0)


#: Each checksum's size in bytes, and its function.
CHECKSUMS: dict[str, tuple[int, Callable[[bytes], int]]] = {
    "none": (0, lambda data: 0),
    "sum8": (1, lambda data: sum(data) % 0x100),
    "negated-sum8": (1, lambda data: -sum(data) % 0x100),
    "xor8": (1, xor8),
    "sum16": (2, lambda data: sum(data) % 0x10000),
    "crc16-modbus": (2, lambda data: crc16(data, 0xFFFF)),
    "crc16-ccitt": (2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
}


class Proof:
    """A checksum counts once it has been right a few times running.

    Devices differ in what they sum, and bridges and loggers change the bytes that were summed.
    """

    def __init__(self) -> None:
        self._right = self._wrong = 0

    @property
    def is_proven(self) -> bool:
        return self._right >= PROOF

    def accepts(self, *, is_right: bool) -> bool:
        is_proven = self.is_proven
        self._wrong = 0 if is_right else self._wrong + 1
        # One that is never right again was right by chance, or the device has been replaced.
        goes_on = is_right or (is_proven and self._wrong < 10 * PROOF)
        self._right = self._right + is_right if goes_on else 0
        return is_right or not is_proven
