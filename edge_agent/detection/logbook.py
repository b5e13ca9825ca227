"""What a stream's detection has noticed and what became of it, told or not: for `explain`.

Nothing is written while nothing happens. Entries that are alike and close in time become one, old
pages are compressed, and the oldest page makes room.
"""

import json
import math
import zlib
from bisect import bisect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from json.encoder import encode_basestring_ascii as _quoted
from typing import Any, NamedTuple

import numpy as np

from ..common.dates import HOUR, MINUTE

#: Entries are alike within a slot: the longest of these seconds that is at most this share of the
#: stream's age. Only the veto's, which come all day, have the last.
SLOTS, SLOT_SHARE = (1.0, MINUTE, 10 * MINUTE, HOUR, 3 * HOUR), 1 / 16
#: The bytes of a page before it is compressed, and of all pages after, for each channel.
PAGE_BYTES, BYTES_A_CHANNEL = 3000, 2400
#: Reasons: a glitch is an error code; a detector's entry is what an event of it rests on.
CODE, EVIDENCE = "code", "evidence"


class EntryKind(StrEnum):
    #: A detector came near its bar, or passed it.
    DETECTOR = "detector"
    #: A glitch was set aside.
    GLITCH = "glitch"
    #: The veto has judged a point that an eager detector named.
    VETO = "veto"
    #: One of the incidents' stages has dropped a finding.
    DROPPED = "dropped"
    #: An alert was written, of the type that `reason` has.
    RAISED = "raised"


class Entry(NamedTuple):
    kind: str
    column: int
    detector: str
    reason: str
    #: Of the one that came nearest to its bar, which is 1, or that first passed it.
    time: float
    nearness: float = 0.0
    words: str = ""
    #: How many there were, and the times of the first and the last.
    times: int = 1
    first: float = math.nan
    last: float = math.nan


#: An entry's kind, column, detector and reason.
Key = tuple[str, int, str, str]


@dataclass(slots=True)
class Tally:
    """An entry that more may join, from `opens` until `closes`. The veto adds to some all day."""

    opens: float
    closes: float
    time: float
    nearness: float
    words: str
    times: int
    first: float
    last: float

    def entry(self, key: Key) -> Entry:
        nearness = math.floor(100 * min(self.nearness, 1e6) + 1e-9) / 100
        return Entry(*key, self.time, nearness, self.words, self.times, self.first, self.last)


class Logbook:
    __slots__ = ("_born", "_lines", "_open", "_pages", "_tick", "lost_until", "room")

    def __init__(self, tick: float) -> None:
        """`tick` is the seconds that one unit of the stream's times stands for."""
        self._tick, self.room = tick, 0.0
        self._born = math.nan
        #: Up to this time, entries may be missing.
        self.lost_until = -math.inf
        self._open: dict[Key, Tally] = {}
        self._lines = b""
        self._pages: list[bytes] = []

    def note(
        self,
        kind: EntryKind,
        column: int,
        detector: str,
        reason: str,
        time: float,
        nearness: float = 0.0,
        words: str = "",
    ) -> None:
        tally = self._open.get(key := (kind, column, detector, reason))
        if tally and tally.opens <= time < tally.closes:
            tally.times += 1
            tally.first, tally.last = min(tally.first, time), max(tally.last, time)
            if tally.nearness < nearness and tally.nearness < 1:
                tally.time, tally.nearness, tally.words = time, nearness, words
        elif math.isfinite(time):
            self._born = min(time, self._born)  # NaN does not win.
            if kind == EntryKind.RAISED or reason == EVIDENCE:
                self._write(Entry(*key, time, nearness, words))
                return
            self._close(tally, time)
            self._open[key] = Tally(*self._slot(kind, time), time, nearness, words, 1, time, time)

    def between(self, first: float, last: float) -> list[Entry]:
        """In the order of time."""
        found = (one for one in self._entries() if one.first <= last and one.last >= first)
        return sorted(found, key=lambda one: one.time)

    def get_state(self) -> dict[str, Any]:
        return {
            "born": self._born,
            "lost_until": self.lost_until,
            "open": [list(tally.entry(key)) for key, tally in self._open.items()],
            "lines": np.frombuffer(self._lines, np.uint8),
            "pages": [np.frombuffer(page, np.uint8) for page in self._pages],
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._born, self.lost_until = state["born"], state["lost_until"]
        self._open = {}
        for entry in (Entry(*one) for one in state["open"]):
            opens, closes = self._slot(entry.kind, entry.first)
            self._open[entry[:4]] = Tally(opens, closes, *entry[4:])
        self._lines = state["lines"].tobytes()
        self._pages = [page.tobytes() for page in state["pages"]]

    def _slot(self, kind: str, time: float) -> tuple[float, float]:
        fitting = bisect(SLOTS, SLOT_SHARE * (time - self._born) * self._tick)
        length = SLOTS[max(min(fitting, len(SLOTS) - (kind != EntryKind.VETO)) - 1, 0)] / self._tick
        return time // length * length, (time // length + 1) * length

    def _close(self, old: Tally | None, time: float) -> None:
        """That one, and any that nothing more will join."""
        longest = 2 * SLOTS[-1] / self._tick
        for key, tally in list(self._open.items()):
            if tally is old or abs(time - tally.last) > longest:
                self._write(self._open.pop(key).entry(key))

    def _write(self, entry: Entry) -> None:
        self._lines += _line(entry).encode()
        if len(self._lines) < PAGE_BYTES:
            return
        self._pages.append(zlib.compress(self._lines))
        self._lines = b""
        while len(self._pages) > 1 and sum(map(len, self._pages)) > self.room:
            lines = zlib.decompress(self._pages.pop(0)).splitlines()
            lost = json.loads(b"[%s]" % b",".join(lines))  # At once; line by line is slow.
            ends = (time + sum(rest[4:]) for _, _, _, _, time, *rest in lost)
            self.lost_until = max(self.lost_until, *ends)

    def _entries(self) -> Iterator[Entry]:
        for lines in (*map(zlib.decompress, self._pages), self._lines):
            yield from map(_parsed, lines.splitlines())
        yield from (tally.entry(key) for key, tally in self._open.items())


def _line(entry: Entry) -> str:
    """JSON. Its span is left out, or given from its time, which makes a page much smaller."""
    kind, column, detector, reason, time, nearness, words, times, first, last = entry
    span = f",{times},{first - time:.8g},{last - time:.8g}" if times > 1 else ""
    head = f'["{kind}",{column},{_quoted(detector)},{_quoted(reason)}'
    return f"{head},{round(time, 3):.15g},{nearness:g},{_quoted(words)}{span}]\n"


def _parsed(line: bytes) -> Entry:
    entry = Entry(*json.loads(line))
    before, after = (entry.first, entry.last) if entry.times > 1 else (0, 0)
    return entry._replace(first=entry.time + before, last=entry.time + after)
