"""Picks a format for each payload."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..api.arrays import Floats
from ..api.format import Format, Reading
from ..common import capacity
from ..common.error_words import describe
from ..guard import caller_for, is_built_in
from ..registry import installed
from .hints import Hinted
from .json_payload import JsonFormat
from .nmea import NmeaFormat
from .obis import ObisFormat
from .text import TextFormat
from .ve_direct import VeDirectFormat
from .wrapping import TIME, decode, without_prefix

#: What `mosquitto_sub -v` prints: perhaps a time, then a topic, and a document or one value.
_CAPTURE = re.compile(
    rb"(?:(?P<time>%s|\d{10}(?:\.\d++)?) )?(?P<topic>[$/]?\w[^\s/{\[]{0,64}/[^{\[\t]{1,200}?) "
    rb"(?P<payload>[{\[].*|[-+]?[\d.]++)" % TIME.encode()
)

log = logging.getLogger(__name__)


class AutoFormat(Hinted):
    """Whichever installed text format recognises the payload, or else `text`."""

    name = "auto"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        # Later plugins are asked first: SenML before the JSON that it is a kind of.
        formats = reversed(installed().all(Format).values())
        self._candidates = {one: not is_built_in(one) for one in formats if _can_recognise(one)}
        self._text = TextFormat()
        self._instances: dict[type[Format], Format] = {}
        self._was_text = False
        #: Once it has had JSON, unless an outside format must be asked first.
        self._json: Format | None = None

    def get_state(self) -> Mapping[str, Any] | None:
        nmea = self._instances.get(NmeaFormat)
        return self._text.get_state() | ({"nmea": nmea.get_state()} if nmea else {})

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._text.set_state(state)
        if "nmea" in state:
            self._instance(NmeaFormat).set_state(state["nmea"])

    def parse(self, payload: bytes) -> Sequence[Reading]:
        self._was_text = False
        if self._json and payload[:2] == b'{"':
            return self._json.parse(payload)
        for candidate, is_outside in self._candidates.items():
            if is_outside:
                readings = self._try_outside(candidate, payload)
                if readings is not None:
                    return readings
            elif candidate.recognises(payload):
                if candidate is JsonFormat and not any(self._candidates.values()):
                    self._json = self._instance(candidate)
                return self._instance(candidate).parse(payload)
        # Only the first and last lines of its blocks give VE.Direct away.
        if VeDirectFormat in self._instances and (b"\t" in payload or payload[:1] == b":"):
            return self._instances[VeDirectFormat].parse(payload)
        meter = self._instances.get(ObisFormat)
        if isinstance(meter, ObisFormat) and meter.may_follow(payload):
            return meter.parse(payload)
        if b"/" in payload and (capture := _CAPTURE.fullmatch(payload.strip())):
            topic = capture["topic"].decode(errors="replace")
            if not re.search(r"[:=] | \d+\.\d|[:=]$|^\S*\d[./]\d", topic):
                return self._captured(topic, capture["payload"], capture["time"])
        if b'{"' in payload and payload.rstrip(b" \r\n\x1b[0m").endswith(b"}"):
            return self._logged_document(payload)
        self._was_text = True
        return self._text.parse(payload)

    def parse_all(self, payloads: Sequence[bytes]) -> tuple[list[str], Floats] | None:
        # An outside format might claim a line by its numbers.
        is_plain = self._was_text and not any(self._candidates.values())
        return self._text.parse_all(payloads) if is_plain else None

    def _instance(self, chosen: type[Format]) -> Format:
        if chosen not in self._instances:
            self._instances[chosen] = instance = chosen()
            if isinstance(instance, Hinted):
                instance.hints = self.hints
        return self._instances[chosen]

    def _captured(self, topic: str, payload: bytes, time: bytes | None) -> list[Reading]:
        if "bridge" in topic.split("/"):
            return []
        stamp = {"time": time.decode()} if time else {}
        parser = self._instance(JsonFormat) if payload[:1] in b"{[" else TextFormat()
        return [
            Reading(stamp | {_under(topic, name): v for name, v in one.fields.items()}, one.time)
            for one in parser.parse(payload)
        ]

    def _logged_document(self, payload: bytes) -> list[Reading]:
        """JSON behind a logger's prefix, and perhaps a tag or a topic."""
        text, time = without_prefix(decode(payload))
        before, brace, rest = text.partition("{")
        topics = [word for word in before[-capacity.NAME_LENGTH :].split() if "/" in word]
        document = (brace + rest).encode()
        if topics:
            return self._captured(topics[-1], document, time.encode())
        stamp = {"time": time} if time else {}
        readings = self._instance(JsonFormat).parse(document)
        return [one._replace(fields={**stamp, **one.fields}) for one in readings]

    def _try_outside(self, candidate: type[Format], payload: bytes) -> Sequence[Reading] | None:
        """One that cannot even say whether a payload is its own must not spoil the others'."""
        call = caller_for(candidate)
        try:
            is_its_own = call(candidate.recognises, payload)
        except Exception as error:
            log.error("the format %s is set aside: %s", candidate.name, describe(error))
            self._candidates = {k: v for k, v in self._candidates.items() if k is not candidate}
            return None
        if not is_its_own:
            return None
        readings: list[Reading] = call(lambda: list(self._instance(candidate).parse(payload)))
        return readings


def _under(topic: str, name: str) -> str:
    return topic if name == "value" else f"{topic}.{name}"


def _can_recognise(plugin: type[Format]) -> bool:
    return any("recognises" in vars(base) for base in plugin.__mro__ if base is not Format)
