"""Runs a stream's format: cuts bytes into payloads and payloads into readings.

Whatever an outside format does, the result here is readings or a `BadPayload`.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..api.arrays import Floats
from ..api.format import BadPayload, Format, Framer, Reading
from ..common import capacity
from ..common.error_words import describe
from ..config.streams import Choice
from ..formats.hints import Hinted, Hints
from ..formats.json_payload import JsonFormat
from ..formats.lines import LineFramer
from ..formats.over_limit import OverLimit
from ..guard import caller_for, is_built_in

Device = tuple[str, ...]
Frames = Sequence[bytes | BadPayload]
T = TypeVar("T")
_NEWLINE = ord("\n")

log = logging.getLogger(__name__)


class Decoder:
    def __init__(self, choice: Choice[Format], most_devices: int, hints: Hints) -> None:
        self._choice, self._most_devices = choice, most_devices
        self._hints = hints
        self._call, self._is_built_in = caller_for(choice.plugin), is_built_in(choice.plugin)
        self._parsers: dict[Device, Format] = {}
        #: The source's own format for a device, if it has one.
        self.format_for: Callable[[Device], Format | None] = lambda device: None
        self.is_text = True
        self.reopen(mid_line=False)

    def reopen(self, *, mid_line: bool) -> None:
        """A byte stream starts again; whatever was half read is gone."""
        try:
            framer = self._guarded(self._new_framer)
        except BadPayload:
            framer = None  # Each payload will fail in the same way, and be counted.
        self.is_text = framer is None
        self._framer = framer or LineFramer(mid_line=mid_line)

    def frames_of_chunk(self, chunk: bytes) -> Frames:
        return self._framer.feed(chunk) if self.is_text else self._feed(lambda: self._framer, chunk)

    def frames_of_message(self, payload: bytes) -> Frames | None:
        """None if the message is one payload as it stands."""
        if len(payload) > capacity.PAYLOAD_BYTES:
            return [OverLimit(f"it is over {capacity.PAYLOAD_BYTES:,} bytes")]
        if not self.is_text:
            return self._feed(self._new_framer, payload) or None
        if _NEWLINE in payload and _NEWLINE in payload.strip() and not _is_one_document(payload):
            return LineFramer().feed(payload + b"\n")
        return None

    def parse(self, payload: bytes, device: Device) -> Sequence[Reading]:
        if not (self._is_built_in and (parser := self._parsers.get(device))):
            return self._guarded(self._parse, payload, device)
        try:
            return parser.parse(payload)
        except Exception as error:
            raise self._as_bad_payload(error) from None

    def parse_all(
        self, frames: Sequence[Any], device: Device
    ) -> tuple[Sequence[str], Floats] | None:
        parser = self._parsers.get(device)
        if not parser or set(map(type, frames)) != {bytes}:
            return None
        if self._is_built_in:
            return parser.parse_all(frames)
        try:
            is_offered = type(parser).parse_all is not Format.parse_all
            return self._guarded(_checked_all, parser, frames) if is_offered else None
        except BadPayload:
            return None  # Each payload is tried alone, and a bad one counted.

    def get_state(self, device: Device) -> Mapping[str, Any] | None:
        parser = self._parsers.get(device)
        return self._guarded(parser.get_state) if parser else None

    def set_state(self, device: Device, state: Mapping[str, Any]) -> None:
        self._guarded(lambda: self._parser(device).set_state(state))

    def forget(self, device: Device) -> None:
        self._parsers.pop(device, None)

    def _guarded(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            result: T = self._call(function, *arguments)
        except Exception as error:
            raise self._as_bad_payload(error) from None
        return result

    def _as_bad_payload(self, error: Exception) -> BadPayload:
        if isinstance(error, BadPayload):
            return error
        log.debug("the format failed", exc_info=True)
        return BadPayload(f"the format {self._choice.plugin.name} failed: {describe(error)}")

    def _feed(self, framer: Callable[[], Any], data: bytes) -> Frames:
        try:
            return self._guarded(lambda: list(framer().feed(data)))
        except BadPayload as problem:
            return [problem]

    def _new_framer(self) -> Framer | None:
        return self._choice.plugin(self._choice.options).framer()

    def _parser(self, device: Device) -> Format:
        parser = self.format_for(device) or self._choice.plugin(self._choice.options)
        if isinstance(parser, Hinted):
            parser.hints = self._hints
        if len(self._parsers) < self._most_devices and len("".join(device)) <= capacity.NAME_LENGTH:
            self._parsers[device] = parser
        return parser

    def _parse(self, payload: bytes, device: Device) -> list[Reading]:
        return list((self._parsers.get(device) or self._parser(device)).parse(payload))


def _checked_all(parser: Format, frames: Sequence[bytes]) -> tuple[Sequence[str], Floats] | None:
    if (parsed := parser.parse_all(frames)) is None:
        return None
    names, values = list(map(str, parsed[0])), np.array(parsed[1], dtype=np.float64)
    return (names, values) if values.shape == (len(frames), len(names)) else None


def _is_one_document(payload: bytes) -> bool:
    """Whether a payload of several lines is indented JSON, and not a sample on each line."""
    first = payload.lstrip().partition(b"\n")[0].rstrip()
    return first[:1] in b"{[" and first[-1:] not in b"}]" and JsonFormat.recognises(first)
