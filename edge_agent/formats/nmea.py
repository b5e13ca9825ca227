"""NMEA 0183 sentences, through pynmeagps."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from ..api.format import BadPayload, Format, Label, Reading

_SENTENCE = re.compile(rb"[$!][A-Z0-9]{4,7},")
_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}$")
LONGEST_SENTENCE = 512
DAY = timedelta(days=1)
#: Lists of satellites, and free text.
NOT_MEASUREMENTS = ("GSV", "TXT", "ZDA")
#: Ids, modes and fixed corrections.
_SETTING = re.compile(
    r"svid|diff|sep$|mv$|navMode|systemId|offset|deviation|variation|tdr|dataunit"
)


class NmeaFormat(Format):
    """Sentences with a good checksum. Channels are named like `GGA.alt`; positions are degrees."""

    name = "nmea"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        self._latest: datetime | None = None

    @classmethod
    def recognises(cls, payload: bytes) -> bool:
        return bool(_SENTENCE.match(payload))

    def parse(self, payload: bytes) -> list[Reading]:
        kind, values = _decode(payload.strip())
        moment = self._moment(values.get("date"), values.get("time"))
        if kind in NOT_MEASUREMENTS or values.get("status") == "V":
            return []
        fields: dict[str, float | str] = {}
        for key, value in values.items():
            if key.startswith("data_"):  # A transducer's reading, which the sentence names.
                key = values.get(key.replace("data", "tdrid")) or key
            if isinstance(value, int | float | str) and not _SETTING.match(key):
                is_text = isinstance(value, str) and value and not key.startswith("field_")
                fields[f"{kind}.{key}"] = Label(value) if is_text else value
        return [Reading(fields, moment.timestamp() if moment else None)]

    def _moment(self, day: object, clock: object) -> datetime | None:
        """Most sentences have no date, so they get the one that is nearest to the last time."""
        if not isinstance(clock, time):
            return None
        if isinstance(day, date):
            self._latest = datetime.combine(day, clock, UTC)
        elif self._latest:
            moment = datetime.combine(self._latest.date(), clock, UTC)
            self._latest = moment + DAY * round((self._latest - moment) / DAY)
        return self._latest


def _decode(sentence: bytes) -> tuple[str, dict[str, Any]]:
    from pynmeagps import NMEAReader

    if len(sentence) > LONGEST_SENTENCE or not sentence.isascii() or not _SENTENCE.match(sentence):
        raise BadPayload("it is not an NMEA sentence")
    if not _CHECKSUM.search(sentence):
        raise BadPayload("the NMEA sentence has no checksum")
    try:
        message = NMEAReader.parse(sentence[:-2] + sentence[-2:].upper())
    # The library raises errors of its own for most faults, and built-in ones for a few.
    except Exception as error:
        raise BadPayload(f"it is bad NMEA: {error}") from None
    if message is None:
        raise BadPayload("the NMEA sentence is of an unknown kind")
    values = {key: value for key, value in vars(message).items() if not key.startswith("_")}
    return message.msgID, values
