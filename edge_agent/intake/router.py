"""Parses one `[[stream]]`'s payloads and sorts the readings into its streams."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from hashlib import blake2s
from typing import Any

import numpy as np

from ..api import limits
from ..api.arrays import Floats
from ..api.errors import describe
from ..api.format import BadPayload, Format, Framer, OverLimit, Reading
from ..api.text import shown, topic_level
from ..config.streams import StreamConfig
from ..formats.lines import LineFramer
from ..formats.numbers import to_number
from ..formats.times import EARLIEST, LATEST, epoch_seconds, parse_time
from ..guard import caller_for, is_built_in
from .blocks import BlockBuilder
from .selection import Selection, names_a_time
from .tally import Tally

#: So many bytes with no sample in them suggest a wrong baud rate or format.
HOPELESS_BYTES = 400
#: Radio devices send each packet several times within this many seconds.
ECHO_SECONDS = 1.5
FEWEST_AT_ONCE, FRAMES_AT_ONCE = 6, 200
RELATIVE_TIMES = 2**28
RADIO_FIELDS = ("rssi", "snr", "noise", "freq", "freq1", "freq2")

log = logging.getLogger(__name__)

#: Why a payload was skipped, or what it gave each stream.
Outcome = str | list[tuple[str, dict[str, float]]]
Observer = Callable[[bytes, Outcome], None]


@dataclass
class _Route:
    name: str
    builder: BlockBuilder
    last_packet: tuple[str, float] = ("", 0.0)


class Router:
    def __init__(self, config: StreamConfig, observer: Observer | None = None) -> None:
        self._config, self._table, self._observer = config, config.table, observer
        self._call = caller_for(config.format.plugin)
        self._selection = Selection(config.table)
        self.tally = Tally(config.table.name)
        self._formats: dict[tuple[str, ...], Format] = {}
        self._routes: dict[tuple[str, ...], _Route] = {}
        self._keys: dict[str, tuple[str, ...]] = {}
        self._filled: dict[str, BlockBuilder] = {}
        self._framer = self._new_framer(mid_line=False)
        self._shard, self._shards = map(int, config.table.shard.split("/"))
        self._idle_bytes = 0
        self._readings = 0

    def reopen(self, *, mid_line: bool) -> None:
        """A byte stream starts again; whatever was half read is gone."""
        self._framer = self._new_framer(mid_line=mid_line)

    def owns(self, key: tuple[str, ...]) -> bool:
        """Whether a stream is this shard's. Agents of all releases must agree on this hash."""
        if self._shards == 1:
            return True
        name = "/".join((self._table.name, *key)).encode(errors="replace")
        return (
            int.from_bytes(blake2s(name, digest_size=8).digest()) % self._shards == self._shard - 1
        )

    def expect(self) -> str:
        """The name of the one stream of a source that is one device."""
        route = self._routes[()] = self._routes.get(()) or self._new_route(())
        self._keys[route.name] = ()
        return route.name

    def data(self, chunk: bytes, now: float) -> None:
        readings = self._readings
        self._frames(self._framer.feed(chunk), (), now)
        self._idle_bytes = self._idle_bytes + len(chunk) if self._readings == readings else 0
        if self._idle_bytes > HOPELESS_BYTES and self.tally.may_warn("hopeless"):
            log.warning(
                "%s: %d bytes have given no sample; they look like %s. Check that `baud` is the "
                "device's baud rate (often 9600 or 115200), and `format` if it sends binary",
                self._table.name,
                self._idle_bytes,
                shown(chunk),
            )

    def message(self, payload: bytes, device: tuple[str, ...], now: float) -> None:
        if self._shards > 1 and not self._selection.split_by and not self.owns(device):
            return
        if len(payload) > limits.PAYLOAD_BYTES:
            self._refuse(OverLimit(f"it is over {limits.PAYLOAD_BYTES:,} bytes"), payload)
        elif not self.is_text:
            self._frames(self._new_framer(mid_line=False).feed(payload) or [payload], device, now)
        elif b"\n" in payload.strip() and not _is_one_document(payload):
            self._frames(LineFramer().feed(payload + b"\n"), device, now)
        else:
            self._payload(payload, device, now)

    def touched(self) -> dict[str, BlockBuilder]:
        """By stream, the builders that have gained rows since the last call."""
        filled, self._filled = self._filled, {}
        return filled

    def blocks(self) -> Iterator[tuple[str, list[str], Floats, Floats]]:
        """For each stream that has new samples: its name, its channels, times and values."""
        for name, builder in self.touched().items():
            yield name, builder.names, *builder.take()

    def get_state(self, stream: str) -> dict[str, Any]:
        """What a stream needs of the router in order to go on after a restart."""
        key = self._keys[stream]
        parser = self._formats.get(key[: len(key) - len(self._selection.split_by)])
        return {"key": key, "format": parser and parser.get_state()}

    def set_state(self, state: Mapping[str, Any], channels: list[str]) -> None:
        key = tuple(state["key"])
        route = self._new_route(key)
        if state["format"] is not None:
            parser = self._new_format()
            parser.set_state(state["format"])
            self._formats[key[: len(key) - len(self._selection.split_by)]] = parser
        for name in channels:
            route.builder.add_channel(name)
        self._routes[key], self._keys[route.name] = route, key

    def _new_format(self) -> Format:
        return self._config.format.plugin(self._config.format.options)

    def _new_framer(self, *, mid_line: bool) -> Framer:
        framer = self._new_format().framer()
        self.is_text = framer is None
        return framer or LineFramer(mid_line=mid_line)

    def _frames(
        self, frames: Sequence[bytes | BadPayload], device: tuple[str, ...], now: float
    ) -> None:
        for start in range(0, len(frames), FRAMES_AT_ONCE):
            batch = frames[start : start + FRAMES_AT_ONCE]
            if len(batch) >= FEWEST_AT_ONCE and self._all_at_once(batch, device, now):
                continue
            for frame in batch:
                if isinstance(frame, BadPayload):
                    self._refuse(frame, b"")
                elif not self.is_text or frame.strip():
                    self._payload(frame, device, now)

    def _all_at_once(self, frames: Sequence[Any], device: tuple[str, ...], now: float) -> bool:
        """The quick way for a burst of alike lines. If it returns False, nothing has happened."""
        parser, route = self._formats.get(device), self._routes.get(device)
        is_plain = self._table.time == "arrival" and is_built_in(self._config.format.plugin)
        if not (parser and route and is_plain) or set(map(type, frames)) != {bytes}:
            return False
        parsed = None if self._observer else parser.parse_all(frames)
        if not (parsed and route.builder.extend(now, *parsed)):
            return False
        self._readings += len(frames)
        self._filled[route.name] = route.builder
        return True

    def _payload(self, payload: bytes, device: tuple[str, ...], now: float) -> None:
        parser = self._formats.get(device)
        if parser is None:
            parser = self._new_format()
            if len(self._formats) < 2 * self._table.max_streams and len(str(device)) < 1000:
                self._formats[device] = parser
        taken, problem = [], None
        try:
            for reading in self._call(parser.parse, payload):
                try:
                    taken.append(self._reading(reading, device, now))
                except BadPayload as error:
                    problem = error
        except BadPayload as error:
            problem = error
        except Exception as error:
            log.debug("the format failed", exc_info=True)
            problem = BadPayload(f"the format {parser.name} failed: {describe(error)}")
        if problem and (not taken or isinstance(problem, OverLimit)):
            self._refuse(problem, payload)
        elif self._observer:
            self._observer(payload, [self._shown(route, row) for route, row in filter(None, taken)])

    def _reading(
        self, reading: Reading, device: tuple[str, ...], now: float
    ) -> tuple[_Route, list[float]] | None:
        split_by = self._selection.split_by
        key = (
            device + tuple(_label(reading.fields, name) for name in split_by)
            if split_by
            else device
        )
        route = self._routes.get(key)
        if route is None:
            if not self.owns(key):
                return None
            route = self._new_route(key)
            row = route.builder.row(reading.fields)
            self._routes[key], self._keys[route.name] = route, key
        else:
            row = route.builder.row(reading.fields)
        self._readings += 1
        if route.builder.overflowed:
            self.tally.add("dropped", f"a stream has at most {limits.CHANNELS_PER_STREAM} channels")
        if split_by and _is_echo(route, reading, now):
            return None
        route.builder.append(
            now if self._table.time == "arrival" else self._time(reading, now), row
        )
        self._filled[route.name] = route.builder
        return route, row

    def _new_route(self, key: tuple[str, ...]) -> _Route:
        if len(self._routes) >= self._table.max_streams:
            raise OverLimit(f"there are already {len(self._routes)} streams; see max_streams")
        if sum(map(len, key)) + len(key) > limits.NAME_LENGTH:
            raise OverLimit(f"the device's name is over {limits.NAME_LENGTH} characters")
        return _Route(
            ".".join([self._table.name, *map(topic_level, key)]), BlockBuilder(self._selection)
        )

    def _time(self, reading: Reading, now: float) -> float:
        """The device's time, or the arrival's where it has none or has not set its clock."""
        time = reading.time
        if time is not None and time < RELATIVE_TIMES:
            time += now
        if self._table.time != "device":
            time = _field_time(reading.fields.get(self._table.time, ""))
        elif time is None:
            times = (_field_time(v) for k, v in reading.fields.items() if names_a_time(k))
            time = next(filter(None, times), None)
        if time is not None and EARLIEST <= time < LATEST:
            return time
        if self.tally.may_warn("time"):
            log.warning("%s: a sample has no usable time; its arrival stands in", self._table.name)
        return now

    def _shown(self, route: _Route, row: list[float]) -> tuple[str, dict[str, float]]:
        names = route.builder.names[: len(row)]
        values = self._selection.convert(names, np.array(row)).tolist()
        return route.name, dict(zip(names, values, strict=True))

    def _refuse(self, problem: BadPayload, payload: bytes) -> None:
        outcome = "dropped" if isinstance(problem, OverLimit) else "skipped"
        self.tally.add(outcome, str(problem), payload)
        if self._observer:
            self._observer(payload, f"{outcome}: {problem}")


def _is_one_document(payload: bytes) -> bool:
    """Whether a payload of several lines is indented JSON, and not a sample on each line."""
    first = payload.lstrip().partition(b"\n")[0].rstrip()
    return first[:1] in b"{[" and first[-1:] not in b"}]"


def _label(fields: Mapping[str, float | str], name: str) -> str:
    if name not in fields:
        raise BadPayload(f"it has no field {name!r} to split by")
    value = fields[name]
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _is_echo(route: _Route, reading: Reading, now: float) -> bool:
    """Whether this repeats the last packet: the same time stamp and values, a moment later."""
    if not any(names_a_time(name) for name in reading.fields):
        return False
    packet = repr([item for item in reading.fields.items() if item[0] not in RADIO_FIELDS])
    (last, then), route.last_packet = route.last_packet, (packet, now)
    return packet == last and abs(now - then) < ECHO_SECONDS


def _field_time(value: float | str) -> float | None:
    if not isinstance(value, str):
        return epoch_seconds(value)
    number = to_number(value)
    return parse_time(value) if number is None else epoch_seconds(number)
