"""Binary frames of a fixed length: a header, values, a checksum and a footer."""

import re
import struct
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

from ..api.errors import SettingError
from ..api.format import BadPayload, Format, Quantity, Reading
from ..api.options import REQUIRED, Options, option
from ..common import capacity
from .checksums import CHECKSUMS

WordOrder = Literal["high-first", "low-first"]


class FrameOptions(Options):
    header: str = option(REQUIRED, 'the bytes that start a frame, in hex, such as "aa 55"')
    layout: str = option(REQUIRED, 'the bytes after it, as for Python\'s struct, such as "<hH2x"')
    names: Sequence[str] = option(REQUIRED, "a channel name for each value of the layout")
    scale: float | Mapping[str, float] = option(1.0, "multiplies values; or a table by name")
    word_order: WordOrder | None = option(
        None, "of the 16-bit words in a longer value; unset: as the layout's bytes go"
    )
    checksum: Literal[
        "none", "sum8", "negated-sum8", "xor8", "sum16", "crc16-modbus", "crc16-ccitt"
    ] = option("none", "follows the values, in the layout's byte order; Modbus is little-endian")
    checksum_from: int = option(0, "the first byte of the frame that it covers", at_least=0)
    footer: str = option("", "the bytes that end a frame, in hex")

    def check(self) -> None:
        for key in ("header", "footer"):
            try:
                bytes.fromhex(getattr(self, key))
            except ValueError:
                raise SettingError(key, "must be pairs of hex digits") from None
        if not bytes.fromhex(self.header):
            raise SettingError("header", "must have at least one byte")
        try:
            size = struct.calcsize(self.layout)
        except (struct.error, ValueError) as error:
            raise SettingError("layout", f"is not a struct format: {error}") from None
        if (
            self.layout[:1] not in ("<", ">")
            or set(self.layout) & set("spc")
            or size > capacity.LINE_BYTES
        ):
            reason = "must start with < or > for the byte order, and hold numbers and x for padding"
            raise SettingError("layout", reason)
        values = len(struct.unpack(self.layout, bytes(size)))
        if len(self.names) != values or len(set(self.names)) != values:
            raise SettingError("names", f"must be {values} different names, one for each value")
        if unknown := set(self.scale if isinstance(self.scale, Mapping) else ()) - set(self.names):
            raise SettingError("scale", f"{unknown.pop()!r} is not among the names")

    @property
    def names_fields(self) -> bool:
        return bool(self.names)


def _reordering(layout: str) -> list[int]:
    """The places of a layout's bytes once the words of each value are reversed."""
    places: list[int] = []
    for count, code in re.findall(r"(\d*)([^\d\s])", layout[1:]):
        for _ in range(int(count or 1)):
            own = range(len(places), len(places) + struct.calcsize(f"<{code}"))
            places += [
                place for at in reversed(range(0, len(own), 2)) for place in own[at : at + 2]
            ]
    return places


class Frame:
    def __init__(self, options: FrameOptions) -> None:
        self._options, self._values = options, struct.Struct(options.layout)
        self.header, self._footer = bytes.fromhex(options.header), bytes.fromhex(options.footer)
        self._checksum_size, self._checksum = CHECKSUMS[options.checksum]
        self._checksum_at = len(self.header) + self._values.size
        is_swapped = options.word_order == (
            "low-first" if options.layout[0] == ">" else "high-first"
        )
        self._places = _reordering(options.layout) if is_swapped else None
        self.size = self._checksum_at + self._checksum_size + len(self._footer)

    def is_whole(self, frame: bytes) -> bool:
        options, at = self._options, self._checksum_at
        is_little = options.layout[0] == "<" or options.checksum == "crc16-modbus"
        stated = int.from_bytes(
            frame[at : at + self._checksum_size], "little" if is_little else "big"
        )
        is_framed = (
            len(frame) == self.size
            and frame.startswith(self.header)
            and frame.endswith(self._footer)
        )
        return is_framed and stated == self._checksum(frame[options.checksum_from : at])

    def fields(self, frame: bytes) -> dict[str, float]:
        body = frame[len(self.header) : self._checksum_at]
        body = bytes(body[place] for place in self._places) if self._places else body
        scale, values = self._options.scale, self._values.unpack(body)
        # Rounded, so that 6 tenths is 0.6 and not 0.6000000000000001.
        return {
            name: float(
                f"{value * (scale if isinstance(scale, float) else scale.get(name, 1)):.15g}"
            )
            for name, value in zip(self._options.names, values, strict=True)
        }


class FrameFinder:
    """After a bad frame it looks on from that frame's second byte, so the next one is not lost."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._held = frame, b""

    def feed(self, data: bytes) -> list[bytes | BadPayload]:
        frame, data, at = self._frame, self._held + data, 0
        found: list[bytes | BadPayload] = []
        while (start := data.find(frame.header, at)) >= 0 and start + frame.size <= len(data):
            candidate = data[start : start + frame.size]
            is_whole = frame.is_whole(candidate)
            found.append(
                candidate if is_whole else BadPayload("a frame's checksum or footer is wrong")
            )
            at = start + (frame.size if is_whole else 1)
        self._held = data[start if start >= 0 else max(at, len(data) - len(frame.header) + 1) :]
        return found


class BinaryFormat(Format):
    """Binary frames of a fixed length, as the config describes them."""

    name = "binary"
    Options: ClassVar[type[Options]] = FrameOptions
    preset: ClassVar[FrameOptions | None] = None

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        described: Any = self.options
        self._frame = Frame(self.preset or described)

    def framer(self) -> FrameFinder:
        return FrameFinder(self._frame)

    def parse(self, payload: bytes) -> list[Reading]:
        if not self._frame.is_whole(payload):
            raise BadPayload(f"it is not a whole {self.name} frame")
        fields = self._frame.fields(payload)
        if self.preset:
            fields |= {name: Quantity(v, "µg/m³") for name, v in fields.items() if name[:2] == "pm"}
        return [Reading(fields)]


class Pms5003Format(BinaryFormat):
    """The Plantower PMS5003 dust sensor, at 9600 baud."""

    name = "pms5003"
    Options = Options
    preset = FrameOptions(
        header="42 4d 00 1c",
        # The first three words repeat the next three under the factory's calibration.
        layout=">6x9H2x",
        names=(
            *("pm1", "pm2_5", "pm10"),
            *(f"over_{size}um" for size in ("0_3", "0_5", "1", "2_5", "5", "10")),
        ),
        checksum="sum16",
    )


class Sds011Format(BinaryFormat):
    """The Nova SDS011 dust sensor, at 9600 baud."""

    name = "sds011"
    Options = Options
    preset = FrameOptions(
        header="aa c0",
        layout="<2H2x",
        names=("pm2_5", "pm10"),
        scale=0.1,
        checksum="sum8",
        checksum_from=2,
        footer="ab",
    )
