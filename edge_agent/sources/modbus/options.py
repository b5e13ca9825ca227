"""What the config says of Modbus meters and their registers."""

import math
import re
import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from ...api.errors import SettingError
from ...api.options import REQUIRED, Options, option
from ...common.error_words import missing_extra
from ...config.tables import check_name
from ...config.values import seconds
from ..serial_port import SerialOptions

WordOrder = Literal["high-first", "low-first"]
CODES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
CODES |= {"uint64": "Q", "int64": "q", "float64": "d"}
FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
BIT_TABLES = ("coil", "discrete")
#: In one request. Some meters take fewer than the protocol allows.
MOST_WORDS, MOST_WORDS_ALLOWED = 60, 125
TCP_PORT = 502
#: SunSpec's "not implemented". That of a float is NaN, and that of a scale is out of its range.
NOT_IMPLEMENTED = {"uint16": 2**16 - 1, "uint32": 2**32 - 1, "int16": -(2**15), "int32": -(2**31)}
LARGEST_EXPONENT = 10
#: Unlike a shorter register, one of 64 bits never counts up to these.
ENDS_OF_64_BITS = (2**64 - 1, 2**63 - 1, -(2**63))


class Request(NamedTuple):
    meter: int
    table: str
    address: int
    length: int

    @property
    def function(self) -> int:
        return FUNCTIONS[self.table]

    @property
    def is_of_bits(self) -> bool:
        return self.table in BIT_TABLES

    @property
    def reply_bytes(self) -> int:
        return (self.length + 7) // 8 if self.is_of_bits else 2 * self.length

    @property
    def shape(self) -> tuple[int, int]:
        """All that a reply shows of it."""
        return self.function, self.reply_bytes

    def cells(self, data: bytes) -> dict[int, int]:
        """By address, the words or bits of its reply."""
        if self.is_of_bits:
            return {self.address + n: data[n // 8] >> n % 8 & 1 for n in range(self.length)}
        return dict(enumerate(struct.unpack(f">{self.length}H", data), self.address))


class Register(Options):
    name: str = option(REQUIRED, "its channel's name")
    address: int = option(
        REQUIRED, "as sent, from 0: a manual's 40001 or 30001 is 0", at_least=0, at_most=65_535
    )
    table: Literal["holding", "input", "coil", "discrete"] = option(
        "holding", "read with function 3, 4, 1 or 2; the last two hold true or false"
    )
    type: Literal["uint16", "int16", "uint32", "int32", "float32", "uint64", "int64", "float64"] = (
        option("uint16", "a longer one takes the following registers too")
    )
    word_order: WordOrder = option("high-first", "of a value that takes several registers")
    scale: float = option(1.0, "multiplies the value")
    scale_register: int | None = option(
        None,
        "the address of a power of ten to multiply by, as in SunSpec",
        at_least=0,
        at_most=65_535,
    )
    unit: str = option("", "of the scaled value")
    missing: Sequence[float] = option((), "its own values that mean no reading, as sent")

    def check(self) -> None:
        if not self.name or not self.name.isprintable():
            raise SettingError("name", "must be printable text, and not empty")
        if not self.scale:
            raise SettingError("scale", "must not be 0")
        if self.end > 65_536:
            raise SettingError("address", f"leaves no room for a {self.type}")
        if self.scale_register in range(self.address, self.end):
            raise SettingError("scale_register", "must not be the value's own address")
        for key in ("type", "scale", "scale_register", "unit", "missing"):
            if self.table in BIT_TABLES and getattr(self, key) != getattr(Register, key):
                raise SettingError(key, f"does not go with a {self.table}, which is true or false")

    @property
    def end(self) -> int:
        return self.address + struct.calcsize(f">{CODES[self.type]}") // 2

    @property
    def span(self) -> range:
        """The addresses to read at once. An inverter changes a value and its scale together."""
        scale = self.address if self.scale_register is None else self.scale_register
        return range(min(self.address, scale), max(self.end, scale + 1))

    def value(self, cells: Mapping[int, int], missing: Sequence[float] = ()) -> float | bool:
        """From the words or bits by address. It is NaN if they stand for no reading."""
        if self.table in BIT_TABLES:
            return bool(cells[self.address])
        words = [cells[address] for address in range(self.address, self.end)]
        ordered = words[::-1] if self.word_order == "low-first" else words
        [sent] = struct.unpack(f">{CODES[self.type]}", struct.pack(f">{len(words)}H", *ordered))
        exponent = 0
        if self.scale_register is not None:
            exponent = int.from_bytes(cells[self.scale_register].to_bytes(2), signed=True)
            if abs(exponent) > LARGEST_EXPONENT or sent == NOT_IMPLEMENTED.get(self.type):
                return math.nan
        scaled = sent * self.scale * 10.0**exponent
        if not math.isfinite(scaled) or self._is_listed(sent, (*missing, *self.missing)):
            return math.nan
        # Rounded, so that 2301 tenths is 230.1, and a float32 has no more digits than it holds.
        return float(f"{scaled:.{7 if self.type == 'float32' else 15}g}")

    def _is_listed(self, sent: float, missing: Sequence[float]) -> bool:
        precision = 2.0**-23 if self.type == "float32" else 0.0
        is_listed = any(math.isclose(sent, code, rel_tol=precision) for code in missing)
        return is_listed or sent in ENDS_OF_64_BITS


class Meter(Options):
    id: int = option(REQUIRED, "its address on the line", at_least=0, at_most=255)
    name: str | None = option(None, "its stream is called STREAM.NAME; unset: its id")
    registers: Sequence[Register] = option((), "unset: those of the stream")

    def check(self) -> None:
        if self.name is not None:
            check_name(self.name)


class ModbusOptions(Options):
    modbus: str = option(
        REQUIRED, 'a serial port as for `serial`, "tcp://HOST[:PORT]", or "socket://HOST:PORT"'
    )
    registers: Sequence[Register] = option((), "what to read, from each meter")
    meters: Sequence[Meter] = option((), "each is a stream; unset: one meter, with the id 1")
    baud: int = option(9600, "the line's speed", at_least=1, at_most=100_000_000)
    parity: Literal["none", "even", "odd"] = option("none", "the parity bit")
    stop_bits: int = option(1, "1 or 2", at_least=1, at_most=2)
    poll_every: float | str = option("5s", "time between a meter's readings", above=0)
    timeout: float = option(1.0, "seconds that a meter has to answer", above=0, at_most=30)
    missing: Sequence[float] = option((), "values that mean no reading, as sent or once scaled")

    def check(self) -> None:
        seconds(self.poll_every, "poll_every")
        try:
            if not self.is_remote:
                SerialOptions(serial=self.modbus)
            elif not self.host or not (self.is_tcp or urlsplit(self.modbus).port):
                raise ValueError
        except SettingError as error:
            raise SettingError("modbus", error.reason) from None
        except ValueError:
            example = "tcp://host:502" if self.is_tcp else "socket://host:8899"
            raise SettingError("modbus", f"must look like {example}") from None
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

    def scales_of(self, channel: str) -> tuple[float, ...]:
        """What the source multiplies that channel by, so that its error codes can be known."""
        registers = (one for meter in self.polled.values() for one in meter.registers)
        return tuple(
            {one.scale for one in registers if one.name == channel and one.scale_register is None}
        )

    @property
    def is_remote(self) -> bool:
        return bool(re.match("(tcp|socket)://", self.modbus, re.I))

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


def neighbours(registers: Sequence[Register]) -> list[tuple[Register, ...]]:
    """Those that go in one request. Meters refuse one that spans an address they do not have."""
    groups: list[tuple[Register, ...]] = []
    start = end = 0
    for register in sorted(registers, key=lambda one: (one.table, one.span.start)):
        span = register.span
        is_next = groups and groups[-1][0].table == register.table and span.start <= end
        if is_next and max(span.stop, end) - start <= MOST_WORDS:
            groups[-1] += (register,)
            end = max(span.stop, end)
        else:
            groups.append((register,))
            start, end = span.start, span.stop
    return groups
