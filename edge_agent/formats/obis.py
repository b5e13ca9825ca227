"""Meters' telegrams: DSMR's P1 port and the data readout of IEC 62056-21."""

import re
from datetime import datetime

from ..api.format import BadPayload, Format, Quantity, Reading
from .checksums import Proof, crc16
from .numbers import Housekeeping, check_field_count, to_number
from .units import stated_unit

_CODE = rb"(?:\d{1,3}-\d{1,3}:)?[\dCFLP]{1,3}\.[\dF]{1,3}(?:\.\d{1,3})?(?:[*&.]\d{1,3})?"
_LINE = re.compile(
    rb"\x02?(?P<code>%s)(?P<groups>(?:\([^()]*+\))++)"
    rb"|(?P<start>/[A-Za-z]{3}\d[ -~]*+)|(?P<end>!)(?P<crc>[\dA-Fa-f]{1,4})?" % _CODE
)
CLOCK = "0-0:1.0.0"
#: Of electricity, by the code's groups C, D and E.
NAMES = {"1.7.0": "power", "2.7.0": "power_returned", "14.7.0": "frequency"}
NAMES |= {"1.8.0": "energy", "1.8.1": "energy_tariff1", "1.8.2": "energy_tariff2"}
NAMES |= {code.replace("1", "2", 1): f"{name}_returned" for code, name in list(NAMES.items())[3:]}
NAMES |= {
    f"{first + 20 * phase}.7.0": f"{name}_l{phase + 1}"
    for first, name in ((21, "power"), (22, "power_returned"), (31, "current"), (32, "voltage"))
    for phase in range(3)
}


class ObisFormat(Format):
    """A meter's telegram (DSMR, IEC 62056-21) as one sample, with units."""

    name = "obis"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        self._fields: dict[str, float] = {}
        self._time: float | None = None
        #: Of the telegram so far, if its start was heard.
        self._crc: int | None = None
        self._proof = Proof()

    @classmethod
    def recognises(cls, payload: bytes) -> bool:
        may_be = b")" in payload or payload[:1] in (b"/", b"!")
        return may_be and bool(_LINE.fullmatch(payload.strip()))

    def parse(self, payload: bytes) -> list[Reading]:
        if not (line := _LINE.fullmatch(payload.strip())):
            raise BadPayload("it is no line of a meter's telegram")
        if line["start"]:
            self._crc = crc16(line[0] + b"\r\n\r\n")
            return self._take()
        if line["end"]:
            readings, crc, self._crc = self._take(), self._crc, None
            is_right = crc is not None and crc16(b"!", crc) == int(line["crc"] or b"-1", 16)
            if not self._proof.accepts(is_right=is_right):
                raise BadPayload("the telegram's checksum is wrong")
            return readings
        if self._crc is not None:
            self._crc = crc16(line[0] + b"\r\n", self._crc)
        return self._add(line["code"].decode(), line["groups"].decode("latin-1")[1:-1].split(")("))

    def _add(self, code: str, groups: list[str]) -> list[Reading]:
        name = NAMES.get(code.removesuffix("*255").removeprefix("1-0:").removeprefix("1-1:"), code)
        # Some bridges pass on only the lines with values, so that a repeat starts the next one.
        is_repeat = name in self._fields or (code == CLOCK and self._time is not None)
        readings = self._take() if is_repeat and self._crc is None else []
        text, _, unit = next((g for g in groups if "*" in g), groups[0]).partition("*")
        if code == CLOCK:
            self._time = _local_time(text)
        elif len(groups) <= 2 and (number := to_number(text)) is not None:
            check_field_count(len(self._fields))
            self._fields[name] = (
                Quantity(number, stated_unit(unit))
                if unit
                else Housekeeping(number, "a meter's state, count or id")
            )
        return readings

    def _take(self) -> list[Reading]:
        reading, self._fields, self._time = Reading(self._fields, self._time), {}, None
        return [reading] if reading.fields else []


def _local_time(text: str) -> float | None:
    """YYMMDDhhmmss, then S in summer and W in winter."""
    try:
        moment = datetime.strptime(text[:12], "%y%m%d%H%M%S")
    except ValueError:
        return None
    return moment.replace(fold=int(text.endswith("W"))).timestamp()
