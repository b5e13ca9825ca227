"""What the config says of Modbus meters and their registers."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Literal
from urllib.parse import urlsplit

from ..api.errors import SettingError
from ..api.options import REQUIRED, Options, option
from ..common.explain import missing_extra
from ..config.tables import check_name
from ..config.values import seconds
from .serial_port import SerialOptions

WordOrder = Literal["high-first", "low-first"]
CODES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
CODES |= {"uint64": "Q", "int64": "q", "float64": "d"}
#: The protocol allows 125, and some meters fewer.
MOST_WORDS = 60
TCP_PORT = 502


class Register(Options):
    name: str = option(REQUIRED, "its channel's name")
    address: int = option(
        REQUIRED, "as sent, from 0: a manual's 40001 or 30001 is 0", at_least=0, at_most=65_535
    )
    table: Literal["holding", "input"] = option("holding", "read with function 3 or 4")
    type: Literal["uint16", "int16", "uint32", "int32", "float32", "uint64", "int64", "float64"] = (
        option("uint16", "a longer one takes the following registers too")
    )
    word_order: WordOrder = option("high-first", "of a value that takes several registers")
    scale: float = option(1.0, "multiplies the value")
    unit: str = option("", "of the scaled value")

    def check(self) -> None:
        if not self.name or not self.name.isprintable():
            raise SettingError("name", "must be printable text, and not empty")
        if not self.scale:
            raise SettingError("scale", "must not be 0")
        if self.end > 65_536:
            raise SettingError("address", f"leaves no room for a {self.type}")

    @property
    def end(self) -> int:
        return self.address + struct.calcsize(f">{CODES[self.type]}") // 2

    def value(self, words: Sequence[int]) -> float:
        ordered = words[::-1] if self.word_order == "low-first" else words
        [number] = struct.unpack(f">{CODES[self.type]}", struct.pack(f">{len(words)}H", *ordered))
        # Rounded, so that 2301 tenths is 230.1, and a float32 has no more digits than it holds.
        return float(f"{number * self.scale:.{7 if self.type == 'float32' else 15}g}")


class Meter(Options):
    id: int = option(REQUIRED, "its address on the line", at_least=0, at_most=255)
    name: str | None = option(None, "its stream is called STREAM.NAME; unset: its id")
    registers: Sequence[Register] = option((), "unset: those of the stream")

    def check(self) -> None:
        if self.name is not None:
            check_name(self.name)


class ModbusOptions(Options):
    modbus: str = option(REQUIRED, 'a serial port as for `serial`, or "tcp://HOST[:PORT]"')
    registers: Sequence[Register] = option((), "what to read, from each meter")
    meters: Sequence[Meter] = option((), "each is a stream; unset: one meter, with the id 1")
    baud: int = option(9600, "the line's speed", at_least=1, at_most=100_000_000)
    parity: Literal["none", "even", "odd"] = option("none", "the parity bit")
    stop_bits: int = option(1, "1 or 2", at_least=1, at_most=2)
    poll_every: float | str = option("5s", "time between a meter's readings", above=0)
    timeout: float = option(1.0, "seconds that a meter has to answer", above=0, at_most=30)

    def check(self) -> None:
        seconds(self.poll_every, "poll_every")
        try:
            if not self.is_tcp:
                SerialOptions(serial=self.modbus)
            elif not self.host:
                raise ValueError
        except SettingError as error:
            raise SettingError("modbus", error.reason) from None
        except ValueError:
            raise SettingError("modbus", "must look like tcp://host:502") from None
        for meter in self.polled.values():
            names = [register.name for register in meter.registers]
            if not names or len(set(names)) < len(names):
                raise SettingError("registers", f"the meter {meter.id} needs some, each named once")
            if not (self.is_tcp or 1 <= meter.id <= 248):
                raise SettingError("meters", f"on a serial line an id is 1 to 248, not {meter.id}")
        if len(self.polled) < len(self.meters):
            raise SettingError("meters", "two of them have the same name or id")
        if not find_spec("pymodbus"):
            raise SettingError("modbus", missing_extra("it", "pymodbus", "modbus"))

    @property
    def names_fields(self) -> bool:
        return True

    @property
    def is_tcp(self) -> bool:
        return bool(re.match("tcp://", self.modbus, re.I))

    @property
    def host(self) -> tuple[str, int] | None:
        url = urlsplit(self.modbus)
        return (url.hostname, url.port or TCP_PORT) if url.hostname else None

    @property
    def polled(self) -> dict[tuple[str, ...], Meter]:
        """By device, each meter with its registers."""
        if not self.meters:
            return {(): Meter(id=1, registers=self.registers)}
        return {
            (meter.name or str(meter.id),): replace(
                meter, registers=meter.registers or self.registers
            )
            for meter in self.meters
        }


def requests(registers: Sequence[Register]) -> list[list[Register]]:
    """Neighbours go in one request. Meters refuse one that spans an address they do not have."""
    groups: list[list[Register]] = []
    for register in sorted(registers, key=lambda one: (one.table, one.address)):
        first, last = (groups[-1][0], groups[-1][-1]) if groups else (register, None)
        is_next = last and (last.table, last.end) == (register.table, register.address)
        if is_next and register.end - first.address <= MOST_WORDS:
            groups[-1].append(register)
        else:
            groups.append([register])
    return groups
