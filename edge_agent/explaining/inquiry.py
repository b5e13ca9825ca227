"""A stream in the window that is asked about, and the words for its times and channels."""

from dataclasses import dataclass
from functools import cached_property

from ..common.dates import DAY, HOUR, local
from ..detection.findings import DEVICE
from ..detection.logbook import Entry, EntryKind
from ..memory.kernels.fields import START
from ..stream import Stream
from .window import Window

MOST_CHANNELS = 8


@dataclass
class Inquiry:
    stream: Stream
    window: Window
    #: The name of the one channel that is asked about, if only one is.
    channel: str = ""

    @cached_property
    def entries(self) -> list[Entry]:
        found = self.stream.logbook.between(self.window.first, self.window.last)
        waiting = (one.near_miss(self.window.last) for one in self.stream.states.values())
        found += filter(None, waiting)
        return [one for one in found if one.column == DEVICE or one.column in self.watched]

    @cached_property
    def watched(self) -> list[int]:
        channels = enumerate(self.stream.channels)
        return [c for c, one in channels if one.is_watched and self.channel in ("", one.name)]

    @cached_property
    def near_misses(self) -> list[Entry]:
        """But for those that were only on the way to an alert."""
        raised = [one for one in self.entries if one.kind == EntryKind.RAISED]
        soon = HOUR / self.stream.reporter.writer.tick
        return [
            one
            for one in self.entries
            if one.kind == EntryKind.DETECTOR
            if one.nearness >= 1
            or not any(
                r.detector == one.detector and 0 <= r.time - one.time <= soon for r in raised
            )
        ]

    @cached_property
    def columns(self) -> list[int]:
        """Of a wide stream, those in which most happened."""
        interest = dict.fromkeys(self.watched, 0.0)
        for one in self.entries:
            if one.column in interest:
                own = 1.0 if one.kind == EntryKind.DROPPED else one.nearness
                interest[one.column] = max(interest[one.column], own)
        return sorted(sorted(interest, key=lambda column: -interest[column])[:MOST_CHANNELS])

    def name(self, column: int) -> str:
        stream = self.stream
        name = "value" if column == DEVICE else stream.channels[column].name
        return stream.reporter.writer.shown if name == "value" else name

    def age(self, column: int) -> float:
        """The seconds for which a channel had been heard by the end of the window."""
        channel = self.stream.channels[column]
        end, hours = self.window.last * channel.tick, channel.long.series["1h"]
        age = HOUR * (hours.count - int((hours.latest[START] > end).sum()))
        # An hour counts whole, though the first may have been heard for only its last minute.
        for series in channel.long.series.values():
            if 0 < series.count == series.latest.shape[1]:
                age = min(age, max(end - float(series.latest[START, 0]), 0.0))
        return age

    def span(self, seconds: float) -> str:
        return self.stream.reporter.writer.span(seconds)

    def when(self, time: float) -> str:
        writer = self.stream.reporter.writer
        if writer.time(time) is None:
            return f"{time:,.0f} s" if writer.tick == 1 else f"row {time:,.0f}"
        moment, length = local(time), self.window.last - self.window.first
        clock = f"{moment:%H:%M:%S}" if length < HOUR else f"{moment:%H:%M}"
        is_plain = length < DAY and self.window.first <= time <= self.window.last
        return clock if is_plain else f"{moment.day} {moment:%b} {clock}"

    def dated(self, time: float) -> str:
        if self.stream.reporter.writer.time(time) is None:
            return self.when(time)
        return f"{local(time):%Y-%m-%d %H:%M}"

    def during(self, entry: Entry) -> str:
        first, last = self.when(entry.first), self.when(entry.last)
        return f"at {first}" if first == last else f"from {first} to {last}"
