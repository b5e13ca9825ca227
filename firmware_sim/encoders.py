"""How a simulated device spells a sample."""

import json
import math
import struct
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from typing import NamedTuple

Values = Mapping[str, float]


class Encoder(NamedTuple):
    #: From the values and the device's time.
    encode: Callable[[Values, float], bytes]
    is_binary: bool = False
    #: Whether the device prints a line of names when it starts.
    has_heading: bool = False


def _first(values: Values) -> float:
    return next(iter(values.values()))


def _nullable(values: Values) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in values.items()}


def _json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _local(time: float, separator: str) -> str:
    return datetime.fromtimestamp(time).isoformat(separator, "seconds")


def _influx(values: Values, time: float) -> bytes:
    escapes = str.maketrans({" ": r"\ ", ",": r"\,", "=": r"\="})
    known = {name.translate(escapes): v for name, v in values.items() if not math.isnan(v)}
    fields = [*(f"{name}={value!r}" for name, value in known.items()), 'note="x y"']
    return rf"pump,site=a\ b {','.join(fields)} {int(time * 1000) * 10**6}".encode()


def _senml(values: Values, time: float) -> bytes:
    records: list[dict[str, object]] = [
        {"n": name, "v": value} for name, value in values.items() if not math.isnan(value)
    ]
    return _json([{"bn": "dev:", "bt": round(time, 3), **(records or [{}])[0]}, *records[1:]])


def _nmea(values: Values, time: float) -> bytes:
    """The first channel is the altitude."""
    altitude = "" if math.isnan(_first(values)) else repr(_first(values))
    clock = f"{datetime.fromtimestamp(time, UTC):%H%M%S}.00"
    body = f"GPGGA,{clock},4807.038,N,01131.000,E,1,08,0.9,{altitude},M,46.9,M,,".encode()
    return b"$%s*%02X" % (body, reduce(xor, body))


def _word(value: float) -> int:
    return 0 if math.isnan(value) else min(max(round(value), 0), 0xFFFF)


def _pms5003(values: Values, time: float) -> bytes:
    """The first channel is PM2.5."""
    dust = _word(_first(values))
    body = struct.pack(">2s14H", b"BM", 28, 5, dust, 40, 5, dust, 40, 210, 70, 45, 30, 0, 0, 0x9700)
    return body + struct.pack(">H", sum(body))


def _sds011(values: Values, time: float) -> bytes:
    """The first channel is PM2.5."""
    body = struct.pack("<3H", _word(10 * _first(values)), 400, 0xD958)
    return b"\xaa\xc0" + body + bytes([sum(body) % 256, 0xAB])


FORMATS = {
    "number": Encoder(lambda values, time: repr(_first(values)).encode()),
    "plotter": Encoder(
        lambda values, time: ",".join(map(repr, values.values())).encode(), False, True
    ),
    "labelled": Encoder(
        lambda values, time: "\t".join(f"{k}:{v!r}" for k, v in values.items()).encode()
    ),
    "json": Encoder(lambda values, time: _json(_nullable(values))),
    "tasmota": Encoder(
        lambda values, time: _json(
            {"Time": _local(time, "T"), "SENSOR": _nullable(values), "Unit": "C"}
        )
    ),
    "zigbee": Encoder(
        lambda values, time: _json({**_nullable(values), "linkquality": 87, "battery": None})
    ),
    "shelly": Encoder(
        lambda values, time: _json(
            {
                "method": "NotifyStatus",
                "params": {"ts": round(time, 2), "switch:0": _nullable(values)},
            }
        )
    ),
    "rtl433": Encoder(
        lambda values, time: _json(
            {"time": _local(time, " "), "model": "Sim", "id": 42, **_nullable(values)}
        )
    ),
    "influx": Encoder(_influx),
    "senml": Encoder(_senml),
    "nmea": Encoder(_nmea),
    "pms5003": Encoder(_pms5003, is_binary=True),
    "sds011": Encoder(_sds011, is_binary=True),
}
